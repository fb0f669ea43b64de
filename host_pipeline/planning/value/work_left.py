"""The value of open work from a day on: what it is expected to cost until all of it is done."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from host_pipeline.farm.orders import Order
from host_pipeline.farm.tasks import tasks_on
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import STRATEGIES, Strategy
from host_pipeline.planning.value.linear_model.allocation import Hiring, allocate
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.prospects import AS_EXPECTED, prospects_from
from host_pipeline.study.sections.run_settings import Planning

LEAST_SHARE = 0.05  # of a task's work, for a period to count towards its last day


@dataclass(frozen=True)
class OpenWork:
    """An order to be priced, with the chance that it is still open when the pricing begins."""

    order: Order
    open_chance: float = 1.0
    first_day: int = 0  # before it, no plan takes the order on
    others: tuple[str, ...] = ()  # orders that are much the same, for which it stands as well


@dataclass(frozen=True)
class WorkValue:
    """The expected cost of some open work and, by order, its finishing day and its chance of being late."""

    usd: float = 0.0
    finish: Mapping[str, date | None] = field(default_factory=dict)  # None if no day is found for it
    late_chance: Mapping[str, float] = field(default_factory=dict)


def value_of(
    work: Sequence[OpenWork],
    first_day: int,
    due_days: int,
    view: Problem,
    strategy: Strategy,
    hiring: Hiring,
    keeps_float: bool = False,
) -> WorkValue:
    """The value of that work from `first_day` on. `view` gives the days and the fleet; its own tasks play no part.

    Whatever the strategy, the work is priced as `host-plus` sees the days, but on those that the strategy permits.
    With `keeps_float` its days are nearer to a plan's, but its sum is no money.
    """
    if not work:
        return WorkValue()
    tasks = tasks_on(view.state.day, (each.order for each in work), view.study)
    problem = replace(
        view,
        tasks=tuple(
            replace(task, earliest_day=max(task.earliest_day, each.first_day, first_day))
            for task, each in zip(tasks, work, strict=True)
        ),
        # Without positions, alike vessels share their slots. Here each stands alone.
        resources=replace(view.resources, groups=tuple((vessel,) for vessel in range(len(view.resources.fleet)))),
    )
    costing = Costing(problem, replace(STRATEGIES["host-plus"], preventive_days=strategy.preventive_days), keeps_float)
    expected_open = np.array([each.open_chance * (1 + len(each.others)) for each in work])
    prospects = prospects_from(first_day, costing, openings(costing), AS_EXPECTED, due_days, expected_open)
    # Its clock is not started, since a solve that is cut short gives no figure. Gurobi's bundled licence is too small.
    with Solver(Planning(solver="highs")) as solver:
        allocation = allocate(prospects, solver, hiring)

    shares = allocation.shares
    finishing = allocation.finishing
    undone = (1 - shares.sum(axis=(0, 2))).clip(0)
    late = (shares * finishing.late_chance).sum(axis=(0, 2)) + undone * costing.past_due[:, problem.days]
    counts = shares >= np.minimum(shares.max(axis=(0, 2), keepdims=True), LEAST_SHARE)
    last_day = np.where(counts, finishing.day, 0).max(axis=(0, 2)).round().astype(int)
    finish = [
        None if left > LEAST_SHARE else problem.resources.date_of(day)
        for left, day in zip(undone, last_day.tolist(), strict=True)
    ]
    task_of = {name: task for task, each in enumerate(work) for name in (each.order.name, *each.others)}
    return WorkValue(
        allocation.cost_usd,
        {name: finish[task] for name, task in task_of.items()},
        {name: work[task].open_chance * float(late[task]) for name, task in task_of.items()},
    )


def grouped(work: Iterable[OpenWork]) -> list[OpenWork]:
    """The work with one order standing for each group of like ones: the middle one by due day.

    Orders are alike if they have the same work, become ready in the same week, and enter planning in the same week.
    """
    groups: dict[Hashable, list[OpenWork]] = defaultdict(list)
    for each in sorted(work, key=lambda each: each.order.due or date.max):
        order = each.order
        ready_week = order.ready.toordinal() // 7
        key = order.work, order.minutes_left, order.asset.rated_mw, order.holds, ready_week, each.first_day // 7
        groups[key].append(each)
    middles = []
    for group in groups.values():
        middle = group.pop(len(group) // 2)
        middles.append(replace(middle, others=tuple(each.order.name for each in group)))
    return middles
