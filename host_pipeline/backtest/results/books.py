"""A backtest's measures by day: the ledger's money and standstill, and counts of what was done."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.backtest.history import Scenario, ScenarioHistory
from host_pipeline.backtest.orders import Arising, part_needs
from host_pipeline.backtest.results.downtime import obstacles_met
from host_pipeline.conditions.calendar import HOUR, Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.books.contract import damages_by_day_usd, tally_of
from host_pipeline.farm.books.downtime import Downtime, downtime_of
from host_pipeline.farm.books.ledger import Activities, Ledger, crews_carried, keep_ledger, shifts_sailed
from host_pipeline.farm.books.yearly import fixed_costs_usd, salaries_usd
from host_pipeline.farm.fleet.resources import Resources, resources_of
from host_pipeline.farm.fleet.travel import legs_of
from host_pipeline.farm.orders import Order
from host_pipeline.farm.parts import holding_usd
from host_pipeline.farm.plant.standstill import Cause, stopped_minutes
from host_pipeline.study.sections.contract import OTHER_CAUSES, WAITING_CAUSES
from host_pipeline.study.tables.backtests import COST_COMPONENTS, MEASURES

Daily = dict[str, Floats]  # measures, by day
_WAITING = (Cause.BETWEEN_VISITS, Cause.FAILED)
_WORKING = (Cause.PREVENTIVE_WORK, Cause.CORRECTIVE_WORK)


@dataclass(frozen=True, eq=False)
class Books:
    """The accounts of one strategy in one scenario, by day."""

    days: int
    states: Ints  # turbine by hour: the cause of its standstill, or 0
    daily: Daily
    items_usd: dict[str, Daily]  # by cost component: those of each task type, vessel or fixed cost


def keep_books(scenario: Scenario, work: Sequence[Arising], history: ScenarioHistory) -> Books:
    """The books of what happened in the scenario.

    Standing charters and yearly costs are paid to the end of the horizon, however early a strategy is done.
    """
    chartered = resources_of(scenario.study, scenario.first_state, scenario.horizon_days).chartered
    study = scenario.study
    whole = scenario.actual.calendar
    last_days = [whole.day_of(charter.last_day) for charter in history.charters]
    if study.parts or study.contract or study.crews.year_usd or study.costs.fixed_year_usd:
        last_days.append(scenario.horizon_days - 1)
    if any(each.left for each in history.campaigns):
        last_days.append(whole.days - 1)
    last_days += [
        whole.day_of(trip.day) + study.fleet[trip.vessel].shift.days_later
        for trip in history.trips[-len(study.fleet) :]
    ]
    last_days += [history.days - 1, int(np.flatnonzero(chartered.any(axis=0)).max(initial=0))]
    days = min(max(last_days) + 1, whole.days)
    actual = scenario.actual.window(0, days)
    resources = resources_of(scenario.study, scenario.first_state, days)
    calendar = actual.calendar
    orders = [each.truth for each in work if each.order.name not in history.merged]
    charter_days = [(calendar.date_of(day), vessel) for vessel, day in np.argwhere(chartered).tolist()]
    paid = dict.fromkeys([*charter_days, *history.booked], 0) | crews_carried(history.trips)
    activities = Activities(history.every_visit, paid, history.cancelled, history.charters, history.trips_made)
    ledger = keep_ledger(orders, activities, actual, resources, scenario.study.costs)

    daily = {name: np.zeros(days) for name in MEASURES} | ledger.usd
    downtime = downtime_of(ledger.standstills, ledger.derates, obstacles_met(scenario, history, actual))
    daily |= _downtime_by_day(downtime, ledger, calendar, scenario.horizon_days)
    _count(daily, orders, activities, history, resources, calendar)
    _book_time_at_sea(daily, history, resources, calendar)
    horizon = calendar.window(0, scenario.horizon_days)
    fixed_usd = fixed_costs_usd(study, horizon)
    tally = tally_of(downtime, actual, study.terms_of_contract)
    by_the_year = {
        "parts_cost_usd": holding_usd(part_needs(orders), study.parts, horizon),
        "salary_cost_usd": salaries_usd(study, horizon),
        "fixed_cost_usd": sum(fixed_usd.values(), np.zeros(horizon.days)),
        "damages_usd": damages_by_day_usd(
            tally.between(horizon.first_day, horizon.date_of(horizon.days - 1)), study.terms_of_contract
        ),
    }
    for name, usd in by_the_year.items():
        daily[name][: horizon.days] = usd
    daily["tasks_not_placed"][-1] = len(history.not_placed)
    daily["total_cost_usd"] = np.sum([daily[name] for name in COST_COMPONENTS], axis=0)
    return Books(days, _states(ledger, actual), daily, ledger.items_usd | {"fixed_cost_usd": fixed_usd})


def _count(
    daily: Daily,
    orders: list[Order],
    activities: Activities,
    history: ScenarioHistory,
    resources: Resources,
    calendar: Calendar,
) -> None:
    """Adds the counts of rentals, dispatches, finished work, cancellations and rough trips to `daily`."""
    by_name = {order.name: order for order in orders}
    finished = [each for each in activities.done if each.finishes]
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


def _book_time_at_sea(daily: Daily, history: ScenarioHistory, resources: Resources, calendar: Calendar) -> None:
    """Enters the crews' hours at sea in `daily`, as work, transfer, or else waiting."""
    at_sea_h = np.zeros(calendar.days)
    for visit in history.done:
        daily["crew_work_h"][calendar.day_of(visit.day)] += len(visit.crews) * visit.minutes / 60
    for trip in history.trips_made:
        day = calendar.day_of(trip.day)
        aboard = len(trip.crews)
        terms = resources.terms(trip.vessel, day)
        passage_h = terms.passage_minutes / 60 if resources.routed else terms.passage_hours
        hours = ((trip.back or trip.departure) - trip.departure) / HOUR
        at_sea_h[day] += aboard * hours
        moving_h = aboard * min(2 * passage_h, hours)  # it may have turned round
        for stop, leg in zip(trip.stops, [*legs_of(trip, resources), 0], strict=False):
            aboard += -len(stop.crews) if stop.drops_off else len(stop.crews)
            moving_h += (resources.transfer_minutes[trip.vessel] * len(stop.crews) + leg * aboard) / 60
        daily["crew_transfer_h"][day] += moving_h
    daily["crew_waiting_h"] = (at_sea_h - daily["crew_work_h"] - daily["crew_transfer_h"]).round(9) + 0


