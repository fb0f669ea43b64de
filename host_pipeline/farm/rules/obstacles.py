"""What can keep a task from being done on a day. Each holds its figures, from which every reason is worded."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from host_pipeline.farm.orders import Hold
from host_pipeline.study.limits import Limit

Away = Literal["unavailable", "port call", "has sailed", "has sailed its shift"]


@dataclass(frozen=True)
class NotBefore:
    """The task may not begin before that day."""

    day: date
    fixed_by: Literal["pin", "lock"] | None  # None: it is its earliest start


@dataclass(frozen=True)
class AwaitsPart:
    part: str
    arrives: date


@dataclass(frozen=True)
class OnHold:
    hold: Hold


@dataclass(frozen=True)
class DayBlocked:
    """The study lets nobody sail on that day."""

    pass


@dataclass(frozen=True)
class NoShift:
    """The shift is not worked on that day."""


@dataclass(frozen=True)
class BlockedByOrder:
    """An order on the task's turbine is past due, and must be finished before any other work."""

    order: str


@dataclass(frozen=True)
class WrongVessel:
    """The task's type or its lock names other vessels."""


@dataclass(frozen=True)
class NoWindow:
    """The longest visit that weather, daylight and the shift allow is too short for the task."""

    needed_minutes: int
    longest_minutes: int
    max_wind_mps: float | None = None  # the task's own limit
    with_travel: bool = False
    limits: tuple[Limit, ...] = ()  # the task's other limits


@dataclass(frozen=True)
class VesselsUnavailable:
    """None of the vessels is free on that day."""

    causes: tuple[tuple[str, Away], ...]  # each vessel's name, and why it is away
    window_may_be_over: bool = False


@dataclass(frozen=True)
class TooFewCrews:
    """Fewer crews with the task's skill can sail than the task needs."""

    needed: int
    on_duty: int  # the crews on duty that have the skill
    may_sail: int  # those of them that one vessel may take, at most
    skill: str | None
    held_until: date | None = None  # the last day of the newest certificate for it that has lapsed by then


@dataclass(frozen=True)
class LockedCrewAway:
    """The crew to which the task is locked is off duty, lacks its skill, or cannot sail with the vessel."""

    crew: int
    lacks_skill: str | None
    is_on_duty: bool


@dataclass(frozen=True)
class TooFewSeats:
    """The vessels have seats for fewer crews than the task needs."""

    needed: int
    seats: int


Obstacle = (
    OnHold
    | LockedCrewAway
    | NotBefore
    | AwaitsPart
    | DayBlocked
    | NoShift
    | BlockedByOrder
    | WrongVessel
    | NoWindow
    | VesselsUnavailable
    | TooFewCrews
    | TooFewSeats
)
