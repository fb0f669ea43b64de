"""Where crews differ in skill, a slot of a committed day also says how many of each trade it takes."""

from collections import Counter
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from host_pipeline.arrays import expand_ranges
from host_pipeline.farm.resources import Resources
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import Slots
from host_pipeline.study.farm_rules import Work


def with_teams(slots: Slots, costing: Costing) -> Slots:
    """One copy of such a slot for each team that is on duty and may do the work."""
    resources = costing.problem.resources
    if len(resources.trades) == 1:
        return slots
    by_work = {work: _teams(work, resources) for work in {task.work for task in costing.problem.tasks}}
    teams = [by_work[task.work] for task in costing.problem.tasks]
    bounds, committed = np.cumsum([0, *map(len, teams)]), slots.day < costing.committed_days
    # The other slots take the last row, which names nobody.
    table = np.array([*(team for own in teams for team in own), [0] * len(resources.trades)])
    first, end = np.where(committed, [bounds[slots.task], bounds[slots.task + 1]], [[len(table) - 1], [len(table)]])
    slot, row = expand_ranges(first, end)
    copies = replace(slots.take(slot), team=table[row])
    return copies.take(
        (copies.team <= resources.crews_of_trade.T[copies.day.clip(max=costing.problem.days - 1)]).all(axis=1)
    )


def _teams(work: Work, resources: Resources) -> list[list[int]]:
    skilled, trades = resources.has_skill(work.skill), range(len(resources.trades))
    able = [trade for trade in trades if skilled[resources.trades[trade][0]]]
    counts = map(Counter, combinations_with_replacement(able, work.crews))
    return [[count[trade] for trade in trades] for count in counts]
