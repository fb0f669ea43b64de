"""The vessels and crews at hand on each of the days from a state on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.fleet.duty_hours import (
    ALL_DAY_MINUTES,
    DutyHours,
    crew_hours,
    may_carry,
    on_shift,
    shift_ends,
    vessel_hours,
)
from host_pipeline.farm.state import FarmState
from host_pipeline.study.fleet import Vessel, VesselTerms
from host_pipeline.study.positions import farm_distances_m
from host_pipeline.study.rotas import RotaEntry, listed_days
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift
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
    sails_in_another_shift: Flags  # vessel by day: so this shift is not its first
    crew_free: Flags  # crew by day
    vessel_hours: DutyHours
    shift_ends: Ints  # vessel by day, in the same minutes
    crew_hours: Mapping[Shift, DutyHours]
    may_carry: Flags  # vessel by crew by day
    trade_of_crew: tuple[int, ...]  # the first of the crews that can stand in for it
    skill_last_days: tuple[Mapping[str, date], ...]  # by crew. Only the skills that some task type needs
    transfer_minutes: tuple[int, ...]  # by vessel
    vessel_travels: tuple[bool, ...]
    regular_hours: int
    max_shift_hours: float | None
    max_reach_minutes: float | None
    max_per_turbine: int | None
    distances_m: Floats | None  # place by place. None without positions
    at_sea_since: Mapping[int, datetime]  # by vessel, of those that are at the farm or on their way there

    @property
    def days(self) -> int:
        return len(self.blocked)

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(day)

    @property
    def routed(self) -> bool:
        return self.distances_m is not None

    @cached_property
    def has_set_hours(self) -> bool:
        """Some vessel or crew is not free for the whole of some day."""
        all_hours = self.vessel_hours, *self.crew_hours.values()
        is_cut_short = any(each.ready.any() or (each.back_by < ALL_DAY_MINUTES).any() for each in all_hours)
        return is_cut_short or WHOLE_DAY not in self.crew_hours

    def terms(self, vessel: int, day: int = 0) -> VesselTerms:
        terms, of_day = self._terms[vessel]
        return terms[int(of_day[day])]

    def by_day(self, term: Callable[[VesselTerms], float]) -> Floats:
        """Vessel by day: that figure of its terms."""
        return np.array(
            [np.array([term(each) for each in terms], dtype=float)[of_day] for terms, of_day in self._terms]
        )

    @cached_property
    def _terms(self) -> list[tuple[tuple[VesselTerms, ...], Ints]]:
        return [vessel.terms_by_day(self.first_day, self.days) for vessel in self.fleet]

    @cached_property
    def day_usd(self) -> Floats:
        """Vessel by day."""
        return self.by_day(lambda terms: terms.day_usd)

    @cached_property
    def passage_minutes(self) -> Ints:
        """Vessel by day: one way."""
        return self.by_day(lambda terms: terms.passage_minutes).astype(np.int64)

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
        in_a_shift = defaultdict[object, list[int]](list)
        in_any_shift = defaultdict[object, list[int]](list)
        for index, vessel in enumerate(self.fleet):
            in_a_shift[vessel.crews, vessel.shift].append(index)
            in_any_shift[vessel.crews].append(index)
        pools = (*in_a_shift.values(), *in_any_shift.values())
        return {tuple(own): (self.crew_free & self.may_carry[own].any(axis=0)).sum(axis=0) for own in pools}

    def crews_for(self, group: int, skill: str | None) -> Ints:
        """By day: those on duty that have the skill, and may sail with the group's vessels."""
        able = (
            self.may_take[group]
            if skill is None
            else self.may_take[group] & self.skilled(skill, self.lead(group).shift)
        )
        crews: Ints = able.sum(axis=0)
        return crews

    def skills_on(self, day: int) -> tuple[frozenset[str], ...]:
        """By crew."""
        return tuple(_skills_on(self.date_of(day), own) for own in self.skill_last_days)

    @cached_property
    def crew_skills(self) -> tuple[frozenset[str], ...]:
        """By crew: those that it has on the first day."""
        return self.skills_on(0)

    @cached_property
    def trades(self) -> tuple[tuple[int, ...], ...]:
        """The crews of each trade, the least skilled first."""
        kinds = sorted(dict.fromkeys(self.trade_of_crew), key=lambda first_crew: len(self.crew_skills[first_crew]))
        return tuple(tuple(crew for crew, own in enumerate(self.trade_of_crew) if own == kind) for kind in kinds)

    @cached_property
    def crews_of_trade(self) -> Ints:
        """Trade by day."""
        return np.array([self.crew_free[list(trade)].sum(axis=0) for trade in self.trades])

    def skilled(self, skill: str | None, shift: Shift = WHOLE_DAY) -> Flags:
        """Crew by day: it has the skill to the end of that shift."""
        last_days = (date.max if skill is None else own.get(skill, date.min) for own in self.skill_last_days)
        days_left = np.array([[(last_day - self.first_day).days] for last_day in last_days])
        is_skilled: Flags = np.arange(self.days) + shift.days_later <= days_left
        return is_skilled

    def has_skill(self, skill: str | None, shift: Shift = WHOLE_DAY) -> Flags:
        """By crew, on the first day."""
        return self.skilled(skill, shift)[:, 0]

    def crews_with(self, skill: str | None) -> Ints:
        """By day: those on duty."""
        crews: Ints = self.crews if skill is None else (self.crew_free & self.skilled(skill)).sum(axis=0)
        return crews

    @cached_property
    def skill_pools(self) -> dict[frozenset[str], Ints]:
        """Skills that draw on the same crews, each alone and together, and by day the crews with any of them."""
        every = frozenset().union(*self.crew_skills)
        pools = [*(frozenset([skill]) for skill in sorted(every)), *self.crew_skills, every]
        has_any = {pool: np.any([self.skilled(skill) for skill in pool], axis=0) for pool in pools if pool}
        return {pool: (self.crew_free & is_skilled).sum(axis=0) for pool, is_skilled in has_any.items()}

    @cached_property
    def as_in_paper(self) -> bool:
        """One vessel that arrives at once, and crews that are all alike and work any hours."""
        return len(self.fleet) == len(self.trades) == 1 and not self.travels(0) and self.max_shift_hours is None

    @cached_property
    def first_alike(self) -> tuple[int, ...]:
        """By vessel: the first that has the same limits, times and days, and so the same windows."""
        first: dict[object, int] = {}
        for index, vessel in enumerate(self.fleet):
            days = self.vessel_free, self.vessel_hours.ready, self.vessel_hours.back_by, self.shift_ends, self.may_carry
            at_no_rate = replace(vessel.anonymous, usual=replace(vessel.usual, day_usd=0, shift_usd=0, hour_usd=0))
            facts = at_no_rate, self.at_sea_since.get(index)
            first[index] = first.setdefault((facts, *(each[index].tobytes() for each in days)), index)
        return tuple(first[index] for index in range(len(self.fleet)))

    def group_of(self, vessel: int) -> int:
        return next(group for group, members in enumerate(self.groups) if vessel in members)

    def lead(self, group: int) -> Vessel:
        return self.fleet[self.groups[group][0]]

    def travels(self, group: int) -> bool:
        return self.vessel_travels[self.groups[group][0]]


