"""What waiting saves on each task that an hourly plan leaves for later."""

from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.model.formulation import build_model
from host_pipeline.planning.hourly.slots.slot import Slots, join
from host_pipeline.planning.milp.solvers import Solver


def waiting_saves_usd(
    costing: Costing, slots: Slots, taken: Flags, today: Slots, solver: Solver
) -> dict[str, float | None]:
    """What waiting saves on each order that has a slot `today` and is not done today. None if today has no room.

    The model is solved again for each, with every other task where it is and this one today.
    """
    saves_usd: dict[str, float | None] = {}
    waiting = np.setdiff1d(today.task, slots.task[taken & (slots.day == 0)])
    if not len(waiting):
        return saves_usd
    planned_usd = _cost_usd(costing, slots.take(taken), None, solver)
    if planned_usd is None:
        return saves_usd
    for index in waiting.tolist():
        own = slots.task == index
        later = own & (slots.day > 0) & (costing.splits[index] | (slots.day == costing.problem.days))
        options = join([slots.take((taken & ~own) | later), today.take(today.task == index)])
        cost_usd = _cost_usd(costing, options.take(np.argsort(options.task, kind="stable")), index, solver)
        if not solver.seconds_left:
            break
        saves_usd[costing.problem.tasks[index].name] = None if cost_usd is None else cost_usd - planned_usd
    return saves_usd


def _cost_usd(costing: Costing, slots: Slots, task_today: int | None, solver: Solver) -> float | None:
    """The money in the best plan of those slots that visits `task_today` today, or None if none is found."""
    milp = build_model(costing, slots).milp
    cost = milp.cost.copy()
    wanted = np.flatnonzero((slots.task == task_today) & (slots.day == 0))
    cost[wanted] -= 10 * np.abs(cost).max()
    values = solver.solve(replace(milp, cost=cost), gap=0).values
    if values is None or (len(wanted) and not values[wanted].any()):
        return None
    return float((milp.cost - milp.steering) @ values)
