"""The days on which each vessel can take each task. Minutes are kept as 16 bits, since these arrays are the largest."""

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.rules.windows import field_times, longest_by_day, work_spells
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.wanted_days import wanted_days


def openings(costing: Costing, in_any_weather: bool = False) -> Ints:
    """The minutes of the longest visit, by vessel, task and day, or 0 if the rules, strategy or weather allow none."""
    problem = costing.problem
    vessels = range(len(costing.problem.resources.fleet))
    allowed = problem.allowed_days
    wanted = wanted_days(costing, allowed)
    minutes = np.zeros((len(vessels), *allowed[0].shape), dtype=np.int16)
    for vessel in vessels:
        longest = (
            daylight_minutes(vessel, problem) if in_any_weather else problem.longest_minutes(problem.orders, vessel)
        )
        minutes[vessel] = np.where(
            allowed[vessel] & wanted & (longest >= costing.shortest_minutes[:, None]), longest, 0
        )
    return minutes


def daylight_minutes(vessel: int, problem: Problem) -> Ints:
    """The longest visit that daylight and the vessel's shift allow, by day."""
    conditions = problem.conditions_of(vessel)
    resources = problem.resources
    calendar = conditions.calendar
    always = np.ones(conditions.calendar.hours, dtype=bool)

    def find() -> Ints:
        times = field_times(vessel, conditions, resources)
        first, end = work_spells(vessel, resources, calendar, times, always, always, always)
        return longest_by_day(first, end, vessel, resources, calendar)[: problem.days]

    return problem.once("daylight", vessel, find)
