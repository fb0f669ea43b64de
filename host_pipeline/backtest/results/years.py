"""A scenario's books by year of operation."""

from itertools import pairwise

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.books.availability import availabilities
from host_pipeline.farm.books.yearly import anniversary
from host_pipeline.study.sections.contract import Contract

FEWEST_DAYS = 7  # for a year of their own. Fewer are what leap days leave over


def by_year(daily: dict[str, Floats], horizon: Conditions, contract: Contract) -> pl.DataFrame:
    """The books' totals and availability, with a row for each year of operation.

    `daily` are the books, which may end before the horizon does. What they have after it gets a row of its own.
    """
    calendar = horizon.calendar
    first_day = horizon.calendar.first_day
    days_to = (calendar.day_of(anniversary(first_day, years)) for years in range(1, calendar.days // 365 + 1))
    starts = [0, *(day for day in days_to if day <= calendar.days - FEWEST_DAYS), calendar.days]
    turbine_minutes = np.full(calendar.hours, 60.0 * len(horizon.turbines))
    rows = []
    for first, end in pairwise([*starts, max(len(daily["total_cost_usd"]), calendar.days)]):
        totals = {name: float(by_day[first:end].sum()) for name, by_day in daily.items()}
        hours = slice(calendar.start_of(first), calendar.start_of(end))
        possible = {"turbine_minutes": turbine_minutes[hours].sum(), "saleable_mwh": horizon.saleable_mw[hours].sum()}
        rows.append({"first_day": calendar.date_of(first), "days": end - first, **totals, **possible})
    runs_on = rows.pop() | {"days": 0}
    years = pl.DataFrame(rows).with_columns(**availabilities(contract))
    if runs_on["total_cost_usd"]:
        years = pl.concat([years, pl.DataFrame([runs_on])], how="diagonal")
    return years.with_columns(pl.col(pl.Float64).round(6))
