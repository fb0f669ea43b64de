"""Whether a trip keeps the limits of weather and daylight. It vets every plan, and calls visits off in a backtest."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import MINUTE, Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.resources import Resources


def within_wind_limit(orders: Sequence[Order], conditions: Conditions) -> Flags:
    """Order by hour: the wind is within the order's own limit, if it has one."""
    calm = np.ones((len(orders), conditions.calendar.hours), dtype=bool)
    for row, order in zip(calm, orders, strict=True):
        if order.work.max_wind_mps is not None:
            row[:] = conditions.wind_mps[order.place] <= order.work.max_wind_mps
    return calm


def at_sea_hours(trip: Trip, calendar: Calendar, resources: Resources) -> list[int]:
    """The hours that the trip touches. A vessel that arrives at once is out only while work goes on."""
    travels = resources.vessel_travels[trip.vessel]
    spans = [(trip.departure, trip.back or trip.departure)] if travels else [visit.span for visit in trip.visits]
    return sorted(
        {hour for span in spans for hour in np.r_[calendar.hours_touched(*span)].tolist() if hour < calendar.hours}
    )


def is_safe_at_sea(trip: Trip, conditions: Conditions, resources: Resources) -> bool:
    """Every hour of it lies within the day and the vessel's limits."""
    if not resources.vessel_travels[trip.vessel]:
        return True
    calendar, day = conditions.calendar, conditions.calendar.day_of(trip.day)
    at_sea = calendar.hours_touched(trip.departure, trip.back or trip.departure)
    within_day = calendar.start_of(day) <= at_sea.start and at_sea.stop <= calendar.start_of(day + 1)
    return within_day and bool(conditions.limits.passage_ok[trip.vessel, at_sea].all())


def is_safe_on(place: int, start: datetime, end: datetime, vessel: int, conditions: Conditions) -> bool:
    """For that vessel's crews, or for its transfer."""
    calm = conditions.calm(vessel, place, conditions.calendar.hours_touched(start, end))
    return start == end or (bool(calm.all()) and _in_daylight(start, end, conditions))


def unsafe_visits(trip: Trip, conditions: Conditions, resources: Resources) -> set[Visit]:
    """Those whose crews would be on a turbine outside the limits; all of them, if an hour at sea is unsafe."""
    if not is_safe_at_sea(trip, conditions, resources):
        return set(trip.visits)
    unsafe = set()
    for visit in trip.visits:
        (start, end), place = visit.span, visit.order.place
        own = [stop for stop in trip.stops if stop.place == place and not set(stop.crews).isdisjoint(visit.crews)]
        dropped = max((stop.time for stop in own if stop.drops_off and stop.time <= start), default=start)
        fetched = min(stop.time for stop in own if not stop.drops_off and stop.time >= end)
        aboard = fetched + resources.transfer_minutes[trip.vessel] * MINUTE
        wind_mps, limit_mps = (
            conditions.wind_mps[place, conditions.calendar.hours_touched(start, end)],
            visit.order.work.max_wind_mps,
        )
        if not (
            is_safe_on(place, dropped, aboard, trip.vessel, conditions)
            and (limit_mps is None or (wind_mps <= limit_mps).all())
        ):
            unsafe.add(visit)
    return unsafe


def _in_daylight(start: datetime, end: datetime, conditions: Conditions) -> bool:
    calendar = conditions.calendar
    hours = calendar.hours_touched(start, end)
    begins, ends = conditions.light_minutes[:, hours] + 60 * np.arange(hours.start, hours.stop)
    unbroken = (begins[1:] == ends[:-1]).all()
    return bool(unbroken and begins[0] <= calendar.minute_of(start) and calendar.minute_of(end) <= ends[-1])
