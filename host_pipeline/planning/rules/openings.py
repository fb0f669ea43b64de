"""The days on which each vessel of a routed fleet can take each task."""

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.planning.costs import View
from host_pipeline.planning.rules.limits import allowed_days
from host_pipeline.planning.rules.wanted_days import wanted_days
from host_pipeline.planning.rules.windows import longest_minutes, longest_work


def openings(view: View) -> Ints:
    """Vessel by task by day: the minutes of the longest visit, or 0 if the rules, strategy or weather allow none."""
    vessels = range(len(view.problem.resources.fleet))
    return _if_allowed(view, np.array([longest_minutes(view.problem.tasks, each, view.problem) for each in vessels]))


def openings_in_any_weather(view: View) -> Ints:
    return _if_allowed(view, daylight_minutes(view)[:, None])


def daylight_minutes(view: View) -> Ints:
    """Vessel by day: the longest visit that daylight and the shift allow."""
    problem, calendar = view.problem, view.problem.calendar
    light, always = problem.expected.conditions.dawn_and_dusk, np.ones(calendar.hours, dtype=bool)
    vessels = range(len(problem.resources.fleet))
    return np.array(
        [longest_work(each, problem.resources, calendar, light, always)[: problem.days] for each in vessels]
    )


def _if_allowed(view: View, longest: Ints) -> Ints:
    allowed = [allowed_days(view.problem.tasks, each, view.problem) for each in range(len(longest))]
    usable: Flags = np.array(allowed) & wanted_days(view, allowed) & (longest >= view.shortest_minutes[:, None])
    return longest * usable
