"""The allocation's variables for work: the share of each task that is done in each period, and what that costs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints, pairs_with
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.milp.builder import MilpBuilder, each, total
from host_pipeline.planning.value.linear_model.finishing import Finishing
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.planning.value.waiting import DELAY_USD_PER_DAY, undone_usd, unplaced_work_usd


@dataclass(frozen=True, eq=False)
class WorkShares:
    """The variables for work, with one entry for each kind of vessel, task and period in which a visit is possible."""

    kind: Ints
    task: Ints
    period: Ints
    variable: Ints  # the share of the task that is done so
    expected_open: Floats
    crews: Ints
    visits: Floats  # that all of it would take
    crew_minutes: Floats  # the same, with their overhead
    kind_and_period: Ints  # as one number

    @property
    def at(self) -> tuple[Ints, Ints, Ints]:
        """The entries' index into arrays by kind, task and period."""
        return self.kind, self.task, self.period


class _Shared(NamedTuple):
    """The blocks of turbines that several tasks can keep from running: an entry for each task and block, by task."""

    task: Ints
    block: Ints
    share: Floats  # of the task's turbines


def do_each_task_once(builder: MilpBuilder, prospects: Prospects, finishing: Finishing, never: Finishing) -> WorkShares:
    """Adds the variables for work, and requires that each task's shares, with the share left undone, add up to 1."""
    costing = prospects.costing
    expected_open = prospects.expected_open
    shared = _shared_turbines(prospects.costing)
    own_turbines = 1 - np.bincount(shared.task, shared.share, len(expected_open))  # by task: the share of its turbines
    at = np.nonzero(prospects.visit_minutes)
    kind, task, period = at
    minutes = costing.minutes[task]
    crews = costing.crews[task]
    visits = prospects.visits[at]
    most_share = _most_share(prospects)[at].clip(max=1)
    cost_usd = finishing.own_usd[at] + own_turbines[task] * finishing.lost_usd[at]
    cost_usd += minutes * (prospects.wages_usd_per_minute[task] + prospects.standstill_usd_per_minute[at])
    work = WorkShares(
        kind,
        task,
        period,
        variable=builder.variables(expected_open[task] * cost_usd, most_share, integer=False),
        expected_open=expected_open[task],
        crews=crews,
        visits=visits,
        crew_minutes=crews * (minutes + visits * prospects.overhead_minutes[prospects.leads[kind]]),
        kind_and_period=kind * len(prospects.periods.share) + period,
    )
    unplaced_usd = never.own_usd + unplaced_work_usd(costing)
    undone = builder.variables(expected_open * (unplaced_usd + own_turbines * never.lost_usd), integer=False)
    builder.require((total(work.variable, by=task) + each(undone)).equals(1), for_each=undone)
    if len(shared.task):
        _stop_each_turbine_once(builder, prospects, shared, work, finishing.lost_usd[at], undone, never.lost_usd)

    # What follows steers, and is no money.
    builder.steer(work.variable, DELAY_USD_PER_DAY * finishing.day[at])
    # One late visit makes a whole campaign's job late, so a period's fees fall on the few visits that it has days for.
    least_own_usd = finishing.own_usd.min(axis=(0, 2), keepdims=True, initial=np.inf)
    has_float = costing.float_days[task] > 0
    fees_usd = (finishing.own_usd - least_own_usd)[at] * has_float
    builder.steer(work.variable, expected_open[task] * fees_usd * (1 / most_share.clip(1 / visits) - 1))
    penalty_usd = undone_usd(costing, np.ones(1), prospects.can_take)[:, 0]
    builder.steer(undone, expected_open * (penalty_usd - unplaced_usd).clip(0))
    pinned_day = costing.pinned_day[task]
    periods = prospects.periods
    on_pin = (periods.first_day[period] <= pinned_day) & (pinned_day < periods.end_day[period])
    pin_reward_usd = never.lost_usd + undone_usd(costing, np.ones(1))[:, 0]
    builder.steer(work.variable[on_pin], -pin_reward_usd[task[on_pin]])
    return work


def _most_share(prospects: Prospects) -> Floats:
    """The share of a task that one visit a shift can do, by kind, task and period. Infinite if one visit does all."""
    days = prospects.days_by_period(prospects.allowed[prospects.leads]) * prospects.visit_chance
    return np.where(prospects.visits > 1, days / prospects.visits, np.inf)


def visit_once_a_shift(builder: MilpBuilder, prospects: Prospects, work: WorkShares) -> None:
    """Requires that the kinds of a shift that can take a task in a period share that period's days.

    Where only one kind can, its variable's bound already says so.
    """
    problem = prospects.costing.problem
    most_share = _most_share(prospects)
    for shift in problem.study.all_shifts:
        is_of_the_shift = np.array([problem.resources.fleet[lead].shift == shift for lead in prospects.leads])
        is_limited = (prospects.visit_minutes > 0) & np.isfinite(most_share) & is_of_the_shift[:, None, None]
        is_contested = is_limited.sum(axis=0) > 1  # task by period
        entry = np.flatnonzero(is_limited[work.at] & is_contested[work.task, work.period])
        row_if_contested = is_contested.cumsum().reshape(is_contested.shape) - 1
        row = row_if_contested[work.task[entry], work.period[entry]]
        days_taken = total(work.variable[entry], by=row, times=1 / most_share[work.at][entry])
        builder.require(days_taken <= 1.0, for_each=range(is_contested.sum()))


def _shared_turbines(costing: Costing) -> _Shared:
    can_hold = (costing.down[:, costing.problem.days - 1] > 0) | costing.stays_down | costing.derates
    found = []
    for block, (tasks, turbines) in enumerate(costing.blocks.items()):
        holders = [task for task in tasks if can_hold[task]]
        if len(holders) > 1:
            found += [(task, block, len(turbines) / len(costing.problem.orders[task].stops)) for task in holders]
    task, block, share = np.array(sorted(found)).reshape(-1, 3).T
    return _Shared(task.astype(int), block.astype(int), share)


def _stop_each_turbine_once(
    builder: MilpBuilder,
    prospects: Prospects,
    shared: _Shared,
    work: WorkShares,
    lost_usd: Floats,
    undone: Ints,
    lost_if_undone_usd: Floats,
) -> None:
    """Charges turbines that several tasks can keep from running once, with the loss that the slowest task causes."""
    task = shared.task
    lost = builder.variables(np.ones(shared.block.max() + 1), np.inf, integer=False)
    entry, row = pairs_with(work.task, task)
    weight = shared.share * prospects.expected_open[task]
    if_done = total(work.variable[entry], by=row, times=weight[row] * lost_usd[entry])
    if_undone = each(undone[task], weight * lost_if_undone_usd[task])
    builder.require(if_done + if_undone <= each(lost[shared.block]), for_each=task)
