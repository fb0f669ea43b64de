"""A scenario's books by year of operation."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.site import Conditions
from host_pipeline.study.tables.backtests import COST_COMPONENTS

FEWEST_DAYS = 7  # for a year of their own. Fewer are what leap days leave over


def by_year(daily: dict[str, Floats], horizon: Conditions) -> pl.DataFrame:
    """`daily` are the books, which may end before the horizon does, or after it."""
    calendar, first_day = horizon.calendar, horizon.calendar.first_day
    days_to = (calendar.day_of(_anniversary(first_day, years)) for years in range(1, calendar.days // 365 + 1))
    starts = np.array([0, *(day for day in days_to if day <= calendar.days - FEWEST_DAYS)])

    def total(by_day: Floats) -> Floats:
        return np.add.reduceat(np.pad(by_day, (0, max(calendar.days - len(by_day), 0))), starts)

    def available_pct(lost_by_day: Floats, whole_by_hour: Floats) -> Floats:
        whole = total(calendar.sum_by_day(whole_by_hour))
        return 100 * (1 - total(lost_by_day[: calendar.days]) / np.where(whole > 0, whole, np.inf))

    turbine_minutes = np.full(calendar.hours, 60.0 * len(horizon.turbines))
    saleable_mw = horizon.output_mw.sum(axis=0) - horizon.spare_mw
    columns = {
        "first_day": [calendar.date_of(day) for day in starts.tolist()],
        "days": np.diff(starts, append=calendar.days),
        **{name: total(daily[name]) for name in ("total_cost_usd", *COST_COMPONENTS)},
        "time_availability_pct": available_pct(daily["downtime_minutes"], turbine_minutes),
        "production_availability_pct": available_pct(daily["production_loss_mwh"], saleable_mw),
    }
    return pl.DataFrame(columns).with_columns(pl.col(pl.Float64).round(6))


def _anniversary(day: date, years: int) -> date:
    return date(day.year + years, day.month, 1) + timedelta(day.day - 1)
