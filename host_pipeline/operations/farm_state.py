"""The state of the farm at a plan's time: from the work orders, the log and the plans that have been issued."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from host_pipeline.conditions.calendar import HOUR, MINUTE, first_hour_of
from host_pipeline.errors import InputError
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.order_rows import has_overrun, order_of, overrun_note
from host_pipeline.farm.orders import Hold, Order
from host_pipeline.farm.so_far import News, as_followed
from host_pipeline.farm.state import FarmState, back_in_port, with_daughter_craft
from host_pipeline.operations.instructions import Instructions, instructions_of
from host_pipeline.operations.issued import IssuedPlan, Past
from host_pipeline.operations.known import Known, daily_settings
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.orders.status import HOLD
from host_pipeline.study.settings import Study

Row = dict[str, Any]
MOST_NAMED = 30  # orders, in one note


@dataclass(frozen=True, eq=False)
class Situation:
    state: FarmState  # with every open order, also those that are not due for long
    rows: dict[str, Row]  # by order: as in the work-order file
    at_day_start: tuple[Order, ...]  # the orders that are open, or have had a visit today, as they stood before it
    notes: list[str]
    log: Instructions


def read_situation(study: Study, when: PlanTime, known: Known, past: Past, fresh: bool) -> Situation:
    log = instructions_of(known.log, study, when, past.orders)
    log = replace(log, absences=with_daughter_craft(log.absences, study.fleet))
    rows = {row["order"]: row for row in known.orders.to_dicts()} | log.new_orders
    orders = {
        name: _instructed(order_of(study, daily_settings(study)[0], row, when.day), row, log)
        for name, row in rows.items()
    }
    notes = [
        *log.notes,
        *(
            overrun_note(study, row)
            for name, row in rows.items()
            if has_overrun(study, row) and name not in log.progress
        ),
    ]
    for plan in past.before:
        orders, note = _after_earlier_day(plan, orders, log, study, when)
        notes += note

    vessels = [vessel.name for vessel in study.fleet]
    booked = frozenset((each.day, vessels.index(each.vessel or vessels[0])) for each in daily_settings(study)[0].booked)
    last = past.last if past.last and past.last.day == when.day - timedelta(1) else None
    day_before = _followed(last, orders, log, study, when.day_start) if last else []
    issued = past.issued.trips(study, orders) if past.issued else []
    state = FarmState(
        when.day,
        tuple(order for order in orders.values() if order.minutes_left > 0),
        booked,
        off_shift=_off_shift(day_before, last, study) if last else {},
        absences=tuple(log.absences),
        now=when.now,
        issued=tuple(issued),
        day_before=tuple(day_before),
    )
    if past.issued and when.now:
        state = _as_at_now(state, past.issued, orders, log, study, when.now)
    visited = {visit.order.name for trip in state.so_far for visit in trip.visits}
    at_day_start = tuple(order for order in orders.values() if order.minutes_left > 0 or order.name in visited)
    return Situation(_without_memory(state) if fresh else state, rows, at_day_start, notes, log)


def _instructed(order: Order, row: Row, log: Instructions) -> Order:
    """With the log's lock, holds and progress, and a hold by its status. One that is done has no minutes left."""
    holds = [
        *([Hold(note="by its status in the work orders")] if row.get("status") == HOLD else []),
        *log.holds.get(order.name, ()),
    ]
    order = replace(order, holds=tuple(holds))
    if order.name in log.locks:
        day, lock = log.locks[order.name]
        order = replace(order, pinned=day or order.pinned, lock=lock)
    if progress := log.progress.get(order.name):
        left, started = progress.minutes_left, order.started or progress.minutes_left != order.total_minutes
        order = replace(order, minutes_left=left, total_minutes=max(order.total_minutes, left), started=started)
    return order


def _news(issued: Sequence[Trip], orders: dict[str, Order], log: Instructions, now: datetime) -> News:
    work_ended, finishes_at = {}, {}
    for visit in (visit for trip in issued for visit in trip.visits):
        name, progress = visit.order.name, log.progress.get(visit.order.name)
        if progress and not progress.minutes_left:
            work_ended[name] = progress.entered
        elif name not in orders:
            work_ended[name] = now
        elif hold := orders[name].hold_on(visit.day):
            work_ended[name] = log.holds.get(name, {}).get(hold, now)
        if progress and progress.minutes_left and progress.entered > visit.span[0]:
            finishes_at[name] = progress.entered + progress.minutes_left * MINUTE
    return News(log.absences, work_ended, finishes_at)


def _followed(
    plan: IssuedPlan, orders: dict[str, Order], log: Instructions, study: Study, until: datetime
) -> list[Trip]:
    trips = plan.trips(study, orders)
    return as_followed(trips, until, replace(_news(trips, orders, log, until), finishes_at={}), study)[0]


