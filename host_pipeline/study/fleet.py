"""The vessels, with the study's defaults filled in, and their terms on each day.

Planners route a vessel in a shift. So the fleet has an entry for each vessel in each shift: all of the first shift,
and then all of the next. A study without shifts has one entry for each vessel.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, time
from functools import lru_cache
from typing import Any

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.study.limits import Band, Limit, with_bands
from host_pipeline.study.rotas import WEEKDAYS, RotaEntry, listed_days
from host_pipeline.study.sections.farm_rules import Access, Costs, Crews, Daylight
from host_pipeline.study.sections.shifts import Shift
from host_pipeline.study.sections.vessel_entries import TermsEntry, VesselEntry

USUAL_VESSEL = VesselEntry(name="vessel")


@dataclass(frozen=True)
class VesselTerms:
    """A vessel's rates, limits and times on one day."""

    day_usd: float
    max_wind_mps: float
    max_wave_m: float
    limits: tuple[Limit, ...]  # on other columns of the weather
    # Peak periods in seconds, rising, each with its height. If there are any, they replace max_wave_m.
    max_wave_m_by_period: tuple[tuple[float, float], ...] = ()
    shift_usd: float = 0  # for each shift after the day's first
    hour_usd: float = 0  # for each hour of passage and legs
    passage_hours: float = 0  # one way
    speed_knots: float = 20

    @property
    def passage_minutes(self) -> int:
        """The passage one way, rounded up to the minute."""
        return math.ceil(round(60 * self.passage_hours, 6))

    @property
    def wave_limits_m(self) -> list[float]:
        """The wave limits that are given by period or, without any, the one limit."""
        return [height_m for _, height_m in self.max_wave_m_by_period] or [self.max_wave_m]

    @property
    def passages_usd(self) -> float:
        """The hourly charge for the passage out and back."""
        return self.hour_usd * 2 * self.passage_minutes / 60


@dataclass(frozen=True)
class VesselSeason:
    """The days on which a vessel's terms differ from its usual ones, and how they differ."""

    days: tuple[RotaEntry, ...]
    changes: tuple[tuple[str, Any], ...]  # fields of VesselTerms, with their values
    bands: tuple[tuple[str, Band], ...]

    def applied_to(self, terms: VesselTerms) -> VesselTerms:
        return replace(terms, **dict(self.changes), limits=with_bands(terms.limits, dict(self.bands)))


@dataclass(frozen=True)
class Vessel:
    """A vessel that carries crews, in one shift."""

    name: str
    number: int  # from 0, and the same in every shift. It is also the position of its first entry in the fleet
    shift: Shift
    usual: VesselTerms  # outside its seasons
    seasons: tuple[VesselSeason, ...]  # where two set the same key on a day, the later holds
    crew_seats: int
    unavailable: tuple[RotaEntry, ...]
    on_charter: tuple[RotaEntry, ...]  # paid whether or not it sails
    transfer_minutes: float
    crews: frozenset[int]  # its own, from 0. Empty if it has none
    earliest_departure: time | None  # by the farm's clock
    daylight: Daylight | None  # in place of the farm's
    stays_offshore: bool
    launched_from: str | None  # the vessel whose daughter craft it is

    def on(self, day: date) -> VesselTerms:
        """The vessel's terms on that day."""
        terms, of_day = self.terms_by_day(day, 1)
        return terms[int(of_day[0])]

    def terms_by_day(self, first_day: date, days: int) -> tuple[tuple[VesselTerms, ...], Ints]:
        """The terms that it has on those days, and for each day their position among them.

        A shift through midnight keeps to the slower of its two days, since a limit on speed holds by the calendar.
        """
        if not self.seasons:
            return (self.usual,), np.zeros(days, dtype=np.int64)
        return _terms_by_day(self.usual, self.seasons, self.shift.hours_after_midnight > 0, first_day, days)

    @property
    def all_terms(self) -> list[VesselTerms]:
        """The vessel's usual terms, and those of each season by itself."""
        return [self.usual, *(season.applied_to(self.usual) for season in self.seasons)]

    @property
    def label(self) -> str:
        return label_of(self.name, self.shift.name)

    @property
    def anonymous(self) -> "Vessel":
        """The vessel without its name, its number and its days away or on charter.

        This is equal for two vessels that would sail the same trip at the same cost, on a day on which both are at
        hand.
        """
        return replace(self, name="", number=0, unavailable=(), on_charter=())

    @property
    def is_from_port(self) -> bool:
        return not (self.stays_offshore or self.launched_from)

    @property
    def needs_one_window(self) -> bool:
        """Whether the vessel's limits must hold from departure to return.

        Otherwise each stay takes a calm spell of its own.
        """
        return not self.stays_offshore

    @property
    def is_home_to_crews(self) -> bool:
        """Whether crews live aboard.

        A trip is then only their hours on duty, and a day that the vessel is away is a port call.
        """
        return self.stays_offshore

    @property
    def is_bound_by_stops(self) -> bool:
        """Whether the time for stops runs out before the seats do, as on a slow vessel with one gangway."""
        return self.stays_offshore


def label_of(vessel: str, shift: str | None) -> str:
    """How a vessel in a shift is shown."""
    return f"{vessel} ({shift})" if shift else vessel


