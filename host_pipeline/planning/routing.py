"""The order in which a vessel drops off and picks up its crews. A heuristic, checked against the weather."""

import math
from collections.abc import Sequence
from dataclasses import replace

from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.problem import Stop, Trip, Visit
from host_pipeline.planning.resources import Resources

KNOT_M_PER_H = 1852
_ROUNDING_H = 1e-9


def route(visits: Sequence[Visit], vessel: int, resources: Resources) -> Trip | None:
    """Each crew is on its turbine when work starts, and leaves once it has ended. None if that cannot be sailed."""
    own, distance_m = resources.fleet[vessel], resources.distance_m
    transfer_h = transfer_hours(vessel, resources)

    def leg_h(here: Stop, there: Stop) -> float:
        metres = 0 if distance_m is None else distance_m[here.visit.task.turbine, there.visit.task.turbine]
        return transfer_h + float(metres) / (own.speed_knots * KNOT_M_PER_H)

    waiting = [
        Stop(hour, drops_off, visit, crews)
        for visit in visits
        if (crews := tuple(crew for crew, its in zip(visit.crews, visit.vessels, strict=True) if its == vessel))
        for hour, drops_off in zip(visit.span, (True, False), strict=True)
    ]
    order: list[Stop] = []

    def urgency(stop: Stop) -> tuple[float, bool, float]:
        """By the clock. Where moves take time a pick-up can wait and a drop-off cannot. Then the nearest."""
        return stop.hour, stop.drops_off == (distance_m is None), leg_h(order[-1], stop) if order else 0

    while waiting:
        order.append(min(waiting, key=urgency))
        waiting.remove(order[-1])

    latest = [math.inf] * len(order)
    for at in reversed(range(len(order))):
        in_time = latest[at + 1] - leg_h(order[at], order[at + 1]) if at + 1 < len(order) else math.inf
        latest[at] = min(in_time, order[at].hour - transfer_h) if order[at].drops_off else in_time
    stops: list[Stop] = []
    for stop, last_chance in zip(order, latest, strict=True):
        arrival = stops[-1].hour + leg_h(stops[-1], stop) if stops else -math.inf
        hour = last_chance if stop.drops_off else max(arrival, stop.hour)
        if max(hour, arrival) > last_chance + _ROUNDING_H:
            return None
        stops.append(replace(stop, hour=hour))
    crews = tuple(sorted({crew for stop in stops for crew in stop.crews}))
    departure, back = stops[0].hour - own.passage_hours, stops[-1].hour + transfer_h + own.passage_hours
    return Trip(visits[0].day, vessel, crews, departure, back, tuple(stops))


def transfer_hours(vessel: int, resources: Resources) -> float:
    return 0.0 if resources.distance_m is None else resources.fleet[vessel].transfer_minutes / 60


def unsafe_visits(trip: Trip, conditions: Conditions, resources: Resources) -> set[Visit]:
    """Those whose crews would be on a turbine outside the limits; all of them, if the passage is unsafe."""
    visits = {stop.visit for stop in trip.stops}
    if resources.distance_m is not None or resources.fleet[trip.vessel].passage_hours:
        at_sea, calendar = _hours(trip.departure_hour, trip.return_hour), conditions.calendar
        within_day = calendar.start_of(trip.day) <= at_sea.start and at_sea.stop <= calendar.start_of(trip.day + 1)
        if not within_day or not conditions.limits.passage_ok[trip.vessel, at_sea].all():
            return visits
    unsafe = set()
    for visit in visits:
        dropped, fetched = (stop.hour for stop in trip.stops if stop.visit is visit)
        hours = _hours(dropped, fetched + transfer_hours(trip.vessel, resources))
        if not (conditions.calm(trip.vessel, visit.task.turbine)[hours] & conditions.daylight[hours]).all():
            unsafe.add(visit)
    return unsafe


def _hours(first: float, end: float) -> slice:
    return slice(math.floor(first + _ROUNDING_H), math.ceil(end - _ROUNDING_H))
