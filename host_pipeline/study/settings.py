"""The study file, validated. Defaults are the paper's case study I."""

import math
import re
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Self

from pydantic import Field, field_validator, model_validator

from host_pipeline.study.fields import Section, Text, refuse_repeats
from host_pipeline.study.fleet import USUAL_VESSEL, CalledVessel, Vessel, called_vessels, fleet_of
from host_pipeline.study.limits import PEAK_PERIOD, WAVE, WIND, Limit, safest_values, with_bands
from host_pipeline.study.sections.contract import NO_CONTRACT, Contract
from host_pipeline.study.sections.data_sources import Forecast, PowerCurve, Prices, RecentWeather, Weather
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.sections.farm_rules import Access, Costs, Crews, Part, TaskType, Work, work_of_type
from host_pipeline.study.sections.run_settings import Backtest, Failure, Operations, OrderFile, PlannedTask, Planning
from host_pipeline.study.sections.shifts import MAX_SHIFTS, Shift, ShiftEntry, shifts_of
from host_pipeline.study.sections.vessel_entries import MAX_VESSELS, VesselEntry

BASE = "base"  # the study itself, among its variants
PAPER_STUDIES = ("case1", "case2", "sample")
CURRENCY_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£"}
USUAL_REPAIR_HOURS = 8


