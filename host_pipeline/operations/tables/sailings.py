"""Whether each vessel sails in each shift, and the windows that the coming days offer it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from host_pipeline.conditions.forecasts.scores import Promise
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.rules.obstacles import DayBlocked
from host_pipeline.farm.rules.open_days import may_use_today
from host_pipeline.farm.rules.safety import at_sea_hours
from host_pipeline.farm.tasks import Task
from host_pipeline.operations.explaining.todays_weather import Today, any_task
from host_pipeline.planning.chances import trip_chance
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.no_room import Room
from host_pipeline.planning.reasons.vessels import MotherOut, OrderWaits, TightestMargin, VesselDay, VesselReason
from host_pipeline.planning.reasons.waiting import Continues, WaitingSaves, WhyNotToday
from host_pipeline.planning.wording.vessels import vessel_sentence
from host_pipeline.study.rotas import is_listed
from host_pipeline.study.tables.daily_plans import SAILINGS, WINDOWS


def sailings(today: Today, plan: Plan, answers: Mapping[str, WhyNotToday]) -> pl.DataFrame:
    """The `sailings` table: whether each vessel sails in each shift, and why. `answers` say why each order waits."""
    rows = []
    for index, vessel in enumerate(today.study.fleet):
        if trips := [trip for trip in plan.trips if trip.vessel == index]:
            crews = sorted({crew + 1 for trip in trips for crew in (*trip.crews, *trip.aboard_at_the_end)})
            chance, why = _what_is_to_come(trips, today)
            row = {"crews": crews, "leaves": trips[0].departure, "returns": trips[-1].back, "chance": chance}
        elif not vessel.shift.is_worked(today.problem.state.day)[0]:
            continue
        else:
            why = why_it_stays(index, today, plan, answers)
            row = {"crews": []}
        reason = vessel_sentence(why, vessel, today.study)
        rows.append(row | {"vessel": vessel.name, "shift": vessel.shift.name, "sails": bool(trips), "reason": reason})
    return SAILINGS.from_rows(rows)


def _what_is_to_come(trips: Sequence[Trip], today: Today) -> tuple[float | None, VesselReason]:
    """The chance that the rest of a vessel's trips holds, if any is left, and how its day stands."""
    problem = today.problem
    now = today.problem.state.now
    last = trips[-1]
    if last.back is None:
        return None, _mother_out(last.vessel, problem) or VesselDay.OUT_AT_SEA
    visits = tuple(visit for trip in trips for visit in trip.visits if not now or visit.span[1] > now)
    to_come = replace(last, departure=max(trips[0].departure, now or trips[0].departure), visits=visits)
    if last.back <= to_come.departure or not at_sea_hours(to_come, problem.calendar, problem.resources):
        return None, VesselDay.HOME
    return round(trip_chance(to_come, problem), 2), _tightest_margin(to_come, today)


def _mother_out(vessel: int, problem: Problem) -> MotherOut | None:
    """The reason of a daughter craft whose mother is out for some of what is left of the day. Otherwise None."""
    fleet = problem.resources.fleet
    calendar = problem.calendar
    since = problem.state.now or calendar.first_hour
    until = fleet[vessel].shift.span(problem.state.day, calendar.timezone)[1]
    for absence in problem.state.absences:
        is_of_its_mother = absence.vessel is not None and fleet[absence.vessel].name == fleet[vessel].launched_from
        if is_of_its_mother and absence.start < until and since < absence.end:
            return MotherOut(str(fleet[vessel].launched_from))
    return None


def _tightest_margin(trip: Trip, today: Today) -> VesselReason:
    """The reading on the trip that comes nearest to its limit, or goes furthest over it."""
    at_sea = at_sea_hours(trip, today.calendar, today.problem.resources)
    readings = [(limit.reading(hour), hour) for hour in at_sea for limit in today.limits_of(trip.vessel)]
    for visit in trip.visits:
        own_limits = [limit for limit in today.limits_of(trip.vessel, visit.order.work) if limit.vessel is None]
        hours = np.r_[today.calendar.hours_touched(*visit.span)].tolist()
        readings += [(limit.reading(hour), hour) for limit in own_limits for hour in hours]
    if not readings or any(math.isnan(reading.excess) for reading, _ in readings):
        return VesselDay.MARGIN_UNKNOWN
    # A limit of 0, as for lightning, leaves no margin to measure.
    readings = [(reading, hour) for reading, hour in readings if reading.limit or reading.excess > 0]
    reading, hour = max(readings, key=lambda each: each[0].excess)
    return TightestMargin(reading, today.calendar.time_of(hour))


