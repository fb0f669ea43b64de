"""The compact formulation: one binary per task and slot, plus vessels, crews, overtime and standstill."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.milp import Milp, MilpBuilder
from host_pipeline.planning.days.model.crews import VesselDays, limit_capacity
from host_pipeline.planning.days.model.standstill import cost_standstill
from host_pipeline.planning.days.slots.slot import Slots

# Of plans that cost the same, take the earlier work, the most urgent first, so that the solver does not choose.
DELAY_USD_PER_HOUR = 1e-4


@dataclass(frozen=True, eq=False)
class Model:
    """The first variables are the slots, in their order."""

    milp: Milp
    vessel_days: VesselDays


def build_model(costing: Costing, slots: Slots) -> Model:
    problem, builder = costing.problem, MilpBuilder()
    chosen = builder.variables(slots.fixed_usd + slots.lost_usd * ~costing.shares_turbine[slots.task], integer=True)
    place = np.argsort([task.residual_life_days for task in problem.tasks], kind="stable").argsort()
    builder.steer(chosen, DELAY_USD_PER_HOUR * (2 - place / len(place))[slots.task] * slots.work_from)
    _finish_once(builder, costing, slots, chosen)
    penalty_usd = _penalty_usd(costing, slots)
    pins = _hold_pins(builder, costing, slots, chosen, penalty_usd)
    penalty_usd *= 1 + pins  # undone work is worse than any missed pins
    # A task with no slot is spared the penalty, which keeps the gap meaningful.
    builder.steer(chosen[(slots.day == problem.days) & (np.bincount(slots.task)[slots.task] > 1)], penalty_usd)
    for index, task in enumerate(problem.tasks):
        if task.work.splits:
            own = slots.task == index
            _split_over_days(builder, costing, slots.take(own), chosen[own])
    cost_standstill(builder, costing, slots, chosen)
    placed = slots.day < problem.days
    vessel_days = limit_capacity(builder, costing, slots.take(placed), chosen[placed])
    return Model(builder.build(), vessel_days)


def _finish_once(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    tasks = costing.problem.tasks
    rows = builder.rows(len(tasks), 1, equality=True)
    builder.add(rows[slots.task[slots.finishes]], chosen[slots.finishes])
    for row, task in zip(rows, tasks, strict=True):
        if task.merges_into:
            earlier = np.array([each.name in task.merges_into for each in tasks])[slots.task]
            settling = chosen[earlier & (slots.day >= task.earliest_day)]
            builder.add(np.full(len(settling), row), settling)


def _split_over_days(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """The visits add up to the task's hours, one a day, and the one that finishes it comes last."""
    problem, task = costing.problem, costing.problem.tasks[slots.task[0]]
    placed, left = slots.day < problem.days, task.repair_hours
    undone = builder.variables(np.array([problem.costs.crew_hour_usd * task.work.crews]), left, integer=False)
    if placed.any():  # work that cannot be finished should still be begun
        dearest_hour_usd = (slots.cost_usd / slots.hours.clip(1))[placed & ~slots.finishes].max(initial=0)
        builder.steer(undone, dearest_hour_usd + problem.costs.overtime_hour_usd + costing.vessel_usd.max())
    enough, only_if_not_placed = builder.rows(1, -left), builder.rows(1)
    builder.add(np.repeat(enough, len(slots)), chosen, -slots.hours)
    builder.add(enough, undone, -1)
    builder.add(only_if_not_placed, undone)
    builder.add(np.repeat(only_if_not_placed, (~placed).sum()), chosen[~placed], -left)

    days = np.unique(slots.day[~slots.finishes])
    rows = builder.rows(len(days), 1)
    on_day, slot = np.nonzero(np.where(slots.finishes, slots.day <= days[:, None], slots.day == days[:, None]))
    builder.add(rows[on_day], chosen[slot])


def _hold_pins(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, penalty_usd: float) -> int:
    """Returns how many pins have a slot on their day. The others have lapsed already."""
    on_pin = (slots.day == costing.pinned_day[slots.task]) & (slots.day < costing.problem.days)
    if not on_pin.any():
        return 0
    tasks, row = np.unique(slots.task[on_pin], return_inverse=True)
    rows, missed = builder.rows(len(tasks), -1), builder.variables(np.zeros(len(tasks)), integer=False)
    builder.add(rows[row], chosen[on_pin], -1)
    builder.add(rows, missed, -1)
    builder.steer(missed, penalty_usd)
    return len(tasks)


def _penalty_usd(costing: Costing, slots: Slots) -> float:
    """For leaving a task out: more than any rearrangement could save."""
    problem = costing.problem
    dearest = np.zeros(len(problem.tasks))
    np.maximum.at(dearest, slots.task, slots.cost_usd)
    visits = np.array([-(-task.work_minutes // task.shortest_visit_minutes) for task in problem.tasks])
    paid_hours = sum(task.repair_hours * task.work.crews for task in problem.tasks)
    paid_hours += (
        visits.sum()
        * 2
        * max(vessel.passage_hours for vessel in problem.resources.fleet)
        * len(problem.resources.crew_free)
    )
    hour_usd = problem.costs.crew_hour_usd + problem.costs.overtime_hour_usd
    return float(visits @ (dearest + costing.vessel_usd.max(axis=1).sum() + 1) + paid_hours * hour_usd)
