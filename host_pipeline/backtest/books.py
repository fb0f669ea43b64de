"""Costs every strategy's log by the same rules."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.backtest.jobs import Job
from host_pipeline.backtest.roll import Log, Scenario
from host_pipeline.backtest.waiting import waiting_hours
from host_pipeline.planning.resources import resources_of
from host_pipeline.study.tables import COST_COMPONENTS, MEASURES

RUNNING, PREVENTIVE, CORRECTIVE, FAILED, BETWEEN_VISITS = range(5)  # as in tables.STATE


@dataclass(frozen=True, eq=False)
class Books:
    states: Ints  # turbine by hour
    daily: dict[str, Floats]  # each measure, by day


def keep_books(scenario: Scenario, jobs: list[Job], log: Log) -> Books:
    study, days = scenario.study, max(log.days, 1)
    actual = scenario.actual.window(0, days)
    calendar, failure_day = actual.calendar, {job.task.name: job.failure_day for job in jobs}
    resources = resources_of(study, calendar.first_day, days)
    daily = {name: np.zeros(days) for name in MEASURES}

    paid_hours = np.zeros(days)
    for visit in (*log.done, *log.cancelled):
        paid_hours[visit.day] += visit.hours * len(visit.crews)
    for trip in log.trips:
        paid_hours[trip.day] += 2 * study.fleet[trip.vessel].passage_hours * len(trip.crews)
    daily["crew_cost_usd"] = study.costs.crew_hour_usd * paid_hours
    overtime_hours = np.maximum(paid_hours - resources.crews * resources.regular_hours, 0)
    daily["overtime_cost_usd"] = study.costs.overtime_hour_usd * overtime_hours

    for visit in log.done:
        if visit.finishes:
            corrective, work = visit.day >= failure_day[visit.task.name], visit.task.work
            daily["cm_actions" if corrective else "pm_actions"][visit.day] += 1
            daily["task_cost_usd"][visit.day] += work.corrective_usd if corrective else work.preventive_usd
    for visit in log.cancelled:
        daily["cancelled_tasks"][visit.day] += 1
    for day, vessel in sorted(log.rented):
        daily["vessel_rentals"][day] += 1
        daily["vessel_cost_usd"][day] += study.fleet[vessel].day_usd
    for day, _ in {(visit.day, vessel) for visit in log.done for vessel in visit.vessels}:
        daily["vessel_dispatches"][day] += 1
    daily["tasks_not_placed"][-1] = len(log.not_placed)

    states, waits = _states(scenario, jobs, log, calendar.hours)
    lost_mwh = np.maximum((actual.output_mw * (states != RUNNING)).sum(axis=0) - actual.spare_mw, 0)
    hourly = {
        "downtime_h": (states != RUNNING).sum(axis=0),
        "access_downtime_h": (states >= FAILED).sum(axis=0),
        "production_loss_mwh": lost_mwh,
        "lost_revenue_usd": lost_mwh * actual.price_usd_per_mwh,
        **waiting_hours(states >= FAILED, waits, log, actual, resources),
    }
    daily |= {name: np.add.reduceat(values, calendar.day_starts[:-1]) for name, values in hourly.items()}
    daily["total_cost_usd"] = np.sum([daily[name] for name in COST_COMPONENTS], axis=0)
    return Books(states, daily)


def _states(scenario: Scenario, jobs: list[Job], log: Log, hours: int) -> tuple[Ints, list[tuple[Job, slice]]]:
    """Each turbine's state by hour, and the hours for which each job held its turbine still."""
    calendar, states = scenario.actual.calendar, np.full((len(scenario.actual.turbines), hours), RUNNING)
    begun = {visit.task.name: visit.span[0] for visit in reversed(log.done)}
    finished = {visit.task.name: visit.span[1] for visit in log.done if visit.finishes}
    waits = []
    for state in (BETWEEN_VISITS, FAILED):
        for job in jobs:
            task, end = job.task, finished.get(job.task.name, hours)
            held_from = end if task.work.runs_between_visits else begun.get(task.name, end)
            first = calendar.start_of(job.failure_day) if state == FAILED else held_from
            if task.name not in log.merged and first < end:
                states[task.turbine, first:end] = state
                waits.append((job, slice(first, end)))
    failure_day = {job.task.name: job.failure_day for job in jobs}
    for visit in sorted(log.done, key=lambda visit: visit.day >= failure_day[visit.task.name]):
        states[visit.task.turbine, slice(*visit.span)] = (
            CORRECTIVE if visit.day >= failure_day[visit.task.name] else PREVENTIVE
        )
    return states, waits
