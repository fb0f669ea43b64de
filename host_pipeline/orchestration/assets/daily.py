"""The daily plan and its inputs, partitioned by day."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any

import dagster as dg

from host_pipeline import account
from host_pipeline.conditions.quality import Finding
from host_pipeline.errors import InputError
from host_pipeline.operations.inputs import input_checks
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import (
    DAILY_PREFIX,
    NOTIFY_TAG,
    SCHEDULED,
    Setup,
    check_results,
    check_specs,
    clear_failures,
    page_metadata,
    preview,
    rows,
)
from host_pipeline.orchestration.day_in_lake import INPUTS, input_as_issued, plan_from_stored_inputs, read_input
from host_pipeline.orchestration.lake.issued_plans import keeps_issued_plan, newest_plan, time_in_lake
from host_pipeline.orchestration.lake.plans import finish_pending
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.orchestration.messages.delivery import deliver
from host_pipeline.orchestration.messages.heartbeat import send_heartbeat
from host_pipeline.orchestration.run_limits import run_limits
from host_pipeline.reports import thumbnails
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.tables.daily_plans import LOG, PLAN_TABLES, TIMETABLE, WORK_ORDERS
from host_pipeline.study.tables.schema import Schema
from host_pipeline.study.tables.site_conditions import FORECAST

log = logging.getLogger(__name__)

BACKFILL_TAG = "dagster/backfill"
STUDY_ASSET = "study"
# An input's checks: their descriptions by name, and the function that makes their findings.
_Checks = tuple[dict[str, str], Callable[..., list[Finding]]]
_NO_CHECKS: _Checks = ({}, lambda *_: [])
_CHECKS: dict[str, _Checks] = {
    FORECAST.name: (input_checks.FORECAST_CHECKS, input_checks.forecast_findings),
    WORK_ORDERS.name: (input_checks.ORDER_CHECKS, input_checks.order_findings),
}
Partitions = dg.PartitionsDefinition[str]


def _time_for(context: dg.AssetExecutionContext, lake: Lake) -> PlanTime:
    return time_in_lake(lake, date.fromisoformat(context.partition_key))


def _leaves_it_alone(context: dg.AssetExecutionContext, lake: Lake) -> bool:
    """Whether this run must keep the day's issued plan, and make no new one."""
    return keeps_issued_plan(lake, _time_for(context, lake), BACKFILL_TAG in context.run.tags)


def daily_assets(setup: Setup, partitions: Partitions) -> list[dg.AssetsDefinition]:
    """The assets of a day's plan: each input, the plan's tables with its briefing, and the delivery."""
    known = [_input_asset(setup, partitions, schema) for schema in INPUTS]
    return [*known, _plan_assets(setup, partitions), _delivery_asset(setup, partitions)]


def _lake_of(context: dg.AssetExecutionContext, setup: Setup, what_if: WhatIf) -> Lake:
    """The lake for a step of the real plan.

    Away from a terminal, this also imposes the run's time limit. A run with `what_if` is refused. The study's asset
    makes such a trial and nothing after it runs, so a run that gets here has left that asset out.
    """
    if what_if.is_set:
        raise InputError(f"A trial needs the asset {DAILY_PREFIX}/{STUDY_ASSET}. Launch the job {setup.name('trial')}.")
    if not setup.interactive:
        run_limits(setup.lake.study).impose(context)
    return what_if.lake(setup)


