"""The farm at one moment. A daily plan reads it from files, and a backtest advances it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date

from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order


@dataclass(frozen=True)
class FarmState:
    day: date  # the one to plan
    orders: tuple[Order, ...] = ()  # the open ones, as they arose
    booked: frozenset[tuple[date, int]] = frozenset()  # days and vessels that are paid for
    last_charter_day: date | None = None  # after it, a vessel on charter is hired by the day like any other


def after_visits(state: FarmState, visits: Iterable[Visit]) -> FarmState:
    """With that work done, and the orders that it finishes closed."""
    orders = {order.name: order for order in state.orders}
    for visit in visits:
        if visit.finishes:
            del orders[visit.order.name]
        else:
            orders[visit.order.name] = orders[visit.order.name].after_work(visit.minutes)
    return replace(state, orders=tuple(orders.values()))
