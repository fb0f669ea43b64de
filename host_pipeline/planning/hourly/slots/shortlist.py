"""Keeps only the promising slots of days that will be planned again. Unlike dominance, this is a heuristic."""

import math

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.rules.windows import shift_hours
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots

SPARE_DAYS = 6  # beyond those that all the open work would fill
LATER_SLOTS = 800  # shared among the tasks; about what solves in a few milliseconds


def shortlisted(slots: Slots, costing: Costing) -> Slots:
    """The slots worth keeping: each task's cheapest days, and on each the cheapest starts, the first and the last."""
    problem = costing.problem
    groups = len(costing.problem.resources.groups)
    task_day = slots.task * (problem.days + 1) + slots.day
    cost_usd = slots.cost_usd
    # One number for all the slots that differ only in their start hour.
    alike = ((task_day * groups + slots.group) * 1000 + slots.hours) * 2 + slots.finishes
    rank = _rank(cost_usd, alike)
    is_first = _rank(slots.start_hour.astype(float), alike) == 0
    is_last = _rank(-slots.start_hour.astype(float), alike) == 0

    seats = max(int(problem.resources.seats.max()), 1)
    days = SPARE_DAYS + math.ceil(costing.hours @ costing.crews / (seats * shift_hours(0, problem.resources)))
    starts = max(LATER_SLOTS // (len(problem.tasks) * groups * min(days, costing.timed_days)), 1)
    best_of_day = np.flatnonzero(_rank(cost_usd, task_day) == 0)
    near_or_far = (2 * slots.task + (slots.start_hour == ANY_HOUR))[best_of_day]
    cheapest_days = task_day[best_of_day[_rank(cost_usd[best_of_day], near_or_far) < days]]
    # A day whose vessel is paid for may be the cheapest, although its slots are not.
    resources = problem.resources
    some_days = resources.chartered & ~resources.chartered.all(axis=1, keepdims=True)
    good_day = np.isin(task_day, cheapest_days) | (resources.booked | some_days)[:, slots.day].any(axis=0)
    good_day |= slots.day == costing.pinned_day[slots.task]
    keep = np.where(costing.splits[slots.task], rank == 0, good_day & ((rank < starts) | is_first | is_last))
    return slots.take(keep | (slots.day < costing.committed_days) | (slots.day == problem.days))


def _rank(values: Floats, groups: Ints) -> Ints:
    """Each value's place within its group, from 0 for the lowest."""
    order = np.lexsort((values, groups))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank
