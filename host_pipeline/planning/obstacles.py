"""Why a task found no place, in plain words."""

import numpy as np

from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.windows import allowed_days, longest_by_day


def why_not_placed(task: Task, problem: Problem) -> str:
    calendar, resources, groups = problem.calendar, problem.resources, range(len(problem.resources.groups))
    seats = [vessel.crew_seats * task.work.allows(vessel) for vessel in resources.fleet]
    most_crews = max(sum(seats[vessel] for vessel in group) for group in resources.groups)
    if task.work.crews > min(most_crews, len(resources.crew_free)):
        return f"no window found: it needs {task.work.crews} crews, more than there are or than its vessels can carry"
    if task.first_day >= problem.days:
        return f"no window found yet: it cannot start before {calendar.date_of(task.first_day)}"
    until = f"by {calendar.date_of(problem.days - 1)}"
    allowed = np.vstack([allowed_days([task], group, problem) for group in groups])
    if not allowed.any():
        return f"no window found: its vessels or crews are unavailable, or the days are blocked, {until}"
    needed = task.shortest_visit_hours
    longest = np.vstack([longest_by_day(np.array([task.turbine]), group, problem, problem.days) for group in groups])
    travel = ", with time to get there and back," * any(map(resources.travels, groups))
    if longest[allowed].max() < needed:
        return f"no window found: no {needed} safe hours of daylight in a row{travel} {until}"
    if task.work.splits:
        return f"no window found: too few free, safe hours to finish it {until}"
    return f"no window found: other work takes the crews, or the strategy passes over the safe hours, {until}"
