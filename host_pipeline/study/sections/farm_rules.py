"""The study file's sections on what work takes and costs: crews, access, parts and task types."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, field_validator, model_validator

from host_pipeline.arrays import Floats
from host_pipeline.study.fields import RepairHours, Section, Text, Usd, refuse_repeats
from host_pipeline.study.limits import WIND, Bands, Limit, with_bands
from host_pipeline.study.rotas import Rota, RotaEntry, YearlyRange, a_date, yearly_range

MAX_CREWS = 1000
MAX_SKILLS = 60
Chance = TypeVar("Chance", float, Floats)


def _two_hours(value: Any) -> Any:
    if value == "sun":
        return value
    hours = tuple(value) if isinstance(value, list | tuple) else ()
    if [type(hour) for hour in hours] != [int, int] or not 0 <= hours[0] < hours[1] <= 24:
        raise ValueError(
            'give the hours at which work may start and must end, such as [5, 20], or "sun". None pass midnight: '
            "for work at night give [0, 24], and the night's hours in [shifts]."
        )
    return hours


Daylight = Annotated[tuple[int, int] | Literal["sun"], BeforeValidator(_two_hours)]


class Costs(Section):
    preventive_usd: Usd = 4000
    corrective_usd: Usd = 16000
    crew_hour_usd: Usd = 250
    overtime_hour_usd: Usd = 125
    vessel_day_usd: Usd = 2500
    fixed_year_usd: dict[Text, Usd] = Field(default_factory=dict)

    @field_validator("fixed_year_usd", mode="before")
    @classmethod
    def _one_sum_or_several(cls, value: Any) -> Any:
        return {"all": value} if type(value) in (int, float) else value


@dataclass(frozen=True)
class Certificate:
    """A skill that lapses."""

    name: str
    until: date  # included


def _skill(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    name = value.get("name")
    if not (name and isinstance(name, str) and set(value) <= {"name", "until"}):
        raise ValueError('write a skill as "hv" or, if it lapses, as { name = "hv", until = 2027-06-30 }.')
    return Certificate(name, a_date(value["until"], "Write it as 2027-06-30.")) if "until" in value else name


class Crews(Section):
    count: int = Field(2, ge=1, le=MAX_CREWS)
    regular_hours: int = Field(8, ge=1, le=24)
    year_usd: Usd = 0  # for each crew, whether or not it sails
    max_shift_hours: float | None = Field(None, ge=1, le=24)
    min_rest_hours: float = Field(0, ge=0, le=48)
    max_reach_minutes: float | None = Field(None, gt=0, le=1440)
    max_per_turbine: int | None = Field(None, ge=1, le=MAX_CREWS)
    names: dict[str, Text] = Field(default_factory=dict)
    skills: dict[str, list[Annotated[Text | Certificate, BeforeValidator(_skill)]]] = Field(default_factory=dict)
    unavailable: dict[str, Rota] = Field(default_factory=dict)

    def index_of(self, crew: str | int) -> int | None:
        """A crew's index from 0, given its number from 1 or its name. None if there is no such crew."""
        word = str(crew).strip().casefold()
        number = next((number for number, name in self.names.items() if name.strip().casefold() == word), word)
        if number.isdecimal() and len(number) < 9 and 1 <= int(number) <= self.count:
            return int(number) - 1
        return None

    def label(self, number: int) -> str:
        """How the crew of that number is shown."""
        return f"{number} ({self.names[str(number)]})" if str(number) in self.names else str(number)

    def labels(self, numbers: Iterable[int]) -> str:
        return ", ".join(map(self.label, numbers))

    def indices_of(self, crews: Iterable[str | int]) -> frozenset[int]:
        """The indices from 0 of crews given by number or name. Any that does not exist is left out."""
        return frozenset(index for index in map(self.index_of, crews) if index is not None)

    def skills_of(self, index: int) -> dict[str, date]:
        """The last day on which the crew has each of its skills.

        A renewed certificate may stand beside the old one, and the later day counts.
        """
        last_days: dict[str, date] = {}
        for skill in (each for crew, own in self.skills.items() if self.index_of(crew) == index for each in own):
            name, until = (skill, date.max) if isinstance(skill, str) else (skill.name, skill.until)
            last_days[name] = max(until, last_days.get(name, until))
        return last_days

    @property
    def skill_names(self) -> list[str]:
        every = (skill for own in self.skills.values() for skill in own)
        return list(dict.fromkeys(skill if isinstance(skill, str) else skill.name for skill in every))

    def days_off(self, index: int) -> list[RotaEntry]:
        return [entry for crew, rota in self.unavailable.items() if self.index_of(crew) == index for entry in rota]

    @property
    def choices(self) -> str:
        """A sentence for error messages that says how a crew may be named."""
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
        if len(self.skill_names) > MAX_SKILLS:
            raise ValueError(f"there are more than {MAX_SKILLS} skills. List only those that a task type needs.")
        return self


