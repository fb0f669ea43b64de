"""The study file's sections on what work takes and costs: crews, vessels, limits and task types."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import time
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from host_pipeline.arrays import Floats
from host_pipeline.study.fields import ClockTime, RepairHours, Section, Text, Usd, refuse_repeats
from host_pipeline.study.rotas import WEEKDAYS, Rota, RotaEntry

MAX_CREWS = 1000
MAX_SKILLS = 60
Chance = TypeVar("Chance", float, Floats)


def _two_hours(value: Any) -> Any:
    if value == "sun":
        return value
    hours = tuple(value) if isinstance(value, list | tuple) else ()
    if [type(hour) for hour in hours] != [int, int] or not 0 <= hours[0] < hours[1] <= 24:
        raise ValueError(
            'give the hours at which work may start and must end, such as [5, 20], or "sun". None pass midnight.'
        )
    return hours


Daylight = Annotated[tuple[int, int] | Literal["sun"], BeforeValidator(_two_hours)]


class Costs(Section):
    preventive_usd: Usd = 4000
    corrective_usd: Usd = 16000
    crew_hour_usd: Usd = 250
    overtime_hour_usd: Usd = 125
    vessel_day_usd: Usd = 2500


class Crews(Section):
    count: int = Field(2, ge=1, le=MAX_CREWS)
    regular_hours: int = Field(8, ge=1, le=24)
    max_shift_hours: float | None = Field(None, ge=1, le=24)
    min_rest_hours: float = Field(0, ge=0, le=48)
    max_reach_minutes: float | None = Field(None, gt=0, le=1440)
    max_per_turbine: int | None = Field(None, ge=1, le=MAX_CREWS)
    names: dict[str, Text] = Field(default_factory=dict)
    skills: dict[str, list[Text]] = Field(default_factory=dict)
    unavailable: dict[str, Rota] = Field(default_factory=dict)

    def index_of(self, crew: str | int) -> int | None:
        """From 0, given a crew's number or its name. None if there is no such crew."""
        word = str(crew).strip().casefold()
        number = next((number for number, name in self.names.items() if name.strip().casefold() == word), word)
        return int(number) - 1 if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= self.count else None

    def label(self, number: int) -> str:
        """How the crew of that number is shown."""
        return f"{number} ({self.names[str(number)]})" if str(number) in self.names else str(number)

    def labels(self, numbers: Iterable[int]) -> str:
        return ", ".join(map(self.label, numbers))

    def skills_of(self, index: int) -> list[str]:
        return [skill for crew, skills in self.skills.items() if self.index_of(crew) == index for skill in skills]

    def days_off(self, index: int) -> list[RotaEntry]:
        return [entry for crew, rota in self.unavailable.items() if self.index_of(crew) == index for entry in rota]

    @property
    def choices(self) -> str:
        return f"Use a number from 1 to {self.count}{', or a name in crews.names' if self.names else ''}."

    @model_validator(mode="after")
    def _known_crews(self) -> Self:
        refuse_repeats(self.names.values())
        for number, name in self.names.items():
            if number not in map(str, range(1, self.count + 1)):
                raise ValueError(f'names has "{number}". Give names by number, from 1 to {self.count}.')
            if name.strip().isdecimal():
                raise ValueError(f'the name "{name}" would be taken for a number. Put a letter in it.')
        for key, crews in (("unavailable", self.unavailable), ("skills", self.skills)):
            for crew in crews:
                if self.index_of(crew) is None:
                    raise ValueError(f'{key} names crew "{crew}". {self.choices}')
        if len({skill for skills in self.skills.values() for skill in skills}) > MAX_SKILLS:
            raise ValueError(f"there are more than {MAX_SKILLS} skills. List only those that a task type needs.")
        return self


class Access(Section):
    max_wind_mps: float = Field(15, gt=0, le=100)
    max_wave_m: float = Field(1.5, gt=0, le=100)
    daylight: Daylight = (5, 20)
    blocked_days: Rota = Field(default_factory=list)


_ONLY_IF_CALLED = {"mobilization_days", "mobilization_usd", "min_charter_days", "setup_hours"}
_IF_CALLED = {*_ONLY_IF_CALLED, "name", "day_usd", "max_wind_mps", "max_wave_m", "on_charter", "daylight"}


class VesselEntry(Section):
    """What it leaves out comes from [costs], [access] and [crews]."""

    name: Text
    day_usd: Usd | None = None
    max_wind_mps: float | None = Field(None, gt=0, le=100)
    max_wave_m: float | None = Field(None, gt=0, le=100)
    crew_seats: int | None = Field(None, ge=1, le=MAX_CREWS)
    unavailable: Rota = Field(default_factory=list)
    on_charter: Rota = Field(default_factory=list)
    passage_hours: float = Field(0, ge=0, le=10)
    speed_knots: float = Field(20, ge=1, le=200)
    transfer_minutes: float = Field(15, ge=0, le=120)
    crews: list[int | Text] = Field(default_factory=list)
    earliest_departure: ClockTime | None = None
    daylight: Daylight | None = None
    stays_offshore: bool = False
    launched_from: Text | None = None
    mobilization_days: int | None = Field(None, ge=0, le=730)  # this key makes it a vessel that is called
    mobilization_usd: Usd = 0
    min_charter_days: int = Field(1, ge=1, le=730)
    setup_hours: int = Field(0, ge=0, le=240)

    @field_validator("on_charter", mode="before")
    @classmethod
    def _every_day_or_some(cls, value: Any) -> Any:
        if not isinstance(value, bool | list):
            raise ValueError("give true, false, or a list of days and ranges.")
        return list(WEEKDAYS) * value if isinstance(value, bool) else value

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.mobilization_days is None and (keys := sorted(self.model_fields_set & _ONLY_IF_CALLED)):
            raise ValueError(f"{keys[0]} is for a vessel that is called. Add mobilization_days, or remove it.")
        if self.mobilization_days is not None and (keys := sorted(self.model_fields_set - _IF_CALLED)):
            raise ValueError(f"a vessel with mobilization_days has no {keys[0]}. Remove one of the two keys.")
        if isinstance(self.daylight, tuple) and self.setup_hours > self.daylight[1] - self.daylight[0] < 24:
            raise ValueError("setup_hours take one spell, but are longer than its daylight. Change either.")
        if self.stays_offshore and (keys := [key for key in ("passage_hours", "launched_from") if getattr(self, key)]):
            raise ValueError(f"a vessel that stays offshore has no {keys[0]}. Remove one of the two keys.")
        if self.launched_from and self.crews:
            raise ValueError(f"a craft takes the crews of {self.launched_from}. List them there, and not here.")
        return self


