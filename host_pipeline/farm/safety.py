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
from host_pipeline.farm.travel import transfer_minutes


def within_wind_limit(orders: Sequence[Order], conditions: Conditions) -> Flags:
    """Order by hour: the wind is within the order's own limit, if it has one."""
    calm = np.ones((len(orders), conditions.calendar.hours), dtype=bool)
    for row, order in zip(calm, orders, strict=True):
        if order.work.max_wind_mps is not None:
            row[:] = conditions.wind_mps[order.place] <= order.work.max_wind_mps
    return calm


def at_sea_hours(trip: Trip, calendar: Calendar, resources: Resources) -> list[int]:
    """The hours that the trip touches. A vessel that arrives at once is out only while work goes on."""
    travels = resources.routed or resources.fleet[trip.vessel].passage_hours
    spans = [(trip.departure, trip.back)] if travels else [visit.span for visit in trip.visits]
    return sorted({hour for span in spans for hour in np.r_[calendar.hours_touched(*span)].tolist()})


def unsafe_visits(trip: Trip, conditions: Conditions, resources: Resources) -> set[Visit]:
    """Those whose crews would be on a turbine outside the limits; all of them, if an hour at sea is unsafe."""
    calendar, day = conditions.calendar, conditions.calendar.day_of(trip.day)
    if resources.routed or resources.fleet[trip.vessel].passage_hours:
        at_sea = calendar.hours_touched(trip.departure, trip.back)
        within_day = calendar.start_of(day) <= at_sea.start and at_sea.stop <= calendar.start_of(day + 1)
        if not within_day or not conditions.limits.passage_ok[trip.vessel, at_sea].all():
            return set(trip.visits)
    unsafe = set()
    for visit in trip.visits:
        dropped, fetched = (stop.time for stop in trip.stops if any(each is visit for each in stop.visits))
        aboard = fetched + transfer_minutes(trip.vessel, resources) * MINUTE
        wind_mps = conditions.wind_mps[visit.order.place, calendar.hours_touched(*visit.span)]
        limit_mps = visit.order.work.max_wind_mps
        if not (
            conditions.calm(trip.vessel, visit.order.place, calendar.hours_touched(dropped, aboard)).all()
            and (limit_mps is None or (wind_mps <= limit_mps).all())
            and _in_daylight(dropped, aboard, conditions)
        ):
            unsafe.add(visit)
    return unsafe


def _in_daylight(start: datetime, end: datetime, conditions: Conditions) -> bool:
    calendar = conditions.calendar
    hours = calendar.hours_touched(start, end)
    begins, ends = conditions.light_minutes[:, hours] + 60 * np.arange(hours.start, hours.stop)
    unbroken = (begins[1:] == ends[:-1]).all()
    return bool(unbroken and begins[0] <= calendar.minute_of(start) and calendar.minute_of(end) <= ends[-1])
