"""Why a visit has its day, why an order has none or misses its pin, and why its turbine may fail first."""

from dataclasses import dataclass
from enum import Enum, auto

from host_pipeline.farm.rules.obstacles import Obstacle
from host_pipeline.planning.reasons.waiting import LockedTimeClosed


class Circumstance(Enum):
    """A fact about a visit that explains its day, and needs no figure."""

    FAILED = auto()
    TREATED_AS_FAILED = auto()
    PAST_DUE = auto()
    NO_WINDOW_IN_TIME = auto()
    STRATEGY_WAITS = auto()
    STARTS_AFTER_DUE = auto()
    PRIORITY = auto()
    FIRST_DAY = auto()
    LAST_WINDOW = auto()
    LOW_WIND = auto()
    SHARES_VESSEL = auto()
    VESSEL_BOOKED = auto()
    PART_OF_REPAIR = auto()


@dataclass(frozen=True)
class FixedDay:
    """The order is pinned or locked to a day, which the visit keeps or does not."""

    is_lock: bool
    is_kept: bool


@dataclass(frozen=True)
class LateDespiteWindows:
    """The visit comes after the order's due day, although the forecast has open days by then."""

    open_days: int  # of the forecast, up to its due day


@dataclass(frozen=True)
class OneStopWith:
    """The visit shares one stop of its turbine with those other orders."""

    orders: tuple[str, ...]


@dataclass(frozen=True)
class BeyondForecast:
    """The visit is on a day beyond the forecast."""

    open_days: int  # of the forecast
    used_days: int  # those of them on which it has a visit


@dataclass(frozen=True)
class ChosenDay:
    """Nothing singles the day out but the planner's choice."""

    open_days: int  # of the forecast


WhyThen = Circumstance | FixedDay | LateDespiteWindows | OneStopWith | BeyondForecast | ChosenDay


@dataclass(frozen=True)
class TeamTooLarge:
    """The order needs more crews than the farm has, or than its vessels can carry, on any day."""

    needed: int


@dataclass(frozen=True)
class SkillTooRare:
    """Too few of all the farm's crews have the order's skill, on any day."""

    skill: str | None


@dataclass(frozen=True)
class DaysClosed:
    """A rule's obstacle closes the last days that were open to the order."""

    obstacle: Obstacle
    closes_all: bool  # otherwise it closes those that earlier rules leave open


@dataclass(frozen=True)
class TooFewHours:
    """The order's windows together are shorter than its work."""

    open_minutes: int
    needed_minutes: int


@dataclass(frozen=True)
class OpenDaysUnused:
    """The rules leave the order enough time, and the planner has not finished it in that."""

    open_days: int


NoPlace = TeamTooLarge | SkillTooRare | DaysClosed | TooFewHours | OpenDaysUnused


@dataclass(frozen=True)
class NoRoomOnItsDay:
    """The rules leave the order's pinned day open, and the planner has not fitted it in."""

    other_fixed_orders: int  # pinned to that day, or under way


PinMissed = Obstacle | LockedTimeClosed | NoRoomOnItsDay


class Threat(Enum):
    """A reason why a turbine may fail before its work is done."""

    PAST_DUE = auto()
    NOT_FINISHED_IN_TIME = auto()
    EARLY_FAILURE = auto()
    WEATHER = auto()


@dataclass(frozen=True)
class Risk:
    chance: float  # that the turbine fails before the work is done
    threat: Threat  # that adds most to it
