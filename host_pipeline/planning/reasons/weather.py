"""What closes today's weather window."""

from dataclasses import dataclass
from typing import Literal

from host_pipeline.farm.obstacles import NoWindow

Limit = Literal["waves", "wind", "task's wind"]


@dataclass(frozen=True)
class Reading:
    """A forecast value beside the limit that applies to it."""

    of: Limit
    value: float
    limit: float
    vessel: str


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


Closure = OverLimits | DayTooShort | ForecastGaps | NoWindow
