"""Whether a farm's positions can be right. A slip in one gives another sea's forecast, or legs that take days."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cache, lru_cache
from importlib import resources

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.study.sections.farm import Farm

EARTH_RADIUS_M = 6_371_000
USUAL_SPACING_M = (50, 15_000)  # the least and the most that a wind farm has
LEAST_STRAY_M = 15_000  # from the rest of the farm
MOST_FROM_STATED_M = 100_000  # between the turbines and the farm's own latitude and longitude
MOST_FROM_ZONE_M = 3_000_000  # from the city that names its time zone
MOST_HOURS_OFF_THE_SUN = 3.5
ICE_FREE_LATITUDES = (-60, 75)


def _points_m(positions: object) -> Floats:
    """Latitudes and longitudes as points in space, in metres from the earth's centre, by place and axis."""
    latitude, longitude = np.radians(np.array(positions, dtype=float)).T
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    points: Floats = EARTH_RADIUS_M * np.array(axes).T
    return points


def apart_m(one: object, other: object) -> float:
    """The straight distance between two positions, each a latitude and a longitude."""
    return float(np.linalg.norm(_points_m(one) - _points_m(other)))


def farm_distances_m(farm: Farm) -> Floats:
    """The distance between each two places: chords, which across a wind farm equal the distances over the sea."""
    return _distances_m(tuple(farm.position_of(place) for place in farm.places))


@lru_cache(maxsize=4)  # a backtest asks on each of its days
def _distances_m(positions: tuple[object, ...]) -> Floats:
    points_m = _points_m(positions)
    distances_m: Floats = np.linalg.norm(points_m[:, None] - points_m, axis=2)
    distances_m.flags.writeable = False
    return distances_m


def _spacing_m(distances: Floats) -> float:
    """The median distance to the nearest neighbour."""
    return float(np.median(np.sort(distances, axis=1)[:, 1]))


def extent(farm: Farm) -> str | None:
    """A sentence on the layout's size and spacing, or None without positions or with only one place."""
    if not farm.positions or len(farm.places) < 2:
        return None
    distances = farm_distances_m(farm)
    return (
        f"Layout: {len(farm.turbines)} turbine(s) and {len(farm.structures)} structure(s), with an extent of "
        f"{distances.max() / 1000:,.1f} km and a usual spacing of {_spacing_m(distances) / 1000:,.2f} km."
    )


def doubts(farm: Farm) -> Iterator[str]:
    """A message for each way in which the farm's positions look wrong."""
    stated = None if farm.latitude is None or farm.longitude is None else (farm.latitude, farm.longitude)
    first = farm.positions.get(farm.turbines[0])
    if farm.positions and len(farm.places) > 1:
        yield from _among_themselves(farm)
    remedy = "Latitude comes first, and south and west are negative."
    if stated and first:
        metres = min(apart_m(stated, each) for each in farm.positions.values())
        if metres > MOST_FROM_STATED_M:
            yield f"the positions are {metres / 1000:,.0f} km from the farm's latitude and longitude. {remedy}"
    if here := stated or first:
        place = f"the position at latitude {here[0]:g}, longitude {here[1]:g}"
        if _is_far_from_zone(here, farm):
            yield f"{place} is far from {farm.timezone}. {remedy}"
        elif not ICE_FREE_LATITUDES[0] <= here[0] <= ICE_FREE_LATITUDES[1]:
            yield f"{place} is far from any wind farm, in the polar ice. {remedy}"
    elif farm.longitude is not None and _is_off_the_sun(farm.longitude, farm):
        yield f"longitude {farm.longitude:g} is far from {farm.timezone}. West is negative."


def _is_far_from_zone(position: tuple[float, float], farm: Farm) -> bool:
    """Whether the position is far from the farm's time zone: from its city or, if it has none, by its clock."""
    if city := _cities().get(farm.timezone):
        return apart_m(position, city) > MOST_FROM_ZONE_M
    return _is_off_the_sun(position[1], farm)


def _is_off_the_sun(longitude: float, farm: Farm) -> bool:
    """Whether the farm's clock is too far from solar time at that longitude. UTC is taken to fit anywhere."""
    offset_h = (farm.zone.utcoffset(datetime(2020, 1, 1)) or timedelta()) / timedelta(hours=1)
    ahead_of_sun_h = (offset_h - longitude / 15 + 12) % 24 - 12  # from -12 to 12
    return farm.timezone != "UTC" and abs(ahead_of_sun_h) > MOST_HOURS_OFF_THE_SUN


def _among_themselves(farm: Farm) -> Iterator[str]:
    """Doubts about the places' distances: an odd spacing, a stray place, or two at one position."""
    distances = farm_distances_m(farm)
    spacing = _spacing_m(distances)
    if not USUAL_SPACING_M[0] <= spacing <= USUAL_SPACING_M[1]:
        yield (
            f"the positions put neighbours {spacing / 1000:,.2f} km apart. Give latitude and longitude in degrees, and "
            "check their signs."
        )
        return
    # The farm is what can be reached from its most central place, hop by hop. So a stray pair is found too.
    is_near = distances <= max(LEAST_STRAY_M, 5 * spacing)
    reached = np.zeros(len(distances), dtype=bool)
    reached[distances.sum(axis=1).argmin()] = True
    while (further := is_near[reached].any(axis=0) & ~reached).any():
        reached |= further
    for place in np.flatnonzero(~reached).tolist()[:5]:
        km = distances[place, reached].min() / 1000
        yield f"the position of {farm.places[place]} is {km:,.0f} km from the rest. Check its digits, signs and order."
    for one, other in np.argwhere(np.triu(distances < 1, 1)).tolist()[:5]:
        yield f"{farm.places[one]} and {farm.places[other]} have the same position. Correct one of them."


@cache
def _cities() -> dict[str, tuple[float, float]]:
    """The latitude and longitude of each time zone's city, to a whole degree."""
    table = (resources.files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\w\w\t([-+]\d\d)\d+([-+]\d\d\d)\d+\t(\S+)", table)
    return {zone: (float(latitude), float(longitude)) for latitude, longitude, zone in rows}