def resources_of(study: Study, state: FarmState, days: int) -> Resources:
    def listed(rotas: Iterable[Sequence[RotaEntry]]) -> Flags:
        return np.array([listed_days(rota, state.day, days) for rota in rotas])

    numbers = np.array([vessel.number for vessel in study.fleet])
    booked, sails_in_another_shift = np.zeros((2, len(study.fleet), days), dtype=bool)
    for when, number in state.booked:
        if 0 <= (day := (when - state.day).days) < days:
            booked[numbers == number, day] = True
    for trip in (*state.so_far, *state.other_trips):
        if 0 <= (day := (trip.day - state.day).days) < days:
            sails_in_another_shift[:, day] |= (numbers == numbers[trip.vessel]) & (
                np.arange(len(numbers)) != trip.vessel
            )
    chartered = listed(vessel.on_charter for vessel in study.fleet)
    if state.last_charter_day:
        chartered[:, max((state.last_charter_day - state.day).days + 1, 0) :] = False
    blocked = listed_days(study.access.blocked_days, state.day, days)
    crews = range(study.crews.count)
    needed = frozenset(kind.skill for kind in study.task_types.values() if kind.skill)
    skills = tuple({name: day for name, day in study.crews.skills_of(crew).items() if name in needed} for crew in crews)
    of_vessels = vessel_hours(study, state, days)
    of_crews = crew_hours(study, state, days)
    is_on_shift = on_shift(study, state.day, of_crews)
    is_worked = np.array([vessel.shift.is_worked(state.day, days) for vessel in study.fleet])
    vessel_free = ~listed(vessel.unavailable for vessel in study.fleet) & ~blocked & of_vessels.any & is_worked
    in_service = vessel_free[:, 0].copy()
    for trip in state.so_far:
        booked[trip.vessel, 0] = True
        if study.travels(trip.vessel) and not state.at_sea(trip.vessel):  # it sails once in a shift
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
        sails_in_another_shift=sails_in_another_shift,
        crew_free=~listed(study.crews.days_off(crew) for crew in crews) & np.any([*is_on_shift.values()], axis=0),
        vessel_hours=of_vessels,
        shift_ends=shift_ends(study, state.day, days),
        crew_hours=of_crews,
        may_carry=may_carry(study, state, days, is_on_shift),
        trade_of_crew=_trades(state, [_skills_on(state.day, own) for own in skills], of_crews[study.all_shifts[0]]),
        skill_last_days=skills,
        transfer_minutes=tuple(map(study.transfer_minutes, range(len(study.fleet)))),
        vessel_travels=tuple(map(study.travels, range(len(study.fleet)))),
        regular_hours=study.crews.regular_hours,
        max_shift_hours=study.crews.max_shift_hours,
        max_reach_minutes=study.crews.max_reach_minutes,
        max_per_turbine=study.crews.max_per_turbine,
        distances_m=farm_distances_m(study.farm) if study.farm.positions else None,
        at_sea_since={trip.vessel: trip.departure for trip in state.so_far if trip.back is None},
    )


