"""Whether a trip keeps the limits of weather and daylight. It vets every plan, and calls visits off in a backtest."""

from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import MINUTE, Calendar
from host_pipeline.conditions.gauges import within
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.orders import Order


def within_own_limits(orders: Sequence[Order], conditions: Conditions) -> Flags:
    """Whether the weather is within the limits of each order's type, if it has any, by order and hour."""
    calm = np.ones((len(orders), conditions.calendar.hours), dtype=bool)
    for row, order in zip(calm, orders, strict=True):
        if limits := order.work.own_limits:
            row[:] = within(limits, conditions.readings_at(order.place)) | conditions.limits.is_taken_as_open
    return calm


def at_sea_hours(trip: Trip, calendar: Calendar, resources: Resources) -> list[int]:
    """The hours in which the trip needs its vessel's limits.

    For a vessel that stays offshore, those are the hours of its crews' stays. For one that arrives at once, they are
    the hours of the work.

    For one that stays offshore, those of its crews' stays. For one that arrives at once, those of the work.
    """
    if not resources.fleet[trip.vessel].needs_one_window:
        spans = [(start, end) for _, start, end in crews_out(trip, resources)]
    elif resources.vessel_travels[trip.vessel]:
        spans = [(trip.departure, trip.back or trip.departure)]
    else:
        spans = [visit.span for visit in trip.visits]
    touched = {hour for span in spans for hour in np.r_[calendar.hours_touched(*span)].tolist()}
    return sorted(hour for hour in touched if hour < calendar.hours)


def crews_out(trip: Trip, resources: Resources) -> Iterator[tuple[Stop, datetime, datetime]]:
    """Each pick-up since the trip's departure, with the times when its first crew is out and when all are aboard."""
    landed: dict[int, datetime] = {}
    for stop in trip.stops:
        aboard = stop.time + resources.transfer_minutes[trip.vessel] * MINUTE
        if stop.drops_off:
            landed |= dict.fromkeys(stop.crews, max(stop.time, trip.departure))
        elif aboard > trip.departure:
            yield stop, min(landed.get(crew, trip.departure) for crew in stop.crews), aboard


def stay_of(visit: Visit, trip: Trip, resources: Resources) -> tuple[datetime, datetime]:
    """The times at which the visit's crews leave the vessel, and are aboard again."""
    start, end = visit.span
    place = visit.order.place
    own = [stop for stop in trip.stops if stop.place == place and not set(stop.crews).isdisjoint(visit.crews)]
    dropped = max((stop.time for stop in own if stop.drops_off and stop.time <= start), default=start)
    fetched = min(stop.time for stop in own if not stop.drops_off and stop.time >= end)
    return dropped, fetched + resources.transfer_minutes[trip.vessel] * MINUTE


def is_safe_at_sea(trip: Trip, conditions: Conditions, resources: Resources) -> bool:
    """Whether the trip lies within the conditions, the 24 hours from its shift's start, and its vessel's limits."""
    if not resources.vessel_travels[trip.vessel]:
        return True
    conditions = conditions.of_shift(resources.fleet[trip.vessel].shift)
    calendar = conditions.calendar
    day = calendar.day_of(trip.day)
    at_sea = calendar.hours_touched(trip.departure, trip.back or trip.departure)
    within_day = calendar.start_of(day) <= at_sea.start and at_sea.stop <= calendar.start_of(day + 1)
    return within_day and bool(conditions.limits.passage_ok[trip.vessel, at_sea].all())


def is_safe_on(place: int, start: datetime, end: datetime, vessel: int, conditions: Conditions) -> bool:
    """Whether weather and daylight let the vessel have crews on the place, or transfer them, from start to end."""
    calm = conditions.calm(vessel, place, conditions.calendar.hours_touched(start, end))
    return start == end or (bool(calm.all()) and _in_daylight(start, end, vessel, conditions))


def unsafe_visits(trip: Trip, conditions: Conditions, resources: Resources) -> set[Visit]:
    """The visits whose crews would be on a turbine outside the limits; all of them, if an hour at sea is unsafe."""
    if not is_safe_at_sea(trip, conditions, resources):
        return set(trip.visits)
    unsafe = set()
    for visit in trip.visits:
        start, end = visit.span
        place = visit.order.place
        may_be_done = within_own_limits([visit.order], conditions)[0, conditions.calendar.hours_touched(start, end)]
        if not (is_safe_on(place, *stay_of(visit, trip, resources), trip.vessel, conditions) and may_be_done.all()):
            unsafe.add(visit)
    return unsafe


def _in_daylight(start: datetime, end: datetime, vessel: int, conditions: Conditions) -> bool:
    calendar = conditions.calendar
    hours = calendar.hours_touched(start, end)
    begins, ends = conditions.light_of(vessel)[:, hours] + 60 * np.arange(hours.start, hours.stop)
    unbroken = (begins[1:] == ends[:-1]).all()
    return bool(unbroken and begins[0] <= calendar.minute_of(start) and calendar.minute_of(end) <= ends[-1])


def unsafe_hours(trip: Trip, conditions: Conditions, resources: Resources) -> set[int]:
    """The hours in which the vessel is at sea, a crew is on a turbine or work goes on outside the weather's limits."""
    calendar = conditions.calendar
    vessel = trip.vessel
    needs = [(conditions.limits.passage_ok[vessel], trip.departure, trip.back or trip.departure)]
    needs += [(conditions.calm(vessel, stop.place), start, end) for stop, start, end in crews_out(trip, resources)]
    needs += [(within_own_limits([visit.order], conditions)[0], *visit.span) for visit in trip.visits]
    touched = ((is_safe, calendar.hours_touched(start, end)) for is_safe, start, end in needs)
    return {hours.start + at for is_safe, hours in touched for at in np.flatnonzero(~is_safe[hours]).tolist()}
