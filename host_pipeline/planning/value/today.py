"""What the day's trips are expected to cost, and the work that they are expected to leave."""

from collections.abc import Sequence
from dataclasses import replace

from host_pipeline.farm.activities import Trip
from host_pipeline.farm.ledger import Activities, crews_carried, keep_ledger
from host_pipeline.farm.orders import Order
from host_pipeline.farm.so_far import whole_day
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.work_left import OpenWork


def todays_usd(orders: Sequence[Order], to_come: Sequence[Trip], problem: Problem) -> float:
    """The ledger of the whole day, weighed by the visits' chances. `orders` are as they stood when the day began.

    The weather that calls one visit off is the weather of all, so it also calls off those that are less likely.
    """
    so_far, conditions = problem.state.so_far, problem.mean_conditions.window(0, 1)
    carried = crews_carried(whole_day(so_far, to_come))
    visits = [visit for trip in to_come for visit in trip.visits]
    usd, counted = -problem.paid_anyway_usd(carried), 0.0
    for level in sorted({1.0, *(visit.chance for visit in visits)}):
        going = [replace(trip, visits=tuple(each for each in trip.visits if each.chance >= level)) for trip in to_come]
        done = {visit.order.name: visit for trip in whole_day(so_far, going) for visit in trip.visits}
        activities = Activities(list(done.values()), carried, [each for each in visits if each.chance < level])
        usd += (level - counted) * keep_ledger(
            orders, activities, conditions, problem.resources, problem.costs
        ).total_usd
        counted = level
    return usd


def left_after(orders: Sequence[Order], to_come: Sequence[Trip]) -> list[OpenWork]:
    """`orders` are those that are open now. A visit that does not finish one counts with its expected minutes."""
    visits, left = {visit.order.name: visit for trip in to_come for visit in trip.visits}, []
    for order in orders:
        if (visit := visits.get(order.name)) is None:
            left.append(OpenWork(order))
        elif not visit.finishes:
            left.append(OpenWork(replace(order.after_work(round(visit.chance * visit.minutes)), pinned=None)))
        elif visit.chance < 1:
            left.append(OpenWork(order, open_chance=1 - visit.chance))
    return left
