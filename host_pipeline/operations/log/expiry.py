"""Which of the log's lines can bear on no plan any more. It works on columns, so that a long log stays cheap."""

from collections.abc import Collection
from datetime import datetime, timedelta

import polars as pl

from host_pipeline.farm.record.state import Record

RECENT = timedelta(days=14)  # the log only grows, so an older entry's fault is no longer news, and it may expire
COLUMNS = ("row", "entered", "event", "order", "in_file", "vessel", "crew", "from", "to", "hours")
_EVENT = pl.col("event")
_TURN = pl.col("turn")


def expired_rows(rows: pl.DataFrame, record: Record, open_orders: Collection[str], at: datetime) -> pl.Series:
    """The numbers of the rows that have expired.

    `rows` are the log's usable rows, together with the entries on record whose lines are gone.
    """
    long_ago = min(at, record.time or at) - RECENT
    rows = rows.sort("entered", maintain_order=True).with_row_index("turn")
    rows = rows.with_columns(is_old=pl.max_horizontal("entered", "from") < long_ago)
    is_of_an_order = pl.col("order").is_not_null() & ~_EVENT.is_in(["out", "back", "call", "release"])
    is_of_a_charter = _EVENT.is_in(["call", "release", "withdraw"]) & ~is_of_an_order
    expired = [
        rows.filter(is_of_an_order).filter(_is_over_for_its_order(record, open_orders, long_ago)),
        _charters_that_are_over(rows.filter(is_of_a_charter)),
        _absences_that_are_over(rows.filter(~is_of_an_order, ~is_of_a_charter), long_ago),
    ]
    return pl.concat(expired).filter("is_old")["row"]


def _last(condition: pl.Expr, of: str) -> pl.Expr:
    """The turn of the last line that meets the condition, among the lines with the same value in the column `of`."""
    return pl.when(condition).then(_TURN).max().over(of)


def _is_before_the_last(condition: pl.Expr, of: str) -> pl.Expr:
    return (_last(condition, of) > _TURN).fill_null(False)


def _is_over_for_its_order(record: Record, open_orders: Collection[str], long_ago: datetime) -> pl.Expr:
    """Whether a line's order is closed, or a later line has taken this one's place."""
    order = pl.col("order")
    is_report = _EVENT.is_in(["done", "left"])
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
    is_at_once = pl.col("from").is_null() | (pl.col("from") <= pl.col("entered"))
    is_superseded = (
        (is_report & _is_before_the_last(is_report, "order"))
        | ((_EVENT == "lock") & _is_before_the_last(_EVENT == "lock", "order"))
        | (_EVENT.is_in(["lock", "hold", "clear"]) & _is_before_the_last((_EVENT == "clear") & is_at_once, "order"))
        | ((_EVENT == "hold") & (pl.col("to") < long_ago))
    )
    return is_superseded.fill_null(False) | ~(is_open | is_held).fill_null(False)


def _charters_that_are_over(rows: pl.DataFrame) -> pl.DataFrame:
    """The calls and releases before a release that took effect long ago, and that no line had changed by then."""
    next_entered = pl.col("entered").shift(-1).over("vessel")
    stood = (next_entered >= pl.max_horizontal("entered", "from")).fill_null(True)
    may_be_withdrawn = _is_before_the_last(_EVENT == "withdraw", "vessel")
    rows = rows.with_columns(is_final=(_EVENT == "release") & pl.col("is_old") & stood & ~may_be_withdrawn)
    return rows.filter(_is_before_the_last(pl.col("is_final"), "vessel")).drop("is_final")


def _absences_that_are_over(rows: pl.DataFrame, long_ago: datetime) -> pl.DataFrame:
    """The lines about absences that no plan needs any more.

    What a `clear` ends depends on the absences before it. So if one that may still run could have been cleared, all
    lines stay from the last time at which none was pending.
    """
    is_out = _EVENT == "out"
    end = pl.when(is_out).then(
        pl.col("to").fill_null(pl.col("from").fill_null(pl.col("entered")) + timedelta(days=1.1))
    )
    may_still_run = (end >= long_ago).fill_null(False)
    since = rows.filter(may_still_run)["entered"].min() or long_ago
    if rows.filter(_EVENT == "clear", pl.col("is_old"), pl.col("entered") >= since).is_empty():
        return rows.filter(~may_still_run)
    none_is_pending = (end.cum_max().forward_fill().shift(1) <= pl.col("entered")).fill_null(True)
    first_turn_to_keep = rows.filter(none_is_pending, pl.col("entered") <= since)["turn"].max()
    return rows.filter(first_turn_to_keep > _TURN)
