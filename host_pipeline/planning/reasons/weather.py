"""What closes today's weather window."""

from dataclasses import dataclass
from typing import Literal

from host_pipeline.farm.rules.obstacles import NoWindow


@dataclass(frozen=True)
class Reading:
    """A forecast value beside the limit that applies to it."""

    column: str  # of the weather
    value: float
    limit: float
    vessel: str | None  # whose limit it is. None: the task's own
    is_minimum: bool = False
    peak_period_s: float | None = None  # if a limit for the waves depends on it
    excess: float = 0  # the share of the limit by which the value passes it. Below 0 within the limit


@dataclass(frozen=True)
class OverLimits:
    """The calmest window that is long enough has these readings."""

    needed_minutes: int
    readings: tuple[Reading, ...]


@dataclass(frozen=True)
class DayTooShort:
    """No visit would fit in any weather."""

    needed_minutes: int
    longest_minutes: int
    bound: Literal["daylight", "set hours", "rest of the day"]


@dataclass(frozen=True)
class ForecastGaps:
    """Every window that is long enough has an hour without a forecast."""

    missing_hours: int
    columns: tuple[str, ...] = ()  # that it lacks, if it has the wind and the waves


Closure = OverLimits | DayTooShort | ForecastGaps | NoWindow
