"""Variants, comparisons, trial plans and past results."""

import json
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import dagster as dg
import numpy as np
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

from host_pipeline import InputError, compare, plan_day, run_study
from host_pipeline.backtest import site_data, workers
from host_pipeline.backtest.results.comparison import comparison
from host_pipeline.orchestration.assembly import all_definitions
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.lake.store import open_lake
from host_pipeline.sources.study_file import load_study, load_variants
from host_pipeline_tests.operations.test_daily_plan import PLAN_DAY, farm, plan, snapshot
from host_pipeline_tests.support.farms import command, rough, task, write_study
from host_pipeline_tests.support.servers import provider

FLEET = [{"name": "Tern", "day_usd": 2000}, {"name": "St. Kilda", "day_usd": 3000, "max_wave_m": 2}]
VARIANTS = {
    "same": {"crews": {"count": 2}},
    "dear": {"vessels": {"Tern": {"day_usd": 2800}}, "costs": {"crew_hour_usd": 300}},
    "<b>$x$": {"vessels": FLEET[:1]},
}
BACKTEST = {"scenarios": 4, "step_days": 12, "tasks": [task(number, 3 * number, 6) for number in (1, 2, 3)]}


def study(folder, **sections):
    usual = {"vessels": FLEET, "variants": VARIANTS, "backtest": BACKTEST, "planning": {"horizon_days": 12}}
    return write_study(folder, rough(3, 70), **usual | sections)


@pytest.mark.thorough
def test_a_variant_or_a_setting_equals_the_study_edited_by_hand(tmp_path, capsys):
    by_hand = study(tmp_path / "hand", vessels=[FLEET[0] | {"day_usd": 2800}, FLEET[1]], costs={"crew_hour_usd": 300})
    wanted, path = run_study(by_hand).kpis, study(tmp_path)
    assert_frame_equal(run_study(path, variant="dear").kpis, wanted)
    assert_frame_equal(
        run_study(path, settings={"vessels.Tern.day_usd": 2800, "costs.crew_hour_usd": 300}).kpis, wanted
    )
    changes = "--variant", "dear", "--set", 'vessels."St. Kilda".day_usd=3000', "--set", "planning.solver=highs"
    printed = json.loads(command(capsys, "run", path, *changes, "--lake", tmp_path / "lake", "--json")[1])
    assert [row["total_cost_usd"] for row in printed["kpis"]] == pytest.approx(wanted["total_cost_usd"].to_list())
    assert wanted["total_cost_usd"].sum() > run_study(path).kpis["total_cost_usd"].sum()


@pytest.mark.parametrize(
    ("variants", "arguments", "words"),
    [
        ({"big": {"crews": {"cuont": 4}}}, [], ['variant "big"', "crews.cuont", '"count"']),
        ({"big": {"crews": {"count": 0}}}, [], ['variant "big"', "crews.count"]),
        ({"big": {"vessels": {"Turn": {"day_usd": 1}}}}, [], ['variant "big"', "vessels.Turn", '"Tern"']),
        ({"big": {"name": "other"}}, [], ['variant "big"', "name"]),
        ({"base": {}}, [], ['other than "base"']),
        (VARIANTS, ["--variant", "deer"], ['no variant "deer"', '"dear"']),
        (VARIANTS, ["--set", "crews.count=many"], ["crews.count=many", "integer"]),
        (VARIANTS, ["--set", "crews"], ["crews.count=4"]),
        (VARIANTS, ["--set", "prices.url=http://127.0.0.1/"], ['unknown key "prices.url"']),
    ],
)
def test_an_error_names_the_variant_and_the_key(tmp_path, capsys, variants, arguments, words):
    status, _, err = command(
        capsys, "check", study(tmp_path, variants=variants), *arguments, "--lake", tmp_path / "lake"
    )
    assert status == 2 and all(word in err for word in words), err


@pytest.mark.parametrize(("name", "warnings"), [("minr", 1), ("minor", 0), ("blade", 0)])
def test_a_change_that_adds_a_name_like_a_known_one_warns(tmp_path, caplog, name, warnings):
    types, setting = {"minor": {"repair_hours": 6}}, {f"task_types.{name}.repair_hours": 3}
    path = study(tmp_path, task_types=types)
    in_variant = study(tmp_path / "v", task_types=types, variants={"v": {"task_types": {name: {"repair_hours": 3}}}})
    for load in (
        lambda: load_study(path, settings=setting),
        lambda: load_variants(path, setting),
        lambda: load_study(in_variant, "v"),
        lambda: load_variants(in_variant),
    ):
        caplog.clear()
        load()
        assert caplog.text.count(f'"{name}" is added to task_types. Did you mean "minor"?') == warnings