@dataclass(frozen=True)
class Vessel:
    name: str
    day_usd: float
    max_wind_mps: float
    max_wave_m: float
    crew_seats: int
    unavailable: tuple[RotaEntry, ...]
    on_charter: tuple[RotaEntry, ...]  # paid whether or not it sails
    passage_hours: float  # one way
    speed_knots: float
    transfer_minutes: float
    crews: frozenset[int]  # its own, from 0. Empty if it has none
    earliest_departure: time | None  # by the farm's clock
    daylight: Daylight | None  # in place of the farm's
    stays_offshore: bool  # its trip is a shift, and only its crews' stays need its limits
    launched_from: str | None  # the vessel whose daughter craft it is

    @property
    def is_from_port(self) -> bool:
        return not (self.stays_offshore or self.launched_from)


@dataclass(frozen=True)
class CalledVessel:
    """A jack-up or the like. It is chartered for campaigns, brings its own crew, and does one job at a time."""

    name: str
    day_usd: float
    max_wind_mps: float
    max_wave_m: float
    on_charter: tuple[RotaEntry, ...]  # charters that are already fixed
    daylight: Daylight
    mobilization_days: int
    mobilization_usd: float
    min_charter_days: int
    setup_hours: int  # to move and jack up before each job


class Part(Section):
    """An order takes one when it is raised, and another is ordered then."""

    stock: int = Field(0, ge=0, le=100_000)
    lead_days: int = Field(ge=0, le=1100)
    holding_usd_per_year: Usd = 0  # for each in stock


class TaskType(Section):
    preventive_usd: Usd | None = None
    corrective_usd: Usd | None = None
    crews: int = Field(1, ge=0, le=MAX_CREWS)  # 0: it is done from shore
    vessels: Annotated[list[Text], Field(min_length=1)] | None = None
    repair_hours: RepairHours | None = None
    shortest_visit_hours: float | None = Field(None, gt=0, le=24)
    runs_between_visits: bool = True
    late_usd_per_day: Usd | None = None
    stops_turbine: bool = True
    max_wind_mps: float | None = Field(None, gt=0, le=100)
    skill: Text | None = None
    part: Text | None = None
    failures_per_year: float = Field(0, ge=0, le=100)
    services_per_year: float = Field(0, ge=0, le=52)
    on: Literal["turbines", "cables", "structures"] | Annotated[list[Text], Field(min_length=1)] = "turbines"
    derates_to: float = Field(0, ge=0, le=1)

    @field_validator("on", mode="before")
    @classmethod
    def _a_kind_or_names(cls, value: Any) -> Any:
        names = isinstance(value, list) and value and all(isinstance(name, str) and name for name in value)
        if not names and value not in ("turbines", "cables", "structures"):
            raise ValueError('give "turbines", "cables", "structures", or a list of names, as ["OSS"].')
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.stops_turbine or self.runs_between_visits):
            raise ValueError("stops_turbine = false contradicts runs_between_visits = false. Remove one of them.")
        if not self.crews and (keys := [key for key in ("vessels", "skill", "max_wind_mps") if getattr(self, key)]):
            raise ValueError(f"crews = 0 is work from shore, which takes no {keys[0]}. Remove one of the two keys.")
        return self


@dataclass(frozen=True)
class Work:
    """A task's type, with the study's defaults filled in."""

    preventive_usd: float
    corrective_usd: float
    crews: int = 1
    vessels: frozenset[str] | None = None  # None: any
    shortest_visit_minutes: int | None = None  # None: it is split only if no day is long enough
    runs_between_visits: bool = True
    late_usd_per_day: float | None = None  # None: the turbine fails once the task is past due
    stops_turbine: bool = True
    max_wind_mps: float | None = None
    skill: str | None = None
    part: str | None = None
    called_vessel: int | None = None  # its position in Study.called, if it is heavy work
    derates_to: float = 0  # once it has failed, its asset runs at up to this share of its rating

    @property
    def can_fail(self) -> bool:
        return self.late_usd_per_day is None

    def finishing_usd(self, late_chance: Chance) -> Chance:
        """The task's own cost, given the chance that it is past due when it is finished."""
        return self.preventive_usd + late_chance * self.can_fail * (self.corrective_usd - self.preventive_usd)

    def allows(self, vessel: Vessel) -> bool:
        return self.vessels is None or vessel.name in self.vessels
