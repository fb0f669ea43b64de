"""The days on which each vessel of a routed fleet can take each task."""

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.rules.limits import allowed_days
from host_pipeline.planning.rules.wanted_days import wanted_days
from host_pipeline.planning.rules.windows import longest_minutes, longest_work


def openings(costing: Costing) -> Ints:
    """Vessel by task by day: the minutes of the longest visit, or 0 if the rules, strategy or weather allow none."""
    vessels = range(len(costing.problem.resources.fleet))
    return _if_allowed(
        costing, np.array([longest_minutes(costing.problem.tasks, each, costing.problem) for each in vessels])
    )


def openings_in_any_weather(costing: Costing) -> Ints:
    return _if_allowed(costing, daylight_minutes(costing)[:, None])


def daylight_minutes(costing: Costing) -> Ints:
    """Vessel by day: the longest visit that daylight and the shift allow."""
    problem, calendar = costing.problem, costing.problem.calendar
    light, always = problem.expected.conditions.dawn_and_dusk, np.ones(calendar.hours, dtype=bool)
    vessels = range(len(problem.resources.fleet))
    return np.array(
        [longest_work(each, problem.resources, calendar, light, always)[: problem.days] for each in vessels]
    )


def _if_allowed(costing: Costing, longest: Ints) -> Ints:
    allowed = [allowed_days(costing.problem.tasks, each, costing.problem) for each in range(len(longest))]
    usable: Flags = np.array(allowed) & wanted_days(costing, allowed) & (longest >= costing.shortest_minutes[:, None])
    return longest * usable
