"""The backtest through Dagster: the command, the assets and the lake."""

import ast
import itertools
import json
import re
import subprocess
import sys
from collections import Counter
from datetime import timedelta
from pathlib import Path

import dagster as dg
import numpy as np
import polars as pl
import pyarrow.parquet
import pytest
from polars.testing import assert_frame_equal

import host_pipeline
from host_pipeline.backtest.results.sensitivity import sensitivity, sensitivity_summary
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake, read_table
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_study
from host_pipeline_tests.support.checker import Rules, hours_between
from host_pipeline_tests.support.farms import DAY, START, command, hourly_csv, input_tables, rough, steady, write_study
from host_pipeline_tests.support.servers import provider

LAYERS = [
    "errors",
    "account",
    "arrays",
    "files",
    "unlogged",
    "storage",
    "time_limit",
    "study",
    "sources",
    "conditions",
    "farm",
    "planning",
    "backtest",
    "operations",
    "management",
    "reports",
    "orchestration",
    "desk",
]


def run(capsys, path, lake):
    status, out, err = command(capsys, "run", path, "--lake", lake, "--json")
    assert status == 0, err
    return json.loads(out)


def test_imports_flow_one_way():
    package = Path(host_pipeline.__file__).parent
    for file in package.rglob("*.py"):
        layer = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            names = [each.name for each in node.names] if isinstance(node, ast.Import | ast.ImportFrom) else []
            for name in [f"{node.module}.{each}" for each in names] if isinstance(node, ast.ImportFrom) else names:
                assert not name.startswith("dagster") or layer == "orchestration", file
                if name.startswith("host_pipeline.") and layer in LAYERS:
                    assert LAYERS.index(name.split(".")[1]) <= LAYERS.index(layer), f"{file} imports {name}"
                    assert {name.split(".")[1], layer} != {"backtest", "operations"}, f"{file} imports {name}"


def test_a_class_name_means_one_thing_and_no_folder_is_a_heap():
    package = Path(host_pipeline.__file__).parent
    trees = [ast.parse(file.read_text(encoding="utf-8")) for file in package.rglob("*.py")]
    names = Counter(node.name.lstrip("_") for tree in trees for node in tree.body if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]
    modules = Counter(file.parent.name + "/" + file.parent.parent.name for file in package.rglob("[a-z]*.py"))
    assert {folder for folder, count in modules.items() if count > 14} == {"moves/trips"}, "a file for each move"


@pytest.mark.thorough
def test_a_plain_script_runs_on_every_core_without_dagster_or_a_lake(tmp_path):
    path = write_study(tmp_path, rough(0, 20), backtest={"scenarios": 3})
    script = f"import sys, host_pipeline\nresult = host_pipeline.run_study({str(path)!r}, workers=2)\n"
    script += "print(result.kpis.write_csv())\nassert 'dagster' not in sys.modules"
    (tmp_path / "script.py").write_text(script)
    out = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert out.strip() == host_pipeline.run_study(path, workers=1).kpis.write_csv().strip()
    assert not list(tmp_path.rglob("*.parquet"))


@pytest.mark.thorough
def test_the_command_agrees_with_run_study(tmp_path, capsys):
    path = write_study(
        tmp_path,
        rough(0, 20),
        farm={"timezone": "America/New_York"},
        backtest={"scenarios": 2, "strategies": ["host", "cms"]},
    )
    printed, direct = run(capsys, path, tmp_path / "lake"), host_pipeline.run_study(path)
    assert list(printed) == ["kpis", "schedule"] and printed["kpis"][0]["scenario"] == "2021-03-01"
    assert [row["total_cost_usd"] for row in printed["kpis"]] == direct.kpis["total_cost_usd"].to_list()
    assert [row["start"] for row in printed["schedule"]] == [start.isoformat() for start in direct.schedule["start"]]
    assert printed["schedule"][0]["start"].endswith("-05:00")
    status, out, err = command(capsys, "run", path, "--lake", tmp_path / "lake")
    folder = Path(re.search("Tables: (.*)", out)[1])
    assert (status, err) == (0, "") and f"{direct.summary['total_cost_usd'][0] / 1000:.1f}" in out
    assert_frame_equal(pl.read_parquet(folder / "kpis" / "*.parquet"), direct.kpis)
    stamp = json.loads(pyarrow.parquet.read_metadata(folder / "summary.parquet").metadata[b"host_pipeline"])
    assert (stamp["format"], stamp["inputs"]) == (1, folder.name) and stamp["code"].startswith("0.")


@pytest.mark.thorough
def test_a_changed_study_or_input_never_shows_old_results(tmp_path, capsys):
    def cost(*arguments, **sections):
        return run(capsys, write_study(tmp_path, *arguments, **sections), tmp_path / "lake")["kpis"][0][
            "total_cost_usd"
        ]

    assert cost() == 8000 + 6 * 480
    assert cost(costs={"vessel_day_usd": 500}) == 6000 + 6 * 480
    assert cost(steady(20, wind=3)) == 8000
    assert cost(name="../../Test") == 8000 + 6 * 480
    assert len(list((tmp_path / "lake" / "studies").iterdir())) == 2