def _input_asset(setup: Setup, partitions: Partitions, schema: Schema) -> dg.AssetsDefinition:
    """The asset that reads one input of a day's plan, with that input's checks."""
    key = setup.key(DAILY_PREFIX, schema.name)
    limits = run_limits(setup.lake.study)
    # At a terminal, the plan's own notes and errors say all that the checks would.
    checks, findings_of = _NO_CHECKS if setup.interactive else _CHECKS.get(schema.name, _NO_CHECKS)

    @setup.asset(
        schema,
        "daily_inputs",
        partitions_def=partitions,
        retry_policy=setup.retry_policy,
        deps=[setup.key(DAILY_PREFIX, STUDY_ASSET)] if setup.takes_trials else [],
        check_specs=check_specs(key, checks, blocking=False, partitions_def=partitions),
    )
    def known(context: dg.AssetExecutionContext, providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        with clear_failures(lambda: limits.has_time_to_retry(context)), account.kept() as entries:
            lake = _lake_of(context, setup, what_if)
            finish_pending(lake)
            when = _time_for(context, lake)
            if _leaves_it_alone(context, lake):
                frame, entries = input_as_issued(schema.name, lake, when.day)
            else:
                client = replace(providers.client, patience_s=None if setup.interactive else limits.patience_s)
                frame, entries = read_input(schema.name, lake, when, Downloads(lake.downloads, client))
        metadata = preview(frame) if schema in (WORK_ORDERS, LOG) else rows(frame)
        for kind in ("assumption", "caution"):
            metadata[f"{kind}s"] = dg.MetadataValue.json([entry.text for entry in entries if entry.kind == kind])
        yield dg.Output(frame, metadata=metadata)
        yield from check_results(key, findings_of(frame, lake.study, when, entries))

    return known


def _plan_assets(setup: Setup, partitions: Partitions) -> dg.AssetsDefinition:
    sources = [setup.key(DAILY_PREFIX, each.name) for each in INPUTS]
    timetable = setup.key(DAILY_PREFIX, TIMETABLE.name)
    specs = [
        dg.AssetSpec(**setup.described(schema, "daily_plan"), deps=sources if schema is TIMETABLE else [timetable])
        for schema in PLAN_TABLES
    ]
    briefing = dg.AssetSpec(
        setup.key(DAILY_PREFIX, "briefing"),
        deps=[timetable],
        description="The day's briefing page, with the timetable as CSV and iCalendar files beside it.",
        group_name=setup.name("daily_plan"),
        kinds={"html"},
    )

    @dg.multi_asset(
        name=setup.name("daily_plan"),
        specs=[each.with_io_manager_key(setup.name("io_manager")) for each in (*specs, briefing)],
        partitions_def=partitions,
        pool=setup.plan_pool,
    )
    def daily_plan(context: dg.AssetExecutionContext, what_if: WhatIf) -> Iterator[dg.MaterializeResult[Any]]:
        """One step makes every file before it replaces any, so a failure leaves the last good plan in place."""
        day = date.fromisoformat(context.partition_key)
        with clear_failures():
            lake = _lake_of(context, setup, what_if)
            plan = None if _leaves_it_alone(context, lake) else plan_from_stored_inputs(lake, _time_for(context, lake))
        page = page_metadata(lake, lake.plan(day) / "briefing.html")
        if plan is None:
            kept: dict[str, Any] = {
                "kept": "The day has an issued plan, which a backfill never replaces.",
                "briefing": page["path"],
                **page,
            }
            yield from (dg.MaterializeResult(asset_key=spec.key, metadata=kept) for spec in (*specs, briefing))
            return
        summary = plan["plan_summary"].row(0, named=True)
        if summary["solver_note"]:
            context.log.info(summary["solver_note"])
        extra = {
            "timetable": {
                "revision": summary["revision"],
                "expected_cost_usd": summary["expected_cost_usd"],
                "orders_at_risk": plan["at_risk"].height,
            },
            "plan_weather": setup.plot(lambda: thumbnails.weather(plan["plan_weather"], lake.study)),
        }
        for schema in PLAN_TABLES:
            metadata = preview(plan[schema.name]) | extra.get(schema.name, {})
            yield dg.MaterializeResult(asset_key=setup.key(DAILY_PREFIX, schema.name), metadata=metadata)
        yield dg.MaterializeResult(asset_key=briefing.key, metadata=page)

    return daily_plan


def _delivery_asset(setup: Setup, partitions: Partitions) -> dg.AssetsDefinition:
    @dg.asset(
        key=setup.key(DAILY_PREFIX, "delivery"),
        deps=[setup.key(DAILY_PREFIX, "briefing")],
        partitions_def=partitions,
        retry_policy=setup.retry_policy,
        pool=setup.plan_pool,
        group_name=setup.name("daily_plan"),
        description="Sends the plan to HOST_NOTIFY, if the schedule or the sensor asked for it and it is news.",
    )
    def delivery(context: dg.AssetExecutionContext, what_if: WhatIf) -> dg.MaterializeResult[Any]:
        with clear_failures():
            lake = _lake_of(context, setup, what_if)
            tags = context.run.tags
            day = date.fromisoformat(context.partition_key)
            if newest_plan(lake, day) is None:
                raise InputError(
                    f"There is no plan for {context.partition_key} to deliver. Launch the whole job first."
                )
            wanted = NOTIFY_TAG in tags and BACKFILL_TAG not in tags and lake.study.changes is None
            sent = deliver(lake, day) if wanted else 0
        heartbeat_sent = False
        if wanted and tags[NOTIFY_TAG] == SCHEDULED:
            heartbeat_sent = send_heartbeat()
        return dg.MaterializeResult(metadata={"messages": sent, "heartbeat": heartbeat_sent})

    return delivery
