"""The study file's sections on what to run: planning, the backtest and daily operation."""

from datetime import date, time, timedelta
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from host_pipeline.study.fields import (
    ClockTime,
    Day,
    Location,
    RepairHours,
    Section,
    Seed,
    Text,
    Usd,
    did_you_mean,
    refuse_repeats,
)
from host_pipeline.study.sections.data_sources import TableOptions
from host_pipeline.study.tables.daily_plans import PART_ARRIVES, WORK_ORDERS

MAX_DAYS = 1100
MAX_OPERATING_DAYS = 10_958  # thirty years
MAX_SCENARIOS = 20_000
PAPER_STRATEGIES = ("host", "besn", "pbos", "tbs", "cms")
STRATEGY_NAMES = (*PAPER_STRATEGIES, "host-plus", "fcfs", "hindsight", "dispatcher")


def _known_strategy(name: str) -> str:
    if name not in STRATEGY_NAMES:
        raise ValueError(f'"{name}" is not one of {", ".join(STRATEGY_NAMES)}.{did_you_mean(name, STRATEGY_NAMES)}')
    return name


StrategyName = Annotated[str, AfterValidator(_known_strategy)]
Days = Annotated[int, Field(ge=0, le=MAX_DAYS)]


class Planning(Section):
    horizon_days: int = Field(60, ge=1, le=MAX_DAYS)
    notice_days: Days = 30
    solver: Literal["auto", "gurobi", "highs"] = "auto"
    mip_gap: float = Field(0, ge=0, le=1)
    time_limit_s: float = Field(60, gt=0)

    @property
    def sets_notice(self) -> bool:
        """Whether the study gives notice_days itself, and does not leave it at the default."""
        return "notice_days" in self.model_fields_set


class ListedWork(Section):
    """The keys that a backtest's listed tasks and failures share."""

    turbine: Text
    name: Text | None = None
    type: Text | None = None
    repair_hours: RepairHours | None = None
    earliest_day: Days = 0
    priority_usd_per_day: Usd = 0


class PlannedTask(ListedWork):
    """One of backtest.tasks: preventive work that is due after `residual_life_days`."""

    residual_life_days: Days
    life_spread_days: float = Field(0, ge=0, le=365)
    pinned_day: Days | None = None


class Failure(ListedWork):
    """One of backtest.failures: a failure that comes `after_days` into each scenario."""

    after_days: Days


class OrderFile(TableOptions):
    """A maintenance system's export of work orders, and how to read it."""

    section: ClassVar[str]  # of the study file
    work_orders: Location | None = None
    status: dict[Literal["open", "hold", "cancelled", "closed"], list[Text]] = Field(default_factory=dict)
    priority_usd_per_day: dict[str, Usd] = Field(default_factory=dict)
    columns: dict[str, Text] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known_words(self) -> Self:
        refuse_repeats(self.priority_usd_per_day)
        refuse_repeats(word for words in self.status.values() for word in words)
        known = [*(name for name in WORK_ORDERS.columns if name not in PART_ARRIVES), "operation"]
        for name in sorted(set(self.columns) - set(known)):
            hint = did_you_mean(name, known) or f" They are {', '.join(known)}."
            raise ValueError(f'columns has "{name}", which is no column of a work order.{hint}')
        return self


class Backtest(OrderFile):
    section = "backtest"
    strategies: list[StrategyName] = Field(list(PAPER_STRATEGIES), min_length=1)
    first_day: Day = date(2019, 9, 4)
    scenarios: int = Field(30, ge=1, le=MAX_SCENARIOS)
    step_days: int = Field(1, ge=1, le=MAX_OPERATING_DAYS)
    operating_days: int | None = Field(None, ge=1, le=MAX_OPERATING_DAYS)
    seed: Seed = 0
    perfect_forecast: bool = False
    turns_back: bool = False
    lower_bound: bool | None = None
    tasks: list[PlannedTask] = Field(default_factory=list)
    failures: list[Failure] = Field(default_factory=list)

    @property
    def scenario_days(self) -> list[date]:
        """The first day of each scenario."""
        return [self.first_day + timedelta(days=number * self.step_days) for number in range(self.scenarios)]

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_a_replay(cls, given: Any) -> Any:
        """Fills in a replay's defaults: one year, against the dispatcher.

        Further scenarios are the spans of the same length that follow it.
        """
        if not (isinstance(given, dict) and "work_orders" in given):
            return given
        if "first_day" not in given:
            raise ValueError("work_orders needs the day on which the replay begins. Add it, as first_day = 2025-01-01.")
        usual = {"strategies": ["dispatcher", "host-plus"], "scenarios": 1, "operating_days": 365}
        days = given.get("operating_days", 365)
        is_valid = type(days) is int and 0 < days <= MAX_OPERATING_DAYS  # if not, operating_days is refused later
        usual["step_days"] = days if is_valid else 1
        return usual | given

    @field_validator("strategies")
    @classmethod
    def _distinct(cls, names: list[str]) -> list[str]:
        refuse_repeats(names)
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        refuse_repeats(entry.name for entry in (*self.tasks, *self.failures) if entry.name)
        if self.work_orders and (self.tasks or self.failures):
            raise ValueError("work_orders gives all the work. Remove tasks and failures, or add them to that file.")
        if self.scenarios * self.step_days > 100 * 366:
            raise ValueError("the scenarios span more than the limit of 100 years. Lower scenarios or step_days.")
        return self


class BookedDay(Section):
    day: Day
    vessel: Text | None = None


class Operations(OrderFile):
    """The section [operations]: the settings of daily plans."""

    section = "operations"
    source: Literal["file", "synthetic"] = "file"
    log: Location | None = None
    first_day: Day = date(2019, 1, 1)
    strategy: StrategyName = "host-plus"
    plan_time: ClockTime = time(17)
    replan_times: list[ClockTime] = Field(default_factory=list, max_length=24)
    max_run_minutes: float = Field(30, ge=1, le=1440)
    booked: list[BookedDay] = Field(default_factory=list)
    orders_per_month: int = Field(1, ge=1, le=20)
    seed: Seed = 0

    @field_validator("booked", mode="before")
    @classmethod
    def _bare_days(cls, entries: object) -> object:
        if not isinstance(entries, list):
            return entries
        return [entry if isinstance(entry, dict) else {"day": entry} for entry in entries]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.source == "file") != (self.work_orders is not None):
            raise ValueError('give either work_orders = "..." or source = "synthetic".')
        refuse_repeats(f"{each:%H:%M}" for each in self.replan_times)
        if self.strategy in ("hindsight", "fcfs", "dispatcher"):  # one needs the future, and the others have no outlook
            raise ValueError(f'{self.strategy} is for backtests only. Use strategy = "host-plus".')
        return self
