"""The page that a marine coordinator runs the day from. It needs neither a network nor scripts."""

from collections.abc import Collection
from datetime import date, datetime, timedelta
from functools import partial
from typing import NamedTuple

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.farm.fleet.vessel_words import words_for
from host_pipeline.planning.wording.phrases import terms_text
from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.farm_map import WIDTH, States, farm_map
from host_pipeline.reports.style import render
from host_pipeline.reports.timeline import stay_around, timeline
from host_pipeline.sources.providers import open_meteo
from host_pipeline.study.settings import Study


class AtDesk(NamedTuple):
    """What the desk knows besides the plan. With it, orders, vessels and crews link to the desk's forms."""

    now: datetime
    vessels_out: Collection[str]


def briefing(
    study: Study, day: date, plan: digest.Tables, at_desk: AtDesk | None = None, is_preview: bool = False
) -> str:
    """The briefing of a day's plan, as HTML."""
    timetable = plan["timetable"].to_dicts()
    route = plan["route"].to_dicts()
    stopped = plan["stopped"].to_dicts()
    ends = [vessel.shift.span(day, study.farm.zone)[1] for vessel in study.fleet if vessel.shift.is_worked(day)[0]]
    last = max([first_hour_of(day + timedelta(1), study.farm.zone), *ends, *(row["time"] for row in route)])
    weather = plan["plan_weather"].filter(pl.col("time").dt.epoch("s") < last.timestamp()).to_dicts()
    sailings = plan["sailings"].to_dicts()
    standing = [row["turbine"] for row in stopped if not row.get("derated_to")]
    from_shore = [row for row in timetable if not row["crews"]]
    visits = [row for row in timetable if row["crews"]]
    asset_of = dict(plan["outlook"]["order", "turbine"].rows() + plan["timetable"]["order", "turbine"].rows())
    faulty = {asset_of.get(order, "") for row in stopped for order in row["orders"]}
    states = States(standing, {row["turbine"] for row in stopped} - set(standing), faulty)
    fleet = {vessel.label: vessel for vessel in study.fleet}
    sailings = [row | {"label": digest.label(row), "words": words_for(fleet[digest.label(row)])} for row in sailings]
    sheets: list[Row] = [
        row | {"limits": terms_text(fleet[row["label"]].on(day)), "stops": _stops(row, visits, route)}
        for row in sailings
        if row["sails"]
    ]
    routes = {sheet["label"]: [stop for stop in sheet["stops"] if stop["turbine"]] for sheet in sheets}
    if not routes:
        routes = {"The farm": []}
    by_order = plan["stopped"].group_by(pl.exclude("turbine", "loss_usd_per_day"), maintain_order=True)
    return render(
        "briefing.html",
        study=study,
        credit=open_meteo if open_meteo.is_used(study) else None,
        day=day,
        digest=digest,
        plan=plan,
        short=partial(digest.short, today=day),
        at_desk=at_desk,
        is_preview=is_preview,
        summary=plan["plan_summary"].row(0, named=True),
        sailings=sailings,
        fleet=fleet,
        port_calls=digest.port_calls(study, day),
        visits=visits,
        stopped=by_order.agg(turbines="turbine", loss_usd_per_day=pl.col("loss_usd_per_day").sum()).to_dicts(),
        stopped_count=len(standing),
        derated_count=len(stopped) - len(standing),
        from_shore=from_shore,
        timeline=timeline(study, day, weather, visits, route),
        maps={name: farm_map(study.farm, states, own) for name, own in routes.items() if study.farm.positions},
        map_width=WIDTH,
        sheets=sheets,
        days=digest.coming_days(plan, day),
        groups=digest.waiting_groups(plan),
        revised=digest.revised_by_vessel(study, plan),
        charters={row["vessel"]: row for row in plan["charters"].to_dicts()},
        backlog=plan["backlog"].filter(pl.col("open") > 0).to_dicts(),
        bookings=digest.bookings(study, plan),
        changes=digest.changes(plan),
    )


def _stops(sailing: Row, visits: list[Row], route: list[Row]) -> list[Row]:
    """The steps of a vessel's route, each stop with its number and the orders of its crews' stay."""
    vessel = sailing["vessel"]
    if not any(step["vessel"] == vessel for step in route):
        route = _steps_of_visits(sailing, visits)
    steps = [dict(step) for step in route if digest.label(step) == sailing["label"]]
    for number, step in enumerate((each for each in steps if each["turbine"]), 1):
        step["number"] = number
        step["orders"] = []
        for crew in step["crews"]:
            since, until = stay_around(step, crew, route)
            there = [each for each in visits if crew in each["crews"] and since <= each["start"].timestamp() < until]
            step["orders"] += [each for each in there if each not in step["orders"]]
    return steps


def _steps_of_visits(sailing: Row, visits: list[Row]) -> list[Row]:
    """Steps made from a vessel's sailing and its visits, since a vessel that arrives at once has no route."""
    vessel = sailing["vessel"]

    def in_port(action: str, time: datetime | None) -> list[Row]:
        return [{"vessel": vessel, "time": time, "action": action, "turbine": None, "crews": []}] if time else []

    stops = [
        {
            "vessel": vessel,
            "time": visit[end],
            "action": action,
            "turbine": visit["turbine"],
            "crews": [crew for crew, its in zip(visit["crews"], visit["vessels"], strict=True) if its == vessel],
        }
        for visit in visits
        if vessel in visit["vessels"]
        for end, action in (("start", "drop off"), ("end", "pick up"))
    ]
    stops.sort(key=lambda stop: (stop["time"].timestamp(), stop["action"] == "drop off"))
    return [*in_port("depart", sailing["leaves"]), *stops, *in_port("return", sailing["returns"])]
