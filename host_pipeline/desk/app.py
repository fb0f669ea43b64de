"""The desk's routes. Every link is relative, so that a proxy may put it under any path."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from upath import UPath

from host_pipeline.desk import closing, guard
from host_pipeline.desk.changes import CHANGES, called_vessel, last_hours_left
from host_pipeline.desk.day_at_desk import DayAtDesk, with_panel
from host_pipeline.desk.day_page import day_page
from host_pipeline.desk.form import Change, Fields
from host_pipeline.desk.issued_once import Issued, already_issued, marked, note_as_issued
from host_pipeline.desk.lake_pages import WORKBOOK_TYPE, stored_file, stored_page
from host_pipeline.desk.preview_page import preview_page
from host_pipeline.desk.replanning import Planner, Preview, send, store
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.farm.fleet.charters import charter_of
from host_pipeline.operations.plan_time import plan_time
from host_pipeline.orchestration.lake.issued_plans import day_under_way
from host_pipeline.orchestration.lake.locks import sole_writer
from host_pipeline.orchestration.lake.past_runs import index_page
from host_pipeline.orchestration.lake.store import Lake, checked_root
from host_pipeline.reports.style import render
from host_pipeline.reports.terminal import notes_afresh
from host_pipeline.sources.study_file import load_study
from host_pipeline.study.fields import parse_day
from host_pipeline.time_limit import started

MOST_FORM_BYTES = 1_000_000
PREVIEW_LASTS = timedelta(minutes=5)  # after that, the farm has moved on, and it is planned anew as at the present
# The form on which each change is made, and to which its faults go back.
_FORMS = {
    "lock": "order",
    "hold": "order",
    "progress": "order",
    "out": "out",
    "failure": "failure",
    "close": "close",
    "call": "charter",
}


@dataclass
class Desk:
    """A running desk: its study and lake, and what it remembers between requests."""

    study_path: Path
    root: UPath
    port: int
    planner: Planner = field(default_factory=Planner)
    is_starting: bool = False
    undelivered: dict[date, list[str]] = field(default_factory=dict)  # what failed in the last sending

    def lake(self) -> Lake:
        """The study's lake. The study is read anew for each request, so an edit needs no restart."""
        return Lake(checked_root(self.root), load_study(self.study_path, daily=True))

    def at(self, fields: Fields) -> DayAtDesk:
        """The day that the request's `date` names, as it stands now.

        Without a date, it is a day with a shift out. Failing that, it is tomorrow once the evening's plan is due and
        issued, and otherwise today.
        """
        lake = self.lake()
        now = datetime.now(UTC).replace(microsecond=0)
        if fields.get("date"):
            return DayAtDesk(lake, parse_day(fields["date"]), now, self.is_starting)
        day = day_under_way(lake, now) or plan_time(lake.study, at=now).day
        at = DayAtDesk(lake, day, now, self.is_starting)
        return replace(at, day=at.today) if at.plan is None else at


Handler = Callable[[Desk, Fields], Response]


def application(desk: Desk) -> Starlette:
    """The desk as a web application, with all of its routes."""

    def route(path: str, handle: Handler, method: str = "GET") -> Route:
        return Route(path, _guarded(desk, handle), methods=[method])

    return Starlette(
        routes=[
            route("/", _day),
            route("/day", _day),
            *(route(f"/{name}", _form_page(name)) for name in ("order", "out", "failure", "close", "charter")),
            route("/preview", _keeping_what_was_typed(_preview), "POST"),
            route("/edit", _edit, "POST"),
            route("/issue", _keeping_what_was_typed(_issue), "POST"),
            route("/lake/{place:path}", _from_the_lake),
            route("/{place:path}", lambda *_: _not_found()),
        ]
    )


