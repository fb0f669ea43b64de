"""Spare parts. An order takes one when it is raised, and another is ordered then."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.farm.books.yearly import shares_of_a_year
from host_pipeline.study.sections.farm_rules import Part


class Need(NamedTuple):
    """An order's need for one spare part."""

    raised: date
    order: str
    part: str


def arrivals(needs: Iterable[Need], parts: Mapping[str, Part]) -> dict[str, date]:
    """The day from which each order has its part, by order.

    An order gets the part that was ordered `stock` orders before it.
    """
    ordered: dict[str, list[date]] = {name: [] for name in parts}
    days = {}
    for raised, order, name in sorted(needs, key=lambda need: need.raised):
        part = parts[name]
        earlier = ordered[name]
        earlier.append(raised)
        is_from_stock = len(earlier) <= part.stock
        days[order] = raised if is_from_stock else max(raised, earlier[-1 - part.stock] + timedelta(part.lead_days))
    return days


def holding_usd(needs: Sequence[Need], parts: Mapping[str, Part], calendar: Calendar) -> Floats:
    """The cost of holding the parts that lie on the shelf, by day."""
    usd = np.zeros(calendar.days)
    for name, part in parts.items():
        on_order = np.zeros(calendar.days)
        for day in (calendar.day_of(need.raised) for need in needs if need.part == name):
            on_order[max(day, 0) : max(day + part.lead_days, 0)] += 1
        usd += np.maximum(part.stock - on_order, 0) * part.holding_usd_per_year * shares_of_a_year(calendar)
    return usd
