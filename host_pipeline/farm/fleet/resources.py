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
    """Which vessels and crews are free on each day, and on what terms. Day 0 is `first_day`."""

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
    shift_ends: Ints  # vessel by day: the minute by which a trip is to be back, counted as in `vessel_hours`
    crew_hours: Mapping[Shift, DutyHours]
    may_carry: Flags  # vessel by crew by day
    trade_of_crew: tuple[int, ...]  # by crew: the first of the crews that can stand in for it
    skill_last_days: tuple[Mapping[str, date], ...]  # by crew: the last day of each skill that some task type needs
    transfer_minutes: tuple[int, ...]  # by vessel
    vessel_travels: tuple[bool, ...]
    regular_hours: int
    max_shift_hours: float | None
    max_reach_minutes: float | None
    max_per_turbine: int | None
    distances_m: Floats | None  # place by place. None without positions
    at_sea_since: Mapping[int, datetime]  # the departure of each vessel that is at the farm or on its way there

    @property
    def days(self) -> int:
        return len(self.blocked)

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(day)

    @property
    def routed(self) -> bool:
        """Whether the farm has positions, so that trips have routes."""
        return self.distances_m is not None

    @cached_property
    def has_set_hours(self) -> bool:
        """Whether some vessel or crew is not free for the whole of some day."""
        all_hours = self.vessel_hours, *self.crew_hours.values()
        is_cut_short = any(each.ready.any() or (each.back_by < ALL_DAY_MINUTES).any() for each in all_hours)
        return is_cut_short or WHOLE_DAY not in self.crew_hours

    def terms(self, vessel: int, day: int = 0) -> VesselTerms:
        terms, of_day = self._terms[vessel]
        return terms[int(of_day[day])]

    def by_day(self, term: Callable[[VesselTerms], float]) -> Floats:
        """The figure that `term` takes from each vessel's terms, by vessel and day."""
        return np.array(
            [np.array([term(each) for each in terms], dtype=float)[of_day] for terms, of_day in self._terms]
        )

    @cached_property
    def _terms(self) -> list[tuple[tuple[VesselTerms, ...], Ints]]:
        return [vessel.terms_by_day(self.first_day, self.days) for vessel in self.fleet]

    @cached_property
    def day_usd(self) -> Floats:
        """The day rate, by vessel and day."""
        return self.by_day(lambda terms: terms.day_usd)

    @cached_property
    def passage_minutes(self) -> Ints:
        """The minutes of the passage one way, by vessel and day."""
        return self.by_day(lambda terms: terms.passage_minutes).astype(np.int64)

    @cached_property
    def paid(self) -> Flags:
        """Whether the vessel is paid for already, by a booking or a charter, by vessel and day."""
        return self.booked | self.chartered

    @cached_property
    def crews(self) -> Ints:
        """The number of crews on duty, by day."""
        crews: Ints = self.crew_free.sum(axis=0)
        return crews

    @cached_property
    def duty_hours(self) -> Floats:
        """The regular hours of all the crews on duty together, by day."""
        return self.crews * float(self.regular_hours)

    @cached_property
    def seats_offered(self) -> Ints:
        """The seats for crews on each group's available vessels, by group and day."""
        seats = self.vessel_free * np.array([[vessel.crew_seats] for vessel in self.fleet])
        return np.array([seats[list(group)].sum(axis=0) for group in self.groups])

    @cached_property
    def seats(self) -> Ints:
        """The number of crews that each group of vessels can take out, by group and day."""
        return np.minimum(self.seats_offered, [own.sum(axis=0) for own in self.may_take])

    @cached_property
    def may_take(self) -> list[Flags]:
        """Whether a crew is on duty and may sail with a group's vessels: for each group, flags by crew and day."""
        return [self.crew_free & self.may_carry[group[0]] for group in self.groups]

    @cached_property
    def crew_pools(self) -> dict[tuple[int, ...], Ints]:
        """The number of crews on duty by day, for each set of vessels that draw on the same crews."""
        in_a_shift: defaultdict[object, list[int]] = defaultdict(list)
        in_any_shift: defaultdict[object, list[int]] = defaultdict(list)
        for index, vessel in enumerate(self.fleet):
            in_a_shift[vessel.crews, vessel.shift].append(index)
            in_any_shift[vessel.crews].append(index)
        pools = (*in_a_shift.values(), *in_any_shift.values())
        return {tuple(own): (self.crew_free & self.may_carry[own].any(axis=0)).sum(axis=0) for own in pools}

    def crews_for(self, group: int, skill: str | None) -> Ints:
        """The number of crews on duty that have the skill and may sail with the group's vessels, by day."""
        able = self.may_take[group]
        if skill is not None:
            able = able & self.skilled(skill, self.lead(group).shift)
        crews: Ints = able.sum(axis=0)
        return crews

    def skills_on(self, day: int) -> tuple[frozenset[str], ...]:
        """The skills that each crew has on that day."""
        return tuple(_skills_on(self.date_of(day), own) for own in self.skill_last_days)

    @cached_property
    def crew_skills(self) -> tuple[frozenset[str], ...]:
        """The skills that each crew has on the first day."""
        return self.skills_on(0)

    @cached_property
    def trades(self) -> tuple[tuple[int, ...], ...]:
        """The crews of each trade, the least skilled first."""
        kinds = sorted(dict.fromkeys(self.trade_of_crew), key=lambda first_crew: len(self.crew_skills[first_crew]))
        return tuple(tuple(crew for crew, own in enumerate(self.trade_of_crew) if own == kind) for kind in kinds)

    @cached_property
    def crews_of_trade(self) -> Ints:
        """The number of crews on duty, by trade and day."""
        return np.array([self.crew_free[list(trade)].sum(axis=0) for trade in self.trades])

    def skilled(self, skill: str | None, shift: Shift = WHOLE_DAY) -> Flags:
        """Whether a crew has the skill until the end of that shift, by crew and day."""
        last_days = (date.max if skill is None else own.get(skill, date.min) for own in self.skill_last_days)
        days_left = np.array([[(last_day - self.first_day).days] for last_day in last_days])
        is_skilled: Flags = np.arange(self.days) + shift.days_later <= days_left
        return is_skilled

    def has_skill(self, skill: str | None, shift: Shift = WHOLE_DAY) -> Flags:
        """Whether each crew has the skill until the end of that shift on the first day."""
        return self.skilled(skill, shift)[:, 0]

    def crews_with(self, skill: str | None) -> Ints:
        """The number of crews on duty that have the skill, by day."""
        crews: Ints = self.crews if skill is None else (self.crew_free & self.skilled(skill)).sum(axis=0)
        return crews

    @cached_property
    def skill_pools(self) -> dict[frozenset[str], Ints]:
        """The number of crews on duty that have any skill of a pool, by pool and day.

        The pools are each skill alone, each crew's set of skills, and all skills together.
        """
        every = frozenset().union(*self.crew_skills)
        pools = [*(frozenset([skill]) for skill in sorted(every)), *self.crew_skills, every]
        has_any = {pool: np.any([self.skilled(skill) for skill in pool], axis=0) for pool in pools if pool}
        return {pool: (self.crew_free & is_skilled).sum(axis=0) for pool, is_skilled in has_any.items()}

    @cached_property
    def as_in_paper(self) -> bool:
        """Whether there is one vessel that arrives at once, and the crews are all alike and work any hours."""
        return len(self.fleet) == len(self.trades) == 1 and not self.travels(0) and self.max_shift_hours is None

    @cached_property
    def first_alike(self) -> tuple[int, ...]:
        """For each vessel, the first vessel that has the same limits, times and days, and so the same windows."""
        first_with: dict[object, int] = {}
        firsts = []
        for index, vessel in enumerate(self.fleet):
            days = self.vessel_free, self.vessel_hours.ready, self.vessel_hours.back_by, self.shift_ends, self.may_carry
            at_no_rate = replace(vessel.anonymous, usual=replace(vessel.usual, day_usd=0, shift_usd=0, hour_usd=0))
            key = (at_no_rate, self.at_sea_since.get(index), *(each[index].tobytes() for each in days))
            firsts.append(first_with.setdefault(key, index))
        return tuple(firsts)

    def group_of(self, vessel: int) -> int:
        return next(group for group, members in enumerate(self.groups) if vessel in members)

    def lead(self, group: int) -> Vessel:
        """The group's first vessel, which stands for all of them."""
        return self.fleet[self.groups[group][0]]

    def travels(self, group: int) -> bool:
        """Whether the group's vessels travel, as against arriving at once."""
        return self.vessel_travels[self.groups[group][0]]


