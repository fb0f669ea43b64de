"""Periods: the units in which the days to come are priced.

A day of the forecast is a period of its own. Later days go in stretches, and each stretch has one period for each kind
of day that the season brings. What a period offers one vessel never depends on the rest of the fleet.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.fleet.travel import leg_minutes
from host_pipeline.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Periods:
    """The periods to come, in the order of their days, with what each offers. Every array's last axis is the period."""

    first_day: Ints
    end_day: Ints  # the first day after it
    share: Floats  # of those days that turn out to be of this kind
    trip_minutes: Floats  # by vessel: the longest visit on its usual trip
    trip_chance: Floats  # by vessel: that the weather allows that trip
    visit_minutes: Floats  # by vessel and task: the longest visit, or 0 if there is none
    visit_chance: Floats  # by vessel and task: that the weather allows it
    standstill_usd_per_minute: Floats  # by vessel and task: while it is worked on


def joined(parts: Sequence[Periods]) -> Periods:
    """The periods of all those parts, one part after another."""
    return Periods(*(np.concatenate([getattr(part, each.name) for part in parts], axis=-1) for each in fields(Periods)))


def hop_minutes(problem: Problem) -> Floats:
    """The minutes of each vessel's hop: a transfer, and a usual leg to the next stop, at today's speed.

    A route keeps to neighbours where it can, so its legs are taken as half of the mean between any two turbines.
    """
    resources = problem.resources
    turbines = np.arange(len(problem.conditions.turbines))

    def leg(vessel: int) -> float:
        return problem.once(
            "leg", vessel, lambda: float(leg_minutes(resources.terms(vessel), turbines, resources).mean() / 2)
        )

    legs = [leg(vessel) if resources.routed else 0.0 for vessel in range(len(resources.fleet))]
    return np.array([transfer + leg for transfer, leg in zip(resources.transfer_minutes, legs, strict=True)])
