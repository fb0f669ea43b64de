"""What a planner is allowed to know about the days ahead."""

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_pipeline.arrays import Flags, Floats
from host_pipeline.conditions.gauges import Readings
from host_pipeline.conditions.site import Conditions
from host_pipeline.study.limits import WIND


@dataclass(frozen=True, eq=False)
class Climate:
    """Past days of the same season, in order, as samples of the days beyond the forecast."""

    first_day: int  # the first of the days to come that it stands for
    calm: Flags  # vessel by day by hour of the day
    daylight: Flags  # by hour of the day
    readings: Readings  # day by hour of the day
    output_ratio: Floats  # day by hour of the day: output over its mean

    @property
    def wind_mps(self) -> Floats:
        return self.readings[WIND]


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What may happen besides the expected: the forecast's outcomes, and past seasons for the days beyond it."""

    members_calm: Flags  # vessel by member by hour of the forecast: equally likely outcomes
    members: Readings  # member by hour of the forecast, with the wind at a turbine
    output_mw: Floats  # turbine by hour: the mean over those outcomes, then the season's mean
    seasons: tuple[Climate, ...]  # each stands for the days until the next

    @property
    def climate(self) -> Climate:
        """The season of the nearest days."""
        return self.seasons[0]


@dataclass(frozen=True, eq=False)
class Expectation:
    """The conditions that a planner expects, with day 0 as the day being planned.

    Days beyond the forecast are open, at the season's mean output.
    """

    conditions: Conditions
    forecast_days: int
    uncertainty: Uncertainty | None = None  # None: what is expected is what happens

    def first(self, days: int) -> "Expectation":
        """The expectation cut down to its first `days` days."""
        conditions = self.conditions.window(0, days)
        uncertainty = self.uncertainty
        hours = slice(conditions.calendar.hours)
        if uncertainty is not None:
            uncertainty = Uncertainty(
                uncertainty.members_calm[..., hours],
                {column: values[:, hours] for column, values in uncertainty.members.items()},
                uncertainty.output_mw[:, hours],
                tuple(each for each in uncertainty.seasons if each.first_day < days),
            )
        return Expectation(conditions, min(self.forecast_days, days), uncertainty)


def perfect(conditions: Conditions) -> Expectation:
    """The expectation of a planner that knows all those conditions for certain."""
    return Expectation(conditions, conditions.calendar.days)


def with_past_hours_open(expected: Expectation, now: datetime) -> Expectation:
    """The expectation with every whole hour before `now` open.

    Whatever is at sea has come through those hours, so a new forecast need not cover them.
    """
    conditions = expected.conditions
    limits = conditions.limits
    uncertainty = expected.uncertainty
    is_past = np.arange(conditions.calendar.hours) < conditions.calendar.minute_of(now) // 60
    opened = limits.mapped(lambda flags: flags | is_past)
    if uncertainty is not None:
        uncertainty = replace(
            uncertainty, members_calm=uncertainty.members_calm | is_past[: uncertainty.members_calm.shape[-1]]
        )
    return Expectation(replace(conditions, limits=opened), expected.forecast_days, uncertainty)


def with_hours_seen(expected: Expectation, came: Conditions, hours: int) -> Expectation:
    """The expectation with the weather that came in its first `hours` hours. `came` must begin on the same day."""

    def corrected(forecast: NDArray[Any], seen: NDArray[Any]) -> NDArray[Any]:
        values = np.array(forecast)
        values[..., :hours] = seen[..., : min(hours, values.shape[-1])]
        return values

    conditions = expected.conditions
    uncertainty = expected.uncertainty
    limits = conditions.limits
    flags = {
        name: corrected(getattr(limits, name), getattr(came.limits, name))
        for name in ("wind_ok", "waves_ok", "others_ok", "buoy_ok")
    }
    conditions = replace(
        conditions,
        wind_mps=corrected(conditions.wind_mps, came.wind_mps),
        at_buoy={column: corrected(values, came.at_buoy[column]) for column, values in conditions.at_buoy.items()},
        limits=replace(limits, **flags),
    )
    if uncertainty is not None:
        uncertainty = replace(
            uncertainty,
            members_calm=corrected(uncertainty.members_calm, came.limits.buoy_ok[:, None]),
            members={column: corrected(values, came.at_buoy[column]) for column, values in uncertainty.members.items()},
        )
    return Expectation(conditions, expected.forecast_days, uncertainty)
