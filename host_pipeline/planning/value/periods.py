"""Periods: the units in which the days to come are priced.

A day of the forecast is a period of its own. Later days go in stretches, and each stretch has one period for each kind
of day that the season brings.
"""

from dataclasses import dataclass, fields

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.travel import leg_minutes
from host_pipeline.planning.problem import Problem


@dataclass(frozen=True, eq=False)
class Periods:
    """The last axis of every array is the period. They are in the order of their days."""

    first_day: Ints
    end_day: Ints  # the first day after it
    share: Floats  # of those days that turn out to be of this kind
    trip_minutes: Floats  # by vessel: the longest visit on its usual trip
    trip_chance: Floats  # by vessel: that the weather allows that trip
    visit_minutes: Floats  # by vessel and task: the longest visit, or 0 if there is none
    visit_chance: Floats  # by vessel and task: that the weather allows it
    standstill_usd_per_minute: Floats  # by task: while it is worked on


def joined(earlier: Periods, later: Periods) -> Periods:
    names = [field.name for field in fields(Periods)]
    return Periods(*(np.concatenate([getattr(earlier, name), getattr(later, name)], axis=-1) for name in names))


def hop_minutes(problem: Problem) -> Floats:
    """By vessel: a transfer, and a usual leg to the next stop.

    A route keeps to neighbours where it can, so its legs are taken as half of the mean between any two places.
    """
    places, resources = np.unique([task.place for task in problem.tasks]), problem.resources
    of_speed = {vessel.speed_knots: index for index, vessel in enumerate(resources.fleet)}
    leg = {speed: leg_minutes(vessel, places, resources).mean() / 2 for speed, vessel in of_speed.items()}
    return np.array([resources.transfer_minutes[at] + leg[each.speed_knots] for at, each in enumerate(resources.fleet)])
