"""Work that is done from shore, such as a remote reset. It needs no crew, vessel or weather, so nothing is planned."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order


def visit_from_shore(order: Order, day: date, now: datetime | None, zone: ZoneInfo) -> Visit | None:
    """One visit for all of the order's work, as early as it may begin from `day` on. None if it is held for good."""
    day = max(day, order.ready, order.pinned or day)
    while hold := order.hold_on(day):
        if hold.last_day == date.max:
            return None
        day = hold.last_day + timedelta(1)
    start = max(filter(None, [first_hour_of(day, zone), now, order.lock_on(day).start]))
    return Visit(order, day, start, order.minutes_left, finishes=True, group=0)
