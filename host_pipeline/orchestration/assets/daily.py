"""The daily plan and its inputs, partitioned by day."""

import logging
from collections.abc import Iterator
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.operations.day_plan import Tables, make_day_plan
from host_pipeline.operations.known import LOADERS, known_from
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, NOTIFY_TAG, Setup, clear_failures, preview, rows
from host_pipeline.orchestration.delivery import deliver
from host_pipeline.orchestration.lake.past_runs import write_index
from host_pipeline.orchestration.lake.plans import finish_pending, issued, issued_path, last_plan, store_plan
from host_pipeline.orchestration.lake.store import Lake, read_assumptions, read_table
from host_pipeline.reports import thumbnails
from host_pipeline.sources.providers.downloads import Downloads, prune
from host_pipeline.study.tables.daily_plans import PLAN_TABLES, TIMETABLE, WORK_ORDERS
from host_pipeline.study.tables.schema import Schema
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER, FORECAST, POWER_CURVES, PRICES

log = logging.getLogger(__name__)

INPUTS = (WORK_ORDERS, FORECAST, BUOY_WEATHER, PRICES, POWER_CURVES)  # as in LOADERS
Partitions = dg.PartitionsDefinition[str]


def daily_assets(setup: Setup, partitions: Partitions, as_issued: bool = False) -> list[dg.AssetsDefinition]:
    """With `as_issued`, the inputs are those stored with the day's last good plan."""
    known = [_input_asset(setup, partitions, schema, as_issued) for schema in INPUTS]
    return [*known, _plan_assets(setup, partitions), _delivery_asset(setup, partitions)]


def _input_asset(setup: Setup, partitions: Partitions, schema: Schema, as_issued: bool) -> dg.AssetsDefinition:
    @setup.asset(schema, "daily_inputs", partitions_def=partitions, retry_policy=setup.retry_policy)
    def known(context: dg.AssetExecutionContext, providers: Providers, what_if: WhatIf) -> dg.Output[pl.DataFrame]:
        day = date.fromisoformat(context.partition_key)
        with clear_failures(), account.kept() as entries:
            finish_pending(lake := what_if.lake(setup))
            if not as_issued:
                downloads = Downloads(lake.downloads, providers.client)
                frame = LOADERS[schema.name](lake.study, day, downloads, partial(issued, lake, "forecast"))
                assumptions = [entry.text for entry in entries if entry.kind == "assumption"]
            elif path := issued_path(lake, schema.name, day):
                frame, assumptions = read_table(path), read_assumptions(path)
            else:
                raise InputError(
                    f"{lake.without_trial.plan(day)}: no plan is stored for {day}. Plan it without --as-issued."
                )
        metadata = preview(frame) if schema is WORK_ORDERS else rows(frame)
        return dg.Output(frame, metadata=metadata | {"assumptions": dg.MetadataValue.json(assumptions)})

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
    )
    def daily_plan(context: dg.AssetExecutionContext, what_if: WhatIf) -> Iterator[dg.MaterializeResult[Any]]:
        """One step makes every file before it replaces any, so a failure leaves the last good plan in place."""
        day = date.fromisoformat(context.partition_key)
        with clear_failures():
            plan = _plan_and_store(lake := what_if.lake(setup), day)
        summary = plan["plan_summary"].row(0, named=True)
        if summary["solver_note"]:
            context.log.info(summary["solver_note"])
        extra = {
            "timetable": {"expected_cost_usd": summary["expected_cost_usd"], "orders_at_risk": plan["at_risk"].height},
            "plan_weather": setup.plot(lambda: thumbnails.weather(plan["plan_weather"], lake.study)),
        }
        trial = {"trial": f"Not the day's plan: {lake.study.changes}"} if lake.study.changes else {}
        for name, frame in plan.items():
            yield dg.MaterializeResult(
                asset_key=setup.key(DAILY_PREFIX, name), metadata=preview(frame) | extra.get(name, {}) | trial
            )
        path = dg.MetadataValue.path(str(lake.plan(day) / "briefing.html"))
        yield dg.MaterializeResult(asset_key=briefing.key, metadata={"path": path, **trial})

    return daily_plan


def _plan_and_store(lake: Lake, day: date) -> Tables:
    known = {schema.name: read_table(lake.daily_input(schema.name, day)) for schema in INPUTS}
    assumed = {name: read_assumptions(lake.daily_input(name, day)) for name in known}
    plan = make_day_plan(lake.study, day, known_from(known.values(), chain(*assumed.values())), last_plan(lake, day))
    store_plan(lake, day, known, assumed, plan)
    now = datetime.now(lake.study.farm.zone)
    prune(lake.downloads, now)
    write_index(lake.root)
    for note in plan["plan_summary"]["notes"][0]:
        log.warning("%s", note)
    if day == now.date() and any(start < now for start in plan["timetable"]["start"]):
        log.warning("The plan covers the whole of today. It is %s, so some visits are already past.", f"{now:%H:%M}")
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
            wanted = NOTIFY_TAG in tags and "dagster/backfill" not in tags and lake.study.changes is None
            sent = deliver(lake, date.fromisoformat(context.partition_key)) if wanted else 0
        return dg.MaterializeResult(metadata={"messages": sent})

    return delivery
