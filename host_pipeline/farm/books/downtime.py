"""Each minute of downtime and each lost MWh, given to one order and one cause, and excused or not."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.books.causes import CODES, UNMEASURED, WaitingCauses
from host_pipeline.farm.orders import Order
from host_pipeline.farm.plant.derates import Derate, derated_mwh
from host_pipeline.farm.plant.loss import held_back_mw, unsold_mw
from host_pipeline.farm.plant.standstill import Cause, Standstill, minutes_by_hour
from host_pipeline.study.sections.contract import CAUSES, Contract

_WORK = (Cause.PREVENTIVE_WORK, Cause.CORRECTIVE_WORK)


@dataclass(frozen=True, eq=False)
class Downtime:
    """A table of downtime, with an array for each column. A row is an hour of one order's standstill or derate."""

    orders: Sequence[Order]
    order: Ints  # a position in `orders`
    hour: Ints
    minutes: Ints  # of standstill, added up over the turbines. 0 for a derate
    lost_mwh: Floats
    cause: Ints  # a position in CAUSES
    is_unmeasured: Flags  # the hour counts as closed only because its weather is missing
    is_excused: Flags

    def minutes_of(self, cause: str) -> Ints:
        """Each row's minutes if it has that cause, and otherwise 0."""
        minutes: Ints = self.minutes * (self.cause == CODES[cause])
        return minutes


def downtime_of(standstills: Sequence[Standstill], derates: Sequence[Derate], obstacles: WaitingCauses) -> Downtime:
    """The downtime over the days of the obstacles. Its minutes and its energy add up to the ledger's."""
    actual = obstacles.actual
    every = [*(each.order for each in standstills), *(each.order for each in derates)]
    orders = list({order.name: order for order in every}.values())
    position = {order.name: at for at, order in enumerate(orders)}
    rows: list[tuple[int, Ints, Ints, Floats, Ints]] = []
    for (standstill, first, end), turbines in _shares_of(standstills, 60 * actual.calendar.hours):
        hours, minutes = minutes_by_hour(first, end)
        span = slice(int(hours[0]), int(hours[-1]) + 1)
        order = standstill.order
        if standstill.cause in _WORK or is_of_the_grid(order, actual):
            causes = np.full(len(hours), CODES["work" if standstill.cause in _WORK else "grid"])
        else:
            causes = obstacles.causes_for(order, span)
        held_back_mwh = actual.output_mw[turbines, span].sum(axis=0) * minutes / 60
        rows.append((position[order.name], hours, len(turbines) * minutes, held_back_mwh, causes))
    for order, hours, held_back_mwh in _derated(derates, standstills, actual):
        causes = obstacles.causes_for(order, slice(int(hours[0]), int(hours[-1]) + 1))
        causes = np.full(len(hours), CODES["grid"]) if is_of_the_grid(order, actual) else causes
        rows.append((position[order.name], hours, np.zeros_like(hours), held_back_mwh, causes))

    order_of_row = np.repeat([row[0] for row in rows], [len(row[1]) for row in rows]).astype(int)
    hour, minutes, held_back_mwh, code = (np.concatenate([[], *(row[at] for row in rows)]) for at in range(1, 5))
    hour = hour.astype(int)
    is_unmeasured = code == UNMEASURED
    cause = np.where(is_unmeasured, CODES["limits"], code).astype(int)
    farm_mwh = np.bincount(hour, held_back_mwh, actual.calendar.hours).astype(float)
    unsold_share = unsold_mw(farm_mwh, actual.spare_mw) / np.where(farm_mwh > 0, farm_mwh, 1)
    terms = obstacles.study.terms_of_contract
    is_excused = np.isin(cause, [CODES[name] for name in terms.excused if name in CAUSES]) & ~is_unmeasured
    is_excused |= np.array([_is_wholly_excused(order, terms, actual) for order in orders], dtype=bool)[order_of_row]
    lost_mwh = held_back_mwh * unsold_share[hour]
    return Downtime(orders, order_of_row, hour, minutes.astype(int), lost_mwh, cause, is_unmeasured, is_excused)


def is_of_the_grid(order: Order, conditions: Conditions) -> bool:
    """Whether the order is for a cable or a structure, so that the turbines it stops have no fault of their own."""
    return order.place >= len(conditions.turbines) or order.asset.name != conditions.turbines[order.place]


def _is_wholly_excused(order: Order, contract: Contract, conditions: Conditions) -> bool:
    """Whether the contract excuses all of the order's downtime. Where the grid is excused, so is its repair."""
    return order.work.type_name in contract.excused or (
        "grid" in contract.excused and is_of_the_grid(order, conditions)
    )


def _shares_of(
    standstills: Sequence[Standstill], end_minute: int
) -> Iterator[tuple[tuple[Standstill, int, int], list[int]]]:
    """The spans of minutes that count for each standstill, each with the turbines for which they do.

    Where several stop a turbine, work counts before waiting, its own fault before a wider one, heavy work before
    the crews', and otherwise the one that began first.
    """

    def rank(each: Standstill) -> tuple[bool, int, bool, int]:
        return each.cause not in _WORK, len(each.order.stops), not each.order.is_heavy, each.first_minute

    ranked = sorted(standstills, key=rank)
    of_turbine: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
    for at, each in enumerate(ranked):
        for turbine in each.order.stops:
            of_turbine[turbine].append((max(each.first_minute, 0), at))
    turbines_of: defaultdict[tuple[int, int, int], list[int]] = defaultdict(list)
    for turbine, starts in of_turbine.items():
        starts.sort()
        going_on: list[int] = []  # a heap of positions in `ranked`, so its first is the standstill that counts
        for (minute, at), (next_start, _) in zip(starts, [*starts[1:], (end_minute, 0)], strict=True):
            heapq.heappush(going_on, at)
            while going_on and minute < min(next_start, end_minute):
                until = min(ranked[going_on[0]].end_minute, next_start, end_minute)
                if until <= minute:
                    heapq.heappop(going_on)
                else:
                    turbines_of[going_on[0], minute, until].append(turbine)
                    minute = until
    return (((ranked[at], first, end), turbines) for (at, first, end), turbines in turbines_of.items())


def _derated(
    derates: Sequence[Derate], standstills: Sequence[Standstill], actual: Conditions
) -> Iterator[tuple[Order, Ints, Floats]]:
    """Each derate's order, its hours and the MWh that it holds back in each.

    The derates share their joint loss by what each would hold back alone.
    """
    alone = []
    total_mw_minutes = np.zeros(actual.calendar.hours)
    for order, first_minute, end_minute in derates:
        first = max(first_minute, 0)
        end = min(end_minute, 60 * actual.calendar.hours)
        if first < end:
            hours, minutes = minutes_by_hour(first, end)
            mw_minutes = held_back_mw(actual.output_mw[:, hours], [order.outage]).sum(axis=0) * minutes
            alone.append((order, hours, mw_minutes))
            total_mw_minutes[hours] += mw_minutes
    scale = derated_mwh(derates, standstills, actual.output_mw) / np.where(total_mw_minutes > 0, total_mw_minutes, 1)
    return ((order, hours, own * scale[hours]) for order, hours, own in alone)
