"""The paper's sensitivity analysis: what the choice of start hours alone costs in lost revenue."""

from functools import reduce

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.plant.loss import unsold_mw
from host_pipeline.study.tables.backtests import SENSITIVITY, SENSITIVITY_SUMMARY

TURBINES = 3
TASK_HOURS = 7
MOST_DAYS = 366


def sensitivity(conditions: Conditions) -> pl.DataFrame:
    """Each day's range of lost revenue, over every combination of start hours on the farm's first three turbines."""
    calendar = conditions.calendar
    turbines = range(min(TURBINES, len(conditions.turbines)))
    rows = []
    for day in range(min(calendar.days, MOST_DAYS)):
        today = conditions.window(day, 1)
        since_start = np.arange(today.calendar.hours) - np.arange(today.calendar.hours - TASK_HOURS + 1)[:, None]
        working = (since_start >= 0) & (since_start < TASK_HOURS)  # start by hour
        stopped_mw: Floats = reduce(_every_pair, [working * today.output_mw[turbine] for turbine in turbines])
        lost_usd = unsold_mw(stopped_mw, today.spare_mw) @ today.price_usd_per_mwh
        unsafe = [(working & ~(today.calm(0, turbine) & today.working_hours[0])).any(axis=1) for turbine in turbines]
        legal = ~reduce(np.logical_or.outer, unsafe).ravel()
        for access, losses in (("relaxed", lost_usd), ("imposed", lost_usd[legal])):
            if len(losses):
                names = ("least_usd", "q1_usd", "median_usd", "q3_usd", "most_usd")
                levels = dict(zip(names, np.quantile(losses, [0, 0.25, 0.5, 0.75, 1]), strict=True))
                rows.append(
                    {
                        "day": calendar.date_of(day),
                        "access": access,
                        "schedules": len(losses),
                        "mean_usd": losses.mean(),
                        **levels,
                    }
                )
    return SENSITIVITY.from_rows(rows).with_columns(spread_usd=pl.col("most_usd") - pl.col("least_usd"))


def _every_pair(one: Floats, other: Floats) -> Floats:
    """The sum of each row of `one` with each row of `other`."""
    sums: Floats = (one[:, None] + other).reshape(-1, one.shape[-1])
    return sums


def sensitivity_summary(days: pl.DataFrame) -> pl.DataFrame:
    spread = pl.col("spread_usd")
    share = (pl.col("mean_usd") - pl.col("least_usd")) / spread
    return SENSITIVITY_SUMMARY.conform(
        days.group_by("access", maintain_order=True).agg(
            *(spread.quantile(number / 4, "linear").alias(f"q{number}_usd") for number in (1, 2, 3)),
            days=pl.len(),
            mad_usd=spread.max(),
            nmad_pct=100 * share.filter(spread > 0.01).mean(),
        )
    )