@pytest.mark.thorough
def test_differences_are_paired_and_no_change_is_exactly_zero(tmp_path):
    path = study(tmp_path)
    rows = {row["variant"]: row for row in compare(path).to_dicts()}
    assert list(rows) == ["base", *VARIANTS] and rows["same"]["verdict"] == "It costs exactly the same."
    assert {value for name, value in rows["same"].items() if "difference" in name} == {0}
    dear, base = (run_study(path, variant=name).kpis["total_cost_usd"].to_numpy() for name in ("dear", None))
    interval = stats.ttest_rel(dear, base).confidence_interval()
    assert [rows["dear"][f"difference{end}_usd"] for end in ("", "_low", "_high")] == pytest.approx(
        [np.mean(dear - base), *interval]
    )
    parts = [value for name, value in rows["dear"].items() if name.endswith("_difference_usd")]
    assert sum(parts) == pytest.approx(rows["dear"]["difference_usd"])
    alone = compare(path, settings={"backtest.scenarios": 1}).row(2, named=True)
    assert alone["difference_low_usd"] is None and "one scenario gives no interval" in alone["verdict"]


@pytest.mark.parametrize(("extra_usd", "spans_zero"), [([9, -7, 5, -4], True), ([9, 8, 9, 10], False)])
def test_the_verdict_says_when_an_interval_spans_zero(tmp_path, extra_usd, spans_zero):
    base = run_study(path := study(tmp_path)).kpis
    other = base.with_columns(base["total_cost_usd"] + np.array(extra_usd))
    verdict = comparison(dict.fromkeys(("base", "other"), load_study(path)), {"base": base, "other": other})["verdict"][
        1
    ]
    assert ("spans zero" in verdict) == spans_zero


@pytest.mark.thorough
def test_a_comparison_reads_inputs_once_and_shares_results_with_run(tmp_path, capsys, monkeypatch):
    def counted(module, name):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given: calls.append(name) or real(*given))

    path, lake, calls = study(tmp_path), ("--lake", tmp_path / "lake"), []
    command(capsys, "run", path, *lake)
    counted(workers, "run_scenario")
    counted(site_data, "load_weather")
    first = json.loads(command(capsys, "compare", path, *lake, "--json")[1])["comparison"]
    assert calls == ["run_scenario"] * 4 * len(VARIANTS) and first == compare(path).to_dicts()
    calls.clear()
    status, out, _ = command(capsys, "compare", path, *lake)
    assert status == 0 and "dear, host: It costs" in out and calls == []
    assert command(capsys, "run", path, "--variant", "dear", *lake)[0] == 0 and "run_scenario" not in calls
    page = next(tmp_path.rglob("comparison.html")).read_text(encoding="utf-8")
    assert "&lt;b&gt;$x$" in page and "Difference in downtime by cause" in page
    with pytest.raises(InputError, match="cannot be paired"):
        compare(study(tmp_path, variants={"later": {"backtest": {"step_days": 2}}}))


@pytest.mark.thorough
def test_a_trial_plan_shows_what_differs_and_is_neither_kept_as_the_plan_nor_sent(tmp_path, capsys, monkeypatch):
    real = plan(capsys, path := farm(tmp_path, vessels=FLEET))
    before, stays = snapshot(path), f"vessels.Tern.unavailable=[{PLAN_DAY}]"
    with provider() as server:
        monkeypatch.setenv("HOST_NOTIFY", server.url.replace("http", "json"))
        status, out, err = command(
            capsys, "plan", path, "--date", PLAN_DAY, "--lake", tmp_path / "lake", "--set", stays, "--notify"
        )
        assert status == 0 and not server.posts and "never sent" in err
    assert "A: now 05:00-08:00 on WT1, crew 1 (St. Kilda), was 05:00-08:00 on WT1, crew 1 (Tern)" in out
    assert snapshot(path) == before and plan(capsys, path, PLAN_DAY, "--as-issued") == real
    assert plan_day(path, PLAN_DAY).timetable["vessel"].to_list() == ["Tern", "Tern"]
    assert set(
        plan_day(path, str(PLAN_DAY), settings={"vessels.Tern.unavailable": [PLAN_DAY]}).timetable["vessel"]
    ) == {"St. Kilda"}


def test_runs_lists_every_release_and_marks_the_older(tmp_path, capsys):
    shutil.unpack_archive(Path(__file__).parents[1] / "stored" / "format-1.zip", tmp_path)
    lake = "--lake", tmp_path / "lake"
    command(capsys, "plan", tmp_path / "study.toml", "--date", "2026-07-08", "--set", "crews.count=3", *lake)
    runs = json.loads(command(capsys, "runs", *lake, "--json")[1])["runs"]
    assert {(run["study"], run["kind"], run["current"], run["changes"]) for run in runs} == {
        ("stored", "backtest", False, None),
        ("stored", "plan", False, None),
        ("stored", "plan", True, "crews.count=3"),
    }
    index = (tmp_path / "lake" / "index.html").read_text(encoding="utf-8")
    assert (
        index.count("not this release") == len(runs) - 1
        and (tmp_path / "lake" / index.split('<a href="')[1].split('"')[0]).exists()
    )
    assert "older: 0.1.0+" in command(capsys, "runs", *lake)[1]
    assert json.loads(command(capsys, "runs", "--lake", tmp_path / "none", "--json")[1]) == {"runs": []}


def definitions(folder, *paths):
    return all_definitions(*(Setup(open_lake(str(folder / "lake"), load_study(path))) for path in paths))


def what_if(**config):
    return {"resources": {"what_if": {"config": config}}}


