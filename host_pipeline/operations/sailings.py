"""Whether each vessel sails, and the windows that the coming days offer it."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from host_pipeline.conditions.forecasts.scores import Promise
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.safety import at_sea_hours
from host_pipeline.farm.vessel_words import words_for
from host_pipeline.operations.todays_weather import Reading, Today, any_task
from host_pipeline.operations.why_not_today import Answer
from host_pipeline.planning.chances import trip_chance
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.rotas import listed_days
from host_pipeline.study.tables.daily_plans import SAILINGS, WINDOWS


def sailings(today: Today, plan: Plan, answers: dict[str, Answer]) -> pl.DataFrame:
    rows, now = [], today.problem.state.now
    for index, vessel in enumerate(today.study.fleet):
        if not (trips := [trip for trip in plan.trips if trip.vessel == index]):
            rows.append(
                {
                    "vessel": vessel.name,
                    "sails": False,
                    "crews": [],
                    "reason": _why_it_stays(index, today, plan, answers),
                }
            )
            continue
        crews, last = sorted({crew + 1 for trip in trips for crew in (*trip.crews, *trip.aboard_at_the_end)}), trips[-1]
        row = {"vessel": vessel.name, "sails": True, "crews": crews, "leaves": trips[0].departure, "returns": last.back}
        visits = tuple(visit for trip in trips for visit in trip.visits if not now or visit.span[1] > now)
        to_come = replace(last, departure=max(trips[0].departure, now or trips[0].departure), visits=visits)
        if last.back is None:
            rows.append(row | {"reason": "It is out of service."})
        elif last.back <= to_come.departure or not at_sea_hours(
            to_come, today.problem.calendar, today.problem.resources
        ):
            rows.append(row | {"reason": f"It {words_for(vessel).is_home}."})
        else:
            rows.append(
                row
                | {"chance": round(trip_chance(to_come, today.problem), 2), "reason": _tightest_margin(to_come, today)}
            )
    return SAILINGS.from_rows(rows)


def _tightest_margin(trip: Trip, today: Today) -> str:
    vessel, readings = today.study.fleet[trip.vessel], []
    for hour in at_sea_hours(trip, today.problem.calendar.window(0, 1), today.problem.resources):
        readings.append((Reading("waves", today.wave_m[hour], vessel.max_wave_m, vessel.name), hour))
        readings.append((Reading("wind", today.wind_mps[hour], vessel.max_wind_mps, vessel.name), hour))
    for visit in trip.visits:
        if limit_mps := visit.order.work.max_wind_mps:
            hours = np.r_[today.problem.calendar.hours_touched(*visit.span)]
            readings += [(Reading("task's wind", today.wind_mps[hour], limit_mps, ""), hour) for hour in hours]
    if any(math.isnan(reading.value) for reading, _ in readings):
        return "The forecast lacks some of its hours at sea."
    reading, hour = max(readings, key=lambda each: each[0].value / each[0].limit)
    at = today.problem.calendar.time_of(int(hour)).astimezone(today.study.farm.zone)
    if reading.value > reading.limit:
        return f"Over its limit: {reading}, at {at:%H:%M}."
    return f"Tightest margin, {1 - reading.value / reading.limit:.0%}: {reading}, at {at:%H:%M}."


def _why_it_stays(vessel: int, today: Today, plan: Plan, answers: dict[str, Answer]) -> str:
    resources = today.problem.resources
    own = [
        task
        for task in today.problem.tasks
        if task.work.allows(resources.fleet[vessel]) and not (task.first_day or task.order.hold_on(resources.first_day))
    ]
    if resources.blocked[0]:
        return "The day is blocked."
    if not resources.vessel_free[vessel, 0]:
        entry = resources.fleet[vessel]
        is_listed = listed_days(entry.unavailable, resources.first_day, 1)[0]
        return f"It {words_for(entry).is_away}." if is_listed else "It is unavailable."
    easiest = min(
        own, key=lambda task: (task.shortest_visit_minutes, -(task.work.max_wind_mps or 999)), default=any_task(60)
    )
    if not any(today.is_open(task, vessel) for task in own or [easiest]):
        return today.why_closed(easiest, [vessel])
    if not own:
        return "No open order may use it today."
    busy = {crew for trip in plan.trips for stop in trip.stops for crew in stop.crews}
    if len(busy) == resources.crews[0]:
        return "Every crew on duty sails on another vessel." if plan.trips else "No crew is on duty."
    seats = resources.seats[resources.group_of(vessel), 0]
    fitting = [task for task in own if today.is_open(task, vessel) and task.work.crews <= seats]
    waiting = [(task.name, *answers[task.name]) for task in fitting if answers[task.name][0] != "continues"]
    if not waiting:
        return (
            "Other vessels do all the work that it could."
            if fitting
            else "No order fits its window and the crews at hand."
        )
    if held := [each for each in waiting if each[1] != "cheaper_later" or "strategy" in each[2]]:
        return f"It has a window, but {held[0][0]} cannot go. {held[0][2]}"
    return "It has a window, but the work that it could do is not worth the trip."


def windows(problem: Problem, calm_spells: Sequence[Promise], sailing: pl.DataFrame, days_early: int) -> pl.DataFrame:
    """Later plans score what this promises. For a vessel that is to sail, the promise is its trip's."""
    resources, today, rows = problem.resources, problem.state.day, []
    promises = {(each["day"], each["vessel"]): each for each in calm_spells}
    in_one_window = pl.col("vessel").is_in([each.name for each in resources.fleet if not each.stays_offshore])
    for trip in sailing.filter(in_one_window).drop_nulls(["leaves", "returns", "chance"]).to_dicts():
        opens = max(trip["leaves"], problem.state.now or trip["leaves"])
        promises[today, trip["vessel"]] = {"opens": opens, "closes": trip["returns"], "chance": trip["chance"]}
    longest = [problem.longest_minutes([any_task(1).order], group)[0] for group in range(len(resources.groups))]
    for day in range(min(problem.expected.forecast_days, len(longest[0]))):
        for vessel, name in enumerate(each.name for each in resources.fleet):
            when = problem.calendar.date_of(day)
            row = {"day": when, "vessel": name, "lead_days": days_early + day}
            row["available"] = bool(resources.vessel_free[vessel, day])
            row["work_minutes"] = int(longest[resources.group_of(vessel)][day])
            rows.append({**promises.get((when, name), {}), **row})
    return WINDOWS.from_rows(rows)
