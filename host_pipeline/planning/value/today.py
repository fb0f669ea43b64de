"""What the day's trips are expected to cost, and the work that they are expected to leave."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from host_pipeline.farm.activities import Trip, Visit, as_carried_out
from host_pipeline.farm.books.ledger import Activities, crews_carried, energy_lost_mwh, keep_ledger
from host_pipeline.farm.orders import Order
from host_pipeline.farm.plant.standstill import standstills_of, stopped_minutes
from host_pipeline.farm.so_far import visits_of, whole_day
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.work_left import OpenWork


def todays_usd(orders: Sequence[Order], to_come: Sequence[Trip], problem: Problem) -> float:
    """The ledger's total for the whole day, weighed by the visits' chances. `orders` are as at the day's start.

    The weather that calls one visit off is the weather of all, so it also calls off those that are less likely.
    """
    state = problem.state
    conditions = problem.mean_conditions.window(0, 1)
    carried = crews_carried(whole_day(state, to_come))
    visits = [visit for trip in to_come for visit in trip.visits]
    usd = -problem.paid_anyway_usd(carried)
    counted = 0.0
    for level in sorted({1.0, *(visit.chance for visit in visits)}):
        called_off = [each for each in visits if each.chance < level]
        going = as_carried_out(to_come, called_off)
        sailing = [
            trip
            for trip, planned in zip(going, to_come, strict=True)
            if trip.visits or not planned.visits or state.at_sea(trip.vessel)
        ]
        trips = whole_day(state, sailing)
        activities = Activities(
            sorted(visits_of(trips), key=lambda visit: visit.span), carried, called_off, trips=trips
        )
        ledger_usd = keep_ledger(orders, activities, conditions, problem.resources, problem.costs).total_usd
        usd += (level - counted) * (ledger_usd + _after_midnight_usd(orders, activities.done, problem))
        counted = level
    return usd


def _after_midnight_usd(orders: Sequence[Order], done: Sequence[Visit], problem: Problem) -> float:
    """The revenue that a night shift's visits lose on the next day, and the standstills that they end on it."""
    if not problem.study.shifts:
        return 0.0
    conditions = problem.mean_conditions.window(0, 2)
    calendar = conditions.calendar
    midnight = conditions.calendar.start_of(1)
    standstills = [
        each
        for order in orders
        for each in standstills_of(order, [visit for visit in done if visit.order.name == order.name], calendar)
        if 60 * midnight < each.end_minute < 60 * calendar.hours
    ]
    lost_mwh = energy_lost_mwh(stopped_minutes(standstills, conditions), conditions, np.zeros(calendar.hours))
    return float(lost_mwh[midnight:] @ conditions.price_usd_per_mwh[midnight:])


def left_after(orders: Sequence[Order], to_come: Sequence[Trip]) -> list[OpenWork]:
    """The work that the trips `to_come` are expected to leave, of the `orders` that are open now.

    A visit that does not finish its order counts with its expected minutes.
    """
    visits_of_order: dict[str, list[Visit]] = defaultdict(list)
    left = []
    for visit in visits_of(to_come):
        visits_of_order[visit.order.name].append(visit)
    for order in orders:
        visits = visits_of_order[order.name]
        least_chance = min((visit.chance for visit in visits), default=0)
        if not visits:
            left.append(OpenWork(order))
        elif not any(visit.finishes for visit in visits):
            minutes = round(sum(visit.chance * visit.minutes for visit in visits))
            left.append(OpenWork(replace(order.after_work(minutes), pinned=None)))
        elif least_chance < 1:  # what is then left is the work of the visits that are called off
            done = round(sum(visit.minutes * (visit.chance - least_chance) for visit in visits) / (1 - least_chance))
            left.append(OpenWork(order.after_work(done) if done else order, open_chance=1 - least_chance))
    return left