def _guarded(desk: Desk, handle: Handler) -> Callable[[Request], Awaitable[Response]]:
    """The handler as an endpoint, which refuses foreign requests, reads the form and shows an error as a page."""

    async def respond(request: Request) -> Response:
        try:
            with notes_afresh():
                return await answer(request)
        except ClientDisconnect:
            return Response(status_code=400)  # which nobody is there to read
        except asyncio.CancelledError:  # uvicorn has stopped waiting, and would print a traceback
            return PlainTextResponse("The desk is stopping. Once it is back, see whether the change was made.", 503)

    async def answer(request: Request) -> Response:
        if refusal := guard.why_refused(request.method, request.headers, desk.port):
            return PlainTextResponse(refusal, 403)
        body = b""
        async for part in request.stream():
            body += part
            if len(body) > MOST_FORM_BYTES:
                return PlainTextResponse("The form is too large.", 413)
        posted = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
        fields = dict(posted if request.method == "POST" else request.query_params) | request.path_params
        try:
            response = await asyncio.wrap_future(started(lambda: handle(desk, fields)))
        except PipelineError as error:
            response = HTMLResponse(
                render("desk/error.html", fault=str(error)), 400 if isinstance(error, InputError) else 503
            )
        response.headers.update(guard.HEADERS)
        return response

    return respond


def _not_found() -> Response:
    return PlainTextResponse("There is no such page.", 404)


def _day(desk: Desk, fields: Fields) -> Response:
    def number(name: str) -> int | None:
        return int(fields[name]) if re.fullmatch("[0-9]{1,6}", fields.get(name, "")) else None

    at = desk.at(fields)
    news: dict[str, Any] = {name: number(name) for name in ("entered", "sent")}
    return HTMLResponse(day_page(at, number("revision"), news | {"faults": desk.undelivered.get(at.day, [])}))


def _form_page(name: str) -> Handler:
    return lambda desk, fields: HTMLResponse(_form(desk.at(fields), name, marked(fields)))


def _form(at: DayAtDesk, name: str, fields: Fields, fault: str | None = None) -> str:
    """The form of that name, filled in with those fields."""
    values: dict[str, object] = {"fields": fields, "fault": fault}
    if name == "order":
        order = fields.get("order", "")
        if order not in at.orders:
            raise InputError(f'The plan for {at.day} has no order "{order}". Choose one on its page.')
        values["row"] = at.orders[order]
        values["work"] = at.works[order]
        values["hours_left"] = last_hours_left(at.record, order)
        values["in_force"] = [each for each in at.in_force if each.fields.get("order") == order]
    elif name == "charter":
        vessel = called_vessel(fields.get("vessel", ""), at.lake.study.called)
        call = at.record.instructions.call_at(vessel.name, at.now)
        if call:
            first_day = charter_of(call.called, call.first_day, call.last_day, vessel).first_day
            values["fields"] = {"day": first_day, "until": call.last_day or "", **fields}
        values["advice"] = next((row for row in at.rows("charters") if row["vessel"] == vessel.name), None)
        values |= {"vessel": vessel, "is_called": call is not None}
    elif name == "close":
        values["visits"] = at.visits_to_close(at.day)
    return at.page(name, **values)


def _edit(desk: Desk, fields: Fields) -> Response:
    """Goes from a preview back to its form, with all that was typed."""
    if fields.get("change") not in _FORMS:
        return _not_found()
    return HTMLResponse(_form(desk.at(fields), _FORMS[fields["change"]], fields))


def _keeping_what_was_typed(handle: Handler) -> Handler:
    """Wraps a handler, so that a change that cannot be made goes back to its form, with the fault above it."""

    def handled(desk: Desk, fields: Fields) -> Response:
        try:
            return handle(desk, fields)
        except InputError as error:
            if fields.get("change") not in _FORMS:
                raise
            return HTMLResponse(_form(desk.at(fields), _FORMS[fields["change"]], marked(fields), str(error)), 400)

    return handled


def _change(at: DayAtDesk, fields: Fields) -> Change:
    kind = fields.get("change", "")
    if kind == "close":
        return closing.closing(at.form(fields), at.day, at.visits_to_close(at.day))
    if kind not in CHANGES:
        raise InputError("That change is not known. Load the day again.")
    if at.is_over:
        raise InputError(f"{at.day} is over, so its plan stays as it was. Make the change on today's page.")
    return CHANGES[kind](at.form(fields))