@lru_cache(maxsize=1024)
def _terms_by_day(
    usual: VesselTerms, seasons: tuple[VesselSeason, ...], passes_midnight: bool, first_day: date, days: int
) -> tuple[tuple[VesselTerms, ...], Ints]:
    in_season = np.array([listed_days(season.days, first_day, days + 1) for season in seasons]).T  # day by season

    def terms_of(applies: Sequence[bool]) -> VesselTerms:
        terms = usual
        for season, is_on in zip(seasons, applies, strict=True):
            if is_on:
                terms = season.applied_to(terms)
        return terms

    at_start = in_season[:-1]
    at_end = in_season[1:] if passes_midnight else at_start
    # Days are of one kind if the same seasons hold as their shift begins, and the same as it ends.
    kinds, of_day = np.unique(np.hstack([at_start, at_end]), axis=0, return_inverse=True)
    pairs = [(terms_of(kind[: len(seasons)]), terms_of(kind[len(seasons) :])) for kind in kinds.tolist()]
    return tuple(_at_the_slower_pace(*pair) for pair in pairs), of_day.ravel()


def _at_the_slower_pace(terms: VesselTerms, other: VesselTerms) -> VesselTerms:
    """`terms`, with the longer passage and the lower speed of the two."""
    passage_hours = max(terms.passage_hours, other.passage_hours)
    return replace(terms, passage_hours=passage_hours, speed_knots=min(terms.speed_knots, other.speed_knots))


@dataclass(frozen=True)
class CalledVessel:
    """A jack-up or the like. It is chartered for campaigns, brings its own crew, and does one job at a time."""

    name: str
    terms: VesselTerms
    on_charter: tuple[RotaEntry, ...]  # charters that are already fixed
    daylight: Daylight
    mobilization_days: int
    mobilization_usd: float
    min_charter_days: int
    setup_hours: int  # to move and jack up before each job

    @property
    def day_usd(self) -> float:
        return self.terms.day_usd


def _season_of(entry: TermsEntry, days: Sequence[RotaEntry] = ()) -> VesselSeason:
    """The terms that the entry sets, as a season on those days. Either limit for waves replaces the other."""
    plain_keys = set(TermsEntry.model_fields) - {"limits", "max_wave_m_by_period"}
    given = {key: getattr(entry, key) for key in sorted(entry.model_fields_set & plain_keys)}
    changes = {key: value for key, value in given.items() if value is not None}
    if entry.max_wave_m_by_period or "max_wave_m" in changes:
        points = (entry.max_wave_m_by_period or {}).items()
        changes["max_wave_m_by_period"] = tuple(sorted((float(seconds), height_m) for seconds, height_m in points))
    return VesselSeason(tuple(days), tuple(changes.items()), tuple(entry.limits.items()))


def _usual_terms(entry: VesselEntry, costs: Costs, access: Access) -> VesselTerms:
    """A vessel's terms outside its seasons: the farm's, with what its entry sets in their place."""
    of_the_farm = VesselTerms(
        costs.vessel_day_usd, access.max_wind_mps, access.max_wave_m, with_bands((), access.limits)
    )
    return _season_of(entry).applied_to(of_the_farm)


def fleet_of(
    entries: Sequence[VesselEntry], shifts: Sequence[Shift], costs: Costs, access: Access, crews: Crews
) -> tuple[Vessel, ...]:
    """The fleet's entries: each vessel for crews, in each shift.

    If the study lists no vessel for crews, there is one that seats them all.
    """

    def vessel(number: int, entry: VesselEntry, shift: Shift) -> Vessel:
        """One entry of the fleet. A daughter craft has its mother's crews, and is away when she is."""
        mother = next((each for each in entries if each.name == entry.launched_from), None)
        return Vessel(
            name=entry.name,
            number=number,
            shift=shift,
            usual=_usual_terms(entry, costs, access),
            seasons=tuple(_season_of(each, each.days) for each in entry.seasons),
            crew_seats=entry.crew_seats or crews.count,
            unavailable=(*entry.unavailable, *(mother.unavailable if mother else ())),
            on_charter=WEEKDAYS if entry.stays_offshore else tuple(entry.on_charter),
            transfer_minutes=entry.transfer_minutes,
            crews=crews.indices_of((mother or entry).crews),
            earliest_departure=entry.earliest_departure,
            daylight=entry.daylight,
            stays_offshore=entry.stays_offshore,
            launched_from=entry.launched_from,
        )

    for_crews = [each for each in entries if each.mobilization_days is None] or [USUAL_VESSEL]
    return tuple(vessel(number, entry, shift) for shift in shifts for number, entry in enumerate(for_crews))


def called_vessels(entries: Sequence[VesselEntry], costs: Costs, access: Access) -> tuple[CalledVessel, ...]:
    """The vessels that must be mobilized, in the study's order."""
    return tuple(
        CalledVessel(
            entry.name,
            _usual_terms(entry, costs, access),
            tuple(entry.on_charter),
            entry.daylight or (0, 24),
            entry.mobilization_days,
            entry.mobilization_usd,
            entry.min_charter_days,
            entry.setup_hours,
        )
        for entry in entries
        if entry.mobilization_days is not None
    )
