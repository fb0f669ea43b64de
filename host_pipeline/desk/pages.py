"""The desk's pages. A day's is its briefing, under a panel of the desk's own."""

import contextlib
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from typing import Any

import polars as pl

from host_pipeline import account
from host_pipeline.desk import closing
from host_pipeline.desk.forms import Change, Fields
from host_pipeline.desk.in_force import InForce, in_force
from host_pipeline.desk.lake_pages import place_of, stored_page
from host_pipeline.desk.log_writer import log_as_it_is
from host_pipeline.desk.replanning import Preview, Replan
from host_pipeline.errors import InputError, PipelineError, StorageError
from host_pipeline.farm.record.advance import advanced
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.known import Stored, orders_known
from host_pipeline.operations.log_events import reading_of
from host_pipeline.operations.plan_time import PlanTime, plan_time
from host_pipeline.orchestration.lake.issued_plans import day_under_way, days_to_replan, newest_plan
from host_pipeline.orchestration.lake.plans import issued, read_plan, revision_numbers
from host_pipeline.orchestration.lake.records import record_as_at
from host_pipeline.orchestration.lake.store import Lake, try_read
from host_pipeline.orchestration.recipients import NOTIFY, recipients
from host_pipeline.reports.daily import digest
from host_pipeline.reports.daily.briefing import briefing
from host_pipeline.reports.style import render
from host_pipeline.sources.log import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.tables.daily_plans import LOG

DAYS_TO_CLOSE = 3  # so that Monday is reminded of Friday


@dataclass(frozen=True, eq=False)
class DayAtDesk:
    """A day as the desk finds it, for one request."""

    lake: Lake
    day: date
    now: datetime
    is_starting: bool = False

    @property
    def today(self) -> date:
        return self.now.astimezone(self.lake.study.farm.zone).date()

    @cached_property
    def is_over(self) -> bool:
        """It has passed, and none of its shifts is still out."""
        return self.day < self.today and self.day != day_under_way(self.lake, self.now)

    @cached_property
    def plan(self) -> IssuedPlan | None:
        return newest_plan(self.lake, self.day)

    @cached_property
    def orders(self) -> dict[str, dict[str, Any]]:
        """Each with its first row in the day's plan."""
        return {row["order"]: row for row in reversed([*self.rows("timetable"), *self.rows("outlook")])}

    def rows(self, table: str, day: date | None = None) -> list[dict[str, Any]]:
        """Of a stored plan's table, to show. If it is damaged, a replan writes it again."""
        frame = try_read(self.lake.plan(day or self.day) / f"{table}.parquet")
        return [] if frame is None else frame.to_dicts()

    @cached_property
    def _stored_record(self) -> Record:
        return record_as_at(self.lake, self._when)

    @cached_property
    def log(self) -> pl.DataFrame:
        """The entries that have been made by now."""
        record = self._stored_record
        with account.kept():
            log = read_log(log_as_it_is(self.lake), self.lake.study, record.exported_orders, record.known_orders)
        return log.filter(pl.col("entered") <= self.now)

    @cached_property
    def record(self) -> Record:
        """With the entries that no plan has seen yet, as far as they can be understood."""
        record = self._stored_record
        return advanced(record, reading_of(self.log, record, record.listed, self.now, self.lake.study).events)

    @cached_property
    def in_force(self) -> list[InForce]:
        return list(in_force(self.record, self.lake.study, self._when, self.orders))

    @property
    def _when(self) -> PlanTime:
        return replace(plan_time(self.lake.study, self.today), at=self.now)

    @cached_property
    def open_in_the_file(self) -> pl.DataFrame | None:
        with contextlib.suppress(PipelineError), account.kept():
            return orders_known(self.lake.study, self._when, Downloads(self.lake.downloads, writes=False), Stored())
        return None

    def visits_to_close(self, day: date) -> list[closing.VisitToClose]:
        plan = newest_plan(self.lake, day)
        visits = closing.visits_to_close(plan, self.log, self.now, self.lake.study) if plan else []
        if not any(each.is_open for each in visits):
            return visits
        return closing.with_the_files_records(visits, issued(self.lake, "work_orders", day), self.open_in_the_file)

    def page(self, template: str, **values: object) -> str:
        usual: dict[str, object] = {
            "study": self.lake.study,
            "day": self.day,
            "today": self.today,
            "short": digest.short,
            "base": "",
        }
        study = self.lake.study
        usual |= {  # the choices of the forms, each as its value and its words
            "vessels": [(each.name, each.name) for each in study.crew_vessels],
            "crews": [(number, study.crews.label(number)) for number in range(1, study.crews.count + 1)],
            "places": [(name, name) for name in study.farm.assets],
            "types": [(name, name) for name in study.task_types],
        }
        usual |= {"one_day": timedelta(1), "is_starting": self.is_starting, "is_framed": True, "fault": None}
        return render(f"desk/{template}.html", **usual | values)


