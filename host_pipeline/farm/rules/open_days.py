"""The rules on which days a task may be done, and by which vessels.

Each rule is written once. The planners take the days that it closes, and the reasons take its obstacle.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.orders import Hold
from host_pipeline.farm.rules import obstacles
from host_pipeline.farm.rules.obstacles import Obstacle
from host_pipeline.farm.tasks import Task
from host_pipeline.study.rotas import is_listed
from host_pipeline.study.sections.shifts import Shift


class Ruling(NamedTuple):
    """One rule's answer for a task: the days that it closes, and the obstacle on each."""

    closed: Flags | bool  # by day, or one flag for all days
    obstacle_on: Callable[[int], Obstacle]  # given a closed day


@dataclass(frozen=True)
class Hindrance:
    """The first obstacle that a task meets with the vessels that get furthest."""

    obstacle: Obstacle
    vessels: list[int]
    closes_all: bool  # it closes all the days asked about. Otherwise earlier rules close some of them


def _worked_shifts(shift: Shift, resources: Resources) -> Ruling:
    is_closed = False if shift.days is None else ~shift.is_worked(resources.first_day, resources.days)
    return Ruling(is_closed, lambda _: obstacles.NoShift())


def _holds(task: Task, shift: Shift, resources: Resources) -> Ruling:
    """The rule that closes the days on which the task is held. A hold on either day closes a shift through midnight."""

    def hold_on(day: int) -> Hold | None:
        first_day = resources.date_of(day)
        last_day = resources.date_of(day + shift.days_later)
        return task.order.hold_on(first_day) or task.order.hold_on(last_day)

    held = [hold_on(day) is not None for day in range(resources.days)] if task.order.holds else []
    return Ruling(np.array(held) if held else False, lambda day: obstacles.OnHold(hold_on(day) or task.order.holds[0]))


def _blocking_order(blocker: Task, shift: Shift, resources: Resources) -> Ruling:
    """The rule that closes the days from which the blocker is past due, until the blocker could be worked on.

    From that day on, the planners put the blocker first.

    On that day and later, the planners put the blocker first.
    """
    could_be_done = np.logical_or.accumulate(np.any(allowed_days([blocker], resources), axis=0)[0])
    is_past_due = np.arange(resources.days) + shift.days_later >= blocker.residual_life_days
    return Ruling(is_past_due & ~could_be_done, lambda _: obstacles.BlockedByOrder(blocker.name))


def _locked_days(task: Task, resources: Resources) -> Flags:
    """Whether the task's lock holds, by day."""
    if task.order.pinned is None:
        return np.ones(resources.days, dtype=bool)
    locked: Flags = np.arange(resources.days) == (task.order.pinned - resources.first_day).days
    return locked


def _not_before(task: Task, resources: Resources) -> Ruling:
    def obstacle(_: int) -> Obstacle:
        day = resources.date_of(task.first_day)
        if task.work.part and task.order.part_arrives == day:
            return obstacles.AwaitsPart(task.work.part, day)
        if task.first_day != task.pinned_day:
            return obstacles.NotBefore(day, fixed_by=None)
        return obstacles.NotBefore(day, fixed_by="lock" if task.order.lock else "pin")

    return Ruling(np.arange(resources.days) < task.first_day, obstacle)


def _blocked_days(resources: Resources) -> Ruling:
    return Ruling(resources.blocked, lambda _: obstacles.DayBlocked())


def _its_vessels(task: Task, group: int, resources: Resources) -> Ruling:
    closed: Flags | bool = not task.work.allows(resources.lead(group).name)
    lock = task.order.lock
    if lock and lock.vessel is not None:
        numbers = [resources.fleet[each].number for each in resources.groups[group]]
        if lock.vessel not in numbers:
            closed = closed | _locked_days(task, resources)
    return Ruling(closed, lambda _: obstacles.WrongVessel())


def _window(task: Task, group: int, resources: Resources, longest_minutes: Ints) -> Ruling:
    needed = task.shortest_visit_minutes

    def obstacle(day: int) -> Obstacle:
        return obstacles.NoWindow(
            needed, int(longest_minutes[day]), task.work.max_wind_mps, resources.travels(group), task.work.limits
        )

    return Ruling(longest_minutes < needed, obstacle)


def _available_vessels(group: int, resources: Resources) -> Ruling:
    def obstacle(day: int) -> Obstacle:
        causes = ((resources.fleet[each].label, _why_away(each, day, resources)) for each in resources.groups[group])
        return obstacles.VesselsUnavailable(tuple(causes))

    return Ruling(resources.seats_offered[group] == 0, obstacle)


def _why_away(vessel: int, day: int, resources: Resources) -> obstacles.Away:
    if day == 0 and resources.in_service[vessel]:
        return "has sailed its shift" if resources.fleet[vessel].shift.name else "has sailed"
    entry = resources.fleet[vessel]
    base = next(each for each in resources.fleet if each.name == (entry.launched_from or entry.name))
    is_in_port = base.is_home_to_crews and is_listed(base.unavailable, resources.date_of(day))
    return "port call" if is_in_port else "unavailable"


def _crews_on_duty(task: Task, group: int, resources: Resources) -> Ruling:
    needed = task.work.crews
    skill = task.work.skill
    may_sail = resources.crews_for(group, skill)

    def obstacle(day: int) -> Obstacle:
        shift_ends = resources.date_of(day + resources.lead(group).shift.days_later)
        last_days = (own[skill] for own in resources.skill_last_days if skill and skill in own)
        held_until = max((each for each in last_days if each < shift_ends), default=None)
        return obstacles.TooFewCrews(
            needed, int(resources.crews_with(skill)[day]), int(may_sail[day]), skill, held_until
        )

    return Ruling(may_sail < needed, obstacle)