class Study(Section):
    """A study's settings, section by section, and what follows from several sections together."""

    name: Text
    # These six are set by the loader. They say where the settings came from, and are no settings themselves.
    path: Path = Field(exclude=True)
    variants: tuple[str, ...] = Field((), exclude=True)  # the names of those in the file
    variant: str | None = Field(None, exclude=True)
    changes: str | None = Field(None, exclude=True)  # the variant and any further settings, in words
    cautions: tuple[str, ...] = Field((), exclude=True)  # about the file
    assumptions: tuple[str, ...] = Field((), exclude=True)  # those that whoever sails must see
    currency: str = "USD"
    farm: Farm = Farm()
    weather: Weather = Weather(source="none")
    recent_weather: RecentWeather | None = None
    forecast: Forecast | None = None
    prices: Prices = Prices()
    power_curve: PowerCurve = PowerCurve()
    costs: Costs = Costs()
    crews: Crews = Crews()
    shifts: dict[Text, ShiftEntry] = Field(default_factory=dict, max_length=MAX_SHIFTS)
    access: Access = Access()
    vessels: list[VesselEntry] = Field([USUAL_VESSEL], min_length=1, max_length=MAX_VESSELS)
    task_types: dict[str, TaskType] = Field(default_factory=dict)
    parts: dict[str, Part] = Field(default_factory=dict)
    contract: Contract | None = None
    planning: Planning = Planning()
    backtest: Backtest = Backtest()
    operations: Operations | None = None

    @property
    def has_backtest(self) -> bool:
        """Whether the study can be backtested: it has a [backtest] section, or no [operations]."""
        return "backtest" in self.model_fields_set or self.operations is None

    @property
    def has_yearly_rates(self) -> bool:
        return any(kind.failures_per_year or kind.services_per_year for kind in self.task_types.values())

    @property
    def terms_of_contract(self) -> Contract:
        """The contract or, for a study without one, terms under which nothing is excused or paid."""
        return self.contract or NO_CONTRACT

    @property
    def backtest_forecast(self) -> Forecast | None:
        """The forecast that a backtest plans on.

        None where planners see the weather that then happens, as in the paper.
        """
        return None if self.backtest.perfect_forecast else self.forecast

    @property
    def replayed_file(self) -> OrderFile | None:
        """The export that the backtest replays. It is read like the daily file, except where [backtest] differs."""
        if self.backtest.work_orders is None:
            return None
        shared = set(OrderFile.model_fields) - self.backtest.model_fields_set if self.operations else set()
        return self.backtest.model_copy(update={key: getattr(self.operations, key) for key in shared})

    @property
    def stand_in_warning(self) -> str | None:
        """A warning that the backtest runs the paper's default tasks, or None if it has work of its own.

        The paper's own studies, and the sample of its farm, are meant to run on those tasks, and get no warning.
        """
        if self._lists_work or (self.name in PAPER_STUDIES and len(self.farm.turbines) == 10):
            return None
        return (
            "This backtest runs the paper's default tasks, of eight hours on each turbine, not the farm's own work. "
            "In [backtest], replay an export with work_orders, or draw from the task types' rates with operating_days."
        )

    @property
    def synthetic_inputs(self) -> list[str]:
        """The inputs that are made up, in words."""
        sections = {
            "weather": self.weather,
            "prices": self.prices,
            "SCADA records": self.power_curve,
            "work orders": self.operations,
        }
        return [name for name, section in sections.items() if getattr(section, "source", None) == "synthetic"]

    @property
    def synthetic_conditions(self) -> bool:
        """Whether a backtest's results rest on anything made up."""
        return "synthetic" in (self.weather.source, self.prices.source, self.power_curve.source)

    @cached_property
    def all_shifts(self) -> tuple[Shift, ...]:
        """The shifts, in the order in which they begin. Without [shifts], the calendar day is the only one."""
        return shifts_of(self.shifts, self.crews)

    @property
    def night_hours(self) -> int:
        """The hours from midnight until the last shift of the day before ends."""
        return max(shift.hours_after_midnight for shift in self.all_shifts)

    @property
    def trial_note(self) -> str | None:
        """What marks a plan under a variant or changed settings, wherever it is shown. None for the real study."""
        return f"A trial, with {self.changes}. It is not the day's plan." if self.changes else None

    @cached_property
    def fleet(self) -> tuple[Vessel, ...]:
        """The vessels that carry crews, each once for each shift."""
        return fleet_of(self.vessels, self.all_shifts, self.costs, self.access, self.crews)

    @property
    def crew_vessels(self) -> tuple[Vessel, ...]:
        """The vessels that carry crews, each once."""
        return self.fleet[: len(self.fleet) // len(self.all_shifts)]

    @cached_property
    def vessel_numbers(self) -> dict[str, int]:
        """The number of each vessel that carries crews, by its name."""
        return {vessel.name: vessel.number for vessel in self.crew_vessels}

    @cached_property
    def called(self) -> tuple[CalledVessel, ...]:
        """The vessels that must be mobilized, such as jack-ups."""
        return called_vessels(self.vessels, self.costs, self.access)

    @cached_property
    def further_columns(self) -> dict[str, float]:
        """The columns besides wind and waves that the weather must have, each with its safest value."""
        terms = [each for vessel in self.crew_vessels for each in vessel.all_terms]
        terms += [vessel.terms for vessel in self.called]
        limits = [limit for each in terms for limit in each.limits]
        limits += [limit for kind in self.task_types.values() for limit in with_bands((), kind.limits)]
        if any(each.max_wave_m_by_period for each in terms):  # short waves are the steep ones
            limits.append(Limit(PEAK_PERIOD, 0, is_minimum=True))
        return safest_values(limit for limit in limits if limit.column not in (WIND, WAVE))

    def transfer_minutes(self, vessel: int) -> int:
        """The minutes that a fleet entry takes to land crews or to take them off. Without positions it is 0."""
        return math.ceil(self.fleet[vessel].transfer_minutes) if self.farm.positions else 0

    def travels(self, vessel: int) -> bool:
        """Whether a fleet entry takes time to travel.

        Otherwise it arrives at once, as in the paper: it has no route, and may go out several times a day.
        """
        return bool(self.farm.positions or self.fleet[vessel].usual.passage_hours)

    def money(self, amount: float | None) -> str:
        """An amount in whole units of the study's currency, as text. None is shown as a dash."""
        return "\u2013" if amount is None else f"{self.sign}{amount:,.0f}"

    @property
    def sign(self) -> str:
        """The currency's sign or code, as it goes before an amount."""
        return CURRENCY_SIGNS.get(self.currency, f"{self.currency} ")

    @property
    def plans_from_earliest_start(self) -> bool:
        """Whether an order with an earliest start is in planning by then, however far off its due day is."""
        return bool(self.farm.positions) and not self.planning.sets_notice

    @property
    def stated_currency(self) -> str | None:
        """The currency if the study names one, or None if it is left at the default."""
        return self.currency if "currency" in self.model_fields_set else None

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError('give a code of three letters, such as "EUR".')
        return code.upper()

    def hours_of(self, type_name: str | None, repair_hours: float | None) -> float:
        """An order's hours of work: its own, else its type's, else the usual ones."""
        usual = self.task_types[type_name].repair_hours if type_name else None
        return repair_hours or usual or USUAL_REPAIR_HOURS

    def planned_minutes(self, hours: float) -> int:
        """Hours of work as planned minutes, rounded up: to the minute with positions, and to the hour without."""
        if self.farm.positions:
            return max(math.ceil(round(60 * hours, 1)), 1)
        return 60 * max(math.ceil(round(hours, 6)), 1)

    def work_of(self, type_name: str | None, failed: bool, derated_to: float | None = None) -> Work:
        """A task type as `Work`, with the study's defaults filled in.

        With `failed`, it counts as a failure also if its type may run late. `derated_to` outranks the type's.
        """
        kind = self.task_types[type_name] if type_name else TaskType()
        called_vessel = next((at for at, vessel in enumerate(self.called) if vessel.name in (kind.vessels or ())), None)
        work = work_of_type(type_name, kind, self.costs, self.planned_minutes, called_vessel)
        if failed:
            work = replace(work, late_usd_per_day=None)
        return work if derated_to is None else replace(work, derates_to=derated_to)

    def can_plan(self, work: Work) -> bool:
        """Whether the study's planner can take this work.

        Without positions, crews' work cannot derate: the paper's model knows only turbines that run or stand. Heavy
        work, and work from shore, are not in that model.
        """
        return bool(self.farm.positions) or not (work.derates_to and work.crews and work.called_vessel is None)

    @property
    def tasks(self) -> list[PlannedTask]:
        """The backtest's tasks. A study that lists no work at all gets case study I's."""
        if self._lists_work:
            return self.backtest.tasks
        return [
            PlannedTask(turbine=name, residual_life_days=5 * (position % 10 + 1))
            for position, name in enumerate(self.farm.turbines)
        ]

    @property
    def failures(self) -> list[Failure]:
        """The backtest's failures. A study that lists no work at all gets case study I's."""
        if self._lists_work:
            return self.backtest.failures
        first_and_third = zip(self.farm.turbines[::2], (17, 36), strict=False)
        return [Failure(turbine=name, after_days=day) for name, day in first_and_third]

    @property
    def _lists_work(self) -> bool:
        return bool(self.backtest.model_fields_set & {"tasks", "failures", "operating_days"})

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        refuse_repeats(vessel.name for vessel in self.vessels)
        refuse_repeats(self.task_types)
        refuse_repeats(self.parts)
        refuse_repeats(self.shifts)
        return self
