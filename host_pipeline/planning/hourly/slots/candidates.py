"""Which slots a strategy gives each task."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Ints, expand_ranges
from host_pipeline.farm.rules.windows import field_hours, longest_calm, longest_visit, shift_hours
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.season import open_share
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots, costed
from host_pipeline.planning.wanted_days import visit_hours, wanted_days


class _Options(NamedTuple):
    """Slots before they are costed."""

    task: Ints
    day: Ints
    start_hour: Ints
    hours: Ints
    finishes: bool


def usable_days(costing: Costing) -> list[Flags]:
    """Whether both the rules and the strategy allow a task on a day: for each group of vessels, by task and day."""
    allowed = costing.problem.allowed_days
    wanted = wanted_days(costing, allowed)
    return [days & wanted for days in allowed]


def candidate_slots(costing: Costing, usable: Sequence[Flags]) -> Slots:
    """Every task's slots, costed and in the tasks' order: start hours, later days, and not being placed."""
    problem = costing.problem
    every = np.arange(len(costing.problem.tasks))
    not_placed = _Options(
        task=every,
        day=np.full_like(every, problem.days),
        start_hour=np.full_like(every, ANY_HOUR),
        hours=costing.hours * ~costing.splits,
        finishes=True,
    )
    offers = [(0, not_placed)]
    for group, days in enumerate(usable):
        offers += [(group, each) for each in (*_timed(costing, group, days), *_by_day(costing, group, days))]
    groups, options = zip(*offers, strict=True)
    *columns, finishes = zip(*options, strict=True)
    task, day, start_hour, hours = map(np.concatenate, columns)
    sizes = [len(each.task) for each in options]
    order = task.argsort(kind="stable")
    parts = task, np.array(groups).repeat(sizes), day, start_hour, hours, np.array(finishes).repeat(sizes)
    return costed(costing, *(each[order] for each in parts))


def at_locked_times(slots: Slots, costing: Costing) -> Slots:
    """The slots that keep to the locked times.

    On its pinned day, an order that is locked to a time starts on the first whole hour from then, or not at all.
    """
    calendar = costing.problem.calendar
    keep = np.ones(len(slots), dtype=bool)
    for index, order in enumerate(costing.problem.orders):
        if order.lock and order.lock.start:
            on_the_day = (
                (slots.task == index) & (slots.day == costing.pinned_day[index]) & (slots.start_hour != ANY_HOUR)
            )
            keep &= ~on_the_day | (slots.start_hour == math.ceil(calendar.minute_of(order.lock.start) / 60))
    return slots if keep.all() else slots.take(keep)


def _timed(costing: Costing, group: int, allowed: Flags) -> Iterator[_Options]:
    """A group's options with a start hour, on the days that count hour by hour."""
    if not allowed[:, : costing.timed_days].any():
        return
    problem = costing.problem
    day_of_hour = costing.problem.calendar.day_of_hour
    longest = longest_visit(problem.orders, group, problem.conditions, problem.resources, costing.timed_days)
    longest = np.minimum(longest * allowed[:, day_of_hour[: longest.shape[1]]], costing.hours[:, None])
    task, starts = np.nonzero((longest == costing.hours[:, None]) & ~costing.splits[:, None])
    yield _Options(task, day_of_hour[starts], starts, costing.hours[task], True)
    for index in np.flatnonzero(costing.splits):
        yield from _timed_parts(costing, group, int(index), longest[index])


def _timed_parts(costing: Costing, group: int, index: int, longest: Ints) -> Iterator[_Options]:
    """The timed options of a task that splits. Only the one that finishes it may be below its shortest visit."""
    problem = costing.problem
    task = costing.problem.tasks[index]
    shift = visit_hours(costing, group)[index]
    starts, hours = expand_ranges(np.ones_like(longest), longest + 1)
    day = problem.calendar.day_of_hour[starts]
    by_day = np.maximum.reduceat(longest, problem.calendar.day_starts[: costing.timed_days])
    # A day that will be planned again needs only a few lengths of visit.
    useful = (day < costing.committed_days) | (hours == by_day[day]) | (hours == shift)
    partial = useful & (hours >= task.shortest_visit_hours) & (hours < task.repair_hours)
    enough = (np.cumsum(by_day) - by_day)[day] + hours >= task.repair_hours
    helped = (day > 0) & (len(problem.resources.groups) > 1)  # another group may have done more before
    final = (useful | (hours == (shift + 1) // 2)) & (enough | helped)
    for keep, finishes in ((partial, False), (final, True)):
        yield _Options(np.full(keep.sum(), index), day[keep], starts[keep], hours[keep], finishes)


def _by_day(costing: Costing, group: int, allowed: Flags) -> Iterator[_Options]:
    """A group's options without a start hour, on the days after those that count hour by hour."""
    problem = costing.problem
    strategy = costing.strategy
    days = np.arange(costing.problem.days)
    if strategy.later_days == "none" or costing.timed_days == problem.days:
        return
    hours = visit_hours(costing, group)
    usable = allowed & (days >= costing.timed_days)
    if strategy.later_days == "by hour":
        # These days lie beyond the forecast. Work tomorrow would book a vessel for weather that nobody knows.
        usable &= (days >= 2) | (days == costing.pinned_day[:, None])
        usable &= problem.longest_minutes(problem.orders, group) >= 60 * costing.shortest_hours[:, None]
        for index in np.flatnonzero(costing.splits & strategy.learns_from_season):
            # A long repair can count only on the share of days that the season leaves open.
            share = max(open_share(problem.tasks[index].work, int(hours[index]), group, problem), 0.1)
            usable[index] &= np.diff(np.ceil(np.cumsum(usable[index]) * share), prepend=0) > 0
    else:
        capacity = shift_hours(group, problem.resources) * problem.resources.seats[group, : problem.days]
        usable &= ((hours * costing.crews)[:, None] <= capacity) | costing.splits[:, None]
        if problem.resources.max_shift_hours:
            usable &= costing.shortest_hours[:, None] <= field_hours(group, problem.resources)
        if strategy.later_days == "by day":
            calm_hours = longest_calm(problem.orders, group, problem.conditions, problem.resources)
            usable &= calm_hours[:, : problem.days] >= hours[:, None]
    task, day = np.nonzero(usable)
    yield _Options(task, day, np.full(len(day), ANY_HOUR), hours[task], True)
    part = hours[task] < costing.hours[task]
    if part.any():
        yield _Options(task[part], day[part], np.full(part.sum(), ANY_HOUR), hours[task[part]], False)
