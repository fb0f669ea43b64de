"""What can keep a task from being done on a day. Each holds its figures, from which every reason is worded."""

from dataclasses import dataclass
from datetime import date

from host_pipeline.farm.orders import Hold


@dataclass(frozen=True)
class NotBefore:
    day: date
    is_pin: bool


@dataclass(frozen=True)
class AwaitsPart:
    part: str
    arrives: date


@dataclass(frozen=True)
class OnHold:
    hold: Hold


@dataclass(frozen=True)
class DayBlocked:
    pass


@dataclass(frozen=True)
class WrongVessel:
    """The task's type or its lock names other vessels."""


@dataclass(frozen=True)
class NoWindow:
    needed_minutes: int
    longest_minutes: int


@dataclass(frozen=True)
class VesselsUnavailable:
    pass


@dataclass(frozen=True)
class TooFewCrews:
    needed: int
    on_duty: int
    skill: str | None


@dataclass(frozen=True)
class LockedCrewAway:
    """The crew to which it is locked is off duty, lacks its skill, or cannot sail with the vessel."""

    crew: int


@dataclass(frozen=True)
class TooFewSeats:
    needed: int
    seats: int


Obstacle = (
    OnHold
    | LockedCrewAway
    | NotBefore
    | AwaitsPart
    | DayBlocked
    | WrongVessel
    | NoWindow
    | VesselsUnavailable
    | TooFewCrews
    | TooFewSeats
)
