"""Drops slots that no optimal plan uses, which keeps large farms within a size-limited licence."""

import numpy as np

from host_pipeline.arrays import Floats, Ints, running_total
from host_pipeline.farm.books.wages import premium_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots


def without_dominated(slots: Slots, costing: Costing) -> Slots:
    """The slots, less those that their task could always leave for a cheaper one.

    The other tasks can fill only so many days. One more than that, counted from this task's cheapest,
    is sure to include a day with room, and moving there costs at most a vessel and the overtime.
    """
    problem = costing.problem
    timed = costing.strategy.commits_every_day
    refuge = (slots.day < problem.days) & (timed | (slots.start_hour == ANY_HOUR))
    if not problem.resources.as_in_paper or costing.splits.any() or not refuge.any():
        return slots
    # A slot after a failure that merges into the task settles that failure too, so compare like with like.
    alike = slots.task.copy()
    for failure in problem.tasks:
        if failure.order.merges_into:
            earlier = np.array([task.name in failure.order.merges_into for task in problem.tasks])
            alike += len(problem.tasks) * (earlier[slots.task] & (slots.day >= failure.earliest_day))
    cost_usd = slots.cost_usd
    by_day = np.full((alike.max() + 1, problem.days + 1), np.inf)
    np.minimum.at(by_day, (alike[refuge], slots.day[refuge]), cost_usd[refuge])
    by_day.sort(axis=1)

    fewest_seats = int(problem.resources.seats[0, slots.day[refuge]].min())
    full_days = _most_full_days(costing, fewest_seats).clip(max=problem.days)
    moving_usd = costing.vessel_usd.max() + timed * premium_usd(problem.costs, 1.0 * costing.hours * costing.crews)
    limit_usd = by_day[alike, full_days[slots.task]] + moving_usd[slots.task] + 1  # a dollar covers the tie-break
    keep = cost_usd - _most_credit_usd(slots, costing) <= limit_usd
    return slots.take(
        keep | costing.shares_turbine[slots.task] | (slots.day == problem.days) | (costing.pinned_day[slots.task] >= 0)
    )


def _most_full_days(costing: Costing, crews: int) -> Ints:
    """An upper bound, for each task, on the days that the other tasks can leave without room for it."""
    timed = costing.strategy.commits_every_day
    # A timed day's room is counted in crews, and any other day's in crew hours.
    size = costing.crews if timed else costing.crews * costing.hours
    room = crews if timed else crews * costing.problem.resources.regular_hours
    to_fill = np.maximum(room - size + 1, 1)
    days: Ints = np.minimum((size.sum() - size) // to_fill, (len(size) - 1) // -(-to_fill // size.max()))
    return days


def _most_credit_usd(slots: Slots, costing: Costing) -> Floats | float:
    """The lost revenue of each slot that curtailed output could make up for, if no other task took any of it."""
    conditions = costing.problem.conditions
    exact = costing.committed_hours
    if not costing.is_curtailed:
        return 0.0
    made_up_mw = np.minimum(costing.place_output_mw[costing.place_row, :exact], conditions.spare_mw[:exact])
    credit = running_total(made_up_mw * conditions.price_usd_per_mwh[:exact])
    first = np.minimum(slots.work_from, costing.down_from[slots.task])
    until = slots.open_until
    credit_usd: Floats = credit[slots.task, until.clip(max=exact)] - credit[slots.task, first.clip(max=exact)]
    return credit_usd
