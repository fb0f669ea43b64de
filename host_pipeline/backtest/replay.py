"""The farm's own export as the work of a backtest. Each scenario is a window of it."""

from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from host_pipeline import account
from host_pipeline.backtest.orders import Arising, RecordedFailure
from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.errors import Faults, InputError
from host_pipeline.farm.order_rows import order_of
from host_pipeline.sources.orders.reader import orders_in_file
from host_pipeline.sources.orders.status import CANCELLED, CLOSED
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.fields import shown
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import ORDER_HISTORY


def load_order_history(study: Study, downloads: Downloads) -> pl.DataFrame:
    """The export's orders that some scenario meets. The faults of the others do not matter."""
    options = study.replayed_file
    if options is None:
        return ORDER_HISTORY.from_rows([])
    days = study.backtest.scenario_days
    name = shown(options.work_orders or "")
    every = orders_in_file(study, options, downloads)
    end = _end_of(study, days[-1])
    orders = every.filter(pl.any_horizontal(_in_window(study, day) for day in days))
    faults = Faults()
    faults.found += map(InputError, orders["fault"].drop_nulls())
    faults.raise_any()
    dates = every.select(_raised(study)).to_series().drop_nulls()
    span = f"Its orders were raised from {dates.min()!s} to {dates.max()!s}" if len(dates) else "It has no dated order"
    if orders.is_empty():
        raise InputError(
            f"{name}: no order is open from {days[0]} to {end - timedelta(1)}. {span}. Change first_day in [backtest]."
        )
    if len(dates) and (end - max(dates)).days > max((end - days[0]).days // 10, 30):
        account.caution(
            f"{name}: the replay runs to {end - timedelta(1)}, long after the last order. {span}. "
            "If the export ends there, lower operating_days or scenarios in [backtest]."
        )
    return ORDER_HISTORY.conform(orders).sort("raised", "order")


def orders_of_scenario(study: Study, history: pl.DataFrame, first_day: date) -> pl.DataFrame:
    return history.filter(_in_window(study, first_day)) if history.height else history


def replayed_work(study: Study, orders: pl.DataFrame, first_day: date) -> list[Arising]:
    """The orders as the work of the scenario that begins on `first_day`, in the order in which it becomes known."""
    rows = orders.with_columns(raised=_raised(study).fill_null(first_day)).to_dicts()
    return sorted((_arising(study, row) for row in rows), key=lambda each: each.known)


def _end_of(study: Study, first_day: date) -> date:
    """The day after a scenario's last operating day."""
    return first_day + timedelta(study.backtest.operating_days or 0)


def _raised(study: Study) -> pl.Expr:
    """The day on which each order was raised. Without that date, it is when it failed or its notice began."""
    notice_begins = pl.col("due") - timedelta(max(study.planning.notice_days - 1, 0))
    may_start = [pl.col("earliest_start")] if study.plans_from_earliest_start else []
    return pl.coalesce("raised", pl.min_horizontal("failed", notice_begins, *may_start))


def _in_window(study: Study, first_day: date) -> pl.Expr:
    """Whether each order is open on the scenario's first day, or raised on one of its operating days.

    A status has no date, so it counts only where there is no day of completion.
    """
    end = _end_of(study, first_day)
    raised = _raised(study)
    was_closed = pl.col("status").eq_missing(CLOSED) & (raised < first_day).fill_null(True)
    was_over = (pl.col("completed") < first_day).fill_null(was_closed)
    has_arisen = (pl.coalesce(raised, "completed") < end).fill_null(True)
    return has_arisen & ~was_over & ~pl.col("status").eq_missing(CANCELLED)


def _arising(study: Study, row: dict[str, Any]) -> Arising:
    def first_plan_after(day: date, moment: datetime | None) -> date:
        """The first day whose plan knows of an event. A day's plan knows what has happened by its start."""
        if moment is not None and moment > first_hour_of(day, study.farm.zone):
            return day + timedelta(1)
        return day

    assert study.replayed_file is not None
    is_raised_by_failure = row["raised_at"] is None and row["raised"] == row["failed"]
    known = first_plan_after(row["raised"], row["failed_at" if is_raised_by_failure else "raised_at"])
    order = order_of(study, study.replayed_file, row | {"raised": known, "failed": None, "hours_done": None}, known)
    if row["failed"]:
        repair = study.work_of(row["type"], True, row.get("derated_to"))
        failure = RecordedFailure(repair, told=first_plan_after(row["failed"], row["failed_at"]))
        return Arising(order, row["failed"], failure)
    if order.due and order.due_spread_days and order.work.can_fail:  # it ran at least until the farm repaired it
        return Arising(order, max(order.due, row["completed"] or order.due) + timedelta(1))
    return Arising(order, order.first_late_day)
