"""Why an order found no day or missed its pin: the rules' obstacles, in plain words."""

from datetime import date

from host_pipeline.farm import obstacles
from host_pipeline.farm.orders import Hold
from host_pipeline.farm.safety import within_wind_limit
from host_pipeline.farm.tasks import Task
from host_pipeline.farm.windows import field_times, work_spells
from host_pipeline.planning.problem import Problem


def hold_text(hold: Hold) -> str:
    until = "until it is cleared" if hold.last_day == date.max else f"through {hold.last_day}"
    return f"on hold {until}" + (f" ({hold.note})" if hold.note else "")


def part_text(awaited: obstacles.AwaitsPart) -> str:
    return f'waits for the part "{awaited.part}", which arrives on {awaited.arrives}'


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
        case obstacles.OnHold(hold=hold):
            return hold_text(hold)
        case obstacles.NotBefore(day=day):
            return f"no window found yet: it cannot start before {day}"
        case obstacles.AwaitsPart() as part:
            return f"no window found yet: it {part_text(part)}"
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
        case obstacles.OnHold(hold=hold):
            return f"it is {hold_text(hold)}"
        case obstacles.NotBefore():
            return "its earliest start is later"
        case obstacles.AwaitsPart() as part:
            return f"it {part_text(part)}"
        case obstacles.WrongVessel():
            return "its type may not use that vessel"
        case obstacles.VesselsUnavailable() if hindrance:
            names = " and ".join(problem.resources.fleet[vessel].name for vessel in hindrance.vessels)
            return f"{names} {'is' if len(hindrance.vessels) == 1 else 'are'} unavailable"
        case obstacles.LockedCrewAway(crew=crew):
            lacks_skill = not problem.resources.has_skill(task.work.skill)[crew]
            cause = (
                f'lacks the skill "{task.work.skill}"'
                if lacks_skill
                else "is off duty, or does not sail with a vessel that can go"
            )
            return f"crew {problem.study.crews.label(crew + 1)} {cause}"
        case obstacles.NoWindow() as window:
            return f"the weather or the shift leaves {_no_window(window, task, problem).removesuffix(',')}"
        case obstacles.TooFewCrews(skill=skill):
            return f'too few crews with the skill "{skill}" are on duty' if skill else "too few crews are on duty"
        case obstacles.TooFewSeats():
            return "its vessels have too few seats"
        case None:
            return (
                _why_not_at_its_time(task, problem)
                or "other work that is fixed or under way takes the crews and vessels"
            )
        case _:
            return "the day is blocked"


def _why_not_at_its_time(task: Task, problem: Problem) -> str | None:
    """Of a task whose day is open."""
    if not (task.order.lock and (start := task.order.lock.start)):
        return None
    if problem.state.now and start < problem.state.now:
        return "that time has passed"
    conditions, resources, minute = problem.conditions, problem.resources, problem.calendar.minute_of(start)
    for group, (vessel, *_) in enumerate(resources.groups):
        safe = (
            conditions.limits.passage_ok[vessel],
            conditions.calm(vessel, task.place),
            within_wind_limit([task.order], conditions)[0],
        )
        first, end = work_spells(vessel, resources, problem.calendar, field_times(vessel, conditions, resources), *safe)
        fits = (first <= minute) & (minute + task.shortest_visit_minutes <= end)
        if fits.any() and problem.allowed_days[group][problem.tasks.index(task), task.pinned_day]:
            return None
    return "the weather, daylight or its vessel's hours leave no visit that starts then"


def _no_window(window: obstacles.NoWindow, task: Task, problem: Problem) -> str:
    resources, limit_mps = problem.resources, task.work.max_wind_mps
    wind = f" with wind up to {limit_mps:g} m/s" if limit_mps else ""
    travels = any(map(resources.travels, range(len(resources.groups))))
    travel = ", with time to get there and back," if travels else ""
    return f"no {window.needed_minutes / 60:.3g} safe hours of daylight in a row{wind}{travel}"
