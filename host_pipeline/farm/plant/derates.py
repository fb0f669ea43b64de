"""The energy that derates cost over time, beyond that of the turbines which stand still."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.plant.loss import Outage, held_back_mw
from host_pipeline.farm.plant.standstill import Standstill, failed_minutes, minutes_by_hour


class Derate(NamedTuple):
    """A time for which an order caps its asset's output, in minutes of the calendar."""

    order: Order
    first_minute: int
    end_minute: int


def derate_of(order: Order, visits: Sequence[Visit], calendar: Calendar) -> Derate | None:
    """The order's derate, or None if it has none for certain. `visits` are the order's, in the order of their days."""
    span = failed_minutes(order, visits, calendar) if order.work.derates_to else None
    return Derate(order, *span) if span else None


def derated_mwh(derates: Sequence[Derate], standstills: Sequence[Standstill], output_mw: Floats) -> Floats:
    """The energy that the derates hold back, by hour.

    A turbine that stands still leaves more of a cap to the others, so each start or end of either begins a new span.
    """
    mwh = np.zeros(output_mw.shape[1])
    end_minute = 60 * output_mw.shape[1]
    if not derates:
        return mwh
    capped_turbines = {turbine for each in derates for turbine in each.order.stops}
    stops = [each for each in standstills if not capped_turbines.isdisjoint(each.order.stops)]
    caps_at = _bounds(derates)
    stops_at = _bounds(stops)
    changes = np.unique(np.hstack([caps_at, stops_at]).clip(0, end_minute)).astype(int).tolist()
    for first, end in pairwise(changes):
        capping = np.flatnonzero((caps_at[0] <= first) & (first < caps_at[1])).tolist()
        if not capping:
            continue
        caps = [derates[at].order.outage for at in capping]
        standing = np.flatnonzero((stops_at[0] <= first) & (first < stops_at[1]))
        hours, minutes = minutes_by_hour(first, end)
        running_mw = output_mw[:, hours]
        running_mw = running_mw - held_back_mw(running_mw, (Outage(stops[at].order.stops, 0) for at in standing))
        mwh[hours] += held_back_mw(running_mw, caps).sum(axis=0) * minutes / 60
    return mwh


def _bounds(spans: Sequence[Derate | Standstill]) -> Ints:
    """The first minute and the end minute of each span, as two rows."""
    return np.array([(each.first_minute, each.end_minute) for each in spans]).reshape(-1, 2).T
