"""The later days as the linear model shares them out, and the vessels that this would book for the first of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.orders import Order
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.value.linear_model.allocation import Allocation, allocate
from host_pipeline.planning.value.prospects import WITH_CAUTION, Prospects, prospects_from


@dataclass(frozen=True, eq=False)
class Priced:
    """The later days' prospects, with the allocation that prices them."""

    prospects: Prospects
    allocation: Allocation


def priced_from(first_day: int, costing: Costing, longest_minutes: Ints, solver: Solver) -> Priced:
    """The days from `first_day` on, priced with caution by the allocation. `longest_minutes` are the openings."""
    prospects = prospects_from(first_day, costing, longest_minutes, WITH_CAUTION)
    return Priced(prospects, allocate(prospects, solver))


def vessels_filled_on_the_first_day(priced: Priced, orders_left: Sequence[Order]) -> list[int]:
    """The vessels that the allocation sends out on its first day, to the nearest whole one.

    Their number shrinks with the work that has been done since, which `orders_left` no longer has.
    """
    costing = priced.prospects.costing
    allocation = priced.allocation
    left = {order.name: order.minutes_left for order in orders_left}
    shared_out = allocation.shares[..., 0] * costing.minutes  # kind by task
    still_to_do = np.minimum(shared_out, [left.get(task.name, 0) for task in costing.problem.tasks])
    vessels: list[int] = []
    for kind, (before, after) in enumerate(zip(shared_out @ costing.crews, still_to_do @ costing.crews, strict=True)):
        own = np.flatnonzero(priced.prospects.kind_of_vessel == kind)
        trips = allocation.trips[own, 0]
        # Of vessels that are alike, the cheapest first.
        cheapest_first = own[np.argsort(costing.vessel_usd[own, priced.prospects.first_day], kind="stable")]
        count = round(trips.sum() * after / max(before, 1))
        vessels += cheapest_first[:count].tolist()
    return vessels
