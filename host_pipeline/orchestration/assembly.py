"""Puts the studies' assets, jobs and resources together."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import dagster as dg

from host_pipeline.errors import InputError
from host_pipeline.operations.known import daily_settings
from host_pipeline.orchestration.assets.backtest import comparison_asset, result_assets, scenario_assets
from host_pipeline.orchestration.assets.daily import PlanRequest, daily_assets
from host_pipeline.orchestration.assets.resources import Providers, WhatIf, lake_io_manager
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.assets.site import condition_assets, source_assets
from host_pipeline.orchestration.automation import QUEUE_TAG, automation, plan_run_tags


def all_definitions(*setups: Setup) -> dg.Definitions:
    """Of several farms, each has its name before its asset keys, jobs, schedules and sensors."""
    if len(setups) > 1:
        setups = tuple(replace(each, farm=_prefix(each)) for each in setups)
        if len({each.farm for each in setups}) < len(setups):
            raise InputError("HOST_STUDY lists studies with the same name. Give each its own, at the top of its file.")
    return dg.Definitions.merge(_shared(setups), *(part for setup in setups for part in _parts(setup)))


def _prefix(setup: Setup) -> str:
    """Dagster's names are Python identifiers."""
    name = setup.lake.study.name
    words = re.findall("[a-z0-9]+", name.lower() if name.isascii() else setup.lake.folder.name)
    return "_".join(words if words and words[0].isidentifier() else ["farm", *words])


def backtest_job(setup: Setup) -> dg.JobDefinition:
    return dg.Definitions.merge(_shared([setup]), _backtest(setup)).resolve_job_def("backtest")


def plan_job(setup: Setup, day: date, request: PlanRequest) -> dg.JobDefinition:
    """For any day, also one outside the partitions that the UI lists."""
    daily = _daily(setup, dg.StaticPartitionsDefinition([str(day)]), request)
    return dg.Definitions.merge(_shared([setup]), daily).resolve_job_def("plan")


def _parts(setup: Setup) -> list[dg.Definitions]:
    study, parts = setup.lake.study, []
    if study.has_backtest:
        about = "The study beside its variants."
        parts += [_backtest(setup), _job(setup, "compare", [comparison_asset(setup)], about, {QUEUE_TAG: "backtest"})]
    if study.operations is not None:
        first_day = str(daily_settings(study)[0].first_day)
        daily = _daily(
            setup, dg.DailyPartitionsDefinition(first_day, timezone=study.farm.timezone, end_offset=2), PlanRequest()
        )
        parts += [daily, automation(setup, next(iter(daily.jobs or [])))]
    return parts


def _shared(setups: Sequence[Setup]) -> dg.Definitions:
    managers = {setup.name("io_manager"): lake_io_manager(setup) for setup in setups}
    resources = {"providers": Providers(), "what_if": WhatIf(), **managers}
    # Steps run one after another: parallel ones can lock the SQLite event log, and the solve has its own workers.
    return dg.Definitions(resources=resources, executor=dg.in_process_executor)


def _backtest(setup: Setup) -> dg.Definitions:
    assets = [*source_assets(setup), *condition_assets(setup), *scenario_assets(setup), *result_assets(setup)]
    return _job(setup, "backtest", assets, "From the raw files to KPIs and the report.", {QUEUE_TAG: "backtest"})


def _daily(setup: Setup, partitions: dg.PartitionsDefinition[str], request: PlanRequest) -> dg.Definitions:
    assets = daily_assets(setup, partitions, request)
    return _job(setup, "plan", assets, "One day's plan.", plan_run_tags(setup.lake.study))


def _job(
    setup: Setup, name: str, assets: list[dg.AssetsDefinition], about: str, tags: dict[str, str]
) -> dg.Definitions:
    whole = dg.AssetSelection.assets(*assets)
    selection = whole.without_checks() if name == "plan" else whole  # its check has a schedule of its own
    # Not `run_tags`, which Dagster leaves off a run that is launched by hand.
    job = dg.define_asset_job(setup.name(name), selection, description=about, tags=tags)
    return dg.Definitions(assets=assets, jobs=[job])
