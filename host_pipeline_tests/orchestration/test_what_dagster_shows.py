"""Dagster's record is true: what was materialized, what it came from, and what is wrong with it."""

import re
from datetime import UTC, datetime, timedelta

import dagster as dg
import pytest

from host_pipeline_tests.backtest.test_what_if import definitions, study, what_if
from host_pipeline_tests.operations.test_daily_plan import HEADER, ORDERS, PLAN_DAY, farm, plan, stored
from host_pipeline_tests.support.farms import in_a_row, steady, write_study

MADE_UP = {"weather": {"source": "synthetic", "file": []}, "source": {"source": "simulated", "file": []}}
BRIEFING = dg.AssetKey(["daily", "briefing"])


@pytest.fixture
def instance():
    with dg.instance_for_test({"telemetry": {"enabled": False}}) as made:
        yield made


@pytest.mark.thorough
def test_a_trial_materializes_nothing(tmp_path, instance):
    job = definitions(tmp_path, path := farm(tmp_path)).resolve_job_def("plan")
    job.execute_in_process(instance=instance, partition_key=str(PLAN_DAY))
    real, other_day = instance.get_latest_materialization_event(BRIEFING), PLAN_DAY + timedelta(1)
    result = job.execute_in_process(what_if(settings=["crews.count=1"]), instance, partition_key=str(other_day))
    assert not result.get_asset_materialization_events() and not result.get_asset_check_evaluations()
    assert instance.get_latest_materialization_event(BRIEFING) == real
    assert instance.get_materialized_partitions(BRIEFING) == {str(PLAN_DAY)}
    (seen,) = (event.asset_observation_data.asset_observation for event in result.get_asset_observation_events())
    assert "A trial, with crews.count=1" in (tmp_path / seen.metadata["path"].value).read_text(encoding="utf-8")
    assert not stored(path, "", other_day).exists()
    assert instance.get_run_by_id(result.run_id).tags["host/what_if"] == "crews.count=1"
    with pytest.raises(dg.Failure, match="Launch the job trial"):
        job.execute_in_process(
            what_if(settings=["crews.count=1"]),
            asset_selection=[dg.AssetKey(["daily", "forecast"])],
            partition_key=str(PLAN_DAY),
        )


def asset_events(instance, result):
    return [
        each.dagster_event
        for each in instance.all_logs(result.run_id)
        if each.dagster_event and each.dagster_event.asset_key
    ]


@pytest.mark.thorough
def test_the_job_trial_targets_no_asset_and_names_no_flag(tmp_path, instance):
    defs = definitions(tmp_path, farm(tmp_path))
    job, day = defs.resolve_job_def("trial"), str(PLAN_DAY)
    alone = job.execute_in_process(what_if(settings=["crews.count=1"]), instance, partition_key=day)
    defs.resolve_job_def("plan").execute_in_process(instance=instance, partition_key=day)
    beside = job.execute_in_process(what_if(settings=["crews.count=1"]), instance, partition_key=day)
    for result, finding in ((alone, "No plan is stored"), (beside, "Against the day's plan")):
        (output,) = (each for each in result.all_events if each.is_successful_output)
        shown = " ".join(row.data["difference"] for row in output.step_output_data.metadata["differences"].records)
        assert finding in shown and "--" not in shown
        assert not asset_events(instance, result) and "host/what_if" in instance.get_run_by_id(result.run_id).tags
    for slip, words in (({"settings": ["crews.cuont=1"]}, "count"), ({"variant": "x"}, "no variant"), ({}, "a change")):
        result = job.execute_in_process(what_if(**slip), instance, partition_key=day, raise_on_error=False)
        message = result.get_step_failure_events()[0].step_failure_data.user_failure_data.description
        assert words in message and " --" not in message and not asset_events(instance, result)


@pytest.mark.thorough
def test_a_what_if_backtest_has_its_own_job_or_marks_every_asset(tmp_path, instance):
    defs, changes = definitions(tmp_path, study(tmp_path)), what_if(variant="dear")
    trial = defs.resolve_job_def("backtest_trial").execute_in_process(changes, instance)
    (output,) = (each for each in trial.all_events if each.is_successful_output)
    assert not asset_events(instance, trial) and output.step_output_data.metadata["summary"].records
    report = (tmp_path / output.step_output_data.metadata["path"].value).read_text(encoding="utf-8")
    assert "not the study as it is written, but with variant" in report
    idle = what_if(settings=["farm.turbines=3"])
    refused = defs.resolve_job_def("backtest_trial").execute_in_process(idle, instance, raise_on_error=False)
    assert "makes no difference" in refused.get_step_failure_events()[0].step_failure_data.user_failure_data.description
    for config, is_marked in ((changes, True), (None, False)):
        result = defs.resolve_job_def("backtest").execute_in_process(config, instance, partition_key="2021-03-01")
        marks = {"what_if" in each.materialization.metadata for each in result.get_asset_materialization_events()}
        assert marks == {is_marked} == {"host/what_if" in instance.get_run_by_id(result.run_id).tags}