def resources_of(study: Study, state: FarmState, days: int) -> Resources:
    """The vessels and crews that are at hand on `days` days from the state's day."""

    def listed(rotas: Iterable[Sequence[RotaEntry]]) -> Flags:
        return np.array([listed_days(rota, state.day, days) for rota in rotas])

    numbers = np.array([vessel.number for vessel in study.fleet])
    booked = np.zeros((len(study.fleet), days), dtype=bool)
    for when, number in state.booked:
        day = (when - state.day).days
        if 0 <= day < days:
            booked[numbers == number, day] = True
    sails_in_another_shift = np.zeros((len(study.fleet), days), dtype=bool)
    for trip in (*state.so_far, *state.other_trips):
        day = (trip.day - state.day).days
        if 0 <= day < days:
            is_same_vessel = numbers == numbers[trip.vessel]
            is_other_entry = np.arange(len(numbers)) != trip.vessel
            sails_in_another_shift[:, day] |= is_same_vessel & is_other_entry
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
    """The groups of vessels. With positions, each vessel is a group of its own.

    Without positions, vessels with the same limits, passage, task types and hours are one group, unless a trip so far
    or a lock singles one out.
    """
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
    """For each crew, the first crew of its trade.

    Crews are alike if their skills and today's hours are, unless an order is locked to them or trips have begun.
    """
    singled_out = {order.lock.crew for order in state.orders if order.lock and order.lock.crew is not None}
    first_of_trade: dict[object, int] = {}
    trades = []
    for crew, own in enumerate(skills):
        key = crew if crew in singled_out or state.so_far else (own, hours.ready[crew, 0], hours.back_by[crew, 0])
        trades.append(first_of_trade.setdefault(key, crew))
    return tuple(trades)
