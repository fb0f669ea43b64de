"""The chance that the weather allows a trip or a visit: the share of the forecast's members in which it holds."""

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.planning.plan import Trip, Visit
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.rules.limits import at_sea_hours, hours_touched

DAY_HOURS = 25  # at most


def window_chances(days: range, problem: Problem, weighs_risk: bool) -> Floats:
    """Vessel by day by first hour at sea by hours at sea. NaN where the forecast itself closes an hour."""
    expected, starts = problem.expected, problem.calendar.day_starts[days.start : days.stop + 1]
    hours = np.minimum(starts[:-1, None] + np.arange(DAY_HOURS), starts[-1] - 1)
    hours_left, lengths = np.diff(starts)[:, None] - np.arange(DAY_HOURS), np.arange(DAY_HOURS + 1)
    safe = np.minimum(run_lengths(expected.conditions.limits.passage_ok[:, hours]), hours_left)
    chances = np.ones(1)
    if weighs_risk and expected.uncertainty is not None:
        calm = run_lengths(expected.uncertainty.members_calm[..., hours]).swapaxes(0, 1)
        cells = calm + len(lengths) * np.arange(safe.size).reshape(safe.shape)
        members = np.bincount(cells.ravel(), minlength=safe.size * len(lengths)).reshape(*safe.shape, len(lengths))
        chances = members[..., ::-1].cumsum(axis=-1)[..., ::-1] / len(calm)
    return np.where((lengths > 0) & (lengths <= safe[..., None]), chances, np.nan)


def trip_chance(trip: Trip, problem: Problem) -> float:
    if (uncertainty := problem.expected.uncertainty) is None:
        return 1.0
    return float(uncertainty.members_calm[trip.vessel][:, at_sea_hours(trip, problem.resources)].all(axis=1).mean())


def visit_chance(visit: Visit, trip: Trip, problem: Problem) -> float:
    if (uncertainty := problem.expected.uncertainty) is None:
        return 1.0
    at_sea = hours_touched(trip.departure_minute, trip.return_minute)
    holds = uncertainty.members_calm[trip.vessel][:, at_sea].all(axis=1)
    if (limit_mps := visit.task.work.max_wind_mps) is not None:
        holds &= (uncertainty.members_wind_mps[:, hours_touched(*visit.span)] <= limit_mps).all(axis=1)
    return float(holds.mean())