def why_it_stays(vessel: int, today: Today, plan: Plan, answers: Mapping[str, WhyNotToday]) -> VesselReason:
    """Why a vessel has no trip in its shift: the first reason that holds."""
    problem = today.problem
    resources = today.problem.resources
    entry = resources.fleet[vessel]
    group = resources.group_of(vessel)
    room = Room(problem, plan)
    if resources.blocked[0]:
        return DayBlocked()
    if not resources.vessel_free[vessel, 0]:
        if is_listed(entry.unavailable, resources.first_day):
            return VesselDay.LISTED_AWAY
        return _mother_out(vessel, problem) or VesselDay.UNAVAILABLE
    own = [task for task in problem.tasks if may_use_today(task, group, resources)]
    easiest = min(
        own,
        key=lambda task: (task.shortest_visit_minutes, len(task.work.limits), -(task.work.max_wind_mps or 999)),
        default=any_task(60),
    )
    if not any(today.is_open(task, vessel) for task in own or [easiest]):
        return today.why_closed(easiest, [vessel])
    if not own:
        return VesselDay.NO_ORDER
    start, end = entry.shift.span(resources.first_day, today.study.farm.zone)
    of_its_other_shifts = (trip for trip in plan.trips if resources.fleet[trip.vessel].number == entry.number)
    if any(trip.departure < end and (trip.back or end) > start for trip in of_its_other_shifts):
        return VesselDay.OUT_IN_ANOTHER_SHIFT
    if not resources.crews[0]:
        return VesselDay.NO_CREW_ON_DUTY
    if not room.free_crews(group):
        all_sail = room.busy[resources.crew_free[:, 0]].all()
        return VesselDay.ALL_CREWS_SAIL if all_sail else VesselDay.NO_CREW_OF_ITS_OWN
    fitting = [task for task in own if today.is_open(task, vessel) and task.work.crews <= resources.seats[group, 0]]
    waiting = [task for task in fitting if not isinstance(answers[task.name], Continues)]
    if fitting and not waiting:
        return VesselDay.OTHERS_DO_ITS_WORK

    def could_take(task: Task) -> bool:
        has_crews = room.free_crews(group, task.work.skill) >= task.work.crews
        return has_crews and problem.open_minutes(task)[group, 0] > 0

    if any(isinstance(answers[task.name], WaitingSaves) and could_take(task) for task in waiting):
        return VesselDay.NOT_WORTH_THE_TRIP
    held = [task.name for task in waiting if not isinstance(answers[task.name], WaitingSaves)]
    return OrderWaits(held[0], answers[held[0]]) if held else VesselDay.NO_ORDER_FITS


def windows(problem: Problem, calm_spells: Sequence[Promise], sailing: pl.DataFrame, days_early: int) -> pl.DataFrame:
    """The `windows` table: each vessel's window on each day of the forecast.

    Later plans score what this promises. For a vessel that is to sail, the promise is its trip's.
    """
    resources = problem.resources
    today = problem.state.day
    rows = []
    promises = {(each["day"], each["vessel"], each["shift"]): each for each in calm_spells}
    in_one_window = pl.col("vessel").is_in([each.name for each in resources.fleet if each.needs_one_window])
    for trip in sailing.filter(in_one_window).drop_nulls(["leaves", "returns", "chance"]).to_dicts():
        opens = max(trip["leaves"], problem.state.now or trip["leaves"])
        promises[today, trip["vessel"], trip["shift"]] = {
            "opens": opens,
            "closes": trip["returns"],
            "chance": trip["chance"],
        }
    longest = [problem.longest_minutes([any_task(1).order], group)[0] for group in range(len(resources.groups))]
    for day in range(min(problem.expected.forecast_days, len(longest[0]))):
        when = problem.calendar.date_of(day)
        for vessel, entry in enumerate(resources.fleet):
            if not entry.shift.is_worked(when)[0]:
                continue
            row = {"day": when, "vessel": entry.name, "shift": entry.shift.name, "lead_days": days_early + day}
            row["available"] = bool(resources.vessel_free[vessel, day])
            row["work_minutes"] = int(longest[resources.group_of(vessel)][day])
            rows.append({**promises.get((when, entry.name, entry.shift.name), {}), **row})
    return WINDOWS.from_rows(rows)
