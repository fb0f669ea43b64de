"""Closing a day: what became of each of its visits, as entries for the log."""

from collections import Counter
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.desk.forms import Change, Form
from host_pipeline.desk.log_writer import Entry
from host_pipeline.errors import InputError
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.reports.daily.digest import short, visit_name
from host_pipeline.study.fleet import label_of
from host_pipeline.study.settings import Study

AS_PLANNED, HOURS_LEFT, FINISHED, CALLED_OFF = "planned", "left", "done", "off"


@dataclass(frozen=True)
class VisitToClose:
    order: str
    turbine: str
    description: str | None
    start: datetime
    end: datetime
    vessel: str
    crews: list[int]
    hours_before: float  # of work left, before the visit
    hours_after: float  # and after it, as planned
    record: str | None  # what the log already says of it
    is_over: bool  # with shifts: its shift is back
    shift: str | None
    key: str  # on the form: its order, with its number if it is not that order's first visit of the day

    @property
    def is_open(self) -> bool:
        return self.is_over and self.record is None


def visits_to_close(plan: IssuedPlan, log: pl.DataFrame, now: datetime, study: Study) -> list[VisitToClose]:
    is_report = pl.col("event").is_in(["done", "left"]) & pl.col("fault").is_null()
    own = log.filter(is_report, pl.col("order").is_in([visit.order for visit in plan.visits]))
    reports, visits = {row["order"]: row for row in own.sort("entered", "line").to_dicts()}, []
    turns, shift_order = Counter[str](), {shift.name: at for at, shift in enumerate(plan.shifts)}
    for visit in plan.visits:
        turns[visit.order] += 1
        key = visit_name(visit.order, turns[visit.order])
        is_over = visit.end <= now and not (visit.shift and _is_still_out(visit.shift, plan, now))
        entry, before = reports.get(visit.order), visit.minutes_before
        is_recorded = entry is not None and (entry["event"] == "done" or entry["entered"] >= visit.end)
        record = entry and is_recorded and ("finished" if entry["event"] == "done" else f"{entry['hours']:g} h left")
        start, end = (each.astimezone(study.farm.zone) for each in (visit.start, visit.end))
        vessel = label_of(visit.vessels[0], visit.shift) if visit.vessels else "From shore"
        about = visit.order, visit.asset, visit.remarks.description, start, end, vessel, list(visit.crews)
        after = 0 if visit.finishes else max(before - visit.minutes, 1)
        visits.append(
            VisitToClose(*about, round(before / 60, 2), round(after / 60, 2), record or None, is_over, visit.shift, key)
        )
    return sorted(
        visits, key=lambda each: (shift_order.get(each.shift, -1), each.vessel * bool(each.crews), each.start)
    )


def _is_still_out(shift: str, plan: IssuedPlan, now: datetime) -> bool:
    """A vessel that is out of service at sea has no time of return, and holds its shift up until that is over."""
    return any(now < (trip.back or plan.shift(shift).over) for trip in plan.trips if trip.shift == shift)


def with_the_files_records(
    visits: list[VisitToClose], then: pl.DataFrame | None, now: pl.DataFrame | None
) -> list[VisitToClose]:
    """From the open orders as the day's plan saw them, and as they are. One may be closed since, or further on."""
    if then is None or now is None:
        return visits
    done_then, done_now = (dict(each["order", "hours_done"].rows()) for each in (then, now))

    def record(order: str) -> str | None:
        if order not in done_then:  # it is only in the log
            return None
        if order not in done_now:
            return "closed in the work orders"
        has_moved_on = (done_now[order] or 0) > (done_then[order] or 0)
        return f"{done_now[order]:g} h done, in the work orders" if has_moved_on else None

    return [replace(each, record=each.record or record(each.order)) for each in visits]


def closing(form: Form, day: date, visits: list[VisitToClose]) -> Change:
    """A past day's entries are dated at its end, since the hours left are those before any work done since.

    With shifts, another crew may have gone on already, so each entry is dated at its visit's end.
    """
    day_ends = min(form.at, first_hour_of(day + timedelta(1), form.study.farm.zone) - MINUTE)
    entries: list[Entry] = []
    lines, hours_left = [], dict[str, float]()  # by order, after the visits that have been closed
    to_close = (each for each in visits if each.is_open and f"outcome {each.key}" in form.fields)
    for visit in sorted(to_close, key=lambda each: each.key != each.order and each.start.timestamp()):
        outcome, typed = form.text(f"outcome {visit.key}"), form.text(f"hours {visit.key}")
        before = hours_left.get(visit.order, visit.hours_before)
        as_planned = max(round(visit.hours_after + before - visit.hours_before, 2), 0)
        if typed and outcome == AS_PLANNED:  # the figure says more than a choice that was left alone
            outcome = HOURS_LEFT
        if outcome == HOURS_LEFT:
            hours = form.hours(f"hours {visit.key}", f"what is left of {visit.order}")
        elif outcome in (AS_PLANNED, FINISHED, CALLED_OFF):
            hours = {AS_PLANNED: as_planned, FINISHED: 0, CALLED_OFF: before}[outcome]
        else:
            raise InputError(f"Choose what became of {visit.order}.")
        note = ("Called off. " if outcome == CALLED_OFF else "") + f"Closed on {form.clock(form.at)}"
        progress: Entry = {"event": "left", "hours": float(hours)} if hours else {"event": "done"}
        hours_left[visit.order], entered = hours, visit.end.astimezone(UTC) if visit.shift else day_ends
        entries.append({"entered": entered, "order": visit.order, "note": note, **progress})
        if outcome != AS_PLANNED:
            state = f"has {hours:g} h left" if hours else "is finished"
            lines.append(f"{visit.order} {'was called off, and ' if outcome == CALLED_OFF else ''}{state}.")
    if not entries:
        raise InputError(f"Every visit of {short(day)} that is over has its record already.")
    return Change(
        (f"Close {short(day)}, with {len(entries) - len(lines)} visit(s) as planned.", *lines), tuple(entries)
    )
