"""What a planner is given."""

from dataclasses import dataclass

from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.forecasts.expectation import Expectation
from host_pipeline.planning.vessels_and_crews import Resources
from host_pipeline.study.farm_rules import Costs, Work

MIN_LATER_DAYS = 10
NO_DEADLINE_DAYS = 100_000  # as a residual life


@dataclass(frozen=True)
class Task:
    """Work on one turbine or structure. Days count from the day being planned."""

    name: str
    place: int  # position in Farm.places
    stops: tuple[int, ...]  # the turbines that stand still while the place does
    residual_life_days: int  # at most 0: failed or, if its work runs late, past due
    work_minutes: int  # still to do
    work: Work
    life_spread_days: float = 0
    started: bool = False
    earliest_day: int = 0
    pinned_day: int | None = None  # a pin that cannot be met lapses, and the task takes a later day
    overdue: bool = False  # has outlived its residual life, and has not failed yet
    priority_usd_per_day: float = 0
    # Only in hindsight: this failure needs no repair of its own if it finds one of these tasks still open.
    merges_into: tuple[str, ...] = ()

    @property
    def first_day(self) -> int:
        return max(self.earliest_day, self.pinned_day or 0)

    @property
    def shortest_visit_minutes(self) -> int:
        return min(self.work.shortest_visit_minutes or self.work_minutes, self.work_minutes)

    @property
    def repair_hours(self) -> int:
        return whole_hours(self.work_minutes)

    @property
    def shortest_visit_hours(self) -> int:
        return whole_hours(self.shortest_visit_minutes)


def whole_hours(minutes: int) -> int:
    return -(-minutes // 60)


@dataclass(frozen=True, eq=False)
class Problem:
    """One day's decision. The tasks are in the order in which they arose."""

    tasks: tuple[Task, ...]
    expected: Expectation
    days: int  # days that may take work; `expected` may run on, to show how a night's calm ends
    costs: Costs
    resources: Resources

    @property
    def calendar(self) -> Calendar:
        return self.expected.conditions.calendar