def with_panel(page: str, panel: str) -> str:
    return page.replace("<body>", f"<body>\n{panel}", 1)


def day_page(at: DayAtDesk, revision: int | None, news: dict[str, Any]) -> str:
    """The newest plan of a day that is not over has the controls. Any other is shown as it was issued."""
    revisions = revision_numbers(at.lake.plan(at.day))
    if revision and revision not in revisions and not (at.plan and at.plan.revision == revision):
        raise InputError(f"The plan for {at.day} has no revision {revision}.")
    is_newest = at.plan is not None and revision in (None, at.plan.revision)
    is_live, fault = not at.is_over and (is_newest or at.plan is None), None
    applying: list[InForce] = []
    unclosed, unseen = [], 0
    try:
        if is_live:
            applying = at.in_force
            unseen = _unseen_entries(at)
        unclosed = _days_to_close(at)
    except (InputError, StorageError) as error:
        fault = f"Nothing can be changed here. {error}"
    panel = {"revisions": revisions, "revision": revision or (at.plan and at.plan.revision), "is_live": is_live}
    values = panel | {"in_force": applying, "unseen": unseen, "unclosed": unclosed, "news": news, "fault": fault}
    values |= {"has_plan": at.plan is not None, "is_newest": is_newest}
    values["has_visits"] = bool(at.plan and at.plan.visits) and at.day >= days_to_replan(at.lake, at.now)[0]
    page = None
    if is_live and at.plan:
        # A plan of an earlier release, or of another fleet, cannot be drawn again.
        with contextlib.suppress(PipelineError, ValueError, KeyError, pl.exceptions.PolarsError):
            page = briefing(at.lake.study, at.day, read_plan(at.lake, at.day), has_controls=True)
    page = page or stored_page(at.lake.root, place_of(at.lake, at.day, None if is_newest else revision))
    if page is None:
        return at.page("day", **values | ({"fault": "The page of this plan is not in the lake."} if at.plan else {}))
    return with_panel(page, at.page("day", is_framed=False, **values))


def _unseen_entries(at: DayAtDesk) -> int:
    if at.plan is None or at.day < days_to_replan(at.lake, at.now)[0]:  # everyone is home
        return 0
    seen, keys = issued(at.lake, "log", at.day), ["entered", "event", "order"]
    return at.log.join(LOG.from_rows([]) if seen is None else seen, keys, how="anti", nulls_equal=True).height


def _days_to_close(at: DayAtDesk) -> list[date]:
    """Those that have a shift whose visits are all over, and not all on record."""

    def is_due(visits: list[closing.VisitToClose], shift: str | None) -> bool:
        own = [each for each in visits if each.shift == shift]
        return all(each.is_over for each in own) and any(each.is_open for each in own)

    days = [at.day] if at.day < at.today else [at.today - timedelta(ago) for ago in range(DAYS_TO_CLOSE, -1, -1)]
    by_day = {day: at.visits_to_close(day) for day in days}
    return [day for day, own in by_day.items() if any(is_due(own, shift) for shift in {each.shift for each in own})]


