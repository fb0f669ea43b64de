"""Puts a study's assets, jobs and resources together."""

from datetime import date

import dagster as dg

from host_pipeline.operations.inputs import daily_settings
from host_pipeline.orchestration.automation import PLAN_JOB, QUEUE_TAG, automation, plan_run_tags
from host_pipeline.orchestration.backtest_assets import result_assets, scenario_assets
from host_pipeline.orchestration.daily_assets import daily_assets
from host_pipeline.orchestration.input_assets import condition_assets, source_assets
from host_pipeline.orchestration.resources import LakeIOManager, Providers
from host_pipeline.orchestration.steps import Setup

BACKTEST_JOB = "backtest"


def all_definitions(setup: Setup) -> dg.Definitions:
    study, parts = setup.lake.study, [_shared(setup)]
    if study.has_backtest:
        parts.append(_backtest(setup))
    if study.operations is not None:
        first_day = str(daily_settings(study)[0].first_day)
        daily = _daily(setup, dg.DailyPartitionsDefinition(first_day, timezone=study.farm.timezone, end_offset=2))
        parts += [daily, automation(setup.lake, next(iter(daily.jobs or [])))]
    return dg.Definitions.merge(*parts)


def backtest_job(setup: Setup) -> dg.JobDefinition:
    return dg.Definitions.merge(_shared(setup), _backtest(setup)).resolve_job_def(BACKTEST_JOB)


def plan_job(setup: Setup, day: date, as_issued: bool) -> dg.JobDefinition:
    """For any day, also one outside the partitions that the UI lists."""
    daily = _daily(setup, dg.StaticPartitionsDefinition([str(day)]), as_issued)
    return dg.Definitions.merge(_shared(setup), daily).resolve_job_def(PLAN_JOB)


def _shared(setup: Setup) -> dg.Definitions:
    resources = {"io_manager": LakeIOManager(setup.lake), "providers": Providers()}
    # Steps run one after another: parallel ones can lock the SQLite event log, and the solve has its own workers.
    return dg.Definitions(resources=resources, executor=dg.in_process_executor)


def _backtest(setup: Setup) -> dg.Definitions:
    assets = [*source_assets(setup), *condition_assets(setup), *scenario_assets(setup), *result_assets(setup)]
    job = dg.define_asset_job(
        BACKTEST_JOB, assets, description="From the raw files to KPIs and the report.", run_tags={QUEUE_TAG: "backtest"}
    )
    return dg.Definitions(assets=assets, jobs=[job])


def _daily(setup: Setup, partitions: dg.PartitionsDefinition[str], as_issued: bool = False) -> dg.Definitions:
    assets = daily_assets(setup, partitions, as_issued)
    job = dg.define_asset_job(
        PLAN_JOB,
        dg.AssetSelection.assets(*assets).without_checks(),
        description="One day's plan.",
        run_tags=plan_run_tags(setup.lake.study),
    )
    return dg.Definitions(assets=assets, jobs=[job])
