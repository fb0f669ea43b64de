"""What changed between the last plan and this one. An order is one thing, however many visits it takes."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import polars as pl

from host_pipeline.farm.record.issued import IssuedPlan, LaterVisit
from host_pipeline.study.tables.daily_plans import CHANGES


@dataclass(frozen=True)
class _PlannedDayOfOrder:
    day: date | None
    provisional: bool = False

    def differs_from(self, other: "_PlannedDayOfOrder") -> bool:
        """Whether the day has moved. Days beyond the forecast slide with it, which is no news."""
        return self.day != other.day and not (self.provisional and other.provisional)


@dataclass(frozen=True)
class _Course:
    """An order's way through one plan: the day of its next visit, and the day of its finish."""

    turbine: str
    kind: str  # when it is finished
    next: _PlannedDayOfOrder
    finish: _PlannedDayOfOrder


def changes_since(previous: IssuedPlan | None, plan: IssuedPlan, visited: Collection[str]) -> pl.DataFrame:
    """The `changes` table: a row for each order that is new, closed or planned otherwise than before.

    `visited` are the orders that had a visit on an earlier day. One that the last plan took as done is not new.
    """
    if previous is None:
        return CHANGES.from_rows([])
    before = _courses(previous, plan.day)
    after = _courses(plan, plan.day)
    rows = []
    for order, course in (before | after).items():
        old = before.get(order)
        new = after.get(order)
        change = "still open" if old is None and order in visited else _change(old, new, plan.day)
        if change:
            days = {"before": old and old.next.day, "finish_before": old and old.finish.day}
            days |= {"after": new and new.next.day, "finish_after": new and new.finish.day}
            rows.append({"order": order, "turbine": course.turbine, "change": change, **days})
    return CHANGES.from_rows(rows).sort("change", "order")


def _change(old: _Course | None, new: _Course | None, day: date) -> str | None:
    if old is None or new is None:
        return "new" if new else "closed"
    if old.finish.day and old.finish.day < day:  # it was to be finished, and the file does not say that it was
        return "still open"
    if (old.kind, new.kind) == ("preventive", "corrective"):
        return "now corrective"
    if old.next.differs_from(new.next):
        return "moved"
    return "finish moved" if old.finish.differs_from(new.finish) else None


def _courses(plan: IssuedPlan, day: date) -> dict[str, _Course]:
    """The course of each order in the plan. Its next visit is its first from `day` on, or else its last."""
    of_its_day = [LaterVisit(each.order, each.asset, each.remarks.kind, each.day, False) for each in plan.visits]
    visits: defaultdict[str, list[LaterVisit]] = defaultdict(list)
    courses = {}
    for visit in (*of_its_day, *sorted(plan.later, key=lambda each: each.day or date.max)):
        visits[visit.order].append(visit)
    for order, own in visits.items():
        days = [_PlannedDayOfOrder(visit.day, visit.provisional) for visit in own]
        coming = next((each for each in days if each.day is None or each.day >= day), days[-1])
        courses[order] = _Course(own[-1].place, own[-1].kind, coming, days[-1])
    return courses
