"""Keeps only the promising slots of days that will be planned again. Unlike dominance, this is a heuristic."""

import math

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.slots import WHOLE_DAY, Slots
from host_pipeline.planning.view import View
from host_pipeline.planning.windows import shift_hours

SPARE_DAYS = 6  # beyond those that all the open work would fill
LATER_SLOTS = 800  # shared among the tasks; about what solves in a few milliseconds


def shortlisted(slots: Slots, view: View) -> Slots:
    """One task's slots: its cheapest days, and on each the cheapest starts, the first and the last."""
    problem, task = view.problem, view.problem.tasks[slots.task[0]]
    far, groups = slots.start_hour == WHOLE_DAY, len(problem.resources.groups)
    alike = ((slots.day * groups + slots.group) * 1000 + slots.hours) * 2 + slots.finishes
    rank, start = _rank(slots.cost_usd, alike), slots.start_hour.astype(float)
    if task.work.splits:
        keep = rank == 0
    else:
        days = SPARE_DAYS + _days_of_work(view)
        starts = max(LATER_SLOTS // (len(problem.tasks) * groups * min(days, view.timed_days)), 1)
        keep = (rank < starts) | (_rank(start, alike) == 0) | (_rank(-start, alike) == 0)
        # A day whose vessel is booked may be the cheapest, although its slots are not.
        booked = problem.resources.booked.any(axis=0)[slots.day]
        keep &= _in_cheapest_days(slots, ~far, days) | _in_cheapest_days(slots, far, days) | booked
    return slots.take(keep | (slots.day < view.committed_days) | (slots.day == problem.days))


def _days_of_work(view: View) -> int:
    problem = view.problem
    crew_hours = sum(task.repair_hours * task.work.crews for task in problem.tasks)
    seats = max(int(problem.resources.seats.max()), 1)
    return math.ceil(crew_hours / (seats * shift_hours(0, problem)))


def _rank(values: Floats, groups: Ints) -> Ints:
    """Each value's place within its group, from 0 for the lowest."""
    order = np.lexsort((values, groups))
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return rank


def _in_cheapest_days(slots: Slots, among: Flags, count: int) -> Flags:
    by_cost = slots.day[among][np.argsort(slots.cost_usd[among], kind="stable")]
    return among & np.isin(slots.day, list(dict.fromkeys(by_cost.tolist()))[:count])
