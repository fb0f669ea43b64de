"""Why a task found no place, in plain words."""

from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.windows import allowed_days, allowed_groups, longest_visit


def why_not_placed(task: Task, problem: Problem) -> str:
    calendar, resources, groups = problem.calendar, problem.resources, allowed_groups(task, problem)
    until = f"by {calendar.date_of(problem.days - 1)}"
    seats = max(sum(resources.fleet[vessel].crew_seats for vessel in resources.groups[group]) for group in groups)
    if task.work.crews > min(seats, len(resources.crew_free)):
        return f"no window found: it needs {task.work.crews} crews, more than there are or than its vessels can carry"
    if task.pinned_day is not None:
        until = f"on {calendar.date_of(task.pinned_day)}, the day it is pinned to"
    if (first_day := max(task.earliest_day, task.pinned_day or 0)) >= problem.days:
        return f"no window found yet: it cannot start before {calendar.date_of(first_day)}"
    days = {group: allowed_days(task, group, problem) for group in groups}
    if not any(allowed.any() for allowed in days.values()):
        return f"no window found: its vessels or crews are unavailable, or the days are blocked, {until}"
    needed = min(task.work.shortest_visit_hours or task.repair_hours, task.repair_hours)
    day_of_hour = calendar.day_of_hour[: calendar.start_of(problem.days)]
    longest = max(
        (longest_visit(task.turbine, group, problem, problem.days) * days[group][day_of_hour]).max() for group in groups
    )
    if longest < needed:
        return f"no window found: no {needed} safe hours of daylight in a row {until}"
    if task.work.splits:
        return f"no window found: too few free, safe hours to finish it {until}"
    return f"no window found: the strategy has no use for the safe hours {until}, or other work takes their crews"
