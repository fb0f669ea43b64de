"""The vessels and crews at hand on each of the days from a state on."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.availability import ALL_DAY_MINUTES, Hours, crew_hours, may_carry, vessel_hours
from host_pipeline.farm.state import FarmState
from host_pipeline.study.farm_rules import Vessel
from host_pipeline.study.positions import farm_points_m
from host_pipeline.study.rotas import RotaEntry, listed_days
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class Resources:
    first_day: date
    fleet: tuple[Vessel, ...]
    groups: tuple[tuple[int, ...], ...]  # vessels that share slots; with positions, each is a group of its own
    blocked: Flags  # by day: nobody sails
    vessel_free: Flags  # vessel by day: it is available, and the day is not blocked
    in_service: Flags  # by vessel: the same for today, although it may have made its trip
    booked: Flags  # vessel by day
    chartered: Flags  # vessel by day
    crew_free: Flags  # crew by day
    vessel_hours: Hours
    crew_hours: Hours
    may_carry: Flags  # vessel by crew by day
    trade_of_crew: tuple[int, ...]  # the first of the crews that can stand in for it
    crew_skills: tuple[frozenset[str], ...]  # only those that some task type needs
    transfer_minutes: tuple[int, ...]  # by vessel
    vessel_travels: tuple[bool, ...]
    regular_hours: int
    max_shift_hours: float | None
    max_reach_minutes: float | None
    max_per_turbine: int | None
    points_m: Floats | None  # place by axis, from the earth's centre
    at_sea_since: Mapping[int, datetime]  # by vessel, of those that are at the farm or on their way there

    @property
    def days(self) -> int:
        return len(self.blocked)

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(day)

    @property
    def routed(self) -> bool:
        return self.points_m is not None

    @cached_property
    def has_set_hours(self) -> bool:
        """Some vessel or crew is not free for the whole of some day."""
        both = self.vessel_hours, self.crew_hours
        return any(each.ready.any() or (each.back_by < ALL_DAY_MINUTES).any() for each in both)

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
        return np.minimum(self.seats_offered, [own.sum(axis=0) for own in self.may_take])

    @cached_property
    def may_take(self) -> list[Flags]:
        """For each group, crew by day: it is on duty, and may sail with those vessels."""
        return [self.crew_free & self.may_carry[group[0]] for group in self.groups]

    @cached_property
    def crew_pools(self) -> dict[tuple[int, ...], Ints]:
        """The vessels that draw on the same crews, and by day how many of those are on duty."""
        pools: dict[frozenset[int], list[int]] = {}
        for index, vessel in enumerate(self.fleet):
            pools.setdefault(vessel.crews, []).append(index)
        return {tuple(own): (self.crew_free & self.may_carry[own].any(axis=0)).sum(axis=0) for own in pools.values()}

    def crews_for(self, group: int, skill: str | None) -> Ints:
        """By day: those on duty that have the skill, and may sail with the group's vessels."""
        crews: Ints = (self.may_take[group] if skill is None else self.may_take[group][self.has_skill(skill)]).sum(
            axis=0
        )
        return crews

    @cached_property
    def trades(self) -> tuple[tuple[int, ...], ...]:
        """The crews of each trade, the least skilled first."""
        kinds = sorted(dict.fromkeys(self.trade_of_crew), key=lambda first_crew: len(self.crew_skills[first_crew]))
        return tuple(tuple(crew for crew, own in enumerate(self.trade_of_crew) if own == kind) for kind in kinds)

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

    @cached_property
    def first_alike(self) -> tuple[int, ...]:
        """By vessel: the first that has the same limits, times and days, and so the same windows."""
        first: dict[object, int] = {}
        for index, vessel in enumerate(self.fleet):
            days = self.vessel_free, self.vessel_hours.ready, self.vessel_hours.back_by, self.may_carry
            facts = replace(vessel, name="", day_usd=0, unavailable=(), on_charter=()), self.at_sea_since.get(index)
            first[index] = first.setdefault((facts, *(each[index].tobytes() for each in days)), index)
        return tuple(first[index] for index in range(len(self.fleet)))

    def group_of(self, vessel: int) -> int:
        return next(group for group, members in enumerate(self.groups) if vessel in members)

    def lead(self, group: int) -> Vessel:
        return self.fleet[self.groups[group][0]]

    def travels(self, group: int) -> bool:
        return self.vessel_travels[self.groups[group][0]]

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
    crews, needed = range(study.crews.count), frozenset(kind.skill for kind in study.task_types.values() if kind.skill)
    skills = tuple(needed.intersection(study.crews.skills_of(crew)) for crew in crews)
    of_vessels, of_crews, carries = (
        vessel_hours(study, state, days),
        crew_hours(study, state, days),
        may_carry(study, state, days),
    )
    vessel_free = ~listed(vessel.unavailable for vessel in study.fleet) & ~blocked & of_vessels.any
    in_service = vessel_free[:, 0].copy()
    for trip in state.so_far:
        booked[trip.vessel, 0] = True
        if study.travels(trip.vessel) and not state.at_sea(trip.vessel):  # it sails once a day
            vessel_free[trip.vessel, 0] = False
    return Resources(
        first_day=state.day,
        fleet=study.fleet,
        groups=_groups(study, state, of_vessels),
        blocked=blocked,
        vessel_free=vessel_free,
        in_service=in_service,
        booked=booked,
        chartered=chartered,
        crew_free=~listed(study.crews.days_off(crew) for crew in crews) & of_crews.any,
        vessel_hours=of_vessels,
        crew_hours=of_crews,
        may_carry=carries,
        trade_of_crew=_trades(state, skills, of_crews),
        crew_skills=skills,
        transfer_minutes=tuple(map(study.transfer_minutes, range(len(study.fleet)))),
        vessel_travels=tuple(map(study.travels, range(len(study.fleet)))),
        regular_hours=study.crews.regular_hours,
        max_shift_hours=study.crews.max_shift_hours,
        max_reach_minutes=study.crews.max_reach_minutes,
        max_per_turbine=study.crews.max_per_turbine,
        points_m=farm_points_m(study.farm) if study.farm.positions else None,
        at_sea_since={trip.vessel: trip.departure for trip in state.so_far if trip.back is None},
    )