def _skills_on(day: date, last_days: Mapping[str, date]) -> frozenset[str]:
    return frozenset(skill for skill, last_day in last_days.items() if day <= last_day)


def _groups(study: Study, state: FarmState, hours: DutyHours) -> tuple[tuple[int, ...], ...]:
    """Without positions, vessels with the same limits, passage, task types and hours are alike, unless singled out."""
    singled_out = {trip.vessel for trip in state.so_far} | {order.lock.vessel for order in state.orders if order.lock}
    groups: dict[object, tuple[int, ...]] = {}
    for index, vessel in enumerate(study.fleet):
        allowed = tuple(kind.vessels is None or vessel.name in kind.vessels for kind in study.task_types.values())
        alike = (
            replace(vessel.usual, day_usd=0, speed_knots=0),
            allowed,
            hours.ready[index].tobytes(),
            hours.back_by[index].tobytes(),
        )
        key = index if study.farm.positions or index in singled_out else alike
        groups[key] = (*groups.get(key, ()), index)
    return tuple(groups.values())


def _trades(state: FarmState, skills: Sequence[frozenset[str]], hours: DutyHours) -> tuple[int, ...]:
    """Crews are alike if their skills and today's hours are, unless an order is locked to them or trips have begun."""
    singled_out = {order.lock.crew for order in state.orders if order.lock and order.lock.crew is not None}
    first_of_trade: dict[object, int] = {}
    return tuple(
        first_of_trade.setdefault(
            crew if crew in singled_out or state.so_far else (own, hours.ready[crew, 0], hours.back_by[crew, 0]), crew
        )
        for crew, own in enumerate(skills)
    )
