"""What a planner is allowed to know about the days ahead."""

from dataclasses import dataclass

from host_pipeline.arrays import Flags, Floats
from host_pipeline.conditions.site import Conditions


@dataclass(frozen=True, eq=False)
class Climate:
    """Past days of the same season, in order, as samples of the days beyond the forecast."""

    calm: Flags  # vessel by day by hour of the day
    daylight: Flags  # by hour of the day
    wind_mps: Floats  # day by hour of the day
    output_ratio: Floats  # day by hour of the day: output over its mean


@dataclass(frozen=True, eq=False)
class Uncertainty:
    members_calm: Flags  # vessel by member by hour of the forecast: equally likely outcomes
    members_wind_mps: Floats  # member by hour of the forecast
    output_mw: Floats  # turbine by hour: the mean over those outcomes, then the season's mean
    climate: Climate


@dataclass(frozen=True, eq=False)
class Expectation:
    """Day 0 is the day being planned. Days beyond the forecast are open, at the season's mean output."""

    conditions: Conditions
    forecast_days: int
    uncertainty: Uncertainty | None = None  # None: what is expected is what happens


def perfect(conditions: Conditions) -> Expectation:
    return Expectation(conditions, conditions.calendar.days)
