"""What a plan must say of the log, and when it must not be made without one of its lines."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

import polars as pl

from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.errors import Faults, InputError
from host_pipeline.farm.record.events import Entry
from host_pipeline.farm.record.instructions import day_of, has_left
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.log.events import LogReading
from host_pipeline.operations.log.expiry import RECENT
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.study.settings import Study

MOST_NAMED = 10
_GOES_ON = "The plan goes on without this entry."
_NO_PLAN = "It may be meant to stop work or a vessel, so no plan is made without it."


def checked_log(log: pl.DataFrame, reading: LogReading, record: Record, when: PlanTime, study: Study) -> list[str]:
    """The plan's notes on the log.

    Raises an InputError for faulty lines that no plan may go without. `record` has been advanced by that reading.
    """
    faults = Faults()
    name = log["file"][0] if log.height else "The log"
    rows = reading.passed_over.with_columns(
        is_recent=(pl.col("entered") >= when.at - RECENT).fill_null(True),
        has_unknown_name=pl.col("has_unknown_name").fill_null(False),
    )
    stop_the_plan = rows.filter(_may_stop_something(log, when, study), ~pl.col("has_unknown_name"))
    faults.found += [InputError(f"{_fault_with_its_line(row)} {_NO_PLAN}") for row in stop_the_plan.to_dicts()]
    recent = (row for row in rows.filter("is_recent").to_dicts() if not _ends_a_former_name(row, record))
    notes = {row["line"]: f"{_fault_with_its_line(row)} {_GOES_ON}" for row in recent}  # by line
    fault_of_line = dict(rows.filter("has_unknown_name")["line", "fault"].rows())
    for entry, remedy in _with_former_names(record, when, study):
        if entry.key not in reading.lost_keys and entry.line in fault_of_line:
            fault = f"{name}, line {entry.line}: {fault_of_line[entry.line]}"
        else:
            fault = f"{name} had {_in_words(entry)}, and the study lacks a name in it."
        if entry.kind == "out":
            faults.found.append(InputError(" ".join(filter(None, [fault, remedy, _NO_PLAN]))))
        elif entry.kind in ("call", "new") and entry.names_were_known:
            faults.found.append(InputError(f"{fault} {remedy} No plan is made until then."))
        else:
            notes[entry.line] = f"{fault} {_GOES_ON}"
    faults.raise_any()
    return [*_lost(name, reading, record, when), *_held_and_gone(record, when), *(notes[at] for at in sorted(notes))]


def _ends_a_former_name(row: dict[str, Any], record: Record) -> bool:
    """Whether the row ends what the record has under a name that the study has lost.

    With any other unknown name, it is a slip.
    """
    if not row["has_unknown_name"] or row["event"] not in ("clear", "back", "release"):
        return False
    if row["event"] == "release":
        return bool(record.instructions.calls.get(row["vessel"]))
    trips = [trip for plan in record.plans.values() for trip in plan.trips]
    crews = {*record.crews, *(crew for trip in trips for crew in trip.crews)}
    was_out = bool(record.instructions.absences_of((row["vessel"], row["crew"])))
    return was_out or row["crew"] in crews or row["vessel"] in {trip.vessel for trip in trips}


def _fault_with_its_line(row: dict[str, Any]) -> str:
    return f"{row['file']}, line {row['line']}: {row['fault']}"


def _may_stop_something(log: pl.DataFrame, when: PlanTime, study: Study) -> pl.Expr:
    """Whether going without a line could send out a vessel or a crew that is out, or start work that is on hold."""
    since = min(when.at, when.day_start)
    event = pl.col("event")
    its_day_began = first_hour_of(day_of(since, study.farm.zone), study.farm.zone)
    lasts_a_day = (event == "out") & ~pl.col("has_unread_time")
    has_ended = pl.when(pl.col("to").is_not_null()).then(pl.max_horizontal("to", "from") <= since)
    is_over = has_ended.when(lasts_a_day).then(pl.col("from").fill_null(pl.col("entered")) < its_day_began)
    # Of an order that nobody knows, only a recent hold counts, and not if a later line lifts it.
    lifts = log.filter(event.is_in(["clear", "done"]), pl.col("order").is_not_null()).unique("order", keep="last")
    lifted_on_line = pl.col("order").replace_strict(lifts["order"], lifts["line"], default=0, return_dtype=pl.Int64)
    is_stale = pl.col("has_unknown_order") & (~pl.col("is_recent") | (lifted_on_line > pl.col("line")))
    return event.is_in(["out", "hold"]) & ~is_over.fill_null(False) & ~is_stale


def _with_former_names(record: Record, when: PlanTime, study: Study) -> Iterator[tuple[Entry, str]]:
    """The entries in force that name what the study does not have, each with the remedy."""
    log = record.instructions
    fleet = {each.name for each in study.fleet}
    since = min(when.at, when.day_start)

    def is_unknown(vessel: str | None, crew: int | None) -> bool:
        return vessel not in (None, *fleet) or (crew or 0) > study.crews.count

    rename = "If that was renamed, give the line its new name."
    for out in (each for each in log.absences if each.end > since and is_unknown(*each.who)):
        remedy = f"{rename} If the absence is over, enter clear for the old one."
        yield out.entry, (remedy if out.entry.names_were_known else "")
    for vessel in log.calls.keys() - {each.name for each in study.called}:
        if call := log.call_at(vessel, since):
            yield call.entry, f"{rename} If it has left, enter release for the old one."
    for order, entry in log.locks.items():
        is_to_come = entry.start is None or day_of(entry.start, study.farm.zone) >= when.day
        if is_to_come and record.is_open(order) and is_unknown(entry.vessel, entry.crew):
            yield entry, rename
    for order, entry in log.new_orders.items():
        new = entry.new_order
        report = log.reports.get(order)
        is_known = new and new.turbine in study.farm.assets and new.type in (None, *study.task_types)
        if not is_known and (report is None or report.hours):
            yield entry, f"{rename} If the order is over, enter done or withdraw."


def _in_words(entry: Entry) -> str:
    subject = entry.order or " and ".join(filter(None, [entry.vessel, f"crew {entry.crew}" if entry.crew else None]))
    return f"{subject} ({entry.kind})"


def _lost(name: str, reading: LogReading, record: Record, when: PlanTime) -> Iterator[str]:
    """A note on the entries in force whose lines are gone, unless another line says as much. A log should only grow."""
    log = record.instructions
    since = min(when.at, when.day_start)
    lost = reading.lost_keys
    listed = [each for each in log.absences if each.entry.key not in lost]
    in_force = [
        out.entry
        for out in log.absences
        if out.end > since
        and not any(
            each.who == out.who and each.start <= max(out.start, when.at) and each.end >= out.end for each in listed
        )
    ]
    for holds in log.holds.values():
        listed_days = [each.hold for each in holds if each.entry.key not in lost]
        in_force += [
            each.entry
            for each in holds
            if each.hold.last_day >= when.day
            and not any(
                own.first_day <= max(each.hold.first_day, when.day) and own.last_day >= each.hold.last_day
                for own in listed_days
            )
        ]
    in_force += [call.entry for calls in log.calls.values() for call in calls if not has_left(call.release, since)]
    in_force += [each for each in log.locks.values() if (each.start or when.day_end) + timedelta(1) > when.day_start]
    in_force += [
        *log.reports.values(),
        *(each for order, each in log.new_orders.items() if order not in log.reports or log.reports[order].hours),
    ]
    lost_in_force = {
        each.key: each
        for each in in_force
        if each.key in lost
        and (each.order is None or record.is_open(each.order))
        and (each.kind not in ("done", "left") or when.at - each.entered <= RECENT)
    }
    if named := [_in_words(each) for each in record.entries if each.key in lost_in_force]:
        yield (
            f"{name} has lost or changed entries that an earlier plan saw. They still apply: {_first_few(named)}. "
            "Restore the log, or end each with an entry of its own, such as clear or withdraw."
        )


def _held_and_gone(record: Record, when: PlanTime) -> Iterator[str]:
    """A note on the orders that were on hold and have lately left the export."""
    dropped = [order for order, each in record.dropped.items() if each.was_held and when.day - each.day <= RECENT]
    log = record.instructions
    if gone := sorted(order for order in dropped if order in log.holds or order not in log.lifted):
        yield (
            f"These orders were on hold, and are no longer open in the work orders: {_first_few(gone)}. "
            "If one has a new number, hold that."
        )


def _first_few(names: list[str]) -> str:
    listed = ", ".join(names[:MOST_NAMED])
    return f"{listed}, and more" if len(names) > MOST_NAMED else listed
