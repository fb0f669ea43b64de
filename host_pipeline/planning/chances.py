"""The chance that the weather allows a trip or a visit: the share of the forecast's members in which it holds."""

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.planning.plan import Trip, Visit
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.rules import hours_touched


def window_chances(vessel: int, day: int, problem: Problem, weighs_risk: bool) -> Floats:
    """By the day's first hour at sea and the one after the last. NaN where the forecast itself closes an hour."""
    expected, hours = problem.expected, slice(*problem.calendar.day_starts[day : day + 2])
    safe = run_lengths(expected.conditions.limits.passage_ok[vessel, hours])
    lengths = np.arange(len(safe) + 1) - np.arange(len(safe))[:, None]
    chances = np.ones(lengths.shape)
    if weighs_risk and expected.uncertainty is not None:
        chances = (run_lengths(expected.uncertainty.members_calm[vessel][:, hours])[..., None] >= lengths).mean(axis=0)
    return np.where((lengths > 0) & (lengths <= safe[:, None]), chances, np.nan)


def visit_chance(visit: Visit, trip: Trip, problem: Problem) -> float:
    if (uncertainty := problem.expected.uncertainty) is None:
        return 1.0
    at_sea = hours_touched(trip.departure_minute, trip.return_minute)
    holds = uncertainty.members_calm[trip.vessel][:, at_sea].all(axis=1)
    if (limit_mps := visit.task.work.max_wind_mps) is not None:
        holds &= (uncertainty.members_wind_mps[:, hours_touched(*visit.span)] <= limit_mps).all(axis=1)
    return float(holds.mean())
