"""The study as the first asset of a day's plan, and the job that plans tomorrow."""

from collections.abc import Iterator
from datetime import UTC, date, datetime
from typing import Any

import dagster as dg

from host_pipeline.errors import InputError
from host_pipeline.operations.plan_time import day_after
from host_pipeline.orchestration.assets.daily import STUDY_ASSET, Partitions
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, Setup, clear_failures
from host_pipeline.orchestration.jobs import plan_tags
from host_pipeline.orchestration.launch import run_plan
from host_pipeline.orchestration.run_limits import run_limits
from host_pipeline.orchestration.trials import trial_plan


def study_asset(setup: Setup, partitions: Partitions) -> dg.AssetsDefinition:
    """The first asset of a day's plan. If the run changes the study, it makes a trial and nothing after it runs."""
    key = setup.key(DAILY_PREFIX, STUDY_ASSET)

    @dg.asset(
        key=key,
        description="The study under which the day is planned. If the run's config changes it, this makes a trial, "
        "which it records as an observation, and no asset is materialized.",
        partitions_def=partitions,
        group_name=setup.name("daily_inputs"),
        output_required=False,
        pool=setup.plan_pool,
    )
    def study(context: dg.AssetExecutionContext, providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        run_limits(setup.lake.study).impose(context)
        with clear_failures():
            lake = what_if.lake(setup)
            day = date.fromisoformat(context.partition_key)
            if not what_if.is_set:
                yield dg.MaterializeResult(metadata=_about(setup))
                return
            metadata = trial_plan(lake, day, providers) | what_if.mark
        context.log_event(dg.AssetObservation(key, partition=str(day), metadata=metadata))

    return study


def _about(setup: Setup) -> dict[str, Any]:
    return {"path": dg.MetadataValue.path(str(setup.lake.study.path))}


def next_day_job(setup: Setup) -> dg.JobDefinition:
    """The job that plans tomorrow. The partition picker's "Latest" is today, so this finds the day itself."""

    @dg.op(name=setup.name("plan_the_next_day"), pool=setup.plan_pool, out={})
    def plan(context: dg.OpExecutionContext, providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        day = day_after(setup.lake.study, datetime.now(UTC))
        with clear_failures():
            if what_if.is_set:
                raise InputError(f"This job makes tomorrow's real plan. To try a change, launch {setup.name('trial')}.")
            result = run_plan(setup, day, providers)
        study_key = setup.key(DAILY_PREFIX, STUDY_ASSET)
        context.log_event(dg.AssetMaterialization(study_key, partition=str(day), metadata=_about(setup)))
        for event in result.get_asset_materialization_events():
            context.log_event(event.materialization)
        for check in result.get_asset_check_evaluations():
            # Made anew, since each points to an event of the inner run.
            yield dg.AssetCheckEvaluation(
                check.asset_key,
                check.check_name,
                check.passed,
                severity=check.severity,
                description=check.description,
                partition=str(day),
            )

    about = "Tomorrow's plan, with no partition to choose. It sends nothing."

    @dg.job(name=setup.name("tomorrow"), description=about, tags=plan_tags(setup))
    def tomorrow() -> None:
        plan()

    return tomorrow
