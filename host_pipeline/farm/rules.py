"""The rules on which days a task may be done, and by which vessels.

Each rule is written once. The planners take the days that it closes, and the reasons take its obstacle.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.farm import obstacles
from host_pipeline.farm.obstacles import Obstacle
from host_pipeline.farm.resources import Resources
from host_pipeline.farm.tasks import Task


class Ruling(NamedTuple):
    closed: Flags | bool  # by day, or for all
    obstacle_on: Callable[[int], Obstacle]  # given a closed day


@dataclass(frozen=True)
class Hindrance:
    """The first obstacle that a task meets with the vessels that get furthest."""

    obstacle: Obstacle
    vessels: list[int]


def _holds(task: Task, resources: Resources) -> Ruling:
    def obstacle(day: int) -> Obstacle:
        return obstacles.OnHold(task.order.hold_on(resources.date_of(day)) or task.order.holds[0])

    days = range(resources.days) if task.order.holds else ()
    held = [task.order.hold_on(resources.date_of(day)) is not None for day in days]
    return Ruling(np.array(held) if held else False, obstacle)


def _locked_days(task: Task, resources: Resources) -> Flags:
    """The days on which its lock holds."""
    if task.order.pinned is None:
        return np.ones(resources.days, dtype=bool)
    locked: Flags = np.arange(resources.days) == (task.order.pinned - resources.first_day).days
    return locked


def _not_before(task: Task, resources: Resources) -> Ruling:
    def obstacle(_: int) -> Obstacle:
        if task.work.part and task.order.part_arrives == (day := resources.date_of(task.first_day)):
            return obstacles.AwaitsPart(task.work.part, day)
        return obstacles.NotBefore(resources.date_of(task.first_day), is_pin=task.first_day == task.pinned_day)

    return Ruling(np.arange(resources.days) < task.first_day, obstacle)


def _blocked_days(resources: Resources) -> Ruling:
    return Ruling(resources.blocked, lambda _: obstacles.DayBlocked())


def _its_vessels(task: Task, group: int, resources: Resources) -> Ruling:
    closed: Flags | bool = not task.work.allows(resources.lead(group))
    if (lock := task.order.lock) and lock.vessel not in (None, *resources.groups[group]):
        closed = closed | _locked_days(task, resources)
    return Ruling(closed, lambda _: obstacles.WrongVessel())


def _window(task: Task, longest_minutes: Ints) -> Ruling:
    needed = task.shortest_visit_minutes
    return Ruling(longest_minutes < needed, lambda day: obstacles.NoWindow(needed, int(longest_minutes[day])))


def _available_vessels(group: int, resources: Resources) -> Ruling:
    return Ruling(resources.seats_offered[group] == 0, lambda _: obstacles.VesselsUnavailable())


def _crews_on_duty(task: Task, group: int, resources: Resources) -> Ruling:
    needed, skill, on_duty = task.work.crews, task.work.skill, resources.crews_for(group, task.work.skill)
    return Ruling(on_duty < needed, lambda day: obstacles.TooFewCrews(needed, int(on_duty[day]), skill))


def _locked_crew(task: Task, crew: int, group: int, resources: Resources) -> Ruling:
    is_able = resources.may_take[group][crew] & resources.has_skill(task.work.skill)[crew]
    return Ruling(~is_able & _locked_days(task, resources), lambda _: obstacles.LockedCrewAway(crew))


def _seats(task: Task, group: int, resources: Resources) -> Ruling:
    needed, seats = task.work.crews, resources.seats_offered[group]
    return Ruling(seats < needed, lambda day: obstacles.TooFewSeats(needed, int(seats[day])))


def _rulings(task: Task, group: int, resources: Resources, longest_minutes: Ints | None = None) -> list[Ruling]:
    """In the order in which a coordinator would ask. Without the longest visit of each day, the weather is left out."""
    crew = task.order.lock.crew if task.order.lock else None
    return [
        _holds(task, resources),
        _not_before(task, resources),
        _blocked_days(resources),
        _its_vessels(task, group, resources),
        *([] if longest_minutes is None else [_window(task, longest_minutes)]),
        _available_vessels(group, resources),
        _crews_on_duty(task, group, resources),
        *([] if crew is None else [_locked_crew(task, crew, group, resources)]),
        _seats(task, group, resources),
    ]


def allowed_days(tasks: Sequence[Task], resources: Resources) -> list[Flags]:
    """For each group of vessels, task by day: the rules let the group take it, if the weather does."""
    kinds: dict[object, tuple[int, Task]] = {}
    # Tasks are alike if all that the rules above read of them is.
    keys = [
        (task.work, task.first_day, task.order.holds, task.order.lock, task.order.lock and task.order.pinned)
        for task in tasks
    ]
    kind_of_task = [kinds.setdefault(key, (len(kinds), task))[0] for key, task in zip(keys, tasks, strict=True)]
    closed = np.zeros((len(resources.groups), len(kinds), resources.days), dtype=bool)
    for group, by_kind in enumerate(closed):
        for kind, task in kinds.values():
            for ruling in _rulings(task, group, resources):
                by_kind[kind] |= ruling.closed
    return list(~closed[:, np.array(kind_of_task, dtype=int)])


def find_obstacle(task: Task, days: Iterable[int], resources: Resources, longest_minutes: Ints) -> Hindrance | None:
    """What keeps the task from all those days, or None if one is open. `longest_minutes` is by group and day."""
    asked, furthest, hindrance = np.array(list(days)), -1, None
    for group, vessels in enumerate(resources.groups):
        still_open = asked
        for position, ruling in enumerate(_rulings(task, group, resources, longest_minutes[group])):
            closed = np.broadcast_to(ruling.closed, resources.days)[still_open]
            if not closed.all():
                still_open = still_open[~closed]
                continue
            if position > furthest:
                furthest, hindrance = position, Hindrance(ruling.obstacle_on(int(still_open[0])), list(vessels))
            elif position == furthest and hindrance:
                hindrance = Hindrance(hindrance.obstacle, [*hindrance.vessels, *vessels])
            break
        else:
            return None
    return hindrance
