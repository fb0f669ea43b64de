"""The data from which the report draws the schedules of the scenario that its reader picks."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from host_pipeline.conditions.site import Conditions
from host_pipeline.reports.backtests.figures import label
from host_pipeline.reports.style import BLUE, CLOSED, GREEN, INK, VERMILION
from host_pipeline.study.settings import Study

MOST_SCENARIOS = 200
MOST_DAYS = 500  # of each. More would be too fine to read, and slow to open
_CLOCK = "%Y-%m-%d %H:%M"


def first_days_only(frames: Mapping[str, pl.DataFrame]) -> dict[str, pl.DataFrame]:
    """The tables that are drawn day by day, cut to the first MOST_DAYS of each scenario."""
    when = {"schedule": "start", "cancellations": "start", "routes": "time", "tasks": "known"}
    return {
        name: frames[name].filter((pl.col(column).dt.date() - pl.col("scenario")).dt.total_days() < MOST_DAYS)
        for name, column in when.items()
    }


def gantt_data(study: Study, frames: Mapping[str, pl.DataFrame], conditions: Conditions) -> dict[str, Any]:
    """What report.js needs to draw the schedules, for at most MOST_SCENARIOS evenly spaced scenarios."""
    days = frames["kpis"]["scenario"].unique().sort()
    days = days.gather_every((len(days) - 1) // MOST_SCENARIOS + 1)
    local = pl.col("time").dt.convert_time_zone(study.farm.timezone).dt.strftime(_CLOCK)
    drawn = conditions.window(0, conditions.calendar.day_of(days[-1]) + MOST_DAYS)
    position = {name: asset.place for name, asset in study.farm.assets.items()}  # a cable is drawn at its outer end
    named = [pl.col("turbine").replace_strict(position, return_dtype=pl.Int64), pl.col("scenario").cast(pl.String)]

    def by_scenario(frame: pl.DataFrame, *columns: str | pl.Expr) -> dict[str, list[dict[str, Any]]]:
        rows = frame.filter(pl.col("scenario").is_in(days.implode())).select(*named, "order", *columns)
        return {
            day: [row | {"order": label(row["order"])} for row in own.drop("scenario").to_dicts()]
            for (day,), own in rows.partition_by("scenario", as_dict=True).items()
        }

    visits = pl.concat(
        [frames["schedule"].drop("synthetic"), frames["cancellations"].with_columns(kind=pl.lit("cancelled"))]
    )
    costs = frames["kpis"].filter(pl.col("scenario").is_in(days.implode())).partition_by("scenario", as_dict=True)
    return {
        "turbines": [label(name) for name in study.farm.places],
        "times": drawn.calendar.times().to_frame().select(local).to_series().to_list(),
        "output_mw": drawn.output_mw.sum(axis=0).round(1).tolist(),
        "closed": (~drawn.within_limits.any(axis=0)).astype(int).tolist(),
        "visits": by_scenario(visits, "strategy", "kind", pl.col("start", "end").dt.strftime(_CLOCK)),
        "tasks": by_scenario(frames["tasks"], pl.col("fails").cast(pl.String)),
        "costs": {
            str(day): [
                (name, study.money(usd) + (f", with {left} task(s) left undone" if left else ""))
                for name, usd, left in rows["strategy", "total_cost_usd", "tasks_not_placed"].rows()
            ]
            for (day,), rows in costs.items()
        },
        "colours": {"preventive": BLUE, "corrective": VERMILION, "cancelled": INK, "closed": CLOSED, "output": GREEN},
    }
