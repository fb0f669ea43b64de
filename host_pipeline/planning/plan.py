"""What a planner hands back. Minutes count from the start of the problem's calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from host_pipeline.planning.problem import Task, whole_hours

Status = Literal["optimal", "time_limit"]


@dataclass(frozen=True)
class Visit:
    task: Task
    day: int
    start_minute: int | None  # None where the plan names only the day
    minutes: int
    finishes: bool
    group: int  # of vessels
    chance: float = 1.0  # that the weather allows it
    crews: tuple[int, ...] = ()  # from 0; given on the days that the plan commits to
    vessels: tuple[int, ...] = ()  # of each crew

    @property
    def span(self) -> tuple[int, int]:
        assert self.start_minute is not None
        return self.start_minute, self.start_minute + self.minutes

    @property
    def hours(self) -> int:
        return whole_hours(self.minutes)


@dataclass(frozen=True)
class Stop:
    minute: int  # the transfer begins
    drops_off: bool
    visits: tuple[Visit, ...]  # all at one place
    crews: tuple[int, ...]

    @property
    def place(self) -> int:
        return self.visits[0].task.place


@dataclass(frozen=True)
class Trip:
    """One vessel's day."""

    day: int
    vessel: int
    crews: tuple[int, ...]
    departure_minute: float
    return_minute: float
    stops: tuple[Stop, ...]

    @property
    def visits(self) -> list[Visit]:
        return [visit for stop in self.stops if stop.drops_off for visit in stop.visits]


def moved(trip: Trip, days: int, minutes: int) -> Trip:
    """The same trip on a calendar that began that much earlier."""
    later = {each: replace(each, day=each.day + days, start_minute=each.span[0] + minutes) for each in trip.visits}
    stops = tuple(
        replace(stop, minute=stop.minute + minutes, visits=tuple(later[visit] for visit in stop.visits))
        for stop in trip.stops
    )
    return Trip(
        trip.day + days, trip.vessel, trip.crews, trip.departure_minute + minutes, trip.return_minute + minutes, stops
    )


@dataclass(frozen=True)
class SolveRecord:
    solver: str
    status: Status
    gap: float
    variables: int
    constraints: int
    seconds: float


@dataclass(frozen=True)
class Plan:
    visits: tuple[Visit, ...] = ()
    vessel_days: frozenset[tuple[int, int]] = frozenset()  # day and vessel
    not_placed: tuple[Task, ...] = ()
    expected_cost_usd: float = 0.0  # as the strategy sees it, without the penalty for work not placed
    solves: tuple[SolveRecord, ...] = ()  # the last says whether the clock cut the plan short
    trips: tuple[Trip, ...] = ()  # on the days that the plan commits to
    # By task that could be done today and is not: what waiting saves, or None if today has no room for it.
    waiting_saves_usd: Mapping[str, float | None] = field(default_factory=dict)

    @property
    def cut_short(self) -> bool:
        return bool(self.solves) and self.solves[-1].status == "time_limit"