def _left_after(visit: Visit, order: Order, plan: IssuedPlan, log: Instructions) -> int:
    """The minutes that an issued visit leaves, less any of its work that the order's progress counts already."""
    if progress := log.progress.get(order.name):
        start, end = visit.span
        return order.minutes_left - max((end - max(start, progress.entered)) // MINUTE, 0)
    if order.started and order.minutes_left < plan.minutes_left[order.name]:  # the file has moved on since
        return min(order.minutes_left, plan.minutes_left[order.name] - visit.minutes)
    return order.minutes_left - visit.minutes


def _after_earlier_day(
    plan: IssuedPlan, orders: dict[str, Order], log: Instructions, study: Study, when: PlanTime
) -> tuple[dict[str, Order], list[str]]:
    """Until that day is over, its visits that have no record count as done. From then on, only records count."""
    day_end, orders, unrecorded = first_hour_of(plan.day + timedelta(1), study.farm.zone), dict(orders), []
    for visit in dict.fromkeys(visit for trip in _followed(plan, orders, log, study, day_end) for visit in trip.visits):
        order, progress = orders.get(visit.order.name), log.progress.get(visit.order.name)
        if order is None or order.minutes_left <= 0:
            continue
        if progress:
            # An entry that the plan knew of, as of an overrun at noon, says nothing of what came after.
            has_record = progress.entered >= visit.span[1] or plan.made_at is None or progress.entered > plan.made_at
        else:
            has_record = order.started and order.minutes_left < plan.minutes_left[order.name]
        if not has_record:
            unrecorded.append(order.name)
            if when.at < day_end:
                left = _left_after(visit, order, plan, log)
                orders[order.name] = replace(
                    order, minutes_left=left, started=True, pinned=None if order.pinned == plan.day else order.pinned
                )
    if not unrecorded:
        return orders, []
    names = ", ".join(sorted(unrecorded)[:MOST_NAMED]) + (", and more" if len(unrecorded) > MOST_NAMED else "")
    if when.at < day_end:
        return orders, [f"These visits of {plan.day} have no record yet, and count as done as planned: {names}."]
    remedy = "Enter done or left in the log, or update the work orders."
    return orders, [f"These visits of {plan.day} have no record, and count as not done: {names}. {remedy}"]


def _off_shift(trips: Sequence[Trip], plan: IssuedPlan, study: Study) -> dict[int, datetime]:
    """A vessel that broke down has no time of return, so its crews are taken to be back a passage after that plan."""

    def adrift(trip: Trip) -> Iterator[tuple[int, datetime]]:
        last_known = max([trip.departure, *(stop.time for stop in trip.stops), *filter(None, [plan.made_at])])
        return ((crew, last_known + study.fleet[trip.vessel].passage_hours * HOUR) for crew in trip.crews)

    return dict(pair for trip in trips if trip.back is None for pair in adrift(trip)) | back_in_port(trips)


def _as_at_now(
    state: FarmState, plan: IssuedPlan, orders: dict[str, Order], log: Instructions, study: Study, now: datetime
) -> FarmState:
    """The issued plan is taken as followed until now, unless the log or the work orders say otherwise."""
    has_begun = any(row["time"] < now for row in plan.rows("route")) or any(
        row["start"] < now for row in plan.rows("timetable")
    )
    if has_begun and (unknown := plan.unknown_names(study)):
        raise InputError(
            f"{study.path}: the day is under way, and its plan has {', '.join(unknown[:5])}, which the study no longer "
            "has. Restore them until the day is over. To take a vessel or a crew out, use the log."
        )
    so_far, teams = as_followed(state.issued, now, _news(state.issued, orders, log, now), study)
    going_on, orders = {team.under_way.order.name for team in teams if team.under_way}, dict(orders)
    for visit in dict.fromkeys(visit for trip in so_far for visit in trip.visits):
        if order := orders.get(visit.order.name):
            order = replace(order, minutes_left=_left_after(visit, order, plan, log), started=True)
            if order.pinned == state.day:
                order = replace(order, pinned=None, lock=None)
            if order.name not in going_on:  # an order has one visit a day
                order = replace(order, earliest_start=max(order.earliest_start or state.day, state.day + timedelta(1)))
                order = replace(
                    order, minutes_left=study.planned_minutes(order.minutes_left / 60) if order.minutes_left > 0 else 0
                )
            orders[order.name] = order
    still_open = {name: order for name, order in orders.items() if order.minutes_left > 0}

    def as_it_stands(visit: Visit) -> Visit:
        """An order that has left the file may have been cancelled, so only a whole visit finishes it."""
        ran_its_course = visit.finishes and visit in (each for trip in state.issued for each in trip.visits)
        name = visit.order.name
        return replace(visit, finishes=name not in still_open if name in orders else ran_its_course)

    return replace(
        state,
        orders=tuple(still_open.values()),
        so_far=tuple(replace(trip, visits=tuple(map(as_it_stands, trip.visits))) for trip in so_far),
        teams_out=tuple(
            team if team.under_way and team.under_way.order.name in still_open else replace(team, under_way=None)
            for team in teams
        ),
    )


def _without_memory(state: FarmState) -> FarmState:
    """Only what has begun stays of the issued plan, with the stop that each vessel is making for."""

    def begun(trip: Trip) -> Trip:
        assert state.now is not None
        past = [stop for stop in trip.stops if stop.time < state.now]
        return replace(
            trip,
            stops=trip.stops[: len(past) + 1],
            visits=tuple(each for each in trip.visits if each.span[0] < state.now),
        )

    return replace(
        state, issued=tuple(begun(trip) for trip in state.issued if state.now and trip.departure < state.now)
    )
