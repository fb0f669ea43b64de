"""The timeline of each day on which a backtest's vessels were planned to sail, for the report's reader to pick from."""

import base64
import gzip
import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.conditions.site import Conditions
from host_pipeline.reports.style import render
from host_pipeline.reports.timeline import timeline
from host_pipeline.study.settings import Study

MOST_TIMELINES = 3000


def packed_timelines(
    study: Study, frames: Mapping[str, pl.DataFrame], conditions: Conditions, scenarios: Sequence[str]
) -> tuple[str, bool]:
    """The timelines' HTML by scenario, strategy and day, as gzipped JSON in base 64, and whether any were left out."""
    cancelled = frames["cancellations"].with_columns(kind=pl.lit("cancelled"))
    by_crews = frames["schedule"].drop("synthetic").drop_nulls("crew")
    visits = _by_day(pl.concat([by_crews, cancelled]), pl.col("start"), scenarios, study)
    # A vessel may be back at midnight sharp.
    routes = _by_day(
        frames["routes"],
        pl.col("time") - pl.duration(seconds=pl.col("action").eq("return").cast(pl.Int64)),
        scenarios,
        study,
    )
    shown = sorted(visits)[:MOST_TIMELINES]
    light = conditions.calendar.times().to_frame().with_columns(daylight=conditions.daylight)
    day_of_hour = pl.col("time").dt.convert_time_zone(study.farm.timezone).dt.date().cast(pl.String)
    days = {day for _, _, day in shown}
    mornings = {str(date.fromisoformat(day) + timedelta(1)) for day in days if study.night_hours}
    light = light.filter(day_of_hour.is_in([*days, *mornings]))
    hours = light.join(frames["buoy_weather"], on="time", how="left").sort("time")
    weather = defaultdict(list)
    for hour in hours.with_columns(pl.col("time").dt.convert_time_zone(study.farm.timezone)).iter_rows(named=True):
        weather[str(hour["time"].date())].append(hour)
        if hour["time"].hour < study.night_hours:
            weather[str(hour["time"].date() - timedelta(1))].append(hour)
    pages: dict[str, dict[str, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for key in shown:
        scenario, strategy, day = key
        pages[scenario][strategy][day] = render(
            "timeline.html", timeline=timeline(study, date.fromisoformat(day), weather[day], visits[key], routes[key])
        )
    packed = gzip.compress(json.dumps(pages).encode(), compresslevel=6, mtime=0)
    return base64.b64encode(packed).decode(), len(visits) > MOST_TIMELINES


def _by_day(frame: pl.DataFrame, time: pl.Expr, scenarios: Sequence[str], study: Study) -> dict[Any, list[Row]]:
    """The rows by scenario, strategy and day. A row belongs to the day on which its shift began."""
    first_hours = {shift.name: shift.first_hour for shift in study.all_shifts if shift.name}
    first_hour = pl.col("shift").replace_strict(first_hours, default=0, return_dtype=pl.Int64) if first_hours else 0
    day = time.dt.date() - pl.duration(days=(time.dt.hour() < first_hour).cast(pl.Int64))
    frame = frame.with_columns(pl.col("scenario").cast(pl.String), day=day.cast(pl.String))
    rows = defaultdict(list)
    for row in frame.filter(pl.col("scenario").is_in(scenarios)).iter_rows(named=True):
        rows[row["scenario"], row["strategy"], row["day"]].append(row)
    return rows
