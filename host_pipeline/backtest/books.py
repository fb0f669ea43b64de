"""Costs every strategy's log by the same rules."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.backtest.downtime_causes import waiting_minutes
from host_pipeline.backtest.orders import Order
from host_pipeline.backtest.roll import Log, Scenario
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.downtime import Span, lost_mwh, stopped_minutes
from host_pipeline.planning.rules.limits import leg_minutes, transfer_minutes
from host_pipeline.planning.vessels_and_crews import Resources, resources_of
from host_pipeline.study.tables.backtests import COST_COMPONENTS, MEASURES

RUNNING, PREVENTIVE, CORRECTIVE, FAILED, BETWEEN_VISITS = range(5)  # as in the schema's STATE
Daily = dict[str, Floats]  # measures, by day


@dataclass(frozen=True, eq=False)
class Books:
    days: int
    states: Ints  # turbine by hour
    daily: Daily


def keep_books(scenario: Scenario, orders: list[Order], log: Log) -> Books:
    study, days = scenario.study, _days(scenario, log)
    actual = scenario.actual.window(0, days)
    resources = resources_of(study, actual.calendar.first_day, days)
    daily = {name: np.zeros(days) for name in MEASURES}

    paid_hours = np.zeros(days)
    for visit in (*log.done, *log.cancelled):
        paid_hours[visit.day] += visit.minutes / 60 * len(visit.crews)
    for trip in log.trips:
        paid_hours[trip.day] += 2 * study.fleet[trip.vessel].passage_hours * len(trip.crews)
    daily["crew_cost_usd"] = study.costs.crew_hour_usd * paid_hours
    overtime_hours = np.maximum(paid_hours - resources.crews * resources.regular_hours, 0)
    daily["overtime_cost_usd"] = study.costs.overtime_hour_usd * overtime_hours

    for day, vessel in sorted(log.rented.union(map(tuple, np.argwhere(resources.chartered.T).tolist()))):
        daily["vessel_rentals"][day] += 1
        daily["vessel_cost_usd"][day] += study.fleet[vessel].day_usd
    for day, _ in {(visit.day, vessel) for visit in log.done for vessel in visit.vessels}:
        daily["vessel_dispatches"][day] += 1
    _book_tasks(daily, orders, log)
    _book_time_at_sea(daily, log, resources)

    spans = _spans(actual, orders, log)
    states = np.full(actual.output_mw.shape, RUNNING)
    for state, own in spans.items():
        states[stopped_minutes(own, actual) > 0] = state
    daily |= _downtime(spans, log, actual, resources)
    daily["total_cost_usd"] = np.sum([daily[name] for name in COST_COMPONENTS], axis=0)
    return Books(days, states, daily)


def _days(scenario: Scenario, log: Log) -> int:
    """A charter runs to the end of the horizon, however early a strategy is done."""
    study, calendar = scenario.study, scenario.actual.calendar
    horizon = min(study.backtest.operating_days or study.planning.horizon_days, calendar.days)
    chartered = np.flatnonzero(resources_of(study, calendar.first_day, horizon).chartered.any(axis=0))
    return max(log.days, int(chartered.max(initial=0)) + 1)


def _book_tasks(daily: Daily, orders: list[Order], log: Log) -> None:
    finished = {visit.task.name: visit.day for visit in log.done if visit.finishes}
    for order in orders:
        if order.task.name in log.merged:
            continue
        work, day = order.task.work, finished.get(order.task.name, log.days)
        daily["late_cost_usd"][order.failure_day : day + 1] += work.late_usd_per_day or 0
        daily["late_cost_usd"][order.known_day : day] += order.task.priority_usd_per_day
        if order.task.name in finished:
            daily["cm_actions" if order.has_failed(day) else "pm_actions"][day] += 1
            daily["task_cost_usd"][day] += work.corrective_usd if order.has_failed(day) else work.preventive_usd
    for visit in log.cancelled:
        daily["cancelled_tasks"][visit.day] += 1
    daily["tasks_not_placed"][-1] = len(log.not_placed)


def _book_time_at_sea(daily: Daily, log: Log, resources: Resources) -> None:
    done = set(log.done)
    for visit in log.done:
        daily["crew_work_h"][visit.day] += len(visit.crews) * visit.minutes / 60
        daily["crew_waiting_h"][visit.day] -= len(visit.crews) * visit.minutes / 60
    for trip in (each for each in log.trips if not done.isdisjoint(each.visits)):
        aboard, transfer = len(trip.crews), transfer_minutes(trip.vessel, resources)
        at_sea = aboard * (trip.return_minute - trip.departure_minute)
        moving = 2 * aboard * (trip.stops[0].minute - trip.departure_minute)
        legs = np.zeros(len(trip.stops))
        if resources.routed:
            legs[:-1] = leg_minutes(trip.vessel, np.array([stop.place for stop in trip.stops]), resources).diagonal(1)
        for stop, leg in zip(trip.stops, legs, strict=True):
            aboard += -len(stop.crews) if stop.drops_off else len(stop.crews)
            moving += transfer * len(stop.crews) + leg * aboard
        daily["crew_transfer_h"][trip.day] += moving / 60
        daily["crew_waiting_h"][trip.day] += (at_sea - moving) / 60
    daily["crew_waiting_h"] = daily["crew_waiting_h"].round(9) + 0


def _spans(actual: Conditions, orders: list[Order], log: Log) -> dict[int, list[Span]]:
    """When turbines stood still, by state. Where states meet, the later one shows."""
    calendar, by_name = actual.calendar, {order.task.name: order for order in orders}
    begun = {visit.task.name: visit.span[0] for visit in reversed(log.done)}
    finished = {visit.task.name: visit.span[1] for visit in log.done if visit.finishes}
    spans: dict[int, list[Span]] = {BETWEEN_VISITS: [], FAILED: [], PREVENTIVE: [], CORRECTIVE: []}
    for order in orders:
        task, end = order.task, finished.get(order.task.name, 60 * calendar.hours)
        if not task.work.runs_between_visits and task.name in begun:
            spans[BETWEEN_VISITS].append((task, begun[task.name], end))
        failure = 60 * calendar.start_of(order.failure_day)
        if order.has_failed(order.failure_day) and task.name not in log.merged and failure < end:
            spans[FAILED].append((task, failure, end))
    for visit in log.done:
        failed = by_name[visit.task.name].has_failed(visit.day)
        if failed or visit.task.work.stops_turbine:
            spans[CORRECTIVE if failed else PREVENTIVE].append((visit.task, *visit.span))
    return spans


def _downtime(spans: dict[int, list[Span]], log: Log, actual: Conditions, resources: Resources) -> Daily:
    def by_day(hourly: Floats | Ints) -> Floats:
        return np.add.reduceat(hourly, actual.calendar.day_starts[:-1], axis=-1).astype(float)

    waits, work = spans[BETWEEN_VISITS] + spans[FAILED], spans[PREVENTIVE] + spans[CORRECTIVE]
    stopped = stopped_minutes(waits + work, actual)
    causes = waiting_minutes(stopped - stopped_minutes(work, actual), waits, log, actual, resources)
    waiting_h, lost = _whole_hours(by_day(np.array(list(causes.values())))), lost_mwh(stopped, actual)
    return {
        "downtime_minutes": by_day(stopped.sum(axis=0)),
        "downtime_h": _whole_hours(by_day(stopped.sum(axis=0))),
        "access_downtime_h": waiting_h.sum(axis=0),
        "production_loss_mwh": by_day(lost),
        "lost_revenue_usd": by_day(lost * actual.price_usd_per_mwh),
        **{f"waiting_{cause}_h": hours for cause, hours in zip(causes, waiting_h, strict=True)},
    }


def _whole_hours(minutes: Floats) -> Floats:
    """Rounded so that they add up to the whole, rounded up."""
    hours: Floats = np.diff(np.ceil(minutes.cumsum() / 60), prepend=0).reshape(minutes.shape)
    return hours
