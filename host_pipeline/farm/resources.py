"""The vessels and crews at hand on each of the days from a state on."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.state import FarmState
from host_pipeline.study.farm_rules import Vessel
from host_pipeline.study.rotas import RotaEntry, listed_days
from host_pipeline.study.settings import Farm, Study

EARTH_RADIUS_M = 6_371_000


@dataclass(frozen=True, eq=False)
class Resources:
    first_day: date
    fleet: tuple[Vessel, ...]
    groups: tuple[tuple[int, ...], ...]  # vessels that share slots; with positions, each is a group of its own
    blocked: Flags  # by day: nobody sails
    vessel_free: Flags  # vessel by day: it is available, and the day is not blocked
    booked: Flags  # vessel by day
    chartered: Flags  # vessel by day
    crew_free: Flags  # crew by day
    crew_skills: tuple[frozenset[str], ...]  # only those that some task type needs
    regular_hours: int
    max_shift_hours: float | None
    points_m: Floats | None  # place by axis, from the earth's centre

    @property
    def days(self) -> int:
        return len(self.blocked)

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(day)

    @property
    def routed(self) -> bool:
        return self.points_m is not None

    @cached_property
    def paid(self) -> Flags:
        return self.booked | self.chartered

    @cached_property
    def crews(self) -> Ints:
        """By day: those on duty."""
        crews: Ints = self.crew_free.sum(axis=0)
        return crews

    @cached_property
    def duty_hours(self) -> Floats:
        """By day: the regular hours of all the crews on duty."""
        return self.crews * float(self.regular_hours)

    @cached_property
    def seats_offered(self) -> Ints:
        """Group by day: the seats for crews on its available vessels."""
        seats = self.vessel_free * np.array([[vessel.crew_seats] for vessel in self.fleet])
        return np.array([seats[list(group)].sum(axis=0) for group in self.groups])

    @cached_property
    def seats(self) -> Ints:
        """Group by day: the crews that it can take out."""
        return np.minimum(self.seats_offered, self.crews)

    @cached_property
    def trades(self) -> tuple[tuple[int, ...], ...]:
        """Crews with the same skills, the least skilled first."""
        kinds = sorted(dict.fromkeys(self.crew_skills), key=len)
        return tuple(tuple(crew for crew, own in enumerate(self.crew_skills) if own == kind) for kind in kinds)

    @cached_property
    def crews_of_trade(self) -> Ints:
        """Trade by day."""
        return np.array([self.crew_free[list(trade)].sum(axis=0) for trade in self.trades])

    def has_skill(self, skill: str | None) -> Flags:
        return np.array([skill is None or skill in own for own in self.crew_skills])

    def crews_with(self, skill: str | None) -> Ints:
        """By day: those on duty."""
        crews: Ints = self.crews if skill is None else self.crew_free[self.has_skill(skill)].sum(axis=0)
        return crews

    @cached_property
    def skill_pools(self) -> dict[frozenset[str], Ints]:
        """Skills that draw on the same crews, each alone and together, and by day the crews with any of them."""
        every = frozenset().union(*self.crew_skills)
        pools = [*(frozenset([skill]) for skill in sorted(every)), *self.crew_skills, every]
        return {
            pool: self.crew_free[[bool(pool & own) for own in self.crew_skills]].sum(axis=0) for pool in pools if pool
        }

    @cached_property
    def as_in_paper(self) -> bool:
        """One vessel that arrives at once, and crews that are all alike and work any hours."""
        return len(self.fleet) == len(self.trades) == 1 and not self.travels(0) and self.max_shift_hours is None

    def lead(self, group: int) -> Vessel:
        return self.fleet[self.groups[group][0]]

    def travels(self, group: int) -> bool:
        return self.lead(group).passage_hours > 0 or self.routed

    def distances_m(self, places: Ints) -> Floats:
        """Chords, which across a wind farm equal the distances over the sea."""
        assert self.points_m is not None
        distances: Floats = np.linalg.norm(self.points_m[places, None] - self.points_m[places], axis=2)
        return distances


def resources_of(study: Study, state: FarmState, days: int) -> Resources:
    def listed(rotas: Iterable[Sequence[RotaEntry]]) -> Flags:
        return np.array([listed_days(rota, state.day, days) for rota in rotas])

    booked = np.zeros((len(study.fleet), days), dtype=bool)
    for when, vessel in state.booked:
        if 0 <= (day := (when - state.day).days) < days:
            booked[vessel, day] = True
    chartered = listed(vessel.on_charter for vessel in study.fleet)
    if state.last_charter_day:
        chartered[:, max((state.last_charter_day - state.day).days + 1, 0) :] = False
    blocked = listed_days(study.access.blocked_days, state.day, days)
    crews = [str(crew + 1) for crew in range(study.crews.count)]
    needed = frozenset(kind.skill for kind in study.task_types.values() if kind.skill)
    return Resources(
        state.day,
        study.fleet,
        _groups(study),
        blocked,
        ~listed(vessel.unavailable for vessel in study.fleet) & ~blocked,
        booked,
        chartered,
        ~listed(study.crews.unavailable.get(crew, []) for crew in crews),
        tuple(needed.intersection(study.crews.skills.get(crew, [])) for crew in crews),
        study.crews.regular_hours,
        study.crews.max_shift_hours,
        _points_m(study.farm) if study.farm.positions else None,
    )


def _groups(study: Study) -> tuple[tuple[int, ...], ...]:
    groups: dict[object, tuple[int, ...]] = {}
    for index, vessel in enumerate(study.fleet):
        allowed = tuple(kind.vessels is None or vessel.name in kind.vessels for kind in study.task_types.values())
        key = index if study.farm.positions else (vessel.max_wind_mps, vessel.max_wave_m, vessel.passage_hours, allowed)
        groups[key] = (*groups.get(key, ()), index)
    return tuple(groups.values())


def _points_m(farm: Farm) -> Floats:
    latitude, longitude = np.radians(np.array([farm.position_of(place) for place in farm.places])).T
    axes = np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)
    points: Floats = EARTH_RADIUS_M * np.array(axes).T
    return points
