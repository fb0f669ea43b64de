"""The page that a marine coordinator runs the day from. It needs neither a network nor scripts."""

from datetime import date

import polars as pl

from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.farm_map import WIDTH, farm_map
from host_pipeline.reports.style import render
from host_pipeline.reports.timeline import Row, timeline
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import Study


def briefing(study: Study, day: date, plan: digest.Tables) -> str:
    visits, route, stopped = (plan[name].to_dicts() for name in ("timetable", "route", "stopped"))
    weather = plan["plan_weather"].filter(pl.col("time").dt.date() == day).to_dicts()
    sailings, standing = plan["sailings"].to_dicts(), [row["turbine"] for row in stopped]
    sheets: list[Row] = [
        sailing | {"limits": vessel, "stops": _stops(vessel.name, visits, route)}
        for sailing, vessel in zip(sailings, study.fleet, strict=True)
        if sailing["sails"]
    ]
    routes = {sheet["vessel"]: sheet["stops"] for sheet in sheets} or {"The farm": []}
    by_order = plan["stopped"].group_by(pl.exclude("turbine", "loss_usd_per_day"), maintain_order=True)
    return render(
        "briefing.html",
        study=study,
        credit=open_meteo if open_meteo.is_used(study) else None,
        day=day,
        digest=digest,
        summary=plan["plan_summary"].row(0, named=True),
        sailings=sailings,
        visits=visits,
        stopped=by_order.agg(turbines="turbine", loss_usd_per_day=pl.col("loss_usd_per_day").sum()).to_dicts(),
        stopped_count=len(stopped),
        timeline=timeline(study, weather, visits, route),
        maps={name: farm_map(study.farm, standing, own) for name, own in routes.items() if study.farm.positions},
        map_width=WIDTH,
        sheets=sheets,
        days=digest.coming_days(plan, day),
        orders=digest.waiting_orders(plan),
        bookings=digest.bookings(study, plan),
        changes=digest.changes(plan),
    )


def _stops(vessel: str, visits: list[Row], route: list[Row]) -> list[Row]:
    """Each with the orders of its crews' stay. A vessel that arrives at once has no route, so its visits stand in."""
    stops = [row for row in route if row["vessel"] == vessel and row["turbine"]]
    own: list[Row] = [
        visit | {"crews": [crew for crew, on in zip(visit["crews"], visit["vessels"], strict=True) if on == vessel]}
        for visit in visits
        if vessel in visit["vessels"]
    ]
    if not stops:
        stops = [visit | {"time": visit[at], "action": action} for visit in own for at, action in _ENDS]
        stops.sort(key=lambda stop: (stop["time"].timestamp(), stop["action"] == "drop off"))
    landed: dict[int, Row] = {}
    for stop in stops:
        stop["orders"] = []
        for crew in stop["crews"]:
            if stop["action"] == "drop off":
                landed[crew] = stop
                continue
            since, until = landed[crew]["time"].timestamp(), stop["time"].timestamp()
            for visit in own:
                if crew in visit["crews"] and since <= visit["start"].timestamp() < until:
                    for each in (landed[crew], stop):
                        each["orders"] += [visit] * (visit not in each["orders"])
    return stops


_ENDS = ("start", "drop off"), ("end", "pick up")
