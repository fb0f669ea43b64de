"""Drops slots that no optimal plan uses, which keeps large farms within a size-limited licence."""

import numpy as np

from host_pipeline.arrays import Floats, running_total
from host_pipeline.planning.slots import WHOLE_DAY, Slots
from host_pipeline.planning.view import View


def without_dominated(slots: Slots, view: View) -> Slots:
    """One task's slots, less those that it could always leave for a cheaper one.

    The other tasks can fill only so many days. One more than that, counted from this task's cheapest,
    is sure to include a day with room, and moving there costs at most a vessel and the overtime.
    """
    problem, index = view.problem, int(slots.task[0])
    task, timed = problem.tasks[index], view.strategy.commits_every_day
    independent = task.turbine not in view.shared_turbines and not any(each.work.splits for each in problem.tasks)
    if not (problem.resources.as_in_paper and independent) or view.strategy.later_days == "none":
        return slots
    refuge = (slots.day < problem.days) & (timed | (slots.start_hour == WHOLE_DAY))
    if not refuge.any():
        return slots
    full_days = _most_full_days(index, view, int(problem.resources.seats[0, slots.day[refuge]].min()))
    overtime_usd = problem.costs.overtime_hour_usd * task.repair_hours * task.work.crews if timed else 0
    at_least_usd, keep = slots.cost_usd - _most_credit_usd(slots, view), np.ones(len(slots), dtype=bool)
    # A slot after a failure that merges into the task settles that failure too, so compare like with like.
    merging = sorted(each.earliest_day for each in problem.tasks if task.name in each.merges_into)
    settled = np.searchsorted(merging, slots.day, side="right")
    for count in range(len(merging) + 1):
        alike, by_day = settled == count, np.full(problem.days, np.inf)
        np.minimum.at(by_day, slots.day[alike & refuge], slots.cost_usd[alike & refuge])
        if full_days < problem.days:
            limit_usd = np.partition(by_day, full_days)[full_days] + view.vessel_usd.max() + overtime_usd
            keep[alike] = at_least_usd[alike] <= limit_usd + 1  # a dollar covers the tie-break
    return slots.take(keep | (slots.day == problem.days))


def _most_full_days(index: int, view: View, crews: int) -> int:
    """An upper bound on the days that the other tasks can leave without room for this one."""
    task, others = view.problem.tasks[index], view.problem.tasks[:index] + view.problem.tasks[index + 1 :]
    if view.strategy.commits_every_day:
        sizes, to_fill = [each.work.crews for each in others], crews - task.work.crews + 1
    else:
        sizes = [each.repair_hours * each.work.crews for each in others]
        to_fill = max(crews * view.problem.resources.regular_hours - task.repair_hours * task.work.crews + 1, 1)
    return min(sum(sizes) // to_fill, len(sizes) // -(-to_fill // max(sizes))) if sizes else 0


def _most_credit_usd(slots: Slots, view: View) -> Floats | float:
    """What curtailed output could make up for, if no other task took any of it."""
    conditions, task = view.problem.expected.conditions, view.problem.tasks[slots.task[0]]
    exact = conditions.calendar.start_of(view.committed_days)
    if not conditions.spare_mw[:exact].any():
        return 0.0
    made_up_mw = np.minimum(view.output_mw[view.rows[task.turbine]], conditions.spare_mw)
    credit = running_total((made_up_mw * conditions.price_usd_per_mwh)[:exact])
    stopped_from = np.minimum(slots.work_from, conditions.calendar.start_of(task.residual_life_days))
    credit_usd: Floats = credit[slots.open_until.clip(max=exact)] - credit[stopped_from.clip(max=exact)]
    return credit_usd