def preview_page(at: DayAtDesk, change: Change, preview: Preview, fields: Fields, is_again: bool) -> str:
    """With the briefing as it would be."""
    values = {
        "change": change,
        "days": [_outcome(replan, at) for replan in preview.replans],
        "fields": {**fields, "stamp": preview.stamp, "at": at.now.astimezone(UTC).isoformat()},
        "is_again": is_again,
        "same_turbine": _open_failures_beside(change, at),
        "no_plan": preview.why_no_plan,
        "is_sent": bool(recipients(NOTIFY)),
    }
    if not preview.replans:
        return at.page("preview", **values)
    shown = next((each for each in preview.replans if each.when.day == at.day), preview.replans[0])
    page = briefing(at.lake.study, shown.when.day, shown.plan.tables, is_preview=True)
    return with_panel(page, at.page("preview", is_framed=False, **values))


def _open_failures_beside(change: Change, at: DayAtDesk) -> list[str]:
    """The orders for a failure, in the export or the log, of a turbine for which the change reports another."""
    if not (turbines := {entry["turbine"] for entry in change.entries if entry["event"] == "new"}):
        return []
    told, exported = at.record.instructions, at.open_in_the_file
    failures = [] if exported is None else exported.drop_nulls("failed")["order", "turbine"].rows()
    failures += [
        (name, new.turbine) for name, entry in told.new_orders.items() if (new := entry.new_order) and new.failed
    ]
    done = {name for name, report in told.reports.items() if not report.hours}
    return sorted({order for order, turbine in failures if turbine in turbines and order not in done})


def _each_line_once(by_vessel: dict[str, list[str]]) -> dict[str, list[str]]:
    """A crew that changes vessel is on both sheets, but here once is enough."""
    first_vessel = {line: vessel for vessel, lines in reversed(by_vessel.items()) for line in lines}
    return {vessel: [line for line in lines if first_vessel[line] == vessel] for vessel, lines in by_vessel.items()}


def _cost_before(replan: Replan, issued_summary: dict[str, Any]) -> float | None:
    """A figure from before it covered all open work cannot be compared. Those plans have no `heavy_cost_usd`."""
    if replan.unchanged_usd is not None or issued_summary.get("heavy_cost_usd") is None:
        return replan.unchanged_usd
    return float(issued_summary["expected_cost_usd"])


def _outcome(replan: Replan, at: DayAtDesk) -> dict[str, Any]:
    def first_days(plan: IssuedPlan) -> dict[str, date | None]:
        later = {visit.order: visit.day for visit in reversed(plan.later)}
        return later | {visit.order: plan.day for visit in plan.visits}

    study, day, tables = at.lake.study, replan.when.day, replan.plan.tables
    was, now = first_days(replan.before) if replan.before else {}, first_days(replan.plan.issued)
    summary, old = tables["plan_summary"].row(0, named=True), [*at.rows("plan_summary", day), {}][0]
    advised = [row["reason"] for row in at.rows("charters", day)]
    moved = [name for name in now if replan.before and now[name] != was.get(name, "")]
    return {
        "day": day,
        "revision": replan.plan.issued.revision,
        "is_new": replan.is_new,
        "is_first": replan.before is None,
        "alerts": summary["alerts"],
        "notes": [note for note in summary["notes"] if note not in (*summary["alerts"], *old.get("notes", ()))],
        "by_vessel": _each_line_once(digest.revised_by_vessel(study, tables)) if replan.is_new else {},
        "charters": [row for row in tables["charters"].to_dicts() if row["reason"] not in advised],
        "cost_usd": summary["expected_cost_usd"],
        "was_usd": _cost_before(replan, old),
        "moved": [(name, name in was, was.get(name), now[name]) for name in moved],
    }
