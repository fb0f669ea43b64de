"""A task: an open order as it stands on the day being planned. This is where it is decided whether work is split."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, partial

from host_pipeline.conditions.daylight import shortest_light_minutes
from host_pipeline.farm.orders import Order, whole_hours
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

NO_DEADLINE_DAYS = 100_000  # the residual life of a task that is never late
USUAL_SHORTEST_VISIT_MINUTES = 240
LEAST_REMAINDER_MINUTES = 30  # nobody climbs a turbine again for less
SHIFT_UNDER_THE_SUN_MINUTES = 720  # a summer's day is longer than anyone should work
SEASON_AHEAD_DAYS = 30


@dataclass(frozen=True)
class Task:
    """An open order as the planner sees it. Days count from the day being planned, which is day 0."""

    order: Order
    residual_life_days: int  # until its first late day. Below 0 only if it has outlived an uncertain due day
    earliest_day: int
    pinned_day: int | None
    split_minutes: int | None  # the shortest visit that leaves it unfinished. None: it is done in one visit
    blockers: tuple["Task", ...] = ()  # the tasks at its place whose type blocks other work once they are past due

    def blockers_on(self, day: int) -> list["Task"]:
        """The task's blockers that are past due on that day."""
        return [each for each in self.blockers if each.residual_life_days <= day]

    @property
    def name(self) -> str:
        return self.order.name

    @property
    def place(self) -> int:
        return self.order.place

    @property
    def work(self) -> Work:
        return self.order.work

    @property
    def work_minutes(self) -> int:
        return self.order.minutes_left

    @property
    def repair_hours(self) -> int:
        """The work that is left, in hours, rounded up."""
        return whole_hours(self.work_minutes)

    @property
    def overdue(self) -> bool:
        """Whether the task has outlived an uncertain due day, and has not failed yet."""
        return self.residual_life_days <= 0 < self.order.due_spread_days

    @property
    def first_day(self) -> int:
        """The first day that both the task's earliest day and its pin allow."""
        return max(self.earliest_day, self.pinned_day or 0)

    @property
    def splits(self) -> bool:
        return self.split_minutes is not None

    @property
    def stays_down(self) -> bool:
        """Whether the task's turbines run now, but will stand still between its visits."""
        return self.splits and not self.work.runs_between_visits and not self.order.started

    @property
    def shortest_visit_minutes(self) -> int:
        return visit_minutes(self.work_minutes, self.split_minutes, self.split_minutes or 0) or self.work_minutes

    @property
    def shortest_visit_hours(self) -> int:
        return whole_hours(self.shortest_visit_minutes)


def visit_minutes(minutes_left: int, split_minutes: int | None, room_minutes: int) -> int:
    """The longest visit that fits the room: all that is left, or a part that leaves a remainder. 0 if none fits."""
    if minutes_left <= room_minutes:
        return minutes_left
    part = min(room_minutes, minutes_left - LEAST_REMAINDER_MINUTES)
    return part if split_minutes is not None and part >= split_minutes else 0


def tasks_on(day: date, orders: Iterable[Order], study: Study) -> tuple[Task, ...]:
    """The orders as tasks on that day.

    An order that is yet to be raised, as only hindsight knows, is split as it will be on the day that it is raised.
    """
    tasks = []
    split_of = cache(partial(split_minutes, study=study))
    for order in orders:
        life = NO_DEADLINE_DAYS if order.first_late_day is None else (order.first_late_day - day).days
        task = Task(
            order,
            residual_life_days=life if order.due_spread_days else max(life, 0),
            earliest_day=max((order.ready - day).days, 0),
            pinned_day=(order.pinned - day).days if order.pinned and order.pinned >= day else None,
            split_minutes=split_of(order.work, order.total_minutes, max(day, order.raised or day)),
        )
        tasks.append(task)
    return with_blockers(tasks)


def with_blockers(tasks: Sequence[Task]) -> tuple[Task, ...]:
    """The tasks, each with those among them that can block it.

    Blockers do not block each other, nor heavy work or work from shore.
    """
    blockers = [task for task in tasks if task.work.blocks_work and task.residual_life_days != NO_DEADLINE_DAYS]

    def blockers_of(task: Task) -> tuple[Task, ...]:
        can_be_blocked = task.order.is_for_crews and not task.work.blocks_work
        return tuple(each for each in blockers if can_be_blocked and each.place == task.place)

    return tuple(replace(task, blockers=blockers_of(task)) if blockers or task.blockers else task for task in tasks)


def days_until_planned(task: Task, day: date, study: Study) -> int:
    """The days from `day` until the task is near enough to be planned. 0 if it is already."""
    order = task.order
    pressing = order.started or task.pinned_day is not None or order.priority_usd_per_day > 0
    if pressing or task.residual_life_days == NO_DEADLINE_DAYS:
        return 0
    opens = opening_day(order.earliest_start, order.work, order.due)
    return days_until_notice(task.residual_life_days, (opens - day).days if opens else None, study)


def opening_day(earliest_start: date | None, work: Work, due: date | None) -> date | None:
    """An order's earliest start or, if it has none, the start of its type's last season before it is due."""
    return earliest_start or (work.season.last_start_by(due) if work.season and due else None)


def days_until_notice(life_days: int, earliest_day: int | None, study: Study) -> int:
    """The days until a task comes within the planning notice.

    The notice runs to the task's first late day or, where the study heeds that, to its earliest start.
    """
    days = min(life_days, earliest_day) if earliest_day is not None and study.plans_from_earliest_start else life_days
    return max(days - study.planning.notice_days, 0)


def split_minutes(work: Work, total_minutes: int, day: date, study: Study) -> int | None:
    """The shortest visit that may leave an order unfinished. None if the order is done in one visit.

    An order is split if its type says so, or if it outlasts what the shortest of the coming days leaves for work.
    """
    if work.shortest_visit_minutes is not None:
        return work.shortest_visit_minutes
    longest = _longest_single_visit_minutes(work, day, study)
    return min(USUAL_SHORTEST_VISIT_MINUTES, longest) if total_minutes > longest else None


def may_change_hands(order: Order, day: date, study: Study) -> bool:
    """Whether the order may have a second visit on one day, which takes shifts and an order that may be split."""
    return bool(study.shifts) and split_minutes(order.work, order.total_minutes, day, study) is not None


def _longest_single_visit_minutes(work: Work, day: date, study: Study) -> int:
    """The longest visit on a calm day, with the best vessel that the work may use. Never less than an hour."""
    shift = 60 * (study.crews.max_shift_hours or 24)
    longest = 60
    for vessel in (each for each in study.fleet if work.allows(each.name) and each.shift.is_worked(day)[0]):
        light = shortest_light_minutes(study, vessel, day, SEASON_AHEAD_DAYS)
        passage_hours = vessel.on(day).passage_hours
        most = SHIFT_UNDER_THE_SUN_MINUTES if (vessel.daylight or study.access.daylight) == "sun" else 24 * 60
        in_field = min(light, shift - 120 * passage_hours)
        if study.farm.positions:
            minutes = math.floor(min(in_field - 2 * vessel.transfer_minutes, most) + 1e-9)
        else:
            within_the_day = 24 * 60 - 120 * math.ceil(passage_hours)
            minutes = 60 * math.floor(min(in_field, within_the_day, most) / 60 + 1e-9)
        longest = max(longest, minutes)
    return longest
