"""The days on which a strategy permits a task."""

from collections.abc import Sequence

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.farm.rules.windows import shift_hours
from host_pipeline.farm.tasks import NO_DEADLINE_DAYS
from host_pipeline.planning.costs import Costing


def wanted_days(costing: Costing, allowed: Sequence[Flags]) -> Flags | bool:
    """Whether the strategy permits each task on each day, by task and day, or True if it permits all.

    `allowed` has the days that the rules allow each group of vessels. A pin, or having no due day, overrules the
    strategy.
    """
    problem = costing.problem
    days = np.arange(costing.problem.days)
    if costing.strategy.preventive_days == "any":
        return True
    splits = costing.splits[:, None]
    pin = costing.pinned_day[:, None]
    undated = np.array([[task.residual_life_days == NO_DEADLINE_DAYS] for task in problem.tasks])
    exempt: Flags = (days == pin) | (splits & (pin >= 0)) | undated
    past_due: Flags = costing.past_due[:, : problem.days] == 1
    if costing.strategy.preventive_days == "none":
        # A turbine that has outlived its estimate may fail on any day, so nothing is booked for it.
        past_due[[task.overdue for task in problem.tasks]] = False
        return exempt | past_due
    minutes = costing.minutes[:, None]
    shortest = costing.shortest_minutes[:, None]
    fits = np.zeros(past_due.shape, dtype=int)
    for group, own in enumerate(allowed):
        longest = problem.longest_minutes(problem.orders, group).clip(max=60 * visit_hours(costing, group)[:, None])
        fits = np.maximum(fits, longest * (own & ~past_due & (longest >= shortest)))
    # The last day on which to begin and still be done before the failure.
    in_time = np.where(splits, np.cumsum(fits[:, ::-1], axis=1)[:, ::-1], fits) >= minutes
    last = np.where(in_time, days, -1).max(axis=1, keepdims=True)
    data_ends = problem.calendar.days == problem.days
    due_in_sight = (costing.past_due[:, [problem.days]] == 1) | data_ends
    wanted: Flags = exempt | past_due | (due_in_sight & np.where(splits, days >= last, days == last))
    return wanted


def visit_hours(costing: Costing, group: int) -> Ints:
    """The usual length of each task's visit by that group of vessels: its work, but at most a shift.

    A task whose shortest visit is longer than a shift gets that shortest visit.
    """
    shift = int(shift_hours(group, costing.problem.resources))
    hours: Ints = np.minimum(np.maximum(costing.shortest_hours, shift), costing.hours)
    return hours