def _previewed(desk: Desk, at: DayAtDesk, change: Change, fields: Fields, priced: bool = True) -> Preview:
    """The preview of a change. Closing a day replans only the days that are still to be sailed."""
    return desk.planner.preview(
        at.lake, change.entries, None if fields["change"] == "close" else at.day, at.now, priced
    )


def _preview(desk: Desk, fields: Fields) -> Response:
    """Shows what the posted change would do. A day that is closed as planned and moves nobody is issued at once."""
    at = desk.at(fields)
    if earlier := already_issued(at.lake, fields):
        return _page_of_the_issued(desk, earlier)
    fields = marked(fields)
    change = _change(at, fields)
    preview = _previewed(desk, at, change, fields)
    is_ordinary_close = fields["change"] == "close" and len(change.lines) == 1
    if is_ordinary_close and not preview.why_no_plan and not any(replan.moves_anyone for replan in preview.replans):
        return _issue(desk, {**fields, "stamp": preview.stamp, "at": at.now.isoformat()})
    return HTMLResponse(preview_page(at, change, preview, fields, fields["change"] in _FORMS, is_again=False))


def _issue(desk: Desk, fields: Fields) -> Response:
    """Issues the plan that was previewed.

    If its inputs have changed so that the outcome differs, it shows a new preview instead.
    """
    present = desk.at(fields)
    try:
        previewed = datetime.fromisoformat(fields.get("at", ""))
        is_fresh = timedelta() <= present.now - previewed <= PREVIEW_LASTS
    except (ValueError, TypeError):
        is_fresh = False
    with sole_writer(present.lake):
        if earlier := already_issued(present.lake, fields):
            return _page_of_the_issued(desk, earlier)
        at = replace(present, now=previewed) if is_fresh else replace(present)  # which reads the lake anew
        change = _change(at, fields)
        preview = _previewed(desk, at, change, fields, priced=False)
        is_overtaken = any(each.denies_what_happened_by(datetime.now(UTC)) for each in preview.replans)
        is_issued = False
        if preview.stamp == fields.get("stamp") and not is_overtaken:
            is_issued = store(at.lake, preview)
        revisions = {replan.when.day: replan.plan.issued.revision for replan in preview.replans}
        day = at.day if at.day in revisions else next(iter(revisions), at.today)
        if is_issued:
            note_as_issued(at.lake, fields, Issued(day, revisions.get(day)))
    if not is_issued:
        at = desk.at(fields)
        change = _change(at, fields)
        preview = _previewed(desk, at, change, fields)
        return HTMLResponse(preview_page(at, change, preview, fields, fields["change"] in _FORMS, is_again=True), 409)
    sent, faults = send(at.lake, preview)
    desk.undelivered[day] = faults
    return RedirectResponse(f"day?{urlencode({'date': day, 'entered': len(change.entries), 'sent': sent})}", 303)


def _page_of_the_issued(desk: Desk, earlier: Issued) -> Response:
    news: dict[str, Any] = {"entered": None, "faults": [], "already": earlier}
    return HTMLResponse(day_page(desk.at({"date": str(earlier.day)}), None, news), 409)


def _from_the_lake(desk: Desk, fields: Fields) -> Response:
    """Serves one of the lake's workbooks, or one of its pages under the desk's panel."""
    at = desk.at({})
    place = fields["place"]
    base = "../" * (place.count("/") + 1)
    if own := re.fullmatch(rf"studies/{at.lake.folder.name}/plans/(\d{{4}}-\d\d-\d\d)/briefing\.html", place):
        return RedirectResponse(f"{base}day?date={own[1]}", 303)
    if place.endswith(".xlsx"):
        workbook = stored_file(at.lake.root, place)
        return _not_found() if workbook is None else Response(workbook, media_type=WORKBOOK_TYPE)
    page = index_page(at.lake.root) if place == "index.html" else stored_page(at.lake.root, place)
    if page is None:
        return _not_found()
    return HTMLResponse(with_panel(page, at.page("frame", is_framed=False, base=base)))
