"""When turbines stand still, and why."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order


class Cause(IntEnum):
    """Why a turbine stands still. The numbers are the states in the table turbine_states, where 0 is running."""

    PREVENTIVE_WORK = 1
    CORRECTIVE_WORK = 2
    FAILED = 3
    BETWEEN_VISITS = 4


class Standstill(NamedTuple):
    """A time for which an order's turbines stand still, in minutes of the calendar."""

    order: Order
    cause: Cause
    first_minute: int
    end_minute: int


def standstills_of(order: Order, visits: Sequence[Visit], calendar: Calendar) -> Iterator[Standstill]:
    """The order's standstills that are certain. They may overlap. `visits` are its own, in the order of their days."""
    spans = [_minutes_of(visit, calendar) for visit in visits]
    derates = bool(order.work.derates_to)
    if not order.work.runs_between_visits and (order.started or visits):
        first_minute = 0 if order.started else spans[0][0]
        yield Standstill(order, Cause.BETWEEN_VISITS, first_minute, _closing_minute(visits, calendar))
    failed = failed_minutes(order, visits, calendar)
    if failed and not derates:
        yield Standstill(order, Cause.FAILED, *failed)
    for visit, (start, end) in zip(visits, spans, strict=True):
        is_repair = not order.due_spread_days and order.is_corrective_on(visit.day)
        if order.work.stops_turbine or (is_repair and not derates):
            yield Standstill(order, Cause.CORRECTIVE_WORK if is_repair else Cause.PREVENTIVE_WORK, start, end)


def failed_minutes(order: Order, visits: Sequence[Visit], calendar: Calendar) -> tuple[int, int] | None:
    """The minutes of the calendar at which the order fails and its repair ends. None unless it fails for certain.

    Work that a night shift finishes is in time if that shift began by the due day.
    """
    fails = order.first_late_day if order.work.can_fail and not order.due_spread_days else None
    if not fails:
        return None
    if visits and visits[-1].finishes and visits[-1].day < fails:
        return None
    failure = 60 * calendar.start_of(calendar.day_of(fails))
    closed = _closing_minute(visits, calendar)
    return (failure, closed) if failure < closed else None


def _minutes_of(visit: Visit, calendar: Calendar) -> list[int]:
    return [round(calendar.minute_of(moment)) for moment in visit.span]


def _closing_minute(visits: Sequence[Visit], calendar: Calendar) -> int:
    """The minute at which the visits finish their order or, if they do not, the calendar's end."""
    return _minutes_of(visits[-1], calendar)[1] if visits and visits[-1].finishes else 60 * calendar.hours


def minutes_by_hour(first_minute: int, end_minute: int) -> tuple[Ints, Ints]:
    """The hours that a span of minutes touches, and its minutes in each."""
    hours = np.arange(first_minute // 60, -(-end_minute // 60))
    return hours, np.minimum(end_minute, 60 * hours + 60) - np.maximum(first_minute, 60 * hours)


def stopped_minutes(standstills: Iterable[Standstill], conditions: Conditions) -> Ints:
    """The minutes of standstill, by turbine and hour. A minute counts once, however many orders stop the turbine."""
    minutes = np.zeros(conditions.output_mw.shape, dtype=np.int8)
    horizon = 60 * conditions.calendar.hours
    counted_until: dict[int, int] = defaultdict(int)
    for standstill in sorted(standstills, key=lambda each: each.first_minute):
        for turbine in standstill.order.stops:
            first = max(standstill.first_minute, counted_until[turbine])
            end = min(standstill.end_minute, horizon)
            if first < end:
                counted_until[turbine] = end
                minutes[turbine, first // 60 : (end - 1) // 60 + 1] += 60
                minutes[turbine, first // 60] -= first % 60
                minutes[turbine, (end - 1) // 60] -= -end % 60
    return minutes


def last_of_each_stop(standstills: Iterable[Standstill], minute: int) -> dict[int, Standstill]:
    """For each turbine that stands still at that minute: the standstill at whose end it runs again."""
    last: dict[int, Standstill] = {}
    for standstill in sorted(standstills, key=lambda each: each.first_minute):
        for turbine in standstill.order.stops:
            stopped_until = last[turbine].end_minute if turbine in last else minute
            if standstill.first_minute <= stopped_until < standstill.end_minute:
                last[turbine] = standstill
    return last