def _locked_crew(task: Task, crew: int, group: int, resources: Resources) -> Ruling:
    has_skill = resources.skilled(task.work.skill, resources.lead(group).shift)[crew]

    def obstacle(day: int) -> Obstacle:
        lacks_skill = None if has_skill[day] else task.work.skill
        return obstacles.LockedCrewAway(crew, lacks_skill, is_on_duty=bool(resources.crew_free[crew, day]))

    return Ruling(~(resources.may_take[group][crew] & has_skill) & _locked_days(task, resources), obstacle)


def _seats(task: Task, group: int, resources: Resources) -> Ruling:
    needed = task.work.crews
    seats = resources.seats_offered[group]
    return Ruling(seats < needed, lambda day: obstacles.TooFewSeats(needed, int(seats[day])))


def _permissions(task: Task, group: int, resources: Resources) -> list[Ruling]:
    """The rules that hold whatever the weather is, and whoever is at hand."""
    shift = resources.lead(group).shift
    return [
        _worked_shifts(shift, resources),
        _holds(task, shift, resources),
        _not_before(task, resources),
        _blocked_days(resources),
        *(_blocking_order(blocker, shift, resources) for blocker in task.blockers),
        _its_vessels(task, group, resources),
    ]


def may_use_today(task: Task, group: int, resources: Resources) -> bool:
    """Whether the task may go with the group's vessels today, given a window, crews and seats."""
    return not any(np.atleast_1d(ruling.closed)[0] for ruling in _permissions(task, group, resources))


def _rulings(task: Task, group: int, resources: Resources, longest_minutes: Ints | None = None) -> list[Ruling]:
    """Every rule's answer for the task and the group, in the order in which a coordinator would ask.

    `longest_minutes` is the longest visit of each day. Without it, the weather is left out.
    """
    crew = task.order.lock.crew if task.order.lock else None
    rulings = _permissions(task, group, resources)
    if longest_minutes is not None:
        rulings.append(_window(task, group, resources, longest_minutes))
    rulings.append(_available_vessels(group, resources))
    rulings.append(_crews_on_duty(task, group, resources))
    if crew is not None:
        rulings.append(_locked_crew(task, crew, group, resources))
    rulings.append(_seats(task, group, resources))
    return rulings


def allowed_days(tasks: Sequence[Task], resources: Resources) -> list[Flags]:
    """Whether the rules let a group of vessels take a task, weather aside: for each group, flags by task and day."""
    kinds: dict[object, tuple[int, Task]] = {}
    # Tasks are alike if all that the rules above read of them is.
    keys = [
        (
            task.work,
            task.first_day,
            task.order.holds,
            task.order.lock,
            task.order.lock and task.order.pinned,
            task.blockers,
        )
        for task in tasks
    ]
    kind_of_task = []
    for key, task in zip(keys, tasks, strict=True):
        kind, _ = kinds.setdefault(key, (len(kinds), task))
        kind_of_task.append(kind)
    closed = np.zeros((len(resources.groups), len(kinds), resources.days), dtype=bool)
    for group, by_kind in enumerate(closed):
        for kind, task in kinds.values():
            for ruling in _rulings(task, group, resources):
                by_kind[kind] |= ruling.closed
    return list(~closed[:, np.array(kind_of_task, dtype=int)])


def open_minutes(task: Task, resources: Resources, longest_minutes: Ints) -> Ints:
    """The task's longest visit by group and day, as in `longest_minutes`, but 0 where any rule closes the day."""
    minutes = longest_minutes.copy()
    for group, by_day in enumerate(minutes):
        for ruling in _rulings(task, group, resources, longest_minutes[group]):
            by_day[np.broadcast_to(ruling.closed, resources.days)] = 0
    return minutes


def find_obstacle(task: Task, days: Iterable[int], resources: Resources, longest_minutes: Ints) -> Hindrance | None:
    """What keeps the task from all those days, or None if one is open. `longest_minutes` is by group and day."""
    asked = np.array(list(days))
    furthest = -1
    hindrance = None
    for group, vessels in enumerate(resources.groups):
        still_open = asked
        for position, ruling in enumerate(_rulings(task, group, resources, longest_minutes[group])):
            closed = np.broadcast_to(ruling.closed, resources.days)[still_open]
            if not closed.all():
                still_open = still_open[~closed]
                continue
            found = Hindrance(ruling.obstacle_on(int(still_open[0])), list(vessels), len(still_open) == len(asked))
            if position > furthest:
                furthest = position
                hindrance = found
            elif position == furthest and hindrance:
                obstacle = _of_both(hindrance.obstacle, found.obstacle)
                hindrance = Hindrance(
                    obstacle, [*hindrance.vessels, *vessels], hindrance.closes_all and found.closes_all
                )
            break
        else:
            return None
    return hindrance


def _of_both(one: Obstacle, other: Obstacle) -> Obstacle:
    """One rule's obstacle for two groups of vessels, with the figures of the group that comes nearer."""
    match one, other:
        case obstacles.VesselsUnavailable(causes=causes), obstacles.VesselsUnavailable(causes=more):
            return obstacles.VesselsUnavailable(causes + more)
        case obstacles.NoWindow(longest_minutes=own), obstacles.NoWindow(longest_minutes=others):
            return one if own >= others else other
        case obstacles.TooFewCrews(may_sail=own), obstacles.TooFewCrews(may_sail=others, held_until=held_until):
            if own == others:  # a lapsed certificate says more
                return other if held_until else one
            return one if own > others else other
        case obstacles.TooFewSeats(seats=own), obstacles.TooFewSeats(seats=others):
            return one if own >= others else other
        case _:
            return one