class Access(Section):
    """The section [access]: the weather and the hours in which work is allowed, unless a vessel has its own."""

    max_wind_mps: float = Field(15, gt=0, le=100)
    max_wave_m: float = Field(1.5, gt=0, le=100)
    daylight: Daylight = (5, 20)
    blocked_days: Rota = Field(default_factory=list)
    limits: Bands = Field(default_factory=dict)


class Part(Section):
    """A spare part. A work order takes one when it is raised, and another is ordered then."""

    stock: int = Field(0, ge=0, le=100_000)
    lead_days: int = Field(ge=0, le=1100)
    holding_usd_per_year: Usd = 0  # for each in stock


class TaskType(Section):
    """One of the study's [task_types], as it is written. `Study.work_of` fills in what it leaves out."""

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
    season: Annotated[YearlyRange, BeforeValidator(yearly_range)] | None = None
    on: Literal["turbines", "cables", "structures"] | Annotated[list[Text], Field(min_length=1)] = "turbines"
    derates_to: float = Field(0, ge=0, le=1)
    limits: Bands = Field(default_factory=dict)
    blocks_work: bool = False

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
        at_sea = ("vessels", "skill", "max_wind_mps", "limits", "blocks_work")
        if not self.crews and (keys := [key for key in at_sea if getattr(self, key)]):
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
    limits: tuple[Limit, ...] = ()  # while it is worked on, besides those of its vessel
    blocks_work: bool = False  # past its due day, crews do no other work on its asset until it is finished
    season: YearlyRange | None = None  # its orders are in planning from the first day of it
    type_name: str | None = field(default=None, compare=False)  # for the books. Planners treat like work alike

    @property
    def own_limits(self) -> tuple[Limit, ...]:
        """The limits of the work itself, including that for the wind."""
        return self.limits if self.max_wind_mps is None else (Limit(WIND, self.max_wind_mps), *self.limits)

    @property
    def is_for_crews(self) -> bool:
        """Whether the farm's own crews do it, and neither a vessel that is called nor anyone ashore."""
        return self.called_vessel is None and self.crews > 0

    @property
    def can_fail(self) -> bool:
        """Whether the asset fails once the task is past due. Otherwise the task only runs late, at a charge."""
        return self.late_usd_per_day is None

    def finishing_usd(self, late_chance: Chance) -> Chance:
        """The task's own cost, given the chance that it is past due when it is finished."""
        failure_usd = self.corrective_usd - self.preventive_usd if self.can_fail else 0.0
        return self.preventive_usd + late_chance * failure_usd

    def allows(self, vessel_name: str) -> bool:
        return self.vessels is None or vessel_name in self.vessels


def work_of_type(
    name: str | None, kind: TaskType, costs: Costs, planned_minutes: Callable[[float], int], called_vessel: int | None
) -> Work:
    """The task type as the planners take it. `planned_minutes` turns hours into the study's minutes."""
    return Work(
        preventive_usd=costs.preventive_usd if kind.preventive_usd is None else kind.preventive_usd,
        corrective_usd=costs.corrective_usd if kind.corrective_usd is None else kind.corrective_usd,
        crews=kind.crews,
        vessels=None if kind.vessels is None else frozenset(kind.vessels),
        shortest_visit_minutes=planned_minutes(kind.shortest_visit_hours) if kind.shortest_visit_hours else None,
        runs_between_visits=kind.runs_between_visits,
        late_usd_per_day=kind.late_usd_per_day,
        stops_turbine=kind.stops_turbine,
        max_wind_mps=kind.max_wind_mps,
        skill=kind.skill,
        part=kind.part,
        called_vessel=called_vessel,
        derates_to=kind.derates_to,
        limits=with_bands((), kind.limits),
        blocks_work=kind.blocks_work,
        season=kind.season,
        type_name=name,
    )
