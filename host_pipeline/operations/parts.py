"""When each order has its part. The export shows what has been taken from stock, so it must keep the closed orders."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

import polars as pl

from host_pipeline.farm.parts import Need, arrivals
from host_pipeline.sources.orders.status import CANCELLED
from host_pipeline.study.settings import Study

Row = dict[str, Any]


def with_part_days(orders: pl.DataFrame, study: Study) -> pl.DataFrame:
    """`orders` are all that have been raised, open or not."""
    return _dated(orders, arrivals(_needs(orders.to_dicts(), study), study.parts)) if study.parts else orders


def log_with_part_days(log: pl.DataFrame, in_file: Iterable[Row], study: Study) -> pl.DataFrame:
    """An order that is only in the log takes its part after those that the file had raised by then."""
    if not study.parts:
        return log
    reported: dict[str, Row] = {}
    for entry in log.filter(pl.col("fault").is_null(), ~pl.col("in_file")).sort("entered", "line").to_dicts():
        if entry["event"] == "new":
            reported[entry["order"]] = entry | {"raised": entry["entered"].astimezone(study.farm.zone).date()}
        elif entry["event"] == "withdraw":
            reported.pop(entry["order"], None)
    days = arrivals(_needs([*in_file, *reported.values()], study), study.parts)
    return _dated(log, {order: day for order, day in days.items() if order in reported})


def _needs(orders: Iterable[Row], study: Study) -> Iterator[Need]:
    """One with no date of its own is taken to have had its part long ago."""
    for row in orders:
        if row["type"] and (part := study.task_types[row["type"]].part) and row.get("status") != CANCELLED:
            yield Need(row["raised"] or row["failed"] or date(1900, 1, 1), row["order"], part)


def _dated(rows: pl.DataFrame, days: dict[str, date]) -> pl.DataFrame:
    return rows.with_columns(part_arrives=pl.Series([days.get(order) for order in rows["order"]], dtype=pl.Date))
