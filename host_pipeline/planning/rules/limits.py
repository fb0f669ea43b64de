"""Who may do a task, on which days, and in what weather. Both levels of the planner and the backtest use these."""

import math
from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.plan import Trip, Visit
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.vessels_and_crews import Resources

NAUTICAL_MILE_M = 1852
_ROUNDING_MINUTES = 1e-6
_LEG_ROUNDING_MINUTES = 0.025  # less than the error of a position


def allowed_days(tasks: Sequence[Task], group: int, problem: Problem) -> Flags:
    """Task by day: the group may do the work, has the crews and seats, and the order itself allows the day."""
    resources, days = problem.resources, np.arange(problem.days)
    vessel, seats = resources.lead(group), resources.seats[group, : problem.days]
    crews, first = np.array(
        [(task.work.crews, task.first_day if task.work.allows(vessel) else problem.days) for task in tasks]
    ).T[..., None]
    allowed: Flags = (seats >= crews) & (days >= first)
    for skill in {task.work.skill for task in tasks} - {None}:
        own = [task.work.skill == skill for task in tasks]
        allowed[own] &= resources.crews_with(skill)[: problem.days] >= crews[own]
    return allowed


def within_wind_limit(tasks: Sequence[Task], conditions: Conditions) -> Flags:
    """Task by hour: the wind is within the task's own limit, if it has one."""
    calm = np.ones((len(tasks), conditions.calendar.hours), dtype=bool)
    for row, task in zip(calm, tasks, strict=True):
        if task.work.max_wind_mps is not None:
            row[:] = conditions.wind_mps[task.place] <= task.work.max_wind_mps
    return calm


def passage_minutes(vessel: int, resources: Resources) -> int:
    return math.ceil(60 * resources.fleet[vessel].passage_hours - _ROUNDING_MINUTES)


def transfer_minutes(vessel: int, resources: Resources) -> int:
    return math.ceil(resources.fleet[vessel].transfer_minutes) if resources.routed else 0


def leg_minutes(vessel: int, places: Ints, resources: Resources) -> Ints:
    """From place to place, rounded up."""
    metres_per_minute = resources.fleet[vessel].speed_knots * NAUTICAL_MILE_M / 60
    minutes: Ints = np.ceil(resources.distances_m(places) / metres_per_minute - _LEG_ROUNDING_MINUTES).astype(np.int64)
    return minutes


def field_minutes(vessel: int, resources: Resources) -> int:
    """What the shift leaves between the passage out and the passage back."""
    shift_minutes = math.floor(60 * (resources.max_shift_hours or 25) + _ROUNDING_MINUTES)
    return shift_minutes - 2 * passage_minutes(vessel, resources)


def hours_touched(first_minute: float, end_minute: float) -> slice:
    return slice(math.floor((first_minute + _ROUNDING_MINUTES) / 60), math.ceil((end_minute - _ROUNDING_MINUTES) / 60))


def at_sea_hours(trip: Trip, resources: Resources) -> list[int]:
    """A vessel that arrives at once is out only while work goes on."""
    travels = resources.routed or resources.fleet[trip.vessel].passage_hours
    spans = [(trip.departure_minute, trip.return_minute)] if travels else [visit.span for visit in trip.visits]
    return sorted({hour for span in spans for hour in np.r_[hours_touched(*span)].tolist()})


def unsafe_visits(trip: Trip, conditions: Conditions, resources: Resources) -> set[Visit]:
    """Those whose crews would be on a turbine outside the limits; all of them, if an hour at sea is unsafe."""
    if resources.routed or resources.fleet[trip.vessel].passage_hours:
        at_sea, calendar = hours_touched(trip.departure_minute, trip.return_minute), conditions.calendar
        within_day = calendar.start_of(trip.day) <= at_sea.start and at_sea.stop <= calendar.start_of(trip.day + 1)
        if not within_day or not conditions.limits.passage_ok[trip.vessel, at_sea].all():
            return set(trip.visits)
    unsafe = set()
    for visit in trip.visits:
        dropped, fetched = (stop.minute for stop in trip.stops if any(each is visit for each in stop.visits))
        aboard = fetched + transfer_minutes(trip.vessel, resources)
        if not (
            conditions.calm(trip.vessel, visit.task.place)[hours_touched(dropped, aboard)].all()
            and within_wind_limit([visit.task], conditions)[0, hours_touched(*visit.span)].all()
            and _in_daylight(dropped, aboard, conditions)
        ):
            unsafe.add(visit)
    return unsafe


def _in_daylight(first_minute: int, end_minute: int, conditions: Conditions) -> bool:
    hours = hours_touched(first_minute, end_minute)
    begins, ends = conditions.light_minutes[:, hours] + 60 * np.arange(hours.start, hours.stop)
    return bool(begins[0] <= first_minute and end_minute <= ends[-1] and (begins[1:] == ends[:-1]).all())
