"""How a called vessel's job follows the weather, in whole hours."""

from collections.abc import Iterator

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.conditions.gauges import Readings, is_calm, within
from host_pipeline.farm.orders import Order, whole_hours
from host_pipeline.farm.tasks import USUAL_SHORTEST_VISIT_MINUTES
from host_pipeline.study.fleet import CalledVessel
from host_pipeline.study.sections.farm_rules import Work

LONGEST_UNBROKEN_MINUTES = 8 * 60  # a longer job may pause, also if its type does not say so


def shortest_spell_hours(work: Work, total_minutes: int) -> int:
    """The fewest hours for which a heavy job is taken up. Only the spell that finishes the job may be shorter."""
    usual = total_minutes if total_minutes <= LONGEST_UNBROKEN_MINUTES else USUAL_SHORTEST_VISIT_MINUTES
    return whole_hours(work.shortest_visit_minutes or usual)


def safe_hours(vessel: CalledVessel, work: Work | None, readings: Readings) -> Flags:
    """Whether each hour is safe for the vessel to do that work or, if `work` is None, to set up."""
    return is_calm(vessel.terms, readings) & within(work.own_limits if work else (), readings)


def spells_of(order: Order, vessel: CalledVessel, hour: int, to_set_up: Flags, to_work: Flags) -> Iterator[range]:
    """The spells of hours in which the vessel works on the order, if it is free from `hour` on.

    `to_set_up` and `to_work` flag the safe hours. If those run out first, the spells do not finish the order.
    """
    in_a_row = 0
    left = whole_hours(order.minutes_left)
    while in_a_row < vessel.setup_hours and hour < len(to_set_up):
        in_a_row = in_a_row + 1 if to_set_up[hour] else 0
        hour = hour + 1
    shortest = shortest_spell_hours(order.work, order.total_minutes)
    while left and hour < len(to_work):
        length = int(np.append(to_work[hour : hour + left], False).argmin()) if to_work[hour] else 0
        if length >= min(shortest, left):
            yield range(hour, hour + length)
            left -= length
        hour += length + 1
