"""The daily plan and its inputs, partitioned by day."""

import logging
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime
from itertools import chain
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline import account
from host_pipeline.backtest.inputs import refuse_or_warn, study_curves
from host_pipeline.conditions.quality import curve_findings
from host_pipeline.errors import InputError
from host_pipeline.operations import inputs
from host_pipeline.operations.day_plan import Known, make_day_plan
from host_pipeline.orchestration.delivery import deliver
from host_pipeline.orchestration.lake import read_assumptions, read_table
from host_pipeline.orchestration.plans import finish_pending, issued, issued_path, last_plan, store_plan
from host_pipeline.orchestration.resources import Providers
from host_pipeline.orchestration.steps import DAILY_PREFIX, NOTIFY_TAG, Setup, clear_failures, described, preview, rows
from host_pipeline.reports import thumbnails
from host_pipeline.sources.providers.downloads import Downloads, prune
from host_pipeline.sources.work_orders import open_orders
from host_pipeline.study import tables
from host_pipeline.study.plan_tables import PLAN_TABLES, TIMETABLE, WORK_ORDERS

log = logging.getLogger(__name__)

INPUTS = (WORK_ORDERS, tables.FORECAST, tables.BUOY_WEATHER, tables.PRICES, tables.POWER_CURVES)  # as in Known
Loader = Callable[[date, Downloads], pl.DataFrame]


def daily_assets(
    setup: Setup, partitions: dg.PartitionsDefinition[str], as_issued: bool = False
) -> list[dg.AssetsDefinition]:
    """With `as_issued`, the inputs are those stored with the day's last good plan."""
    lake, study = setup.lake, setup.lake.study

    def curves(_: date, downloads: Downloads) -> pl.DataFrame:
        frame = study_curves(study, downloads)
        refuse_or_warn(curve_findings(frame))
        return frame

    loaders: list[Loader] = [
        lambda day, downloads: open_orders(study, inputs.daily_settings(study)[0], day, downloads),
        lambda day, downloads: inputs.forecast_known(
            study, day, downloads, lambda each: issued(lake, "forecast", each)
        ),
        lambda day, downloads: inputs.weather_before(study, day, downloads),
        lambda day, downloads: inputs.prices_until(study, day, downloads),
        curves,
    ]

    def input_asset(schema: tables.Schema, load: Loader) -> dg.AssetsDefinition:
        @dg.asset(
            key=[DAILY_PREFIX, schema.name],
            partitions_def=partitions,
            retry_policy=setup.retry_policy,
            **described(schema, "daily_inputs"),
        )
        def known(context: dg.AssetExecutionContext, providers: Providers) -> dg.Output[pl.DataFrame]:
            day = date.fromisoformat(context.partition_key)
            with clear_failures(), account.kept() as entries:
                finish_pending(lake)
                if not as_issued:
                    frame = load(day, providers.downloads(lake, for_backtest=False))
                    assumptions = [entry.text for entry in entries if entry.kind == "assumption"]
                elif path := issued_path(lake, schema.name, day):
                    frame, assumptions = read_table(path), read_assumptions(path)
                else:
                    raise InputError(f"{lake.plan(day)}: no plan is stored for {day}. Plan it without --as-issued.")
            metadata = preview(frame) if schema is WORK_ORDERS else rows(frame)
            return dg.Output(frame, metadata=metadata | {"assumptions": dg.MetadataValue.json(assumptions)})

        return known

    sources = [dg.AssetKey([DAILY_PREFIX, schema.name]) for schema in INPUTS]
    timetable = dg.AssetKey([DAILY_PREFIX, TIMETABLE.name])
    specs = [
        dg.AssetSpec(
            [DAILY_PREFIX, schema.name],
            deps=sources if schema is TIMETABLE else [timetable],
            **described(schema, "daily_plan"),
        )
        for schema in PLAN_TABLES
    ]
    text = "The day's briefing page, with the timetable as CSV and iCalendar files beside it."
    specs.append(
        dg.AssetSpec(
            [DAILY_PREFIX, "briefing"], deps=[timetable], description=text, group_name="daily_plan", kinds={"html"}
        )
    )

    @dg.multi_asset(specs=specs, partitions_def=partitions)
    def daily_plan(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult[Any]]:
        """One step makes every file before it replaces any, so a failure leaves the last good plan in place."""
        day = date.fromisoformat(context.partition_key)
        with clear_failures():
            known = {schema.name: read_table(lake.daily_input(schema.name, day)) for schema in INPUTS}
            assumed = {name: read_assumptions(lake.daily_input(name, day)) for name in known}
            orders, forecast, weather, prices, curves = known.values()
            all_known = Known(orders, forecast, weather, prices, curves, tuple(dict.fromkeys(chain(*assumed.values()))))
            plan = make_day_plan(study, day, all_known, last_plan(lake, day))
            store_plan(lake, day, known, assumed, plan)
            prune(lake.downloads, datetime.now(UTC))
        now = datetime.now(study.farm.zone)
        if day == now.date() and any(start < now for start in plan["timetable"]["start"]):
            log.warning(
                "The plan covers the whole of today. It is %s, so some visits are already past.", f"{now:%H:%M}"
            )
        summary = plan["plan_summary"].row(0, named=True)
        for note in summary["notes"]:
            log.warning("%s", note)
        if summary["solver_note"]:
            context.log.info(summary["solver_note"])
        extra = {
            "timetable": {"expected_cost_usd": summary["expected_cost_usd"], "orders_at_risk": plan["at_risk"].height},
            "plan_weather": setup.plot(lambda: thumbnails.weather(plan["plan_weather"], study)),
        }
        for name, frame in plan.items():
            yield dg.MaterializeResult(asset_key=[DAILY_PREFIX, name], metadata=preview(frame) | extra.get(name, {}))
        path = dg.MetadataValue.path(str(lake.plan(day) / "briefing.html"))
        yield dg.MaterializeResult(asset_key=[DAILY_PREFIX, "briefing"], metadata={"path": path})

    @dg.asset(
        key=[DAILY_PREFIX, "delivery"],
        deps=[dg.AssetKey([DAILY_PREFIX, "briefing"])],
        partitions_def=partitions,
        retry_policy=setup.retry_policy,
        group_name="daily_plan",
        description="Sends the plan to HOST_NOTIFY, if the schedule or the sensor asked for it and it is news.",
    )
    def delivery(context: dg.AssetExecutionContext) -> dg.MaterializeResult[Any]:
        with clear_failures():
            wanted = NOTIFY_TAG in context.run.tags and "dagster/backfill" not in context.run.tags
            sent = deliver(lake, date.fromisoformat(context.partition_key)) if wanted else 0
        return dg.MaterializeResult(metadata={"messages": sent})

    return [*(input_asset(schema, load) for schema, load in zip(INPUTS, loaders, strict=True)), daily_plan, delivery]
