"""The farm's past orders as the export and the log have them: when each stopped its turbines, and when it was done."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.order_rows import order_of
from host_pipeline.farm.orders import Hold, Order
from host_pipeline.farm.record.events import Entry
from host_pipeline.farm.record.instructions import Instructions, day_of
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.inputs.parts import part_days
from host_pipeline.sources.orders.status import CANCELLED
from host_pipeline.study.sections.run_settings import OrderFile
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS


@dataclass(frozen=True)
class PastOrder:
    """An order with the times at which it really failed and was completed."""

    order: Order
    row: Row  # as in the export
    failed: datetime | None  # a day without a time counts from its start
    completed: datetime | None  # a day without a time counts to its end
    work_minutes: int
    is_end_timed: bool


def past_orders(
    exported: pl.DataFrame, log: pl.DataFrame, record: Record, study: Study, options: OrderFile
) -> Iterator[PastOrder]:
    """Every order of the export and the log, but those that were cancelled.

    `record` has the log's entries, and nothing else.
    """
    zone = study.farm.zone
    told = record.instructions
    holds = _holds(record.entries, zone)
    parts = part_days(exported, log, record, study) if study.parts else {}
    for row in (*exported.filter(pl.col("status").ne_missing(CANCELLED)).to_dicts(), *_reported(told, log, zone)):
        name = row["order"]
        order = order_of(study, options, row | {"part_arrives": parts.get(name)}, date.min)
        completed, is_timed = _completion(row, told.reports.get(name), zone)
        hours = row["hours_done"] if row["completed"] and row["hours_done"] else None
        yield PastOrder(
            replace(order, holds=tuple(holds[name])),
            row,
            row["failed_at"] or (row["failed"] and datetime.combine(row["failed"], time(), zone)),
            completed,
            round(60 * (hours or study.hours_of(row["type"], row["repair_hours"]))),
            is_timed,
        )


def _reported(told: Instructions, log: pl.DataFrame, zone: ZoneInfo) -> Iterator[Row]:
    """The orders that only the log has, as rows of the export."""
    failed_at = dict(log.filter(event="new")["line", "failed_at"].rows())
    for name, entry in told.new_orders.items():
        assert entry.new_order is not None
        known = {"order": name, "raised": day_of(entry.entered, zone), "failed_at": failed_at[entry.line]}
        yield dict.fromkeys([*WORK_ORDERS.columns, "completed_at", "fault"]) | vars(entry.new_order) | known


def _completion(row: Row, report: Entry | None, zone: ZoneInfo) -> tuple[datetime | None, bool]:
    """When the order was completed, if it was, and whether that is a time of day.

    The export counts first, and the log can add a time to its day.
    """
    day = row["completed"]
    moment = row["completed_at"]
    if moment is None and report and not report.hours:
        done = (report.start if report.start and report.has_time else report.entered).astimezone(zone)
        if day in (None, done.date()):
            day = done.date()
            moment = None if done.time() == time() else done
    if moment is None and day is not None:
        return datetime.combine(day + timedelta(1), time(), zone), False
    return moment, moment is not None


def _holds(entries: tuple[Entry, ...], zone: ZoneInfo) -> dict[str | None, list[Hold]]:
    """Every hold that each order has had. The record keeps only those that are still in force."""
    holds: defaultdict[str | None, list[Hold]] = defaultdict(list)
    for entry in entries:
        day = day_of(entry.start or entry.entered, zone)
        if entry.kind == "hold":
            holds[entry.order].append(Hold(day, day_of(entry.end - MINUTE, zone) if entry.end else date.max))
        elif entry.kind == "clear":
            own = holds[entry.order]
            own[:] = [replace(hold, last_day=min(hold.last_day, day - timedelta(1))) for hold in own]
    return holds
