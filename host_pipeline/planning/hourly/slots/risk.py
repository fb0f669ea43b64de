"""The chance that a forecast window holds, and what it costs if it does not."""

from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.farm.books.wages import paid_passage_hours, wages_usd
from host_pipeline.farm.rules.windows import margin_hours
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots
from host_pipeline.planning.problem import Problem
from host_pipeline.study.limits import WIND


def with_chances(slots: Slots, problem: Problem) -> Slots:
    """The slots, with each timed one's chance: the share of members in which it and its passage are calm."""
    uncertainty = problem.expected.uncertainty
    chance = slots.chance.copy()
    assert uncertainty is not None
    limits_mps = np.array([task.work.max_wind_mps or np.inf for task in problem.tasks])
    for group, vessels in enumerate(problem.resources.groups):
        own = np.flatnonzero((slots.start_hour != ANY_HOUR) & (slots.group == group))
        margin = margin_hours(group, problem.resources)
        calm_hours = run_lengths(uncertainty.members_calm[vessels[0]])[:, slots.start_hour[own] - margin]
        holds = calm_hours >= slots.hours[own] + 2 * margin
        for limit_mps in np.unique(limits_mps[np.isfinite(limits_mps)]):
            light_hours = run_lengths(uncertainty.members[WIND] <= limit_mps)[:, slots.start_hour[own]]
            holds &= (light_hours >= slots.hours[own]) | (limits_mps[slots.task[own]] != limit_mps)
        chance[own] = holds.mean(axis=0)
    return replace(slots, chance=chance)


def with_risk_premium(slots: Slots, costing: Costing) -> Slots:
    """One task's slots, with the expected cost of being called off added to each timed one.

    A cancelled visit wastes its crews and vessel, and leaves the task to the days after.
    """
    problem = costing.problem
    index = slots.task[0]
    task = problem.tasks[index]
    timed = slots.start_hour != ANY_HOUR
    wasted_usd = _wasted_usd(slots, costing)
    premium_usd = np.zeros(len(slots))
    if task.splits:
        # Any lost visit puts the finish back; count a day of that.
        revenue = costing.day_revenue_usd[index]
        failing = np.diff(costing.failed[index]) * (task.work.corrective_usd - task.work.preventive_usd)
        charges = np.diff(costing.charges_usd[index])
        delay_usd = np.append(costing.down[index][1:] * revenue + failing.clip(0) + charges, 0)[slots.day]
        premium_usd = timed * (1 - slots.chance) * (wasted_usd + delay_usd)
    else:
        cost_usd = slots.cost_usd
        later_usd = cost_usd[~timed].min()
        for day in np.unique(slots.day[timed])[::-1]:
            own = slots.day == day
            premium_usd[own] = (1 - slots.chance[own]) * (wasted_usd[own] + np.maximum(later_usd - cost_usd[own], 0))
            later_usd = min(later_usd, (cost_usd[own] + premium_usd[own]).min())
    return replace(slots, fixed_usd=slots.fixed_usd + premium_usd)


def _wasted_usd(slots: Slots, costing: Costing) -> Floats:
    """What calling off each of one task's slots wastes: the crews' hours, and its share of a vessel day.

    After tomorrow it is 0, since nothing is booked yet.
    """
    problem = costing.problem
    resources = costing.problem.resources
    leads = [resources.lead(group) for group in range(len(resources.groups))]
    facts = np.array(
        [(costing.strategy.day_usd(each.usual), each.crew_seats, paid_passage_hours(each.usual)) for each in leads]
    )
    day_usd, seats, passage_h = facts[slots.group].T
    chartered = np.array([resources.chartered[list(group)].any(axis=0) for group in resources.groups])
    day_usd = day_usd * ~chartered[slots.group, slots.day]
    paid_hours = problem.tasks[slots.task[0]].work.crews * (slots.hours + passage_h)
    share = np.minimum(paid_hours / (seats * resources.regular_hours), 1)
    wasted_usd: Floats = (wages_usd(problem.costs, paid_hours) + share * day_usd) * (slots.day <= 1)
    return wasted_usd
