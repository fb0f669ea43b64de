"""A backtest's measures by day: the ledger's money and standstill, and counts of what was done."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.backtest.downtime_causes import waiting_minutes
from host_pipeline.backtest.orders import Arising, part_needs
from host_pipeline.backtest.roll import History, Scenario
from host_pipeline.conditions.calendar import HOUR, Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.ledger import Activities, Ledger, crews_carried, keep_ledger, shifts_sailed
from host_pipeline.farm.orders import Order
from host_pipeline.farm.parts import holding_usd
from host_pipeline.farm.resources import Resources, resources_of
from host_pipeline.farm.standstill import Cause, stopped_minutes
from host_pipeline.farm.travel import legs_of
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import COST_COMPONENTS, MEASURES

Daily = dict[str, Floats]  # measures, by day
_WAITING, _WORKING = (Cause.BETWEEN_VISITS, Cause.FAILED), (Cause.PREVENTIVE_WORK, Cause.CORRECTIVE_WORK)


@dataclass(frozen=True, eq=False)
class Books:
    days: int
    states: Ints  # turbine by hour: the cause of its standstill, or 0
    daily: Daily


def keep_books(scenario: Scenario, work: Sequence[Arising], history: History) -> Books:
    """A standing charter and a stock of parts are paid to the end of the horizon, however early a strategy is done."""
    chartered = resources_of(scenario.study, scenario.first_state, scenario.horizon_days).chartered
    study, whole = scenario.study, scenario.actual.calendar
    last_days = [whole.day_of(charter.last_day) for charter in history.charters]
    last_days += [scenario.horizon_days - 1] * bool(study.parts)
    last_days += [whole.days - 1] * any(each.left for each in history.campaigns)
    last_days += [
        whole.day_of(trip.day) + study.fleet[trip.vessel].shift.days_later
        for trip in history.trips[-len(study.fleet) :]
    ]
    last_days += [history.days - 1, int(np.flatnonzero(chartered.any(axis=0)).max(initial=0))]
    days = min(max(last_days) + 1, whole.days)
    actual, resources = scenario.actual.window(0, days), resources_of(scenario.study, scenario.first_state, days)
    calendar, orders = actual.calendar, [each.truth for each in work if each.order.name not in history.merged]
    charter_days = [(calendar.date_of(day), vessel) for vessel, day in np.argwhere(chartered).tolist()]
    paid = dict.fromkeys([*charter_days, *history.booked], 0) | crews_carried(history.trips)
    activities = Activities(history.every_visit, paid, history.cancelled, history.charters, history.trips_made)
    ledger = keep_ledger(orders, activities, actual, resources, scenario.study.costs)

    daily = {name: np.zeros(days) for name in MEASURES} | ledger.usd
    daily |= _downtime(ledger, history, actual, resources, scenario.study)
    _count(daily, orders, activities, history, resources, calendar)
    _book_time_at_sea(daily, history, resources, calendar)
    held_usd = holding_usd(part_needs(orders), study.parts, calendar.window(0, scenario.horizon_days))
    daily["parts_cost_usd"][: len(held_usd)] = held_usd
    daily["tasks_not_placed"][-1] = len(history.not_placed)
    daily["total_cost_usd"] = np.sum([daily[name] for name in COST_COMPONENTS], axis=0)
    return Books(days, _states(ledger, actual), daily)


def _count(
    daily: Daily,
    orders: list[Order],
    activities: Activities,
    history: History,
    resources: Resources,
    calendar: Calendar,
) -> None:
    by_name, finished = {order.name: order for order in orders}, [each for each in activities.done if each.finishes]
    repairs = {visit for visit in finished if by_name[visit.order.name].is_corrective_on(visit.day)}
    dispatches = {(visit.day, resources.fleet[vessel].number) for visit in activities.done for vessel in visit.vessels}
    days_of = {
        "vessel_rentals": [day for day, _ in shifts_sailed(activities.crews_carried, resources.fleet)],
        "vessel_dispatches": [day for day, _ in dispatches],
        "cm_actions": [visit.day for visit in repairs],
        "pm_actions": [visit.day for visit in finished if visit not in repairs],
        "cancelled_tasks": [visit.day for visit in activities.called_off],
        "rough_trips": history.rough_days,
    }
    for measure, days in days_of.items():
        for day in days:
            daily[measure][calendar.day_of(day)] += 1


def _book_time_at_sea(daily: Daily, history: History, resources: Resources, calendar: Calendar) -> None:
    """Crews' hours at sea are work, transfer, or else waiting."""
    at_sea_h = np.zeros(calendar.days)
    for visit in history.done:
        daily["crew_work_h"][calendar.day_of(visit.day)] += len(visit.crews) * visit.minutes / 60
    for trip in history.trips_made:
        day, aboard = calendar.day_of(trip.day), len(trip.crews)
        terms = resources.terms(trip.vessel, day)
        passage_h = terms.passage_minutes / 60 if resources.routed else terms.passage_hours
        at_sea_h[day] += aboard * (hours := ((trip.back or trip.departure) - trip.departure) / HOUR)
        moving_h = aboard * min(2 * passage_h, hours)  # it may have turned round
        for stop, leg in zip(trip.stops, [*legs_of(trip, resources), 0], strict=False):
            aboard += -len(stop.crews) if stop.drops_off else len(stop.crews)
            moving_h += (resources.transfer_minutes[trip.vessel] * len(stop.crews) + leg * aboard) / 60
        daily["crew_transfer_h"][day] += moving_h
    daily["crew_waiting_h"] = (at_sea_h - daily["crew_work_h"] - daily["crew_transfer_h"]).round(9) + 0


def _states(ledger: Ledger, actual: Conditions) -> Ints:
    """Where causes meet in an hour, work shows before waiting."""
    states = np.zeros(actual.output_mw.shape, dtype=np.int8)
    for cause in (*_WAITING, *_WORKING):
        states[stopped_minutes((each for each in ledger.standstills if each.cause == cause), actual) > 0] = cause
    return states


def _downtime(ledger: Ledger, history: History, actual: Conditions, resources: Resources, study: Study) -> Daily:
    by_day, waits = actual.calendar.sum_by_day, [each for each in ledger.standstills if each.cause in _WAITING]
    worked_minutes = stopped_minutes((each for each in ledger.standstills if each.cause in _WORKING), actual)
    causes = waiting_minutes(ledger.stopped_minutes - worked_minutes, waits, history.done, actual, resources, study)
    waiting_h = _whole_hours(by_day(np.array(list(causes.values()))))
    downtime_minutes = by_day(ledger.stopped_minutes.sum(axis=0))
    return {
        "downtime_minutes": downtime_minutes,
        "downtime_h": _whole_hours(downtime_minutes),
        "access_downtime_h": waiting_h.sum(axis=0),
        "production_loss_mwh": by_day(ledger.lost_mwh),
        **{f"waiting_{cause}_h": hours for cause, hours in zip(causes, waiting_h, strict=True)},
    }


def _whole_hours(minutes: Floats) -> Floats:
    """Rounded so that they add up to the whole, rounded up."""
    hours: Floats = np.diff(np.ceil(minutes.cumsum() / 60), prepend=0).reshape(minutes.shape)
    return hours
