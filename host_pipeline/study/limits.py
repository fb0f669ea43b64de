"""Limits on any column of the weather, such as visibility, lightning or the tide."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from host_pipeline.study.fields import Section, Text

WIND = "wind_speed_mps"
WAVE = "wave_height_m"
PEAK_PERIOD = "peak_period_s"
VISIBILITY = "visibility_m"
_NO_WEATHER = ("time", "issued", "member", "filled", "daylight")  # the other columns of the weather's tables
_BEYOND_ANY_READING = 1e9


class Band(Section):
    """The values of one column within which an hour is open."""

    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _is_open_somewhere(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both, as { min = 3000 }.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError(f"min is {self.min:g}, which is above max, {self.max:g}. Swap them.")
        return self


def _of_weather(bands: dict[str, Band]) -> dict[str, Band]:
    for column in bands:
        if column in _NO_WEATHER or column.startswith("^") or column == "*":
            raise ValueError(f'"{column}" cannot have a limit. Name a column of the weather, such as {VISIBILITY}.')
    return bands


Bands = Annotated[dict[Text, Band], AfterValidator(_of_weather)]


@dataclass(frozen=True)
class Limit:
    """One side of a band. An hour on the limit itself is open, and one without a value is closed."""

    column: str
    value: float
    is_minimum: bool = False


def with_bands(limits: Iterable[Limit], bands: Mapping[str, Band]) -> tuple[Limit, ...]:
    """The limits, with each `min` or `max` of the bands added.

    Each takes the place of any limit on the same side of the same column.
    """
    by_side = {(limit.column, limit.is_minimum): limit for limit in limits}
    for column, band in bands.items():
        for value, is_minimum in ((band.min, True), (band.max, False)):
            if value is not None:
                by_side[column, is_minimum] = Limit(column, value, is_minimum)
    return tuple(by_side.values())


def safest_values(limits: Iterable[Limit]) -> dict[str, float]:
    """The value of each column that is furthest inside all its limits.

    Of several readings, the worst is the one furthest from that value.
    """
    lowest: dict[str, float] = {}
    highest: dict[str, float] = {}
    for limit in limits:
        lowest.setdefault(limit.column, -_BEYOND_ANY_READING)
        highest.setdefault(limit.column, _BEYOND_ANY_READING)
        if limit.is_minimum:
            lowest[limit.column] = max(lowest[limit.column], limit.value)
        else:
            highest[limit.column] = min(highest[limit.column], limit.value)
    return {column: (lowest[column] + highest[column]) / 2 for column in lowest}
