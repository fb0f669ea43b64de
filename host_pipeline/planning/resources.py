"""The vessels and crews at hand on each day of a problem."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.study.resources import Vessel
from host_pipeline.study.settings import Study

EARTH_RADIUS_M = 6_371_000


@dataclass(frozen=True, eq=False)
class Resources:
    fleet: tuple[Vessel, ...]
    groups: tuple[tuple[int, ...], ...]  # vessels that can do the same work at the same hours, and share slots
    vessel_free: Flags  # vessel by day
    booked: Flags  # vessel by day
    crew_free: Flags  # crew by day
    regular_hours: int
    distance_m: Floats | None  # turbine by turbine
    move_hours: Ints  # by day: time kept free before and after each visit for the vessel's rounds

    @cached_property
    def crews(self) -> Ints:
        crews: Ints = self.crew_free.sum(axis=0)
        return crews

    @cached_property
    def seats(self) -> Ints:
        """Group by day: the crews that it can take out."""
        seats = self.vessel_free * np.array([[vessel.crew_seats] for vessel in self.fleet])
        return np.minimum([seats[list(group)].sum(axis=0) for group in self.groups], self.crews)

    @property
    def as_in_paper(self) -> bool:
        """One vessel that arrives at once."""
        return len(self.fleet) == 1 and not self.travels(0)

    def lead(self, group: int) -> Vessel:
        return self.fleet[self.groups[group][0]]

    def travels(self, group: int) -> bool:
        return self.lead(group).passage_hours > 0 or self.distance_m is not None


def resources_of(study: Study, first_day: date, days: int, booked: Collection[tuple[int, int]] = ()) -> Resources:
    """`booked` holds pairs of day and vessel."""

    def free(days_off: list[Collection[date]]) -> Flags:
        flags = np.ones((len(days_off), days), dtype=bool)
        for row, dates in enumerate(days_off):
            flags[row, [day for each in dates if 0 <= (day := (each - first_day).days) < days]] = False
        return flags

    is_booked = np.zeros((len(study.fleet), days), dtype=bool)
    for day, vessel in booked:
        if 0 <= day < days:
            is_booked[vessel, day] = True
    return Resources(
        study.fleet,
        _groups(study),
        free([[*vessel.unavailable, *study.access.blocked_days] for vessel in study.fleet]),
        is_booked,
        free([study.crews.unavailable.get(str(crew + 1), []) for crew in range(study.crews.count)]),
        study.crews.regular_hours,
        _distances_m(study) if study.farm.positions else None,
        np.full(days, 1 if study.farm.positions else 0),
    )


def _groups(study: Study) -> tuple[tuple[int, ...], ...]:
    groups: dict[object, tuple[int, ...]] = {}
    for index, vessel in enumerate(study.fleet):
        allowed = tuple(kind.vessels is None or vessel.name in kind.vessels for kind in study.task_types.values())
        key = vessel.max_wind_mps, vessel.max_wave_m, vessel.passage_hours, allowed
        groups[key] = (*groups.get(key, ()), index)
    return tuple(groups.values())


def _distances_m(study: Study) -> Floats:
    """Chords, which across a wind farm equal the distances over the sea."""
    latitude, longitude = np.radians([study.farm.positions[name] for name in study.farm.turbines]).T
    points = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]).T
    distances: Floats = EARTH_RADIUS_M * np.linalg.norm(points[:, None] - points, axis=2)
    return distances
