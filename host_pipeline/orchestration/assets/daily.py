"""The daily plan and its inputs, partitioned by day."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.operations.day_plan import Tables, make_day_plan
from host_pipeline.operations.known import LOADERS, Stored, known_from
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, NOTIFY_TAG, Setup, clear_failures, preview, rows
from host_pipeline.orchestration.delivery import deliver
from host_pipeline.orchestration.lake.issued_plans import keeps_issued_plan, past_of, time_in_lake
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.plans import finish_pending, issued, issued_path, store_plan
from host_pipeline.orchestration.lake.store import Lake, read_entries, read_table
from host_pipeline.reports import thumbnails
from host_pipeline.sources.providers.downloads import Downloads, prune
from host_pipeline.study.tables.daily_plans import LOG, PLAN_TABLES, TIMETABLE, WORK_ORDERS
from host_pipeline.study.tables.schema import Schema
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER, FORECAST, POWER_CURVES, PRICES

log = logging.getLogger(__name__)

BACKFILL_TAG = "dagster/backfill"
INPUTS = (WORK_ORDERS, FORECAST, BUOY_WEATHER, PRICES, POWER_CURVES, LOG)  # as in LOADERS
Partitions = dg.PartitionsDefinition[str]


@dataclass(frozen=True)
class PlanRequest:
    """What the command asks for. A run in a deployment asks for nothing special."""

    when: PlanTime | None = None
    fresh: bool = False
    as_issued: bool = False  # the inputs are those stored with the day's last good plan

    def time_for(self, context: dg.AssetExecutionContext, lake: Lake) -> PlanTime:
        return self.when or time_in_lake(lake, date.fromisoformat(context.partition_key))

    def leaves_it_alone(self, context: dg.AssetExecutionContext, lake: Lake) -> bool:
        is_backfill = BACKFILL_TAG in context.run.tags
        return self.when is None and keeps_issued_plan(lake, self.time_for(context, lake), is_backfill)


def daily_assets(setup: Setup, partitions: Partitions, request: PlanRequest) -> list[dg.AssetsDefinition]:
    known = [_input_asset(setup, partitions, schema, request) for schema in INPUTS]
    return [*known, _plan_assets(setup, partitions, request), _delivery_asset(setup, partitions)]


def _input_asset(setup: Setup, partitions: Partitions, schema: Schema, request: PlanRequest) -> dg.AssetsDefinition:
    @setup.asset(schema, "daily_inputs", partitions_def=partitions, retry_policy=setup.retry_policy)
    def known(context: dg.AssetExecutionContext, providers: Providers, what_if: WhatIf) -> dg.Output[pl.DataFrame]:
        with clear_failures(), account.kept() as entries:
            finish_pending(lake := what_if.lake(setup))
            when = request.time_for(context, lake)
            if not (request.as_issued or request.leaves_it_alone(context, lake)):
                downloads, stored = Downloads(lake.downloads, providers.client), Stored(partial(issued, lake), lake.log)
                frame = LOADERS[schema.name](lake.study, when, downloads, stored)
            elif path := issued_path(lake, schema.name, when.day):
                frame, entries = read_table(path), read_entries(path)
            elif schema is LOG:
                frame = LOG.from_rows([])
            else:
                folder = lake.without_trial.plan(when.day)
                raise InputError(f"{folder}: no plan is stored for {when.day}. Plan it without --as-issued.")
        metadata = preview(frame) if schema in (WORK_ORDERS, LOG) else rows(frame)
        for kind in ("assumption", "caution"):
            metadata[f"{kind}s"] = dg.MetadataValue.json([entry.text for entry in entries if entry.kind == kind])
        return dg.Output(frame, metadata=metadata)

    return known


def _plan_assets(setup: Setup, partitions: Partitions, request: PlanRequest) -> dg.AssetsDefinition:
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
    )
    def daily_plan(context: dg.AssetExecutionContext, what_if: WhatIf) -> Iterator[dg.MaterializeResult[Any]]:
        """One step makes every file before it replaces any, so a failure leaves the last good plan in place."""
        day = date.fromisoformat(context.partition_key)
        with clear_failures():
            lake = what_if.lake(setup)
            plan = (
                None
                if request.leaves_it_alone(context, lake)
                else _plan_and_store(lake, request.time_for(context, lake), request.fresh)
            )
        path = dg.MetadataValue.path(str(lake.plan(day) / "briefing.html"))
        if plan is None:
            kept: dict[str, Any] = {
                "kept": "The day has an issued plan, which a backfill never replaces.",
                "briefing": path,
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
        trial = {"trial": f"Not the day's plan: {lake.study.changes}"} if lake.study.changes else {}
        for name, frame in ((schema.name, plan[schema.name]) for schema in PLAN_TABLES):
            yield dg.MaterializeResult(
                asset_key=setup.key(DAILY_PREFIX, name), metadata=preview(frame) | extra.get(name, {}) | trial
            )
        yield dg.MaterializeResult(asset_key=briefing.key, metadata={"path": path, **trial})

    return daily_plan


def _plan_and_store(lake: Lake, when: PlanTime, fresh: bool) -> Tables:
    tables = {schema.name: read_table(lake.daily_input(schema.name, when.day)) for schema in INPUTS}
    entries = {name: read_entries(lake.daily_input(name, when.day)) for name in tables}
    known = known_from(tables.values(), [*chain(*entries.values())])
    plan = make_day_plan(lake.study, when, known, past_of(lake, when), fresh)
    store_plan(lake, when, tables, entries, plan)
    prune(lake.downloads, datetime.now(lake.study.farm.zone))
    write_index(lake.root)
    for note in plan["plan_summary"]["notes"][0]:
        log.warning("%s", note)
    return plan


def _delivery_asset(setup: Setup, partitions: Partitions) -> dg.AssetsDefinition:
    @dg.asset(
        key=setup.key(DAILY_PREFIX, "delivery"),
        deps=[setup.key(DAILY_PREFIX, "briefing")],
        partitions_def=partitions,
        retry_policy=setup.retry_policy,
        group_name=setup.name("daily_plan"),
        description="Sends the plan to HOST_NOTIFY, if the schedule or the sensor asked for it and it is news.",
    )
    def delivery(context: dg.AssetExecutionContext, what_if: WhatIf) -> dg.MaterializeResult[Any]:
        with clear_failures():
            lake, tags = what_if.lake(setup), context.run.tags
            wanted = NOTIFY_TAG in tags and BACKFILL_TAG not in tags and lake.study.changes is None
            sent = deliver(lake, date.fromisoformat(context.partition_key)) if wanted else 0
        return dg.MaterializeResult(metadata={"messages": sent})

    return delivery
