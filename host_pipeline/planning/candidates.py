"""Which slots a strategy gives a task."""

from collections.abc import Iterator

import numpy as np

from host_pipeline.arrays import Flags, Ints, expand_ranges
from host_pipeline.planning.problem import Task
from host_pipeline.planning.season import open_share
from host_pipeline.planning.slots import WHOLE_DAY, Slots, costed
from host_pipeline.planning.view import View
from host_pipeline.planning.windows import allowed_days, allowed_groups, longest_calm, longest_visit, shift_hours

Options = tuple[Ints, Ints, Ints, bool]  # days, start hours, hours, and whether they finish the task


def task_slots(index: int, view: View) -> Slots:
    """Start hours, later days, and the option of not placing the task."""
    problem, task = view.problem, view.problem.tasks[index]
    not_placed = (
        np.array([problem.days]),
        np.array([WHOLE_DAY]),
        np.array([0 if task.work.splits else task.repair_hours]),
        True,
    )
    options = [(0, *not_placed)]
    for group in allowed_groups(task, problem):
        allowed = allowed_days(task, group, problem)
        options += [
            (group, *each) for each in (*_timed(task, group, allowed, view), *_by_day(task, group, allowed, view))
        ]
    groups, days, starts, hours, finishes = zip(*options, strict=True)
    sizes = [len(each) for each in days]
    day, start_hour, length = (np.concatenate(each) for each in (days, starts, hours))
    slots = costed(view, index, np.repeat(groups, sizes), day, start_hour, length, np.repeat(finishes, sizes))
    if view.strategy.preventive_days == "any" or task.pinned_day is not None:
        return slots
    first_day = max(task.residual_life_days, int(task.overdue))
    if view.strategy.preventive_days == "last":
        first_day = _last_start_day(task, first_day, view)
    before_failure = (slots.day > first_day) & (slots.day < task.residual_life_days) & (not task.work.splits)
    return slots.take(((slots.day >= first_day) & ~before_failure) | (slots.day == problem.days))


def _last_start_day(task: Task, failure_day: int, view: View) -> int:
    """The last day on which to begin and still be done before the failure."""
    problem = view.problem
    days = min(failure_day, problem.days)
    if days <= 0:
        return 0
    hours = np.zeros(days, dtype=int)
    for group in allowed_groups(task, problem):
        longest = np.maximum.reduceat(
            longest_visit(task.turbine, group, problem, days), problem.calendar.day_starts[:days]
        )
        if task.work.splits:
            longest = np.minimum(longest, _day_visit_hours(task, group, view))
        hours = np.maximum(hours, longest * allowed_days(task, group, problem)[:days])
    if task.work.splits:
        return int(np.flatnonzero(np.cumsum(hours[::-1])[::-1] >= task.repair_hours).max(initial=0))
    return (
        int(np.flatnonzero(hours >= task.repair_hours).max(initial=-1))
        if hours.max() >= task.repair_hours
        else failure_day
    )


def _timed(task: Task, group: int, allowed: Flags, view: View) -> Iterator[Options]:
    day_of_hour, left = view.problem.calendar.day_of_hour, task.repair_hours
    longest = longest_visit(task.turbine, group, view.problem, view.timed_days)
    longest = np.minimum(longest * allowed[day_of_hour[: len(longest)]], left)
    if task.work.shortest_visit_hours is None:
        starts = np.flatnonzero(longest == left)
        yield day_of_hour[starts], starts, longest[starts], True
        return
    starts, hours = expand_ranges(np.ones_like(longest), longest + 1)
    day = day_of_hour[starts]
    longest_of_day = np.maximum.reduceat(longest, view.problem.calendar.day_starts[: view.timed_days])[day]
    shift = _day_visit_hours(task, group, view)
    # A day that will be planned again needs only a few lengths of visit.
    useful = (day < view.committed_days) | (hours == longest_of_day) | (hours == shift)
    partial = useful & (hours >= task.work.shortest_visit_hours) & (hours < left)
    earlier = np.cumsum(
        np.bincount(day, longest_of_day, view.timed_days) / np.bincount(day, None, view.timed_days).clip(1)
    )
    # With several groups, another may have done more on the days before.
    can_finish = (np.append(0, earlier)[day] + hours >= left) | ((day > 0) & (len(view.problem.resources.groups) > 1))
    final = (useful | (hours == (shift + 1) // 2)) & can_finish
    for keep, finishes in ((partial, False), (final, True)):
        yield day[keep], starts[keep], hours[keep], finishes


def _day_visit_hours(task: Task, group: int, view: View) -> int:
    return min(max(int(shift_hours(group, view.problem)), task.work.shortest_visit_hours or 1), task.repair_hours)


def _by_day(task: Task, group: int, allowed: Flags, view: View) -> Iterator[Options]:
    problem, strategy = view.problem, view.strategy
    if strategy.later_days == "none":
        return
    hours = _day_visit_hours(task, group, view) if task.work.splits else task.repair_hours
    days = np.flatnonzero(allowed)
    if strategy.later_days == "by hour":
        # These days lie beyond the forecast. Work tomorrow would book a vessel for weather that nobody knows.
        days = days[(days >= max(view.timed_days, 2)) | ((days >= view.timed_days) & (task.pinned_day is not None))]
        if task.work.splits and strategy.learns_from_season and len(days):
            usable = np.floor(np.arange(len(days) + 1) * max(open_share(hours, group, problem), 0.1) + 0.999)
            days = days[np.diff(usable) > 0]
    else:
        capacity = shift_hours(group, problem) * problem.resources.seats[group, days]
        days = days[(days > 0) & ((hours * task.work.crews <= capacity) | task.work.splits)]
        if strategy.later_days == "by day":
            days = days[longest_calm(task.turbine, group, problem)[days] >= hours]
    whole = np.full(len(days), WHOLE_DAY), np.full(len(days), hours)
    yield days, *whole, True
    if hours < task.repair_hours:
        yield days, *whole, False
