"""Closing a day: what became of each of its visits, as entries for the log. A record can be corrected the same way."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import polars as pl

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.desk.form import Change, Form, doubt_about_hours, progress_cells, progress_text
from host_pipeline.desk.log_writer import LogCells
from host_pipeline.errors import InputError
from host_pipeline.farm.record.issued import IssuedPlan, IssuedVisit
from host_pipeline.reports.daily.digest import visit_name
from host_pipeline.study.fleet import label_of
from host_pipeline.study.settings import Study

# A visit's outcomes on the form. For one that has a record, the first leaves that as it is.
AS_PLANNED = "planned"
HOURS_LEFT = "left"
FINISHED = "done"
CALLED_OFF = "off"


class Report(NamedTuple):
    """A `done` or a `left` in the log."""

    entered: datetime
    hours_left: float

    @property
    def words(self) -> str:
        return f"{self.hours_left:g} h left" if self.hours_left else "finished"


@dataclass(frozen=True)
class VisitToClose:
    """One visit on the form that closes a day, with what is on record for it."""

    order: str
    turbine: str
    description: str | None
    start: datetime
    end: datetime
    vessel: str
    crews: list[int]
    hours_before: float  # of work left, before the visit
    hours_after: float  # and after it, as planned
    is_over: bool  # with shifts: its shift is back
    shift: str | None
    key: str  # on the form: its order, with its number if it is not that order's first visit of the day
    report: Report | None  # what the log says of it
    settled_by: str | None  # a record that this day's form cannot change, in words

    @property
    def can_change(self) -> bool:
        """Whether the form may enter or correct this visit's record."""
        return self.is_over and self.settled_by is None

    @property
    def is_open(self) -> bool:
        """Whether the visit waits for its record."""
        return self.can_change and self.report is None


def visits_to_close(
    plan: IssuedPlan, later_visits: Iterable[IssuedVisit], log: pl.DataFrame, now: datetime, study: Study
) -> list[VisitToClose]:
    """The plan's visits by shift and vessel, each with what the log says of it. `later_visits` are of later days."""
    every_visit = [*plan.visits, *later_visits]
    reports = _reports(log, [visit.order for visit in plan.visits])
    turns: Counter[str] = Counter()
    found = []
    for visit in plan.visits:
        turns[visit.order] += 1
        next_starts = [each.start for each in every_visit if each.order == visit.order and each.start > visit.start]
        own = reports.get(visit.order, [])
        until_the_next = [report for report in own if all(report.entered <= start for start in next_starts)]
        last = until_the_next[-1] if until_the_next else None
        minutes_after = 0 if visit.finishes else max(visit.minutes_before - visit.minutes, 1)
        found.append(
            VisitToClose(
                order=visit.order,
                turbine=visit.asset,
                description=visit.remarks.description,
                start=visit.start.astimezone(study.farm.zone),
                end=visit.end.astimezone(study.farm.zone),
                vessel=label_of(visit.vessels[0], visit.shift) if visit.vessels else "From shore",
                crews=list(visit.crews),
                hours_before=_as_hours(visit.minutes_before),
                hours_after=_as_hours(minutes_after),
                is_over=visit.end <= now and not (visit.shift and _is_still_out(visit.shift, plan, now)),
                shift=visit.shift,
                key=visit_name(visit.order, turns[visit.order]),
                report=last if last and (not last.hours_left or last.entered >= visit.end) else None,
                settled_by=f"{own[-1].words}, after a later visit" if own != until_the_next else None,
            )
        )
    shift_order = {shift.name: at for at, shift in enumerate(plan.shifts)}
    return sorted(found, key=lambda each: (shift_order.get(each.shift, -1), bool(each.crews), each.vessel, each.start))


def _as_hours(minutes: int) -> float:
    """Hours to two decimals. They are rounded down, since a plan rounds them up to the minute again."""
    return 100 * minutes // 60 / 100


def _reports(log: pl.DataFrame, orders: list[str]) -> dict[str, list[Report]]:
    """The log's reports on each of those orders, the oldest first."""
    own = log.filter(pl.col("event").is_in(["done", "left"]), pl.col("fault").is_null(), pl.col("order").is_in(orders))
    reports: dict[str, list[Report]] = {}
    for order, entered, hours in own.sort("entered", "line")["order", "entered", "hours"].rows():
        reports.setdefault(order, []).append(Report(entered, hours or 0))
    return reports


def _is_still_out(shift: str, plan: IssuedPlan, now: datetime) -> bool:
    """Whether any of the shift's trips is not back.

    A vessel that is out of service at sea has no time of return, and holds its shift up until that is over.
    """
    return any(now < (trip.back or plan.shift(shift).over) for trip in plan.trips if trip.shift == shift)


