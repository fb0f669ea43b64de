"""Why an order found no day or missed its pin: the rules' obstacles, in plain words."""

from host_pipeline.farm import obstacles
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.problem import Problem


def why_not_placed(task: Task, problem: Problem) -> str:
    resources, work = problem.resources, task.work
    seats = [vessel.crew_seats * work.allows(vessel) for vessel in resources.fleet]
    most_crews = max(sum(seats[vessel] for vessel in group) for group in resources.groups)
    if work.crews > min(most_crews, len(resources.crew_free)):
        return f"no window found: it needs {work.crews} crews, more than there are or than its vessels can carry"
    if work.crews > resources.has_skill(work.skill).sum():
        return f'no window found: too few crews have the skill "{work.skill}". Add it under skills in [crews]'
    hindrance, until = problem.find_obstacle(task, range(problem.days)), f"by {resources.date_of(problem.days - 1)}"
    match hindrance and hindrance.obstacle:
        case obstacles.NotBefore(day=day):
            return f"no window found yet: it cannot start before {day}"
        case obstacles.NoWindow() as window:
            return f"no window found: {_no_window(window, task, problem)} {until}"
        case None if task.splits:
            return f"no window found: too few free, safe hours to finish it {until}"
        case None:
            return f"no window found: other work takes the crews, or the strategy passes over the safe hours, {until}"
        case _:
            return f"no window found: its vessels or crews are unavailable, or the days are blocked, {until}"


def why_pin_missed(task: Task, problem: Problem) -> str:
    assert task.pinned_day is not None
    hindrance = problem.find_obstacle(task, [task.pinned_day])
    match hindrance and hindrance.obstacle:
        case obstacles.NotBefore():
            return "its earliest start is later"
        case obstacles.NoWindow() as window:
            return f"the weather or the shift leaves {_no_window(window, task, problem).removesuffix(',')}"
        case obstacles.TooFewCrews(skill=skill):
            return f'too few crews with the skill "{skill}" are on duty' if skill else "too few crews are on duty"
        case obstacles.TooFewSeats():
            return "its vessels have too few seats"
        case None:
            return "other pinned work takes the crews and vessels"
        case _:
            return "the day is blocked, or its vessels are unavailable"


def _no_window(window: obstacles.NoWindow, task: Task, problem: Problem) -> str:
    resources, limit_mps = problem.resources, task.work.max_wind_mps
    wind = f" with wind up to {limit_mps:g} m/s" if limit_mps else ""
    travels = any(map(resources.travels, range(len(resources.groups))))
    travel = ", with time to get there and back," if travels else ""
    return f"no {window.needed_minutes / 60:.3g} safe hours of daylight in a row{wind}{travel}"