@pytest.mark.thorough
def test_a_download_that_changed_replaces_what_was_derived_from_it(tmp_path, capsys):
    with provider() as server:
        path, costs = write_study(tmp_path, weather={"file": f"{server.url}/w.csv?token=s3cret"}), []
        for wind in (8, 3):
            server.files["/w.csv"] = hourly_csv(wind=[wind] * 480, waves=[1] * 480).encode()
            costs.append(run(capsys, path, tmp_path / "lake")["kpis"][0]["total_cost_usd"])
            assert not any(b"s3cret" in file.read_bytes() for file in (tmp_path / "lake").rglob("*.*"))
            for file in (tmp_path / "lake" / "raw").iterdir():
                file.unlink()
    assert costs == [8000 + 6 * 480, 8000]


@pytest.mark.thorough
def test_a_range_of_scenarios_is_one_run_with_plots_and_metadata(tmp_path):
    lake = open_lake(str(tmp_path / "lake"), load_study(write_study(tmp_path, rough(0, 20), backtest={"scenarios": 4})))
    defs = all_definitions(Setup(lake))
    tags = {"dagster/asset_partition_range_start": "2021-03-02", "dagster/asset_partition_range_end": "2021-03-03"}
    result = defs.resolve_job_def("backtest").execute_in_process(tags=tags)
    events = [event.materialization for event in result.get_asset_materialization_events()]
    costs = {
        each.partition: each.metadata["host_cost_usd"].value for each in events if each.asset_key == dg.AssetKey("kpis")
    }
    assert costs == {
        day: round(read_table(lake.table("kpis", day))["total_cost_usd"][0], 2) for day in ("2021-03-02", "2021-03-03")
    }
    assert read_table(lake.table("summary"))["missing"][0].to_list() == [DAY, DAY + timedelta(3)]
    plotted = {each.asset_key.path[0] for each in events if "plot" in each.metadata}
    assert plotted == {"buoy_weather", "prices", "power_curves", "access_daily", "summary", "sensitivity"}
    for spec in defs.resolve_all_asset_specs():
        assert spec.description and spec.group_name != "default"
        if spec.key.path[0] not in ("report", "comparison") and spec.group_name != "management":
            file = (
                next(lake.backtest.glob(f"{spec.key.path[0]}*/*.parquet"), None)
                if spec.partitions_def
                else lake.table(spec.key.path[0])
            )
            assert [column.name for column in spec.metadata["dagster/column_schema"].columns] == read_table(
                file
            ).columns


def test_a_failed_check_blocks_the_solve(tmp_path, capsys):
    status, out, err = command(
        capsys, "run", write_study(tmp_path, price=[50, 60]), "--lake", tmp_path / "lake", "--json"
    )
    assert (status, out) == (2, "") and "prices.csv: no data from 2021-03-01 02:00" in err and "Traceback" not in err
    assert not list((tmp_path / "lake").rglob("schedule"))


def test_check_reports_every_input_at_once(tmp_path, capsys):
    path = write_study(
        tmp_path, price=["x", "y"], forecast={"file": "none.csv"}, operations={"work_orders": "orders.csv"}
    )
    (tmp_path / "curve.csv").write_text("a,b\n1,2")
    (tmp_path / "weather.csv").write_text(hourly_csv(wind=[1], waves=[1]))
    (tmp_path / "orders.csv").write_text("order,turbine,due,repair_hours\n1,WT7,2021-03-04,2")
    status, _, err = command(capsys, "check", path, "--lake", tmp_path / "lake")
    assert status == 2 and all(
        name in err for name in ("prices.csv", "curve.csv", "weather.csv", "orders.csv", "none.csv")
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere.toml"], "no such file"),
        (["run", "case1"], "HOST_DATA"),
        (["plan", "year"], "no [operations]"),
        (["run", "--workers", "many"], "Give a number"),
    ],
)
def test_bad_input_exits_with_2(tmp_path, capsys, arguments, message):
    status, out, err = command(capsys, *arguments, "--lake", tmp_path)
    assert (status, out) == (2, "") and message in err


@pytest.mark.thorough
def test_sensitivity_against_a_plain_loop(tmp_path):
    wind, wave = rough(0, 6)[0].clip(max=14), np.array([1] * 12 + [2] * 2 + [1] * 130)
    sections = {"prices": {"saleable_fraction": 0.8}, "weather": {"turbine_sigma_mps": 0.3}}
    study = load_study(path := write_study(tmp_path, (wind, wave), price=rough(1, 6)[0] * 5, **sections))
    inputs = load_inputs(study, Downloads())
    rules, losses = Rules(path, input_tables(study, inputs)), {"relaxed": [], "imposed": []}
    for starts in itertools.product(range(18), repeat=3):
        work = [
            (hour, f"WT{number}")
            for number, start in enumerate(starts, 1)
            for hour in hours_between(START + timedelta(hours=start), START + timedelta(hours=start + 7))
        ]
        losses["relaxed"].append(rules.loss({hour: [each for at, each in work if at == hour] for hour, _ in work})[1])
        losses["imposed"] += losses["relaxed"][-1:] * all(rules.workable("vessel", *each) for each in work)
    days = sensitivity(next(scenarios(study, inputs, [DAY])).actual.window(0, 1))
    for row in sensitivity_summary(days).to_dicts():
        own = np.array(losses[row["access"]])
        assert days.filter(access=row["access"])["schedules"][0] == len(own) and row["mad_usd"] == pytest.approx(
            np.ptp(own)
        )
        assert row["nmad_pct"] == (
            pytest.approx(100 * (own.mean() - own.min()) / np.ptp(own)) if len(own) > 1 else None
        )
    assert days.height == 2