@pytest.mark.thorough
def test_the_launchpad_takes_a_variant_and_settings_but_no_file(tmp_path):
    defs = definitions(tmp_path, path := study(tmp_path))
    job, changes = defs.resolve_job_def("backtest"), what_if(variant="dear", settings=["crews.count=1"])
    result = job.execute_in_process(changes, partition_key="2021-03-01")
    cost_usd = result.asset_materializations_for_node("summary")[0].metadata["host_cost_usd"].value
    assert cost_usd == pytest.approx(
        run_study(path, variant="dear", settings={"crews.count": 1}).kpis["total_cost_usd"][0], abs=0.01
    )
    for setting in ('weather.file="curve.csv"', 'power_curve={ files = { WT1 = "curve.csv" } }', '"prices".file=a'):
        with pytest.raises(dg.Failure, match="cannot be named here"):
            job.execute_in_process(what_if(settings=[setting]), partition_key="2021-03-01")
    (compared,) = defs.resolve_job_def("compare").execute_in_process().asset_materializations_for_node("comparison")
    assert "data:image/png" in compared.metadata["plot"].value and compared.metadata["dagster/row_count"].value == 4


@pytest.mark.thorough
def test_one_deployment_serves_several_farms(tmp_path):
    made_up = {"weather": {"source": "synthetic", "file": []}, "source": {"source": "simulated", "file": []}}
    paths = [
        farm(tmp_path / "a", name="north-1", operations={"plan_time": "16:00"}, **made_up),
        farm(tmp_path / "b", name="daily", **made_up),
    ]
    defs, day = (
        definitions(tmp_path, *paths, study(tmp_path / "c", name="1st Old")),
        datetime.now(UTC).date() + timedelta(1),
    )
    dg.Definitions.validate_loadable(defs)
    assert defs.resolve_schedule_def("north_1_plan_tomorrow").cron_schedule == "0 16 * * *"
    assert {spec.key.path[0] for spec in defs.resolve_all_asset_specs()} == {"north_1", "daily", "farm_1st_old"}
    assert defs.resolve_job_def("daily_plan").execute_in_process(partition_key=str(day)).success
    assert (
        defs.resolve_job_def("north_1_plan")
        .execute_in_process(what_if(settings=["crews.count=1"]), partition_key=str(day))
        .success
    )
    assert defs.resolve_job_def("farm_1st_old_backtest").execute_in_process(partition_key="2021-03-01").success
    pages = {"/".join(file.relative_to(tmp_path).parts[2:4]) for file in tmp_path.glob("lake/studies/**/*.html")}
    assert pages == {
        "daily/plans",
        "north-1/trials",
        f"{open_lake(str(tmp_path), load_study(tmp_path / 'c' / 'study.toml')).folder.name}/backtest",
    }
    with pytest.raises(InputError, match="same name"):
        definitions(tmp_path, paths[0], paths[0])


def test_a_change_can_swap_a_source_or_remove_a_key(tmp_path):
    path = study(tmp_path, prices={"flat_usd_per_mwh": 50}, crews={"count": 5}, variants={})
    assert load_study(path, None, {"prices.file": Path("p.csv")}).prices.file == [str(tmp_path / "p.csv")]
    assert load_study(path, None, {"weather.source": "synthetic"}).weather.file == []
    counts = [load_study(path, None, {"crews.count": value}).crews.count for value in ({}, None, np.int64(3))]
    assert counts == [2, 2, 3]
    with pytest.raises(InputError, match="list of tables"):
        load_study(path, None, {"vessels": ["Tern"], "vessels.Tern.day_usd": 3})


@pytest.mark.thorough
def test_the_verdict_says_what_else_differs(tmp_path):
    variants = {"late": {"backtest": {"strategies": ["cms"]}}, "luck": {"backtest": {"seed": 5}}}
    base, late, luck = compare(study(tmp_path, variants=variants)).to_dicts()
    assert late["difference_usd"] == pytest.approx(late["total_cost_usd"] - base["total_cost_usd"])
    assert "against the base's host" in late["verdict"] and "other weather or failures" in luck["verdict"]
    for change, words in ({"backtest": {"operating_days": 9}}, "paired"), ({"prices": {"file": "no"}}, 'variant "x"'):
        with pytest.raises(InputError, match=words):
            compare(study(tmp_path, variants={"x": change}))


@pytest.mark.thorough
def test_a_trial_does_not_blame_its_change_for_newer_inputs(tmp_path, capsys):
    plan(capsys, farm(tmp_path, variants={"stale": {"vessels": {"Gone": {"day_usd": 1}}}}))
    trial = "plan", farm(tmp_path, []), "--date", PLAN_DAY, "--lake", tmp_path / "lake", "--set", "crews.count=2"
    assert "other inputs (work orders)" in command(capsys, *trial)[1]
    out = command(capsys, *trial, "--as-issued")[1]
    assert "the same timetable" in out and "other inputs" not in out
    status, _, err = command(capsys, *trial, "--as-issued", "--set", "prices.flat_usd_per_mwh=500")
    assert status == 2 and "cannot change [prices]" in err
