"""How long a vessel takes: the passage, and the legs between turbines. All in whole minutes."""

import math

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.study.fleet import VesselTerms

NAUTICAL_MILE_M = 1852
_ROUNDING_MINUTES = 1e-6
_LEG_ROUNDING_MINUTES = 0.025  # less than the error of a position


def leg_minutes(terms: VesselTerms, places: Ints, resources: Resources) -> Ints:
    """The minutes of the leg from each of the places to each, rounded up."""
    assert resources.distances_m is not None
    distances_m = resources.distances_m[places[:, None], places]
    metres_per_minute = terms.speed_knots * NAUTICAL_MILE_M / 60
    minutes: Ints = np.ceil(distances_m / metres_per_minute - _LEG_ROUNDING_MINUTES).astype(np.int64)
    return minutes


def legs_of(trip: Trip, resources: Resources) -> Ints:
    """The minutes from each of the trip's stops to the next. Without positions they take none."""
    if not (resources.routed and trip.stops):
        return np.zeros(max(len(trip.stops) - 1, 0), dtype=np.int64)
    places = np.array([stop.place for stop in trip.stops])
    return leg_minutes(resources.fleet[trip.vessel].on(trip.day), places, resources).diagonal(1)


def under_way_minutes(trip: Trip, resources: Resources) -> int:
    """The minutes of the trip's passage out and back, and of its legs."""
    return 2 * resources.fleet[trip.vessel].on(trip.day).passage_minutes + int(legs_of(trip, resources).sum())


def shift_minutes(resources: Resources) -> int:
    return longest_shift_minutes(resources.max_shift_hours)


def longest_shift_minutes(max_shift_hours: float | None) -> int:
    """The longest that a crew may be away from port. With no limit in the study, the longest day."""
    return math.floor(60 * (max_shift_hours or 25) + _ROUNDING_MINUTES)


def field_minutes(passage_minutes: Ints, resources: Resources) -> Ints:
    """The minutes that a crew's longest shift leaves between the passage out and the passage back."""
    return shift_minutes(resources) - 2 * passage_minutes