def with_the_files_records(
    visits: list[VisitToClose], orders_then: pl.DataFrame | None, orders_now: pl.DataFrame | None
) -> list[VisitToClose]:
    """The visits, each marked as settled if the work orders show its outcome.

    `orders_then` are those that the day's plan saw as open, and `orders_now` those that are open now.
    """
    if orders_then is None or orders_now is None:
        return visits
    done_then = dict(orders_then["order", "hours_done"].rows())
    done_now = dict(orders_now["order", "hours_done"].rows())

    def in_the_file(visit: VisitToClose) -> str | None:
        if visit.order not in done_then:  # it is only in the log
            return None
        if visit.order not in done_now:
            return "closed in the work orders"
        has_moved_on = (done_now[visit.order] or 0) > (done_then[visit.order] or 0)
        return f"{done_now[visit.order]:g} h done, in the work orders" if has_moved_on and not visit.report else None

    return [replace(visit, settled_by=visit.settled_by or in_the_file(visit)) for visit in visits]


def closing(form: Form, day: date, visits: list[VisitToClose]) -> Change:
    """The change that closes a day: an entry for each visit on the form that has no record yet, or gets another."""
    entries: list[LogCells] = []
    lines: list[str] = []
    doubts: list[str | None] = []
    hours_left: dict[str, float] = {}  # by order, after the visits that have been gone through
    is_correction = True
    # An order's further visits come last, since each starts from what the one before it has left.
    for visit in sorted(visits, key=lambda each: 0 if each.key == each.order else each.start.timestamp()):
        outcome = _outcome(form, visit)
        if outcome is None or (outcome == AS_PLANNED and not visit.is_open):
            continue
        if not visit.can_change:
            lines.append(f"{visit.key} stays as it is on record: {visit.settled_by or 'its shift is not back'}.")
            continue
        hours_before = hours_left.get(visit.order, visit.hours_before)
        hours = _hours_after(form, visit, outcome, hours_before)
        hours_left[visit.order] = hours
        if visit.report and visit.report.hours_left == hours:
            continue
        is_correction &= visit.report is not None
        note = f"{'Corrected' if visit.report else 'Closed'} on {form.time_text(form.at)}"
        note = f"Called off. {note}" if outcome == CALLED_OFF else note
        entries.append(
            {"entered": _dated(visit, day, form), "order": visit.order, "note": note, **progress_cells(hours)}
        )
        if outcome != AS_PLANNED:
            lines.append(_exception_text(visit, outcome, hours))
            doubts.append(doubt_about_hours(visit.order, hours, hours_before))
    if not entries:
        raise InputError(
            " ".join([f"Every visit of {form.day_text(day)} that is over has that record already.", *lines])
        )
    as_planned = sum(_outcome(form, visit) == AS_PLANNED and visit.is_open for visit in visits)
    if is_correction:
        opening = f"Correct the records of {form.day_text(day)}."
    else:
        opening = f"Close {form.day_text(day)}, with {as_planned} visit(s) as planned."
    return Change((opening, *lines), tuple(entries), tuple(filter(None, doubts)))


def _outcome(form: Form, visit: VisitToClose) -> str | None:
    """The outcome that the form gives the visit, or None if the form does not have it."""
    if f"outcome {visit.key}" not in form.fields:
        return None
    outcome = form.text(f"outcome {visit.key}")
    if outcome not in (AS_PLANNED, HOURS_LEFT, FINISHED, CALLED_OFF):
        raise InputError(f"Choose what became of {visit.order}.")
    # A figure says more than a choice that was left alone.
    return HOURS_LEFT if outcome == AS_PLANNED and form.text(f"hours {visit.key}") else outcome


def _hours_after(form: Form, visit: VisitToClose, outcome: str, hours_before: float) -> float:
    """The hours that the visit has left of its order."""
    if outcome == HOURS_LEFT or form.text(f"hours {visit.key}"):
        typed = form.hours(f"hours {visit.key}", f"what is left of {visit.order}", may_be_zero=outcome != CALLED_OFF)
        if typed and outcome == FINISHED:
            raise InputError(f"{visit.order} cannot be finished and have {typed:g} h left. Take one of them away.")
        return typed
    if outcome == AS_PLANNED:
        return max(round(visit.hours_after + hours_before - visit.hours_before, 2), 0)
    return hours_before if outcome == CALLED_OFF else 0


def _dated(visit: VisitToClose, day: date, form: Form) -> datetime:
    """The time of a visit's entry. Its hours left are those before any work done since, so it may lie in the past.

    That is the end of its day or, with shifts, its own end. A correction never comes before what it replaces.
    """
    if visit.shift:
        usual = visit.end.astimezone(UTC)
    else:
        usual = min(form.at, first_hour_of(day + timedelta(1), form.study.farm.zone) - MINUTE)
    return max(usual, visit.report.entered) if visit.report else usual


def _exception_text(visit: VisitToClose, outcome: str, hours_left: float) -> str:
    called_off = "was called off, and " if outcome == CALLED_OFF else ""
    replaces = f" That replaces its record: {visit.report.words}." if visit.report else ""
    return f"{visit.order} {called_off}{progress_text(hours_left)}.{replaces}"
