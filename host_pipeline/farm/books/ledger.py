"""The ledger: from activities and weather, to each turbine's standstill and to money.

A backtest's books, a plan's expected cost and the time at which a turbine runs again all come from it.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.books.wages import overtime_hours, paid_passage_hours, premium_usd, wages_usd
from host_pipeline.farm.fleet.charters import Charter
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.fleet.travel import under_way_minutes
from host_pipeline.farm.orders import Order, late_chances
from host_pipeline.farm.plant.derates import Derate, derate_of, derated_mwh
from host_pipeline.farm.plant.loss import unsold_mw
from host_pipeline.farm.plant.standstill import Standstill, standstills_of, stopped_minutes
from host_pipeline.study.fleet import Vessel
from host_pipeline.study.sections.farm_rules import Costs

DayAndVessel = tuple[date, int]  # a day, and an entry of the fleet
NO_TYPE = "no type"


@dataclass(frozen=True, eq=False)
class Activities:
    """All that was done and must be paid for: the ledger's input besides the orders and the weather."""

    done: Sequence[Visit]  # each with its start. One order's visits are in the order of their days
    crews_carried: Mapping[DayAndVessel, int]  # for each vessel day that is paid. 0 if it stays in port
    called_off: Sequence[Visit] = ()  # their crews are paid all the same
    charters: Sequence[Charter] = ()  # of vessels that are called, whose rate pays for their own crews
    trips: Sequence[Trip] = ()  # those that have left port, and so pay for their hours under way


@dataclass(frozen=True, eq=False)
class Ledger:
    """The standstill, the lost energy and the money that follow from some activities."""

    standstills: list[Standstill]
    derates: list[Derate]
    stopped_minutes: Ints  # turbine by hour
    lost_mwh: Floats  # by hour
    usd: dict[str, Floats]  # by day, under the names of the books' columns
    items_usd: dict[str, dict[str, Floats]]  # the same for tasks by their type, and for vessels by their name

    @property
    def total_usd(self) -> float:
        return float(sum(each.sum() for each in self.usd.values()))


def crews_carried(trips: Sequence[Trip]) -> dict[DayAndVessel, int]:
    """The number of crews that leave port in the trips, by day and entry of the fleet."""
    carried: dict[DayAndVessel, int] = defaultdict(int)
    for trip in trips:
        carried[trip.day, trip.vessel] += len(trip.crews)
    return dict(carried)


def shifts_sailed(crews_carried: Mapping[DayAndVessel, int], fleet: Sequence[Vessel]) -> dict[tuple[date, int], int]:
    """The number of shifts in which each paid vessel carries crews, by day and the vessel's number."""
    shifts: dict[tuple[date, int], int] = defaultdict(int)
    for (day, vessel), crews in sorted(crews_carried.items()):
        shifts[day, fleet[vessel].number] += 1 if crews > 0 else 0
    return shifts


