"""What a planner is given, and what it hands back."""

from dataclasses import dataclass

from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.expectation import Expectation
from host_pipeline.planning.resources import Resources
from host_pipeline.planning.solvers import SolveRecord
from host_pipeline.study.resources import Costs, Work

MIN_LATER_DAYS = 10


@dataclass(frozen=True)
class Task:
    """Work on one turbine. Days count from the day being planned."""

    name: str
    turbine: int  # position in Conditions.turbines
    residual_life_days: int  # at most 0: failed
    repair_hours: int  # still to do
    work: Work
    life_spread_days: float = 0
    started: bool = False
    earliest_day: int = 0
    pinned_day: int | None = None  # a pin that cannot be met lapses, and the task takes a later day
    overdue: bool = False  # has outlived its residual life, and has not failed yet
    # Only in hindsight: this failure needs no repair of its own if it finds one of these tasks still open.
    merges_into: tuple[str, ...] = ()

    @property
    def first_day(self) -> int:
        return max(self.earliest_day, self.pinned_day or 0)

    @property
    def shortest_visit_hours(self) -> int:
        return min(self.work.shortest_visit_hours or self.repair_hours, self.repair_hours)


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


@dataclass(frozen=True)
class Visit:
    task: Task
    day: int
    start_hour: int | None  # on the problem's calendar; None where the plan names only the day
    hours: int
    finishes: bool
    group: int  # of vessels
    chance: float = 1.0  # that the weather allows it
    crews: tuple[int, ...] = ()  # from 0; given where there is a start hour
    vessels: tuple[int, ...] = ()  # of each crew

    @property
    def span(self) -> tuple[int, int]:
        assert self.start_hour is not None
        return self.start_hour, self.start_hour + self.hours


@dataclass(frozen=True)
class Stop:
    hour: float  # the transfer begins
    drops_off: bool
    visit: Visit
    crews: tuple[int, ...]


@dataclass(frozen=True)
class Trip:
    """One vessel's day."""

    day: int
    vessel: int
    crews: tuple[int, ...]
    departure_hour: float
    return_hour: float
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Plan:
    visits: tuple[Visit, ...] = ()
    vessel_days: frozenset[tuple[int, int]] = frozenset()  # day and vessel
    not_placed: tuple[Task, ...] = ()
    expected_cost_usd: float = 0.0  # as the strategy sees it, without the penalty for work not placed
    solves: tuple[SolveRecord, ...] = ()
    trips: tuple[Trip, ...] = ()  # on the days that the plan commits to
