"""One page for the morning briefing."""

import base64
from collections.abc import Mapping
from datetime import date, timedelta

import polars as pl

from host_pipeline.reports.style import render
from host_pipeline.reports.thumbnails import forecast_svg
from host_pipeline.study.settings import Study

WEEK = timedelta(days=7)
SHEET_ROWS, SHEET_LIST_ITEMS = 24, 6  # what fits on one printed sheet; the timetable is never cut


def briefing(study: Study, day: date, plan: Mapping[str, pl.DataFrame]) -> str:
    timetable, this_week = plan["timetable"], pl.col("day") < day + WEEK
    by_crew = timetable.explode("crews", "vessels").sort("vessels", "crews", "start")
    weather = plan["plan_weather"].filter(pl.col("time").dt.date() < day + WEEK)
    today = weather.filter("daylight", pl.col("time").dt.date() == day)
    work = timetable.select("start", "end").rows()
    plots = {size: forecast_svg(weather, study, work, inches) for size, inches in (("wide", 9), ("narrow", 4.2))}
    # An order of many visits gets one line: its next day, and the number of visits.
    outlook = (
        plan["outlook"].with_columns(visits=pl.len().over("order")).unique("order", keep="first", maintain_order=True)
    )
    return render(
        "briefing.html",
        study=study,
        day=day,
        summary=plan["plan_summary"].row(0, named=True),
        visits=timetable.height,
        room={"outlook": max(SHEET_ROWS - by_crew.height - plan["route"].height // 3, 0), "lists": SHEET_LIST_ITEMS},
        vessels=[
            {"name": name, "rows": rows.to_dicts(), "route": plan["route"].filter(pl.col("vessel") == name).to_dicts()}
            for (name,), rows in by_crew.partition_by("vessels", as_dict=True).items()
        ],
        highest={name: today[name].max() for name in ("wind_speed_mps", "wave_height_m")},
        plots={size: base64.b64encode(svg).decode() for size, svg in plots.items()},
        bookings=plan["vessel_days"]
        .filter(this_week)
        .group_by("day", "status", maintain_order=True)
        .agg("vessel")
        .to_dicts(),
        at_risk=plan["at_risk"].to_dicts(),
        changes=plan["changes"].to_dicts(),
        outlook=outlook.to_dicts(),
    )
