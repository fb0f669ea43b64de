"""When work is possible: by the hour, and by the day as the paper has it."""

import math
from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.planning.problem import Problem, Task


def allowed_days(tasks: Sequence[Task], group: int, problem: Problem) -> Flags:
    """Task by day: the group may do the work, has the crews and seats, and the order itself allows the day."""
    vessel, days = problem.resources.lead(group), np.arange(problem.days)

    crews, first = np.array(
        [(task.work.crews, task.first_day if task.work.allows(vessel) else problem.days) for task in tasks]
    ).T[..., None]
    allowed: Flags = (problem.resources.seats[group, : problem.days] >= crews) & (days >= first)
    return allowed


def margin_hours(group: int, problem: Problem) -> Ints:
    """By day: whole hours at sea before and after a visit."""
    return problem.resources.move_hours + math.ceil(problem.resources.lead(group).passage_hours)


def longest_visit(turbines: Ints, group: int, problem: Problem, days: int) -> Ints:
    """Turbine by hour of the first days: the longest visit that can start then."""
    conditions, resources, calendar = problem.expected.conditions, problem.resources, problem.calendar
    vessel, hours, limits = resources.groups[group][0], calendar.start_of(days), conditions.limits
    usable = limits.wind_ok[vessel, turbines, :hours] & limits.waves_ok[vessel, :hours] & conditions.daylight[:hours]
    if resources.travels(group):
        day = calendar.day_of_hour[:hours]
        usable = _with_margin(usable, resources.move_hours[day], calendar)
        usable &= _with_margin(limits.passage_ok[vessel, :hours], margin_hours(group, problem)[day], calendar)
    return np.minimum(run_lengths(usable), calendar.hours_left_in_day[:hours])


def longest_by_day(turbines: Ints, group: int, problem: Problem, days: int) -> Ints:
    longest = longest_visit(turbines, group, problem, days)
    by_day: Ints = np.maximum.reduceat(longest, problem.calendar.day_starts[:days], axis=1)
    return by_day


def spell_starts(group: int, problem: Problem) -> Ints:
    """For each hour, where that day's unbroken spell of safe passage began. A trip lies within one spell."""
    at_sea = problem.expected.conditions.limits.passage_ok[problem.resources.groups[group][0]]
    return np.arange(len(at_sea)) - _hours_so_far(at_sea, problem.calendar) + 1


def _hours_so_far(flags: Flags, calendar: Calendar) -> Ints:
    hours = flags.shape[-1]
    into_day = np.arange(hours) - calendar.day_starts[calendar.day_of_hour[:hours]]
    return np.minimum(run_lengths(flags[..., ::-1])[..., ::-1], into_day + 1)


def _with_margin(flags: Flags, margin: Ints, calendar: Calendar) -> Flags:
    ahead = np.minimum(run_lengths(flags), calendar.hours_left_in_day[: flags.shape[-1]])
    return (ahead > margin) & (_hours_so_far(flags, calendar) > margin)


def longest_calm(turbines: Ints, group: int, problem: Problem) -> Ints:
    """Turbine by day. As published, a calm night opens a later day although nobody works at night."""
    calm_hours = run_lengths(problem.expected.conditions.calm(problem.resources.groups[group][0], turbines))
    longest: Ints = np.maximum.reduceat(calm_hours, problem.calendar.day_starts[:-1], axis=1)[:, : problem.days]
    return longest - 2 * margin_hours(group, problem)[: problem.days]


def shift_hours(group: int, problem: Problem) -> float:
    """What the passage leaves of a crew's regular hours."""
    return max(problem.resources.regular_hours - 2 * problem.resources.lead(group).passage_hours, 1)
