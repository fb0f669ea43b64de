"""When work is possible: by the hour, and by the day as the paper has it."""

import math

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.planning.problem import Problem, Task


def allowed_groups(task: Task, problem: Problem) -> list[int]:
    resources = problem.resources
    return [group for group in range(len(resources.groups)) if task.work.allows(resources.lead(group))]


def allowed_days(task: Task, group: int, problem: Problem) -> Flags:
    """Days with enough crews and seats, on which the order itself may be worked."""
    days = np.arange(problem.days)
    allowed = (problem.resources.seats[group, : problem.days] >= task.work.crews) & (days >= task.earliest_day)
    if task.pinned_day is None:
        return allowed
    return allowed & ((days >= task.pinned_day) if task.work.splits else (days == task.pinned_day))


def margin_hours(group: int, problem: Problem) -> Ints:
    """By day: whole hours at sea before and after a visit."""
    return problem.resources.move_hours + math.ceil(problem.resources.lead(group).passage_hours)


def longest_visit(turbine: int, group: int, problem: Problem, days: int) -> Ints:
    """For each hour of the first days, the longest visit that can start in it."""
    conditions, resources, calendar = problem.expected.conditions, problem.resources, problem.calendar
    vessel, hours = resources.groups[group][0], calendar.start_of(days)
    usable = (conditions.calm(vessel, turbine) & conditions.daylight)[:hours]
    if resources.travels(group):
        day = calendar.day_of_hour[:hours]
        at_sea = conditions.limits.passage_ok[vessel, :hours]
        usable = _with_margin(usable, resources.move_hours[day], calendar)
        usable &= _with_margin(at_sea, margin_hours(group, problem)[day], calendar)
    return np.minimum(run_lengths(usable), calendar.hours_left_in_day[:hours])


def spell_starts(group: int, problem: Problem) -> Ints:
    """For each hour, where that day's unbroken spell of safe passage began. A trip lies within one spell."""
    at_sea = problem.expected.conditions.limits.passage_ok[problem.resources.groups[group][0]]
    return np.arange(len(at_sea)) - _hours_so_far(at_sea, problem.calendar) + 1


def _hours_so_far(flags: Flags, calendar: Calendar) -> Ints:
    into_day = np.arange(len(flags)) - calendar.day_starts[calendar.day_of_hour[: len(flags)]]
    return np.minimum(run_lengths(flags[::-1])[::-1], into_day + 1)


def _with_margin(flags: Flags, margin: Ints, calendar: Calendar) -> Flags:
    ahead = np.minimum(run_lengths(flags), calendar.hours_left_in_day[: len(flags)])
    return (ahead > margin) & (_hours_so_far(flags, calendar) > margin)


def longest_calm(turbine: int, group: int, problem: Problem) -> Ints:
    """By day. As published, a calm night opens a later day although nobody works at night."""
    calm_hours = run_lengths(problem.expected.conditions.calm(problem.resources.groups[group][0], turbine))
    longest = np.maximum.reduceat(calm_hours, problem.calendar.day_starts[:-1])[: problem.days]
    return longest - 2 * margin_hours(group, problem)[: problem.days]


def shift_hours(group: int, problem: Problem) -> float:
    """What the passage leaves of a crew's regular hours."""
    return max(problem.resources.regular_hours - 2 * problem.resources.lead(group).passage_hours, 1)
