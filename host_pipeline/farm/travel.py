"""How long a vessel takes: the passage, and the legs between turbines. All in whole minutes."""

import math

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.resources import Resources

NAUTICAL_MILE_M = 1852
_ROUNDING_MINUTES = 1e-6
_LEG_ROUNDING_MINUTES = 0.025  # less than the error of a position


def passage_minutes(vessel: int, resources: Resources) -> int:
    """One way, between port and farm."""
    return math.ceil(60 * resources.fleet[vessel].passage_hours - _ROUNDING_MINUTES)


def leg_minutes(vessel: int, places: Ints, resources: Resources) -> Ints:
    """From each of the places to each, rounded up."""
    metres_per_minute = resources.fleet[vessel].speed_knots * NAUTICAL_MILE_M / 60
    minutes: Ints = np.ceil(resources.distances_m(places) / metres_per_minute - _LEG_ROUNDING_MINUTES).astype(np.int64)
    return minutes


def shift_minutes(resources: Resources) -> int:
    return longest_shift_minutes(resources.max_shift_hours)


def longest_shift_minutes(max_shift_hours: float | None) -> int:
    """The longest that a crew may be away from port. With no limit in the study, the longest day."""
    return math.floor(60 * (max_shift_hours or 25) + _ROUNDING_MINUTES)


def field_minutes(vessel: int, resources: Resources) -> int:
    """What the shift leaves between the passage out and the passage back."""
    return shift_minutes(resources) - 2 * passage_minutes(vessel, resources)
