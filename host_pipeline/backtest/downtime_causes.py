"""Gives each hour in which a stopped turbine waited one cause."""

import numpy as np

from host_pipeline.arrays import Ints, run_lengths
from host_pipeline.backtest.roll import Log
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.downtime import Span
from host_pipeline.planning.problem import Task
from host_pipeline.planning.rules.limits import hours_touched, within_wind_limit
from host_pipeline.planning.vessels_and_crews import Resources

CAUSES = ("waves", "wind", "darkness", "crews", "other")
WAVES, WIND, DARKNESS, CREWS, OTHER = range(5)


def waiting_minutes(
    waiting: Ints, waits: list[Span], log: Log, actual: Conditions, resources: Resources
) -> dict[str, Ints]:
    """By hour, the minutes that turbines waited for each cause. The first cause that applies counts."""
    idle_crews = {}
    for skill in {task.work.skill for task, _, _ in waits}:
        skilled, idle_crews[skill] = (
            resources.has_skill(skill),
            resources.crews_with(skill)[actual.calendar.day_of_hour],
        )
        for visit in log.done:
            idle_crews[skill][hours_touched(*visit.span)] -= skilled[list(visit.crews)].sum()
    causes = np.full(waiting.shape, OTHER)
    for task, first, end in waits:
        hours = hours_touched(first, end)
        cause, busy = _weather(task, actual, resources)[hours], idle_crews[task.work.skill][hours] < task.work.crews
        causes[list(task.stops), hours] = np.where((cause == OTHER) & busy, CREWS, cause)
    return {name: (waiting * (causes == code)).sum(axis=0) for code, name in enumerate(CAUSES)}


def _weather(task: Task, actual: Conditions, resources: Resources) -> Ints:
    """A calm spell too short for the task is put down to whatever ends it."""
    vessels = [index for index, vessel in enumerate(resources.fleet) if task.work.allows(vessel)]
    waves_ok = actual.limits.waves_ok[vessels]
    calm = (waves_ok & actual.limits.wind_ok[vessels, task.place]).any(axis=0) & within_wind_limit([task], actual)[0]
    cause = np.select([~waves_ok.any(axis=0), ~calm, ~actual.daylight], [WAVES, WIND, DARKNESS], OTHER)
    ahead, behind = run_lengths(cause == OTHER), run_lengths((cause == OTHER)[::-1])[::-1]
    too_short = ahead + behind - 1 < task.shortest_visit_hours
    return np.where(too_short, np.append(cause, DARKNESS)[np.arange(len(cause)) + ahead], cause)
