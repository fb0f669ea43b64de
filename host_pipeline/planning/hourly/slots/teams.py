"""Where crews differ in skill, a slot of a committed day also says how many of each trade it takes."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from host_pipeline.arrays import Flags, expand_ranges
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import Slots
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.sections.shifts import WHOLE_DAY


def with_teams(slots: Slots, costing: Costing) -> Slots:
    """The slots, with a copy of each committed day's slot for each team that is on duty and may do the work."""
    resources = costing.problem.resources
    if len(resources.trades) == 1:
        return slots.take(_crews_are_free(slots, costing)) if resources.has_set_hours else slots
    by_work = {work: _teams(work, resources) for work in {task.work for task in costing.problem.tasks}}
    teams = [by_work[task.work] for task in costing.problem.tasks]
    bounds = np.cumsum([0, *map(len, teams)])
    committed = slots.day < costing.committed_days
    # The other slots take the last row, which names nobody.
    table = np.array([*(team for own in teams for team in own), [0] * len(resources.trades)])
    first, end = np.where(committed, [bounds[slots.task], bounds[slots.task + 1]], [[len(table) - 1], [len(table)]])
    slot, row = expand_ranges(first, end)
    copies = replace(slots.take(slot), team=table[row])
    on_duty = resources.crews_of_trade.T[copies.day.clip(max=costing.problem.days - 1)]
    return copies.take((copies.team <= on_duty).all(axis=1) & _crews_are_free(copies, costing))


def _crews_are_free(slots: Slots, costing: Costing) -> Flags:
    """Whether each slot's crews are free for it, which is checked only for today.

    Each trade that it takes must be allowed on its vessels and in its hours, and it must take any locked crew.
    """
    problem = costing.problem
    resources = costing.problem.resources
    is_free = np.ones(len(slots), dtype=bool)
    groups = range(len(resources.groups))
    passage = np.array([resources.lead(group).usual.passage_minutes for group in groups])[slots.group]
    is_at_sea = np.array([resources.groups[group][0] in resources.at_sea_since for group in groups])[slots.group]
    leaves = 60 * slots.start_hour - passage * ~is_at_sea
    back = 60 * (slots.start_hour + slots.hours) + passage
    locked_crew = np.array([order.lock_on(problem.state.day).crew for order in problem.orders])[slots.task]
    for trade, crews in enumerate(resources.trades):
        crew = crews[0]
        takes_it = slots.team[:, trade] > 0
        may_sail = np.array([resources.may_carry[resources.groups[group][0], crew, 0] for group in groups])[slots.group]
        hours = resources.crew_hours[WHOLE_DAY]
        in_hours = (hours.ready[crew, 0] <= leaves) & (back <= hours.back_by[crew, 0])
        is_free &= np.where(takes_it, may_sail & in_hours, locked_crew != crew)
    return is_free | (slots.day > 0)


def _teams(work: Work, resources: Resources) -> list[list[int]]:
    """Every team that has the skill for that work, as its number of crews of each trade."""
    skilled = resources.has_skill(work.skill)
    trades = range(len(resources.trades))
    able = [trade for trade in trades if skilled[resources.trades[trade][0]]]
    counts = map(Counter, combinations_with_replacement(able, work.crews))
    return [[count[trade] for trade in trades] for count in counts]
