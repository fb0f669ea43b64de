"""Each fault ends in the right result or a clear error, with earlier results intact."""

import errno
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import numpy as np
import polars as pl
import psutil
import pytest
import requests

from host_pipeline import run_study
from host_pipeline.backtest import workers
from host_pipeline.orchestration.lake.store import UnreadableTableError, open_lake, read_table
from host_pipeline.planning.milp.solvers import SolveError
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.checker import check
from host_pipeline_tests.support.farms import DAY, all_tables, command, in_subprocess, rough, task, write_study
from host_pipeline_tests.support.processes import eventually, running
from host_pipeline_tests.support.s3 import s3_server
from host_pipeline_tests.support.servers import free_port


def study_of(folder, scenarios=3, **backtest):
    tasks = [task(number, 6 * number, 6) for number in (1, 2, 3)]
    return write_study(folder, rough(0, 40 + scenarios), backtest={"scenarios": scenarios, "tasks": tasks, **backtest})


def costs(out):
    return [row["total_cost_usd"] for row in json.loads(out)["kpis"]]


def expected(path):
    return run_study(path).kpis["total_cost_usd"].to_list()


def solved(lake):
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in lake.rglob("bounds/*.parquet")}


@pytest.mark.thorough
def test_a_full_disk(tmp_path, capsys, monkeypatch):
    lake, path, fsync, calls = tmp_path / "lake", study_of(tmp_path), os.fsync, iter(range(34))

    def filling_up(descriptor):
        if next(calls, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        fsync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", filling_up)
        status, _, err = command(capsys, "run", path, "--lake", lake)
    assert status == 1 and "No space left on device" in err and "Traceback" not in err
    earlier = solved(lake)
    assert len(earlier) == 1 and not list(lake.rglob("*.tmp"))
    assert costs(command(capsys, "run", path, "--lake", lake, "--json")[1]) == expected(path)
    assert earlier.items() <= solved(lake).items()


@pytest.mark.thorough
def test_damaged_tables_are_made_again(tmp_path, capsys):
    lake, path = tmp_path / "lake", study_of(tmp_path)
    first = command(capsys, "run", path, "--lake", lake, "--json")[1]
    earlier = solved(lake)
    for pattern in ("buoy_weather.parquet", "schedule/2021-03-02.parquet", "kpis/2021-03-01.parquet"):
        file = next(lake.rglob(pattern))
        file.write_bytes(file.read_bytes()[:200])
    assert command(capsys, "run", path, "--lake", lake, "--json")[1] == first
    assert len(earlier.items() & solved(lake).items()) == 2


def test_a_flipped_bit_does_not_pass_for_data(tmp_path):
    lake = open_lake(str(tmp_path / "lake"), load_study(study_of(tmp_path)))
    data = bytearray(lake.encode(pl.DataFrame({"value": np.random.default_rng(0).random(1000)})))
    data[4000] ^= 1
    lake.write({lake.table("t"): bytes(data)})
    with pytest.raises(UnreadableTableError, match="damaged"):
        read_table(lake.table("t"))


@pytest.mark.thorough
def test_one_bad_scenario_does_not_lose_the_others(tmp_path, capsys, monkeypatch):
    lake, path, run_scenario = tmp_path / "lake", study_of(tmp_path), workers.run_scenario

    def failing(scenario, *progress):
        if scenario.actual.calendar.first_day == DAY + timedelta(1):
            raise SolveError("HiGHS ended without a plan.")
        return run_scenario(scenario, *progress)

    with monkeypatch.context() as patch:
        patch.setattr(workers, "run_scenario", failing)
        status, _, err = command(capsys, "run", path, "--lake", lake)
    assert status == 1 and "(2021-03-02): HiGHS ended without a plan" in err and not list(lake.rglob("2021-03-02*"))
    summary = pl.read_parquet(next(lake.rglob("summary.parquet")))
    assert summary.select("scenarios", "missing").row(0) == (2, [DAY + timedelta(1)])
    assert costs(command(capsys, "run", path, "--lake", lake, "--json")[1]) == expected(path)


@pytest.mark.parametrize("solver", ["gurobi", "highs"])
def test_a_solve_that_runs_out_of_time_gives_a_legal_plan_and_its_gap(tmp_path, solver, caplog):
    path = write_study(
        tmp_path,
        rough(0, 30),
        farm={"turbines": 8},
        planning={"solver": solver, "time_limit_s": 1e-9},
        backtest={"tasks": [task(number, number, 3 + number) for number in range(1, 9)]},
    )
    tables = all_tables(path)
    check(path, tables)
    early = tables["solves"].filter(status="time_limit")
    assert early.height and (early["gap"] > 0).all() and tables["not_placed"].is_empty()
    run_study(path)
    assert "stopped at the time limit" in caplog.text


def test_a_lake_of_a_newer_format_is_refused_untouched(tmp_path, capsys):
    (lake := tmp_path / "lake").mkdir()
    (lake / "lake.json").write_text('{"format": 2}')
    status, _, err = command(capsys, "run", "--lake", lake)
    assert status == 2 and "format 2, newer" in err and len(list(lake.iterdir())) == 1


@pytest.mark.slow
@pytest.mark.parametrize("after", ["prices.parquet", "schedule/*.parquet", "bounds/*-05.parquet", "kpis/*.parquet"])
def test_a_killed_run_leaves_only_whole_files_and_the_next_finishes_it(tmp_path, after):
    lake, path = tmp_path / "lake", study_of(tmp_path, 12)
    with running("host_pipeline", "run", path, "--lake", lake, "--workers", 2, log=tmp_path / "log") as process:
        eventually(lambda: list(lake.rglob(after)), every_s=0.002)
        children = psutil.Process(process.pid).children()
        process.kill()
        eventually(lambda: all(not each.is_running() or each.status() == "zombie" for each in children), 20)
    assert all(read_table(file) is not None for file in lake.rglob("*.parquet"))
    earlier = solved(lake)
    assert costs(in_subprocess("run", path, "--lake", lake, "--json").stdout) == expected(path)
    assert earlier.items() <= solved(lake).items()


@pytest.mark.slow
def test_a_killed_worker(tmp_path):
    lake, path = tmp_path / "lake", study_of(tmp_path, 40)
    with running("host_pipeline", "run", path, "--lake", lake, "--workers", 2, log=tmp_path / "log") as process:
        earlier = eventually(lambda: solved(lake), every_s=0.01)
        next(
            each for each in psutil.Process(process.pid).children() if "LokyProcess" in str(each.cmdline())
        ).send_signal(signal.SIGKILL)
        assert process.wait(120) == 1
    log = (tmp_path / "log").read_text()
    assert "a worker was killed" in log and "Traceback" not in log
    assert costs(in_subprocess("run", path, "--lake", lake, "--json").stdout) == expected(path)
    assert earlier.items() <= solved(lake).items()


@pytest.mark.slow
def test_two_runs_write_one_lake_at_once(tmp_path):
    path = study_of(tmp_path, 20)
    with ThreadPoolExecutor(2) as pool:
        runs = list(pool.map(lambda _: in_subprocess("run", path, "--lake", tmp_path / "lake", "--json"), range(2)))
    assert costs(runs[0].stdout) == costs(runs[1].stdout) == expected(path)


@pytest.mark.extras
def test_a_dask_cluster_gives_the_same_results_even_if_it_loses_a_worker(tmp_path):
    path, port, lake, log = study_of(tmp_path, 30), free_port(), tmp_path / "lake", tmp_path / "log"
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    worker = "distributed.cli.dask_worker", address, *local, "--nthreads", 1, "--no-nanny"
    with (
        running("distributed.cli.dask_scheduler", *local, "--port", port, log=log),
        running(*worker, log=log) as doomed,
        running(*worker, log=log),
        ThreadPoolExecutor(1) as pool,
    ):
        eventually(lambda: log.read_text().count("Registered to") == 2)
        run = pool.submit(in_subprocess, "run", path, "--lake", lake, "--json", "--workers", address)
        eventually(lambda: solved(lake) or run.done(), every_s=0.01)
        doomed.kill()
        assert run.result().returncode == 0, run.result().stderr
    assert costs(run.result().stdout) == expected(path) and "Receive client connection" in log.read_text()


DIES_AT_THE_OUTLOOK = """
import os, upath.implementations.cloud as cloud, host_pipeline.cli
write = cloud.S3Path.write_bytes
cloud.S3Path.write_bytes = lambda path, data: os._exit(9) if path.name == "outlook.parquet" else write(path, data)
host_pipeline.cli.main()
"""


@pytest.mark.extras
def test_a_lake_on_s3(tmp_path):
    with s3_server(tmp_path) as s3:
        path, url, env = study_of(tmp_path), s3.moto, os.environ | s3.environment
        for _ in range(2):
            run = in_subprocess(
                "run", path, "--lake", "s3://bucket/lake", "--json", "--workers", 2, env=env, cwd=tmp_path
            )
            assert run.returncode == 0 and costs(run.stdout) == expected(path), run.stderr
        plan = [sys.executable, "-c", DIES_AT_THE_OUTLOOK, "plan", "--date", str(DAY), "--lake", "s3://bucket/lake"]
        assert subprocess.run(plan, env=env, cwd=tmp_path).returncode == 9
        torn = requests.get(f"{url}/bucket", timeout=10).text
        assert "timetable.parquet" in torn and "timetable.ics" not in torn
        assert "plans/" in in_subprocess("runs", "--json", "--lake", "s3://bucket/lake", env=env, cwd=tmp_path).stdout
        listing = requests.get(f"{url}/bucket", timeout=10).text
        assert "pending" in torn and "pending" not in listing
        absent = in_subprocess("run", path, "--lake", "s3://absent/lake", env=env, cwd=tmp_path)
    assert all(
        name in listing for name in ("lake/lake.json", "kpis/2021-03-03.parquet", "report.html", "timetable.ics")
    )
    assert absent.returncode != 0 and "cannot be written" in absent.stderr and not list(tmp_path.rglob("*.parquet"))
