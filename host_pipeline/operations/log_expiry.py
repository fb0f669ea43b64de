"""Which of the log's lines can bear on no plan any more. It works on columns, so that a long log stays cheap."""

from collections.abc import Collection
from datetime import datetime, timedelta

import polars as pl

from host_pipeline.farm.record.state import Record

RECENT = timedelta(days=14)  # the log only grows, so an older entry's fault is no longer news, and it may expire
COLUMNS = ("row", "entered", "event", "order", "in_file", "vessel", "crew", "from", "to", "hours")
_EVENT, _TURN = pl.col("event"), pl.col("turn")


def expired_rows(rows: pl.DataFrame, record: Record, open_orders: Collection[str], at: datetime) -> pl.Series:
    """Their numbers, of the log's usable rows together with the entries on record whose lines are gone."""
    long_ago = min(at, record.time or at) - RECENT
    rows = rows.sort("entered", maintain_order=True).with_row_index("turn")
    rows = rows.with_columns(is_old=pl.max_horizontal("entered", "from") < long_ago)
    is_of_an_order = pl.col("order").is_not_null() & ~_EVENT.is_in(["out", "back", "call", "release"])
    is_of_a_charter = _EVENT.is_in(["call", "release"])
    expired = [
        rows.filter(is_of_an_order).filter(_is_over_for_its_order(record, open_orders, long_ago)),
        rows.filter(is_of_a_charter).filter(_is_before_the_last((_EVENT == "release") & pl.col("is_old"), "vessel")),
        _absences_that_are_over(rows.filter(~is_of_an_order, ~is_of_a_charter), long_ago),
    ]
    return pl.concat(expired).filter("is_old")["row"]


def _last(condition: pl.Expr, of: str) -> pl.Expr:
    return pl.when(condition).then(_TURN).max().over(of)


def _is_before_the_last(condition: pl.Expr, of: str) -> pl.Expr:
    return (_last(condition, of) > _TURN).fill_null(False)


def _is_over_for_its_order(record: Record, open_orders: Collection[str], long_ago: datetime) -> pl.Expr:
    """The order is closed, or a later line has taken this one's place."""
    order, is_report = pl.col("order"), _EVENT.is_in(["done", "left"])
    opens = (_EVENT == "new") | ((_EVENT == "left") & (pl.col("hours") > 0))
    closes = (is_report & ~opens) | (_EVENT == "withdraw")
    is_only_in_the_log = ((_EVENT == "new") & ~pl.col("in_file")).any().over("order")
    # One that a plan has seen is kept with its `done`, which might otherwise go missing and leave it open.
    is_unfinished = _last(opens | ~pl.col("is_old"), "order") >= _last(closes, "order").fill_null(0)
    is_open = order.is_in(list(open_orders)) | (
        is_only_in_the_log & (is_unfinished | order.is_in(list(record.instructions.new_orders)))
    )
    # A hold that a plan has seen outlasts an export that lacks its order.
    is_held = order.is_in(list(record.instructions.holds)) & _EVENT.is_in(["hold", "clear"])
    is_superseded = (
        (is_report & _is_before_the_last(is_report, "order"))
        | ((_EVENT == "lock") & _is_before_the_last(_EVENT == "lock", "order"))
        | (_EVENT.is_in(["lock", "hold", "clear"]) & _is_before_the_last(_EVENT == "clear", "order"))
        | ((_EVENT == "hold") & (pl.col("to") < long_ago))
    )
    return is_superseded.fill_null(False) | ~(is_open | is_held).fill_null(False)


def _absences_that_are_over(rows: pl.DataFrame, long_ago: datetime) -> pl.DataFrame:
    """What a `clear` ends depends on all the absences of that time, so they stay while one of them may still run."""
    end = pl.col("to").fill_null(pl.col("from").fill_null(pl.col("entered")) + timedelta(days=2))
    may_still_run = (_EVENT == "out") & (end >= long_ago)
    since = rows.filter(may_still_run)["entered"].min() or long_ago
    is_cleared_since = rows.filter(_EVENT == "clear", pl.col("is_old"), pl.col("entered") >= since).height > 0
    return rows.filter(end < since if is_cleared_since else ~may_still_run)
