"""Gives each hour that a stopped turbine waited one cause."""

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.backtest.jobs import Job
from host_pipeline.backtest.roll import Log
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.resources import Resources

CAUSES = ("waves", "wind", "darkness", "crews", "other")
WAVES, WIND, DARKNESS, CREWS, OTHER = range(5)


def waiting_hours(
    waiting: Flags, waits: list[tuple[Job, slice]], log: Log, actual: Conditions, resources: Resources
) -> dict[str, Ints]:
    """By hour, the turbines that waited for each cause. The first cause that applies counts."""
    idle_crews = resources.crews[actual.calendar.day_of_hour]
    for visit in log.done:
        idle_crews[slice(*visit.span)] -= len(visit.crews)
    causes = np.full(waiting.shape, OTHER)
    for job, hours in waits:
        cause = _weather(job, actual, resources)[hours]
        busy = idle_crews[hours] < job.task.work.crews
        causes[job.task.turbine, hours] = np.where((cause == OTHER) & busy, CREWS, cause)
    return {f"waiting_{name}_h": (waiting & (causes == code)).sum(axis=0) for code, name in enumerate(CAUSES)}


def _weather(job: Job, actual: Conditions, resources: Resources) -> Ints:
    """A calm spell too short for the task is put down to whatever ends it."""
    task, limits = job.task, actual.limits
    vessels = [index for index, vessel in enumerate(resources.fleet) if task.work.allows(vessel)]
    waves_ok = limits.waves_ok[vessels]
    calm = (waves_ok & limits.wind_ok[vessels, task.turbine]).any(axis=0)
    cause = np.select([~waves_ok.any(axis=0), ~calm, ~actual.daylight], [WAVES, WIND, DARKNESS], OTHER)
    ahead, behind = run_lengths(cause == OTHER), run_lengths((cause == OTHER)[::-1])[::-1]
    too_short = ahead + behind - 1 < task.shortest_visit_hours
    return np.where(too_short, np.append(cause, DARKNESS)[np.arange(len(cause)) + ahead], cause)
