"""The chance that the weather allows a trip or a visit: the share of the forecast's members in which it holds."""

import numpy as np

from host_pipeline.arrays import Floats, Ints, run_lengths
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.rules.safety import at_sea_hours
from host_pipeline.planning.problem import Problem


def window_chances(vessel: int, problem: Problem, weighs_risk: bool) -> Floats:
    """The chance that each of a vessel's windows holds, by day of the forecast, first hour at sea and hours at sea.

    It is NaN where the forecast itself closes an hour. Without `weighs_risk` or an ensemble, the others are 1.
    """

    def find() -> Floats:
        days = min(problem.expected.forecast_days, problem.days)
        uncertainty = problem.expected.uncertainty
        conditions = problem.conditions_of(vessel)
        starts = conditions.calendar.day_starts[: days + 1]
        hour_of_day = np.arange(LONGEST_DAY_HOURS)
        lengths = np.arange(LONGEST_DAY_HOURS + 1)
        hours = np.minimum(starts[:-1, None] + hour_of_day, starts[-1] - 1)  # day by first hour
        hours_left = np.diff(starts)[:, None] - hour_of_day
        safe_hours = np.minimum(run_lengths(conditions.window_ok(vessel)[hours]), hours_left)
        chances: Floats = np.ones(1)
        if weighs_risk and uncertainty is not None:
            members_calm = uncertainty.members_calm[vessel]
            hours += problem.hours_before(conditions.shift)  # those beyond the forecast are closed anyway
            calm_hours = run_lengths(members_calm.take(hours, axis=1, mode="clip"))  # member by day by first hour
            chances = _share_at_least(calm_hours, len(lengths))
        return np.where((lengths > 0) & (lengths <= safe_hours[..., None]), chances, np.nan)

    return problem.once(("chances", weighs_risk), vessel, find)


def _share_at_least(calm_hours: Ints, lengths: int) -> Floats:
    """The share of members with at least 0, 1, ... calm hours, for so many `lengths`.

    The first axis of `calm_hours` is the member. The result lacks that axis, and has the length as its last.
    """
    cells = np.arange(calm_hours[0].size).reshape(calm_hours[0].shape)
    exactly = np.bincount((cells * lengths + calm_hours).ravel(), minlength=cells.size * lengths)
    at_least = exactly.reshape(*cells.shape, lengths)[..., ::-1].cumsum(axis=-1)[..., ::-1]
    shares: Floats = at_least / len(calm_hours)
    return shares


def trip_chance(trip: Trip, problem: Problem) -> float:
    """The share of the forecast's members that are calm in all the trip's hours at sea, or 1 without members."""
    if (uncertainty := problem.expected.uncertainty) is None:
        return 1.0
    at_sea = at_sea_hours(trip, problem.calendar.window(0, problem.expected.forecast_days), problem.resources)
    return float(uncertainty.members_calm[trip.vessel][:, at_sea].all(axis=1).mean())