def _groups(study: Study, state: FarmState, hours: Hours) -> tuple[tuple[int, ...], ...]:
    """Without positions, vessels with the same limits, passage, task types and hours are alike, unless singled out."""
    singled_out = {trip.vessel for trip in state.so_far} | {order.lock.vessel for order in state.orders if order.lock}
    groups: dict[object, tuple[int, ...]] = {}
    for index, vessel in enumerate(study.fleet):
        allowed = tuple(kind.vessels is None or vessel.name in kind.vessels for kind in study.task_types.values())
        alike = (
            vessel.max_wind_mps,
            vessel.max_wave_m,
            vessel.passage_hours,
            allowed,
            hours.ready[index].tobytes(),
            hours.back_by[index].tobytes(),
        )
        key = index if study.farm.positions or index in singled_out else alike
        groups[key] = (*groups.get(key, ()), index)
    return tuple(groups.values())


def _trades(state: FarmState, skills: Sequence[frozenset[str]], hours: Hours) -> tuple[int, ...]:
    """Crews are alike if their skills and today's hours are, unless an order is locked to them or trips have begun."""
    singled_out = {order.lock.crew for order in state.orders if order.lock and order.lock.crew is not None}
    first_of_trade: dict[object, int] = {}
    return tuple(
        first_of_trade.setdefault(
            crew if crew in singled_out or state.so_far else (own, hours.ready[crew, 0], hours.back_by[crew, 0]), crew
        )
        for crew, own in enumerate(skills)
    )
