"""From the day's files to events, and from the record that they advance to the situation that a plan starts from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.order_rows import has_overrun, order_of, overrun_note
from host_pipeline.farm.orders import Hold, Order
from host_pipeline.farm.record.advance import advanced
from host_pipeline.farm.record.events import Export, Listing, TimePassed
from host_pipeline.farm.record.for_planning import DayStanding, standing_on
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.state import FarmState
from host_pipeline.farm.timetable import route_rows
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.operations.log.events import LogReading, reading_of
from host_pipeline.operations.log.expiry import RECENT
from host_pipeline.operations.log.notes import checked_log
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.orders.status import HOLD
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS

MOST_NAMED = 30  # orders, in one note


@dataclass(frozen=True, eq=False)
class Situation:
    """What a plan starts from: the record and the day's standing, with the orders' rows and the notes."""

    record: Record  # as at the plan's time
    standing: DayStanding
    rows: dict[str, Row]  # by order: as in the work-order file
    notes: list[str]


def with_the_files(
    record: Record, orders: pl.DataFrame, log: pl.DataFrame, when: PlanTime, study: Study
) -> tuple[Record, LogReading]:
    """The record after the open orders of the export and the log have been read at that time."""
    at = min(when.at, when.day_end)
    reading = reading_of(log, record, set(orders["order"]), at, study)

    def listing(row: Row) -> Listing:
        hours_done = row["hours_done"] or 0
        hours = row["repair_hours"]
        hours = hours or study.hours_of(row["type"] if row["type"] in study.task_types else None, None)
        return Listing(hours_done, hours - hours_done, row.get("status") == HOLD, since=at)

    export = Export(
        day_of(at, study.farm.zone),
        {row["order"]: listing(row) for row in orders.to_dicts()},
        replaces=frozenset(log.filter("in_file", event="new")["order"]),
        saved_after=reading.before_export,
    )
    return advanced(record, [*reading.events, export, TimePassed(at)]), reading


def read_situation(
    study: Study, when: PlanTime, orders: pl.DataFrame, log: pl.DataFrame, before: Record, fresh: bool
) -> Situation:
    """The situation at the plan's time, from the record `before` and the day's files.

    With `fresh`, it keeps nothing of the day's issued plan but what has happened.
    """
    record, reading = with_the_files(before, orders, log, when, study)
    notes = checked_log(log, reading, record, when, study)
    rows = {row["order"]: row for row in orders.to_dicts()} | dict(_reported_rows(record, study))
    described = {name: _order(row, when, study) for name, row in rows.items()}
    standing = standing_on(when.day, when.now, record, described, study)
    bookings = daily_settings(study)[0].booked
    booked = frozenset((each.day, study.vessel_numbers[each.vessel] if each.vessel else 0) for each in bookings)
    state = replace(standing.state, booked=booked)
    notes += [
        overrun_note(study, row)
        for name, row in rows.items()
        if has_overrun(study, row) and name not in record.instructions.reports
    ]
    notes += [
        *_unrecorded_notes(standing, record, when),
        *_deviation_notes(standing, record.plans.get(when.day), when, study),
    ]
    return Situation(record, replace(standing, state=_without_memory(state) if fresh else state), rows, notes)


def _reported_rows(record: Record, study: Study) -> Iterator[tuple[str, Row]]:
    """The log's new orders as rows of the work-order file. One that is done may name a turbine that is gone."""
    for order, entry in record.instructions.new_orders.items():
        if (new := entry.new_order) and new.turbine in study.farm.assets and new.type in (None, *study.task_types):
            raised = day_of(entry.entered, study.farm.zone)
            yield order, dict.fromkeys(WORK_ORDERS.columns) | vars(new) | {"order": order, "raised": raised}


def _order(row: Row, when: PlanTime, study: Study) -> Order:
    order = order_of(study, daily_settings(study)[0], row, when.day)
    if when.now and (today := day_of(when.now, when.zone)) > when.day:
        # What arises after midnight, in this day's night shift, counts for this day.
        order = replace(order, raised=when.day) if order.raised == today else order
        order = replace(order, failed=when.day) if order.failed == today else order
    is_held = row.get("status") == HOLD
    return replace(order, holds=(Hold(note="by its status in the work orders"),)) if is_held else order


def unrecorded_opening(day: date) -> str:
    """How each note on that day's visits without a record begins."""
    return f"These visits of {day} have no record"


def _unrecorded_notes(standing: DayStanding, record: Record, when: PlanTime) -> Iterator[str]:
    """Notes on the visits that have no record.

    An order is named for its last visit of a shift that is over, and for each day's that is not. Nobody sailed on a
    plan that was made after its day, so nobody is asked for its records.
    """
    backfilled = {day for day, plan in record.plans.items() if plan.is_backfill and not when.is_past}
    sailed = (visit for visit in standing.unrecorded if visit.day not in backfilled)
    last_days = {visit.order: visit.day for visit in sailed if record.is_over(visit, when.at)}
    named = {(day, False, order) for order, day in last_days.items() if when.day - day <= RECENT}
    named |= {(visit.day, True, visit.order) for visit in standing.unrecorded if not record.is_over(visit, when.at)}
    for day, counts_as_done in sorted({each[:2] for each in named}):
        orders = sorted(order for *its, order in named if its == [day, counts_as_done])
        names = ", ".join(orders[:MOST_NAMED]) + (", and more" if len(orders) > MOST_NAMED else "")
        if not counts_as_done:
            remedy = "Enter done or left in the log, or update the work orders."
            yield f"{unrecorded_opening(day)}, and count as not done: {names}. {remedy}"
        else:
            yield f"{unrecorded_opening(day)} yet, and count as done as planned: {names}."


def _deviation_notes(standing: DayStanding, issued: IssuedPlan | None, when: PlanTime, study: Study) -> Iterator[str]:
    """Notes on where today has gone otherwise than its issued plan, since the new plan relies on that."""
    if (so_far := standing.so_far) is None or issued is None or when.now is None:
        return
    for crew, time in sorted(so_far.back_by_other_means.items()):
        yield f"By the log, crew {study.crews.label(crew)} is back since {time.astimezone(when.zone):%H:%M}."
    for visit in standing.moved:
        yield (
            f"{visit.order} is no longer on {visit.place}, where it was worked on today. That work does not count, "
            "and the order waits for another day. If it does count, enter done or left in the log."
        )
    made = {(row["vessel"], row["time"], crew) for row in route_rows(so_far.trips) for crew in row["crews"]}
    missed = [
        (row, crews)
        for row in route_rows(issued.routed_trips)
        if row["time"] < when.now and row["action"] != "return"
        if (crews := [crew for crew in row["crews"] if (row["vessel"], row["time"], crew) not in made])
    ]
    for vessel in dict.fromkeys(row["vessel"] for row, _ in missed):
        row, crews = next(each for each in missed if each[0]["vessel"] == vessel)
        action = "depart with" if row["action"] == "depart" else row["action"]
        step = f"{action} crew {study.crews.labels(crews)}"
        yield (
            f"By the log, {vessel} did not {step} at {row['time'].astimezone(when.zone):%H:%M}, as revision "
            f"{issued.revision} had it. If it did, tell the master: this plan does not know of it."
        )


def _without_memory(state: FarmState) -> FarmState:
    """The state with only what has begun of the issued plan, and the stop that each vessel is making for."""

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