def _states(ledger: Ledger, actual: Conditions) -> Ints:
    """The cause of each turbine's standstill, by turbine and hour. Where causes meet, work shows before waiting."""
    states = np.zeros(actual.output_mw.shape, dtype=np.int8)
    for cause in (*_WAITING, *_WORKING):
        standstills = (each for each in ledger.standstills if each.cause == cause)
        states[stopped_minutes(standstills, actual) > 0] = cause
    return states


def _downtime_by_day(downtime: Downtime, ledger: Ledger, calendar: Calendar, horizon_days: int) -> Daily:
    def by_day(values: Floats | Ints) -> Floats:
        return np.bincount(calendar.day_of_hour[downtime.hour], values, calendar.days).astype(float)

    waiting_minutes = np.array([by_day(downtime.minutes_of(cause)) for cause in WAITING_CAUSES])
    waiting_h = dict(zip(WAITING_CAUSES, _whole_hours(waiting_minutes), strict=True))
    minutes = by_day(downtime.minutes)
    return {
        "downtime_minutes": minutes,
        "downtime_h": _whole_hours(minutes),
        "downtime_after_h": _whole_hours(minutes * (np.arange(calendar.days) >= horizon_days)),
        "access_downtime_h": np.sum(list(waiting_h.values()), axis=0),
        "production_loss_mwh": calendar.sum_by_day(ledger.lost_mwh),
        "excused_minutes": by_day(downtime.minutes * downtime.is_excused),
        "excused_loss_mwh": by_day(downtime.lost_mwh * downtime.is_excused),
        **{f"waiting_{cause}_h": hours for cause, hours in waiting_h.items()},
        "waiting_other_h": np.sum([waiting_h[cause] for cause in OTHER_CAUSES], axis=0),
    }


def _whole_hours(minutes: Floats) -> Floats:
    """The minutes as whole hours, rounded so that they add up to their total, rounded up."""
    hours: Floats = np.diff(np.ceil(minutes.cumsum() / 60), prepend=0).reshape(minutes.shape)
    return hours
