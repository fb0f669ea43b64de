"""Why a task found no place or missed its pin, in plain words."""

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.rules.limits import allowed_days
from host_pipeline.planning.rules.windows import longest_minutes


def why_not_placed(task: Task, problem: Problem) -> str:
    calendar, resources = problem.calendar, problem.resources
    seats = [vessel.crew_seats * task.work.allows(vessel) for vessel in resources.fleet]
    most_crews = max(sum(seats[vessel] for vessel in group) for group in resources.groups)
    if task.work.crews > min(most_crews, len(resources.crew_free)):
        return f"no window found: it needs {task.work.crews} crews, more than there are or than its vessels can carry"
    if task.work.crews > resources.has_skill(task.work.skill).sum():
        return f'no window found: too few crews have the skill "{task.work.skill}". Add it under skills in [crews]'
    if task.first_day >= problem.days:
        return f"no window found yet: it cannot start before {calendar.date_of(task.first_day)}"
    until = f"by {calendar.date_of(problem.days - 1)}"
    allowed, longest = _open_days(task, problem)
    if not allowed.any():
        return f"no window found: its vessels or crews are unavailable, or the days are blocked, {until}"
    if longest[allowed].max() < task.shortest_visit_minutes:
        return f"no window found: {_no_window(task, problem)} {until}"
    if task.work.splits:
        return f"no window found: too few free, safe hours to finish it {until}"
    return f"no window found: other work takes the crews, or the strategy passes over the safe hours, {until}"


def why_pin_missed(task: Task, problem: Problem) -> str:
    day, resources = task.pinned_day, problem.resources
    assert day is not None and day < problem.days
    if task.earliest_day > day:
        return "its earliest start is later"
    allowed, longest = (each[:, day] for each in _open_days(task, problem))
    may_use = [task.work.allows(vessel) for vessel in resources.fleet]
    if not resources.vessel_free[may_use, day].any():
        return "the day is blocked, or its vessels are unavailable"
    if resources.crews_with(task.work.skill)[day] < task.work.crews:
        skilled = f' with the skill "{task.work.skill}"' if task.work.skill else ""
        return f"too few crews{skilled} are on duty"
    if not allowed.any():
        return "its vessels have too few seats"
    if longest[allowed].max() < task.shortest_visit_minutes:
        return f"the weather or the shift leaves {_no_window(task, problem).removesuffix(',')}"
    return "other pinned work takes the crews and vessels"


def _open_days(task: Task, problem: Problem) -> tuple[Flags, Ints]:
    """Group by day: whether it is allowed, and the minutes of its longest visit."""
    groups = range(len(problem.resources.groups))
    return (
        np.vstack([allowed_days([task], group, problem) for group in groups]),
        np.vstack([longest_minutes([task], group, problem) for group in groups]),
    )


def _no_window(task: Task, problem: Problem) -> str:
    resources, limit_mps = problem.resources, task.work.max_wind_mps
    wind = f" with wind up to {limit_mps:g} m/s" if limit_mps else ""
    travel = ", with time to get there and back," * any(map(resources.travels, range(len(resources.groups))))
    return f"no {task.shortest_visit_minutes / 60:.3g} safe hours of daylight in a row{wind}{travel}"