def keep_ledger(
    orders: Sequence[Order], activities: Activities, conditions: Conditions, resources: Resources, costs: Costs
) -> Ledger:
    """The ledger over all the days of the conditions. `orders` are as they stood before the activities.

    An order with an uncertain due day is charged its expected cost.
    """
    calendar = conditions.calendar
    visits_of: defaultdict[str, list[Visit]] = defaultdict(list)
    for visit in activities.done:
        visits_of[visit.order.name].append(visit)
    standstills = [each for order in orders for each in standstills_of(order, visits_of[order.name], calendar)]
    minutes = stopped_minutes(standstills, conditions)
    expected_minutes = minutes.astype(float) if any(order.due_spread_days for order in orders) else minutes

    task_usd: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(calendar.days))
    late_usd = np.zeros(calendar.days)
    for order in orders:
        last = next((visit for visit in visits_of[order.name] if visit.finishes), None)
        first_day = max(calendar.day_of(order.raised or calendar.first_day), 0)
        closing_day = calendar.day_of(last.day) if last else calendar.days
        open_days = slice(first_day, min(closing_day + 1, calendar.days))
        late = late_chances(order, calendar.date_of(first_day), max(open_days.stop - first_day, 0))
        late_usd[open_days] += late * (order.work.late_usd_per_day or 0)
        if order.due and order.failed:
            before_failure = min(max(calendar.day_of(order.failed), 0), open_days.stop)
            late_usd[max(calendar.day_of(order.due) + 1, first_day) : before_failure] += order.late_usd_until_failure
        late_usd[first_day:closing_day] += order.priority_usd_per_day
        if last:
            task_usd[order.work.type_name or NO_TYPE][closing_day] += order.work.finishing_usd(late[-1])
        if order.due_spread_days and order.work.can_fail and not order.work.derates_to:
            hours = slice(calendar.start_of(first_day), calendar.start_of(closing_day))
            failed = late[calendar.day_of_hour[hours] - first_day]
            expected_minutes[list(order.stops), hours] += failed * (60 - expected_minutes[list(order.stops), hours])

    derates = [derate for order in orders if (derate := derate_of(order, visits_of[order.name], calendar))]
    lost_mwh = energy_lost_mwh(expected_minutes, conditions, derated_mwh(derates, standstills, conditions.output_mw))
    items_usd = {"task_cost_usd": dict(task_usd), "vessel_cost_usd": _vessels_usd(activities, calendar, resources)}
    usd = {
        **{name: sum(own.values(), np.zeros(calendar.days)) for name, own in items_usd.items()},
        "late_cost_usd": late_usd,
        **_crews_usd(activities, calendar, resources, costs),
        "lost_revenue_usd": calendar.sum_by_day(lost_mwh * conditions.price_usd_per_mwh),
    }
    return Ledger(standstills, derates, minutes, lost_mwh, usd, items_usd)


def energy_lost_mwh(stopped_minutes: Ints | Floats, conditions: Conditions, derated_mwh: Floats) -> Floats:
    """The energy that goes unsold, by hour.

    `stopped_minutes` is by turbine and hour, and `derated_mwh` is what derates hold back of the turbines that run.
    """
    stopped_mwh = np.einsum("th,th->h", conditions.output_mw, stopped_minutes) / 60
    return unsold_mw(stopped_mwh + derated_mwh, conditions.spare_mw)


def _crews_usd(activities: Activities, calendar: Calendar, resources: Resources, costs: Costs) -> dict[str, Floats]:
    paid_hours = np.zeros(calendar.days)
    for visit in (each for each in (*activities.done, *activities.called_off) if not each.order.is_heavy):
        paid_hours[calendar.day_of(visit.day)] += visit.minutes / 60 * visit.order.work.crews
    for (day, vessel), crews in sorted(activities.crews_carried.items()):
        paid_hours[calendar.day_of(day)] += crews * paid_passage_hours(resources.fleet[vessel].on(day))
    return {
        "crew_cost_usd": wages_usd(costs, paid_hours),
        "overtime_cost_usd": premium_usd(costs, overtime_hours(paid_hours, resources.duty_hours[: calendar.days])),
    }


def _vessels_usd(activities: Activities, calendar: Calendar, resources: Resources) -> dict[str, Floats]:
    """The cost of each vessel that is paid, by its name and by day."""
    usd: defaultdict[str, Floats] = defaultdict(lambda: np.zeros(calendar.days))
    for charter in activities.charters:
        first = calendar.day_of(charter.first_day)
        last = calendar.day_of(charter.last_day)
        usd[charter.vessel.name][max(first, 0) : max(last + 1, 0)] += charter.vessel.day_usd
        if 0 <= first < calendar.days:
            usd[charter.vessel.name][first] += charter.vessel.mobilization_usd
    for (day, number), shifts in shifts_sailed(activities.crews_carried, resources.fleet).items():
        terms = resources.fleet[number].on(day)
        usd[resources.fleet[number].name][calendar.day_of(day)] += terms.day_usd + terms.shift_usd * max(shifts - 1, 0)
    for trip in activities.trips:
        vessel = resources.fleet[trip.vessel]
        if hour_usd := vessel.on(trip.day).hour_usd:
            usd[vessel.name][calendar.day_of(trip.day)] += hour_usd * under_way_minutes(trip, resources) / 60
    return dict(usd)
