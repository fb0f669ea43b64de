"""What a planner is allowed to know about the days ahead."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from host_pipeline.arrays import Flags, Floats
from host_pipeline.conditions.site import Conditions, Limits


@dataclass(frozen=True, eq=False)
class Climate:
    """Past days of the same season, in order, as samples of the days beyond the forecast."""

    first_day: int  # of those that it stands for
    calm: Flags  # vessel by day by hour of the day
    daylight: Flags  # by hour of the day
    wind_mps: Floats  # day by hour of the day
    output_ratio: Floats  # day by hour of the day: output over its mean


@dataclass(frozen=True, eq=False)
class Uncertainty:
    members_calm: Flags  # vessel by member by hour of the forecast: equally likely outcomes
    members_wind_mps: Floats  # member by hour of the forecast
    output_mw: Floats  # turbine by hour: the mean over those outcomes, then the season's mean
    seasons: tuple[Climate, ...]  # each stands for the days until the next

    @property
    def climate(self) -> Climate:
        """Of the nearest days."""
        return self.seasons[0]


@dataclass(frozen=True, eq=False)
class Expectation:
    """Day 0 is the day being planned. Days beyond the forecast are open, at the season's mean output."""

    conditions: Conditions
    forecast_days: int
    uncertainty: Uncertainty | None = None  # None: what is expected is what happens

    def first(self, days: int) -> "Expectation":
        """Cut down to so many days."""
        conditions, uncertainty = self.conditions.window(0, days), self.uncertainty
        hours = slice(conditions.calendar.hours)
        uncertainty = uncertainty and Uncertainty(
            uncertainty.members_calm[..., hours],
            uncertainty.members_wind_mps[:, hours],
            uncertainty.output_mw[:, hours],
            tuple(each for each in uncertainty.seasons if each.first_day < days),
        )
        return Expectation(conditions, min(self.forecast_days, days), uncertainty)


def perfect(conditions: Conditions) -> Expectation:
    return Expectation(conditions, conditions.calendar.days)


def with_past_hours_open(expected: Expectation, now: datetime) -> Expectation:
    """Whatever is at sea has come through those hours, so a new forecast need not cover them."""
    conditions, limits, uncertainty = expected.conditions, expected.conditions.limits, expected.uncertainty
    is_past = np.arange(conditions.calendar.hours) < conditions.calendar.minute_of(now) // 60
    opened = Limits(limits.wind_ok | is_past, limits.waves_ok | is_past, limits.passage_ok | is_past)
    if uncertainty is not None:
        uncertainty = replace(
            uncertainty, members_calm=uncertainty.members_calm | is_past[: uncertainty.members_calm.shape[-1]]
        )
    return Expectation(replace(conditions, limits=opened), expected.forecast_days, uncertainty)
