"""When each order has its part. The export shows what has been taken from stock, so it must keep the closed orders."""

from collections.abc import Iterable, Iterator
from datetime import date

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.farm.parts import Need, arrivals
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.state import Record
from host_pipeline.sources.orders.status import CANCELLED
from host_pipeline.study.settings import Study


def part_days(exported: pl.DataFrame, log: pl.DataFrame, record: Record, study: Study) -> dict[str, date]:
    """The day on which each order has its part, for the export's orders and the log's together.

    `exported` are all that have been raised, open or not. Of orders that were raised on one day, those that a plan has
    sent a crew to come first, and then the export's.
    """
    with_parts = [name for name, kind in study.task_types.items() if kind.part]
    in_file = exported.filter(pl.col("type").is_in(with_parts), pl.col("status").ne_missing(CANCELLED)).to_dicts()
    reported = _reported(log, record, set(exported["order"]), study)
    visited = {visit.order for plan in record.plans.values() for visit in plan.visits} | set(record.last_visits)
    needs = _needs([*in_file, *reported], study)
    return arrivals(sorted(needs, key=lambda need: need.order not in visited), study.parts)


def _reported(log: pl.DataFrame, record: Record, exported: set[str], study: Study) -> Iterable[Row]:
    """The orders that only the log has, or had."""
    found: dict[str, Row] = {
        order: {"order": order, "type": entry.new_order and entry.new_order.type, "entered": entry.entered}
        for order, entry in record.instructions.new_orders.items()
        if order not in exported
    }
    lines = log.filter(pl.col("fault").is_null(), ~pl.col("in_file"), pl.col("event").is_in(["new", "withdraw"]))
    for row in lines.sort("entered", "line")["order", "event", "type", "entered"].to_dicts():
        found.pop(row["order"], None)
        if row["event"] == "new":
            found[row["order"]] = row
    return (row | {"raised": day_of(row["entered"], study.farm.zone)} for row in found.values())


def _needs(orders: Iterable[Row], study: Study) -> Iterator[Need]:
    """The need of each order whose type takes a part.

    One with no date of its own is taken to have had its part long ago.
    """
    for row in orders:
        if row["type"] in study.task_types and (part := study.task_types[row["type"]].part):
            yield Need(row["raised"] or row["failed"] or date(1900, 1, 1), row["order"], part)


def with_part_days(rows: pl.DataFrame, days: dict[str, date]) -> pl.DataFrame:
    """The rows with a column `part_arrives`, which is null for an order that is not in `days`."""
    return rows.with_columns(part_arrives=pl.col("order").replace_strict(days, default=None, return_dtype=pl.Date))
