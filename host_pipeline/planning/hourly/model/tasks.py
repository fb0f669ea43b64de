"""The constraints on each task by itself: it is finished once, keeps its pin, and is split by the rules."""

import numpy as np

from host_pipeline.arrays import Floats, Ints, distinct
from host_pipeline.farm.books.wages import dearest_wages_usd, paid_passage_hours, premium_usd, wages_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import Slots
from host_pipeline.planning.milp.builder import MilpBuilder, each, total

# Of plans that cost the same, take the earlier work, the most urgent first, so that the solver does not choose.
DELAY_USD_PER_HOUR = 1e-4
KEEP_USD = 100  # not tuned: a replan moves an issued visit only to save more than this


def choose_slots(builder: MilpBuilder, costing: Costing, slots: Slots) -> Ints:
    """Adds a binary variable for each slot, at the slot's cost, and returns them.

    Where tasks share a turbine, its lost revenue is left out here, and has variables of its own.
    """
    chosen = builder.variables(slots.fixed_usd + slots.lost_usd * ~costing.shares_turbine[slots.task], integer=True)
    urgency = costing.life_days.argsort(kind="stable").argsort()
    builder.steer(chosen, DELAY_USD_PER_HOUR * (2 - urgency / len(urgency))[slots.task] * slots.work_from)
    if costing.problem.state.issued:
        builder.steer(chosen, -KEEP_USD * _likeness_to_issued(costing, slots))
    return chosen


def _likeness_to_issued(costing: Costing, slots: Slots) -> Floats:
    """How like its order's issued visit each slot is: 1 with its start, vessels and trades, 0.5 with its start."""
    problem = costing.problem
    likeness = np.zeros(len(slots))
    index_of = {task.name: index for index, task in enumerate(problem.tasks)}
    resources = problem.resources
    for visit in (visit for trip in problem.state.issued for visit in trip.visits if visit.order.name in index_of):
        issued_minute = problem.calendar.minute_of(visit.span[0])
        same_start = (slots.task == index_of[visit.order.name]) & (60 * slots.start_hour == issued_minute)
        same_vessels = np.array([visit.vessels[0] in group for group in resources.groups])[slots.group]
        same_team = (slots.team == [len(set(trade) & set(visit.crews)) for trade in resources.trades]).all(axis=1)
        likeness[same_start] = ((1 + (same_vessels & same_team)) / 2)[same_start]
    return likeness


def finish_once(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """Requires that one slot finishes each task, if only the slot "not placed".

    In hindsight, a task that is still open when a failure merges into it settles that failure too.
    """
    tasks = costing.problem.tasks
    finished = total(chosen[slots.finishes], by=slots.task[slots.finishes])
    for index, task in enumerate(tasks):
        if task.order.merges_into:
            earlier = np.array([other.name in task.order.merges_into for other in tasks])[slots.task]
            finished += total(chosen[earlier & (slots.day >= task.earliest_day)], by=index)
    builder.require(finished.equals(1), for_each=tasks)


def hold_pins(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> Ints:
    """Adds and returns a variable for each pin with a slot on its day: 1 if it is missed. Other pins have lapsed."""
    on_pin = (slots.day == costing.pinned_day[slots.task]) & (slots.day < costing.problem.days)
    if not on_pin.any():
        return chosen[:0]
    pins, pin = distinct(slots.task[on_pin])
    missed = builder.variables(np.zeros(len(pins)), integer=False)
    builder.require(total(chosen[on_pin], by=pin) + each(missed) >= 1, for_each=pins)
    return missed


def penalize_undone_work(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, missed: Ints) -> None:
    """Makes a missed pin cost more than any rearrangement saves, and a task left out more than all missed pins."""
    penalty_usd = _most_saving_usd(costing, slots)
    builder.steer(missed, penalty_usd)
    has_a_choice = np.bincount(slots.task)[slots.task] > 1  # sparing the others keeps the gap meaningful
    builder.steer(chosen[(slots.day == costing.problem.days) & has_a_choice], penalty_usd * (1 + len(missed)))


def _most_saving_usd(costing: Costing, slots: Slots) -> float:
    """An upper bound on what any rearrangement of the plan could save."""
    problem = costing.problem
    resources = costing.problem.resources
    dearest_usd = np.zeros(len(problem.tasks))
    visits = -(-costing.minutes // costing.shortest_minutes)
    np.maximum.at(dearest_usd, slots.task, slots.cost_usd)
    passages_h = max(paid_passage_hours(each.usual) for each in resources.fleet) * len(resources.crew_free)
    paid_hours = costing.hours @ costing.crews + visits.sum() * passages_h
    crews_usd = dearest_wages_usd(problem.costs, float(paid_hours))
    return float(visits @ (dearest_usd + costing.vessel_usd.max(axis=1).sum() + 1) + crews_usd)


def split_over_days(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """Requires that the visits of each task that splits add up to its work, with at most one a day."""
    for index in costing.splits.nonzero()[0]:
        own = slots.task == index
        own_slots = slots.take(own)
        _add_up_to_the_task(builder, costing, own_slots, chosen[own])
        _visit_once_a_day(builder, own_slots, chosen[own])


def _add_up_to_the_task(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """Requires that one task's chosen slots cover its hours. Only if it is not placed may hours be left undone."""
    problem = costing.problem
    task = costing.problem.tasks[slots.task[0]]
    placed = slots.day < problem.days
    hours = task.repair_hours
    undone = builder.variables(np.array([wages_usd(problem.costs, task.work.crews)]), hours, integer=False)
    if placed.any():  # work that cannot be finished should still be begun
        dearest_hour_usd = (slots.cost_usd / slots.hours.clip(1))[placed & ~slots.finishes].max(initial=0)
        builder.steer(undone, dearest_hour_usd + premium_usd(problem.costs, 1) + costing.vessel_usd.max())
    builder.require(total(chosen, times=slots.hours) + each(undone) >= hours)
    builder.require(each(undone) <= total(chosen[~placed], times=hours))


def _visit_once_a_day(builder: MilpBuilder, slots: Slots, chosen: Ints) -> None:
    """Allows one task one visit a day. The visit that finishes it takes up every later day too, so it comes last."""
    days = np.unique(slots.day[~slots.finishes])[:, None]
    day, slot = np.where(slots.finishes, slots.day <= days, slots.day == days).nonzero()
    builder.require(total(chosen[slot], by=day) <= 1, for_each=days)
