"""Why an order is not done today, although no rule of a single task closes the day."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from host_pipeline.farm.rules.obstacles import Obstacle
from host_pipeline.planning.reasons.weather import Closure


@dataclass(frozen=True)
class TurbineFull:
    """The order would fit, were there no limit to the crews on a turbine."""

    crews_there: int
    most_crews: int


@dataclass(frozen=True)
class OutOfReach:
    """The order would fit, if a vessel could go any distance from the crews that it has landed."""

    reach_minutes: int


@dataclass(frozen=True)
class CrewsTaken:
    """No vessel that could take the order has enough able crews without other work."""

    taken: int
    able: int  # on duty with its skill, and allowed on a vessel that could take it
    on_duty: int  # with its skill
    skill: str | None
    by_worth: bool  # the other work is there because it is worth more, and not by a pin or having begun


@dataclass(frozen=True)
class LockedCrewTaken:
    """The order is locked to a crew that has other work."""

    crew: int


@dataclass(frozen=True)
class SeatsTaken:
    """Crews are free, but the vessels that could take them have too few seats left."""

    vessels: tuple[str, ...]
    taken: int
    seats: int


@dataclass(frozen=True)
class NoTimeForVisit:
    """Those vessels have crews and seats for the order, but the planner found no time for it beside their visits."""

    vessels: tuple[str, ...]
    visits: int


@dataclass(frozen=True)
class LockedTimeClosed:
    """The order's day is open, but no visit can start at the time to which it is locked."""

    has_passed: bool


@dataclass(frozen=True)
class WaitingSaves:
    """The planner has tried the order today, and waiting costs no more."""

    saved_usd: float


@dataclass(frozen=True)
class GainForgone:
    """The planner has tried the order today, which would cost less, and yet the plan leaves it out."""

    gain_usd: float
    keeps_issued_plan: bool


@dataclass(frozen=True)
class NotWeighed:
    """The planner left the order for later, and has no figure for doing it today."""

    was_cut_short: bool  # by the time limit
    crews_out: int
    crews_on_duty: int


@dataclass(frozen=True)
class StrategyWaits:
    """The strategy holds the order back by rule."""

    strategy: str
    until: Literal["due", "last chance", "failure"]


@dataclass(frozen=True)
class NotInPlanning:
    """The order is not due soon enough to be planned yet."""

    due_in_days: int
    enters_at_days: int  # from its due day
    enters: date


@dataclass(frozen=True)
class TurbineAwaitsHeavyWork:
    """The order's turbine waits for heavy work, so doing the order now gains nothing."""

    until: date


@dataclass(frozen=True)
class AwaitsCalledVessel:
    """The order is heavy work, and its vessel is not on site."""

    vessel: str
    comes: date | None  # None: it has not been called


@dataclass(frozen=True)
class CalledVesselOnSite:
    """The order is heavy work, and its vessel is on site."""

    vessel: str
    will_do_it: bool


@dataclass(frozen=True)
class Continues:
    """Today's visit does only a part of the order's work."""

    done_minutes: int
    left_minutes: int


# What a planner finds when it tries a waiting order today: what waiting saves in dollars, the one limit that keeps it
# out, or None if the other work leaves it no room.
Trial = float | TurbineFull | OutOfReach | None
NoRoom = TurbineFull | OutOfReach | CrewsTaken | LockedCrewTaken | SeatsTaken | NoTimeForVisit | LockedTimeClosed
LeftForLater = WaitingSaves | GainForgone | NotWeighed | StrategyWaits | NotInPlanning
HeavyWork = TurbineAwaitsHeavyWork | AwaitsCalledVessel | CalledVesselOnSite
WhyNotToday = Obstacle | Closure | NoRoom | LeftForLater | HeavyWork | Continues
