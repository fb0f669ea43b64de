"""How long a visit can be: in whole hours, to the minute, and by the day as the paper has it."""

import math
from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.rules.limits import field_minutes, passage_minutes, transfer_minutes, within_wind_limit
from host_pipeline.planning.vessels_and_crews import Resources


def longest_minutes(tasks: Sequence[Task], group: int, problem: Problem) -> Ints:
    """Task by day: the longest visit that weather, daylight and the shift allow, if it were the only one."""
    conditions, vessel = problem.expected.conditions, problem.resources.groups[group][0]
    if not problem.resources.routed:
        longest = longest_visit(tasks, group, problem, problem.days)
        by_day: Ints = np.maximum.reduceat(longest, problem.calendar.day_starts[: problem.days], axis=1)
        return 60 * by_day
    at_place = conditions.calm(vessel, np.array([task.place for task in tasks]))
    calm = np.stack([at_place, within_wind_limit(tasks, conditions)], axis=1)
    # Under a forecast, most tasks meet the same weather.
    first_alike: dict[bytes, int] = {}
    rows = [first_alike.setdefault(each.tobytes(), index) for index, each in enumerate(calm)]
    distinct, row = np.unique(rows, return_inverse=True)
    at_sea, light = conditions.limits.passage_ok[vessel], conditions.dawn_and_dusk
    minutes = longest_work(vessel, problem.resources, problem.calendar, light, at_sea, *calm[distinct].swapaxes(0, 1))
    return minutes[row, : problem.days]


def longest_work(
    vessel: int,
    resources: Resources,
    calendar: Calendar,
    dawn_and_dusk: Ints,
    at_sea: Flags,
    at_place: Flags | None = None,
    at_work: Flags | None = None,
) -> Ints:
    """Minutes by day, between the two transfers. The flags say by hour where each part of the trip is safe."""
    passage, transfer = passage_minutes(vessel, resources), transfer_minutes(vessel, resources)
    first, end = dawn_and_dusk[:, calendar.day_of_hour] + np.array([[transfer], [-transfer]])
    for safe, margin in ((at_sea, passage + transfer), (at_place, transfer), (at_work, 0)):
        if safe is not None:
            first = np.maximum(first, 60 * spell_starts(safe, calendar) + margin)
            end = np.minimum(end, 60 * spell_ends(safe, calendar) - margin)
    by_day: Ints = np.maximum.reduceat(end - first, calendar.day_starts[:-1], axis=-1)
    return by_day.clip(0, max(field_minutes(vessel, resources) - 2 * transfer, 0))


def spell_starts(safe: Flags, calendar: Calendar) -> Ints:
    """For each hour, where that day's unbroken spell of safe hours began. For an unsafe hour, the next."""
    hours = np.arange(safe.shape[-1])
    starts: Ints = np.where(safe, calendar.day_starts[calendar.day_of_hour[hours]], hours + 1)
    return np.maximum.accumulate(starts, axis=-1)


def spell_ends(safe: Flags, calendar: Calendar) -> Ints:
    """The same for its end. For an unsafe hour, itself."""
    hours = np.arange(safe.shape[-1])
    return hours + np.minimum(run_lengths(safe), calendar.hours_left_in_day[hours])


def margin_hours(group: int, problem: Problem) -> int:
    """Whole hours at sea before and after a visit."""
    return math.ceil(problem.resources.lead(group).passage_hours)


def field_hours(group: int, problem: Problem) -> int:
    """Whole hours from a trip's first work to its last."""
    return max(field_minutes(problem.resources.groups[group][0], problem.resources) // 60, 0)


def shift_hours(group: int, problem: Problem) -> float:
    """What the passage leaves of a crew's regular hours."""
    resources = problem.resources
    hours = min(resources.regular_hours, resources.max_shift_hours or 24)
    return max(hours - 2 * resources.lead(group).passage_hours, 1)


def longest_visit(tasks: Sequence[Task], group: int, problem: Problem, days: int) -> Ints:
    """Task by hour of the first days: the most whole hours of work that can start then."""
    conditions, resources, calendar = problem.expected.conditions, problem.resources, problem.calendar
    vessel, hours, limits = resources.groups[group][0], calendar.start_of(days), conditions.limits
    usable = limits.wind_ok[vessel, [task.place for task in tasks], :hours] & limits.waves_ok[vessel, :hours]
    usable &= conditions.daylight[:hours] & within_wind_limit(tasks, conditions)[:, :hours]
    if resources.travels(group):
        at_sea, margin, hour = limits.passage_ok[vessel, :hours], margin_hours(group, problem), np.arange(hours)
        usable &= (spell_starts(at_sea, calendar) <= hour - margin) & (spell_ends(at_sea, calendar) > hour + margin)
    longest: Ints = np.minimum(
        run_lengths(usable), calendar.hours_left_in_day[:hours].clip(max=field_hours(group, problem))
    )
    return longest


def longest_calm(tasks: Sequence[Task], group: int, problem: Problem) -> Ints:
    """Task by day, in hours. As published, a calm night opens a later day although nobody works at night."""
    conditions = problem.expected.conditions
    calm = conditions.calm(problem.resources.groups[group][0], np.array([task.place for task in tasks]))
    calm_hours = run_lengths(calm & within_wind_limit(tasks, conditions))
    longest: Ints = np.maximum.reduceat(calm_hours, problem.calendar.day_starts[:-1], axis=1)[:, : problem.days]
    return longest - 2 * margin_hours(group, problem)
