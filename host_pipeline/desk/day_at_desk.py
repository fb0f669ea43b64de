"""A day as the desk finds it: its plan, the log and the record, each read once for a request."""

import contextlib
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from functools import cached_property, partial
from typing import Any

import polars as pl

from host_pipeline import account
from host_pipeline.desk import closing
from host_pipeline.desk.form import Fields, Form
from host_pipeline.desk.in_force import InForce, in_force
from host_pipeline.desk.log_writer import log_as_it_is
from host_pipeline.errors import PipelineError
from host_pipeline.farm.record.advance import advanced
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.inputs.known import Stored, orders_known
from host_pipeline.operations.log.events import reading_of
from host_pipeline.operations.plan_time import PlanTime, plan_time
from host_pipeline.orchestration.lake.issued_plans import day_under_way, newest_plan
from host_pipeline.orchestration.lake.plans import issued
from host_pipeline.orchestration.lake.records import record_as_at
from host_pipeline.orchestration.lake.store import Lake, try_read
from host_pipeline.reports.daily import digest
from host_pipeline.reports.style import render
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.tables.daily_plans import LOG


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
        """Whether the day has passed, and none of its shifts is still out."""
        return self.day < self.today and self.day != day_under_way(self.lake, self.now)

    @cached_property
    def plan(self) -> IssuedPlan | None:
        return newest_plan(self.lake, self.day)

    @cached_property
    def orders(self) -> dict[str, dict[str, Any]]:
        """The orders of the day's plan by name, each with its first row in the timetable or the outlook."""
        return {row["order"]: row for row in reversed([*self.rows("timetable"), *self.rows("outlook")])}

    def rows(self, table: str, day: date | None = None) -> list[dict[str, Any]]:
        """The rows of a stored plan's table, to show.

        There are none if it is missing or damaged, and a replan writes it again.
        """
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
        """The record with the entries that no plan has seen yet, as far as they can be understood."""
        record = self._stored_record
        return advanced(record, reading_of(self.log, record, record.listed, self.now, self.lake.study).events)

    @cached_property
    def in_force(self) -> list[InForce]:
        return in_force(self.record, self.lake.study, self.now, self.orders, self.works)

    @property
    def _when(self) -> PlanTime:
        return replace(plan_time(self.lake.study, self.today), at=self.now)

    @cached_property
    def open_in_the_file(self) -> pl.DataFrame | None:
        """The export's open orders as they are now, or None if they cannot be read."""
        with contextlib.suppress(PipelineError), account.kept():
            return orders_known(self.lake.study, self._when, Downloads(self.lake.downloads, writes=False), Stored())
        return None

    @cached_property
    def works(self) -> dict[str, Work]:
        """The kind of work of each order that is open in the export or the log, or that the day's plan has."""
        types: dict[str, str | None] = dict.fromkeys(self.orders)
        for exported in (issued(self.lake, "work_orders", self.day), self.open_in_the_file):
            if exported is not None:
                types |= dict(exported["order", "type"].rows())
        for order, entry in self.record.instructions.new_orders.items():
            types[order] = entry.new_order.type if entry.new_order else None
        study = self.lake.study
        by_type = {name: study.work_of(name, failed=False) for name in (None, *study.task_types)}
        return {order: by_type.get(name, by_type[None]) for order, name in types.items()}

    @cached_property
    def unseen_entries(self) -> int:
        """How many entries of the log the day's plan has not seen."""
        seen = issued(self.lake, "log", self.day)
        seen = LOG.from_rows([]) if seen is None else seen
        return self.log.join(seen, ["entered", "event", "order"], how="anti", nulls_equal=True).height

    def form(self, fields: Fields) -> Form:
        return Form(fields, self.lake.study, self.now.replace(second=0), self.record, self.works)

    def visits_to_close(self, day: date) -> list[closing.VisitToClose]:
        plan = newest_plan(self.lake, day)
        if plan is None or plan.is_backfill:
            return []
        known = [
            *self.record.last_visits.values(),
            *(visit for each in self.record.plans.values() for visit in each.visits),
        ]
        later = [visit for visit in known if visit.day > day]
        visits = closing.visits_to_close(plan, later, self.log, self.now, self.lake.study)
        return closing.with_the_files_records(visits, issued(self.lake, "work_orders", day), self.open_in_the_file)

    def page(self, template: str, **values: object) -> str:
        """Renders one of the desk's templates, with those values and the ones that all of them share."""
        usual: dict[str, object] = {
            "study": self.lake.study,
            "day": self.day,
            "today": self.today,
            "short": partial(digest.short, today=self.today),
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
    """The page with the desk's panel at the top of its body."""
    return page.replace("<body>", f"<body>\n{panel}", 1)
