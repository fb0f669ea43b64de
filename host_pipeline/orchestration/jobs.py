"""The jobs, each with its assets, and the resources that they share."""

from collections.abc import Sequence
from datetime import date

import dagster as dg

from host_pipeline.orchestration.assets.backtest import comparison_asset, result_assets, scenario_assets
from host_pipeline.orchestration.assets.daily import Partitions, daily_assets
from host_pipeline.orchestration.assets.management import budget_asset, choices_asset, statement_asset
from host_pipeline.orchestration.assets.resources import Providers, WhatIf, lake_io_manager
from host_pipeline.orchestration.assets.setup import Setup
from host_pipeline.orchestration.assets.site import condition_assets, source_assets
from host_pipeline.orchestration.run_limits import QUEUE_TAG, run_limits


def backtest_job(setup: Setup) -> dg.JobDefinition:
    """The backtest's job with its resources, ready to run in this process."""
    return dg.Definitions.merge(shared([setup]), backtest(setup)).resolve_job_def(setup.name("backtest"))


def plan_job(setup: Setup, day: date) -> dg.JobDefinition:
    """The job that plans one day, ready to run in this process. The day need not be a partition that the UI lists."""
    own = daily(setup, dg.StaticPartitionsDefinition([str(day)]))
    return dg.Definitions.merge(shared([setup]), own).resolve_job_def(setup.name("plan"))


def shared(setups: Sequence[Setup]) -> dg.Definitions:
    """The resources and the executor that all jobs use."""
    managers = {setup.name("io_manager"): lake_io_manager(setup) for setup in setups}
    resources = {"providers": Providers(), "what_if": WhatIf(), **managers}
    # Steps run one after another: parallel ones can lock the SQLite event log, and the solve has its own workers.
    return dg.Definitions(resources=resources, executor=dg.in_process_executor)


def backtest(setup: Setup) -> dg.Definitions:
    assets = [*source_assets(setup), *condition_assets(setup), *scenario_assets(setup), *result_assets(setup)]
    return _job(setup, "backtest", assets, "From the raw files to KPIs and the report.", {QUEUE_TAG: "backtest"})


def compare(setup: Setup) -> dg.Definitions:
    return _job(setup, "compare", [comparison_asset(setup)], "The study beside its variants.", {QUEUE_TAG: "backtest"})


def choose(setup: Setup) -> dg.Definitions:
    return _job(setup, "choose", [choices_asset(setup)], "The best of the study's choices.", {QUEUE_TAG: "backtest"})


def budget(setup: Setup) -> dg.Definitions:
    return _job(setup, "budget", [budget_asset(setup)], "A year, in many weather years.", {QUEUE_TAG: "backtest"})


def statement(setup: Setup) -> dg.Definitions:
    return _job(
        setup,
        "statement",
        [statement_asset(setup)],
        "What happened in the contract year so far.",
        {QUEUE_TAG: "backtest"},
    )


def daily(setup: Setup, partitions: Partitions, *first: dg.AssetsDefinition) -> dg.Definitions:
    """The job `plan` with its assets. `first` are further assets that come before the inputs."""
    about = (
        f"One day's plan. The picker's \"Latest\" is today: for the next day, launch the job {setup.name('tomorrow')}. "
        f"To try a change, launch {setup.name('trial')}."
    )
    return _job(setup, "plan", [*first, *daily_assets(setup, partitions)], about, plan_tags(setup))


def plan_tags(setup: Setup) -> dict[str, str]:
    """The tags of a run that plans a day: its queue, its time limit and its retries."""
    return {QUEUE_TAG: f"plan {setup.lake.study.name}", **run_limits(setup.lake.study).tags}


def _job(
    setup: Setup, name: str, assets: list[dg.AssetsDefinition], about: str, tags: dict[str, str]
) -> dg.Definitions:
    """The assets, and a job that runs them with their own checks.

    The check of the plan's freshness is left out, since it has a schedule of its own.
    """
    selection = dg.AssetSelection.assets(*assets).without_checks()
    if checks := [key for asset in assets for key in asset.check_keys]:
        selection |= dg.AssetSelection.checks(*checks)
    # Not `run_tags`, which Dagster leaves off a run that is launched by hand.
    job = dg.define_asset_job(setup.name(name), selection, description=about, tags=tags)
    return dg.Definitions(assets=assets, jobs=[job])
