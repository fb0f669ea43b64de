"""Gives each hour in which a stopped turbine waited one cause."""

import numpy as np

from host_pipeline.arrays import Ints, run_lengths
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.resources import Resources
from host_pipeline.farm.safety import within_own_limits
from host_pipeline.farm.standstill import Standstill
from host_pipeline.farm.tasks import Task, tasks_on
from host_pipeline.study.settings import Study

CAUSES = ("waves", "wind", "darkness", "crews", "other")
WAVES, WIND, DARKNESS, CREWS, OTHER = range(5)


def waiting_minutes(
    waiting: Ints, waits: list[Standstill], done: list[Visit], actual: Conditions, resources: Resources, study: Study
) -> dict[str, Ints]:
    """By hour, the minutes that turbines waited for each cause. The first cause that applies counts.

    `waiting` is by turbine and hour.
    """
    idle_crews, calendar = {}, actual.calendar
    for skill in {wait.order.work.skill for wait in waits}:
        skilled, idle_crews[skill] = resources.has_skill(skill), resources.crews_with(skill)[calendar.day_of_hour]
        for visit in done:
            idle_crews[skill][calendar.hours_touched(*visit.span)] -= skilled[list(visit.crews)].sum()
    causes, by_need = np.full(waiting.shape, OTHER, dtype=np.int8), dict[object, Ints]()
    for wait in sorted(waits, key=lambda wait: wait.order.is_heavy):
        hours, work = slice(wait.first_minute // 60, -(-wait.end_minute // 60)), wait.order.work
        if wait.order.is_heavy:  # the crews' weather has no bearing on it
            causes[list(wait.order.stops), hours] = OTHER
            continue
        (task,) = tasks_on(calendar.date_of(int(calendar.day_of_hour[hours.start])), [wait.order], study)
        need = work.vessels, work.own_limits, task.shortest_visit_hours, task.place * actual.wind_differs_by_place
        if need not in by_need:
            by_need[need] = _weather(task, actual, resources).astype(np.int8)
        cause, busy = by_need[need][hours], idle_crews[work.skill][hours] < work.crews
        causes[list(wait.order.stops), hours] = np.where((cause == OTHER) & busy, CREWS, cause)
        if part_arrives := wait.order.part_arrives:
            causes[list(wait.order.stops), hours.start : calendar.start_of(calendar.day_of(part_arrives))] = OTHER
    return {name: (waiting * (causes == code)).sum(axis=0) for code, name in enumerate(CAUSES)}


def _weather(task: Task, actual: Conditions, resources: Resources) -> Ints:
    """By hour, the cause. A calm spell too short for the task is put down to whatever ends it."""
    vessels = [index for index, vessel in enumerate(resources.fleet) if task.work.allows(vessel.name)]
    waves_ok = actual.limits.waves_ok[vessels]
    calm = (waves_ok & actual.limits.wind_ok[vessels, task.place]).any(axis=0) & within_own_limits(
        [task.order], actual
    )[0]
    cause = np.select(
        [~waves_ok.any(axis=0), ~calm, ~actual.working_hours[vessels].any(axis=0)], [WAVES, WIND, DARKNESS], OTHER
    )
    ahead, behind = run_lengths(cause == OTHER), run_lengths((cause == OTHER)[::-1])[::-1]
    too_short = ahead + behind - 1 < task.shortest_visit_hours
    return np.where(too_short, np.append(cause, DARKNESS)[np.arange(len(cause)) + ahead], cause)