@pytest.mark.thorough
def test_a_past_day_is_not_judged_for_freshness_and_no_plan_is_not_delivered(tmp_path, instance):
    defs = definitions(tmp_path, farm(tmp_path))
    with pytest.raises(dg.Failure, match="no plan for"):
        defs.resolve_job_def("plan").execute_in_process(
            asset_selection=[dg.AssetKey(["daily", "delivery"])], partition_key=str(PLAN_DAY)
        )
    freshness = defs.resolve_job_def("freshness")
    assert [each.passed for each in freshness.execute_in_process().get_asset_check_evaluations()] == [False]
    for tags in ({"dagster/backfill": "abc"}, {"dagster/partition": str(PLAN_DAY)}):
        assert not freshness.execute_in_process(tags=tags).get_asset_check_evaluations()


@pytest.mark.thorough
def test_a_run_from_the_asset_graph_has_a_queue_and_a_time_limit(tmp_path, instance):
    defs = definitions(tmp_path, "sample")
    pools = {(key.path[0] == "daily", asset.op.pool) for asset in defs.assets for key in asset.keys}
    assert pools == {(True, "plan"), (False, "backtest")}
    result = defs.resolve_implicit_global_asset_job_def().execute_in_process(
        instance=instance, asset_selection=[dg.AssetKey(["daily", "log"])], partition_key="2026-01-05"
    )
    assert instance.get_run_by_id(result.run_id).tags["dagster/max_runtime"] == "1800"


@pytest.mark.thorough
def test_the_days_forecast_and_orders_are_checked(tmp_path):
    def failed(path):
        job = definitions(tmp_path, path).resolve_job_def("plan")
        checks = job.execute_in_process(partition_key=str(PLAN_DAY), raise_on_error=False).get_asset_check_evaluations()
        assert len(checks) == 6
        return {f"{each.asset_key.path[1]} {each.check_name}" for each in checks if not each.passed}

    at_hub, (wind, wave) = {"wind_height_m": 100}, steady(60)
    assert failed(farm(tmp_path, source=at_hub)) == set()
    wave[30 * 24 + 10 : 30 * 24 + 14] = float("nan")
    path = farm(tmp_path, [ORDERS[0] + ",3"], forecast=(wind, wave), header=HEADER + ",hours_done")
    assert failed(path) == {"forecast gaps", "forecast nothing_assumed", "work_orders estimates"}
    assert failed(farm(tmp_path, [], forecast=steady(20), source=at_hub)) >= {
        "forecast coverage",
        "work_orders not_empty",
    }


@pytest.mark.thorough
def test_schedules_and_routes_are_shown_and_the_comparison_has_a_lineage(tmp_path):
    defs = definitions(tmp_path, write_study(tmp_path, farm={"positions": in_a_row()}))
    result = defs.resolve_job_def("backtest").execute_in_process(partition_key="2021-03-01")
    shown = {each.asset_key.path[0]: each.metadata for each in result.asset_materializations_for_node("solve")}
    assert shown["schedule"]["preview"].records[0].data["turbine"] == "WT1"
    assert len(shown["routes"]["preview"].records) == shown["routes"]["host_rows"].value > 2
    assert defs.resolve_asset_graph().get(dg.AssetKey("comparison")).parent_keys == {dg.AssetKey("kpis")}


@pytest.mark.thorough
def test_one_job_plans_tomorrow_without_a_partition(tmp_path, instance):
    job = definitions(tmp_path, path := farm(tmp_path, **MADE_UP)).resolve_job_def("tomorrow")
    result, tomorrow = job.execute_in_process(instance=instance), datetime.now(UTC).date() + timedelta(1)
    assert (
        instance.get_materialized_partitions(BRIEFING) == {str(tomorrow)}
        and stored(path, "briefing.html", tomorrow).exists()
    )
    assert len(result.get_asset_check_evaluations()) == 6 and "dagster/max_runtime" in job.tags


@pytest.mark.thorough
def test_the_index_lists_plans_by_day(tmp_path, capsys):
    path, days = farm(tmp_path), [PLAN_DAY + timedelta(each) for each in (2, 0, 1)]
    for day in days:
        plan(capsys, path, day)
    plan(capsys, path, PLAN_DAY, "--set", "crews.count=1")
    listed = re.findall(r">((?:trial )?plan) (\S+)</a>", (tmp_path / "lake" / "index.html").read_text(encoding="utf-8"))
    assert listed == [*(("plan", str(day)) for day in sorted(days, reverse=True)), ("trial plan", str(PLAN_DAY))]
