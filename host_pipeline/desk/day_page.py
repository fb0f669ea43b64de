"""A day's page: its briefing, under a panel of the desk's own."""

import contextlib
from datetime import date, timedelta
from typing import Any

import polars as pl

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.desk.day_at_desk import DayAtDesk, with_panel
from host_pipeline.desk.lake_pages import place_of, stored_page
from host_pipeline.errors import InputError, PipelineError, StorageError
from host_pipeline.farm.state import kept_away_with
from host_pipeline.operations.situation import unrecorded_opening
from host_pipeline.orchestration.lake.issued_plans import days_to_replan
from host_pipeline.orchestration.lake.plans import read_plan, revision_numbers
from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.briefing import AtDesk, briefing

DAYS_TO_CLOSE = 3  # so that Monday is reminded of Friday


def day_page(at: DayAtDesk, revision: int | None, news: dict[str, Any]) -> str:
    """The day's page, as HTML.

    The newest plan of a day that is not over has the controls. Any other is shown as it was issued.
    """
    revisions = revision_numbers(at.lake.plan(at.day))
    if revision and revision not in revisions and not (at.plan and at.plan.revision == revision):
        raise InputError(f"The plan for {at.day} has no revision {revision}.")
    is_newest = at.plan is not None and revision in (None, at.plan.revision)
    is_live = not at.is_over and (is_newest or at.plan is None)
    is_still_sailed = at.plan is not None and at.day >= days_to_replan(at.lake, at.now)[0]
    values: dict[str, Any] = {
        "revisions": revisions,
        "revision": revision or (at.plan.revision if at.plan else None),
        "is_live": is_live,
        "is_newest": is_newest,
        "has_plan": at.plan is not None,
        "is_still_sailed": is_still_sailed,
        "has_visits": bool(at.plan and at.plan.visits) and is_still_sailed,
        "news": news,
    }
    closed: list[date] = []
    vessels_out: set[str] = set()
    try:
        unclosed, closed = _unclosed_and_closed_days(at)
        values |= {"unclosed": unclosed, "closed": closed}
        if is_live:
            vessels_out = _vessels_out(at)
            values |= {"in_force": at.in_force, "back_in_service": _back_in_service(at, is_still_sailed)}
            values["unseen"] = at.unseen_entries
    except (InputError, StorageError) as error:
        values["fault"] = f"Nothing can be changed here. {error}"
    values = {"in_force": [], "back_in_service": [], "unseen": 0, "unclosed": [], "closed": []} | values
    page = None
    if is_live and at.plan:
        # A plan of an earlier release, or of another fleet, cannot be drawn again.
        with contextlib.suppress(PipelineError, ValueError, KeyError, pl.exceptions.PolarsError):
            tables = _without_notes_on(closed, read_plan(at.lake, at.day))
            page = briefing(at.lake.study, at.day, tables, AtDesk(at.now, vessels_out))
    page = page or stored_page(at.lake.root, place_of(at.lake, at.day, None if is_newest else revision))
    if page is None:
        if at.plan:
            values["fault"] = "The page of this plan is not in the lake."
        return at.page("day", **values)
    return with_panel(page, at.page("day", is_framed=False, **values))


def _unclosed_and_closed_days(at: DayAtDesk) -> tuple[list[date], list[date]]:
    """Two lists of recent days: those with a shift that is over and lacks a record, and those with all records."""
    days = [at.day] if at.is_over else [at.today - timedelta(ago) for ago in range(DAYS_TO_CLOSE, -1, -1)]
    unclosed = []
    closed = []
    for day in days:
        visits = at.visits_to_close(day)
        shifts_out = {visit.shift for visit in visits if not visit.is_over}
        if any(visit.is_open and visit.shift not in shifts_out for visit in visits):
            unclosed.append(day)
        elif visits and not shifts_out:
            closed.append(day)
    return unclosed, closed


def _without_notes_on(closed: list[date], tables: digest.Tables) -> digest.Tables:
    """The tables without the notes that those days' visits have no record.

    A day may have been closed since the plan was made.
    """
    summary = tables["plan_summary"]
    openings = tuple(map(unrecorded_opening, closed))
    notes = [note for note in summary["notes"][0] if not note.startswith(openings)]
    return {**tables, "plan_summary": summary.with_columns(notes=pl.Series([notes], dtype=summary.schema["notes"]))}


def _vessels_out(at: DayAtDesk) -> set[str]:
    """The vessels that are out of service now or, on a later day, all through it, with their daughter craft."""
    study = at.lake.study
    day_begins = first_hour_of(at.day, study.farm.zone)
    day_ends = first_hour_of(at.day + timedelta(1), study.farm.zone)
    moments = [at.now] if at.now >= day_begins else [day_begins, day_ends - MINUTE]
    absent = [out.vessel for out in at.record.instructions.absences if out.vessel and all(map(out.covers, moments))]
    return {study.fleet[entry].name for name in absent for entry in kept_away_with(name, study.fleet)}


def _back_in_service(at: DayAtDesk, is_still_sailed: bool) -> list[str]:
    """The vessels whose absence has ended since the plan was made, where a replan may do better.

    That is under an alert, or after a breakdown in the course of the day.
    """
    plan = at.plan
    if plan is None or plan.checked_at is None:
        return []
    day_begins = first_hour_of(at.day, at.lake.study.farm.zone)
    ended = [out for out in at.record.instructions.absences if plan.checked_at < out.end <= at.now]
    if not plan.alerts:
        ended = [out for out in ended if is_still_sailed and out.came_unannounced and out.start >= day_begins]
    return sorted({out.vessel for out in ended if out.vessel} - _vessels_out(at))
