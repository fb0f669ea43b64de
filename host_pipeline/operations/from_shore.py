"""The day's work from shore: its visits, what it costs, and why any of it waits."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

from host_pipeline.arrays import Row
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.books.ledger import Activities, keep_ledger
from host_pipeline.farm.from_shore import visit_from_shore
from host_pipeline.farm.record.for_planning import DayStanding
from host_pipeline.farm.record.issued import IssuedVisit, Remarks
from host_pipeline.farm.record.numbering import issued_visit
from host_pipeline.farm.tasks import tasks_on
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.waiting import WhyNotToday
from host_pipeline.study.settings import Study

REASON = "done from shore"


def visits(standing: DayStanding, study: Study, holds_end: date = date.max) -> list[Visit]:
    """The visits of the work from shore: those of the whole day, with what is done already, and of later days.

    A hold without an end is taken to end on `holds_end`.
    """
    state = standing.state
    found = []
    begun = {visit.order: visit for visit in standing.so_far.visits} if standing.so_far else {}
    open_now = {order.name: order.held_at_most_to(holds_end) for order in state.orders}
    for order in (each for each in standing.at_day_start if each.is_from_shore):
        left = open_now.get(order.name)
        rest = visit_from_shore(left, state.day, state.now, study.farm.zone) if left else None
        if before := begun.get(order.name):
            so_far = Visit(order, state.day, before.start, before.minutes, before.finishes, 0, pauses=before.pauses)
            found.append(so_far.continued_by(rest) if rest and rest.day == state.day else so_far)
        if rest and not (before and rest.day == state.day):
            found.append(rest)
    return found


def expected_usd(standing: DayStanding, view: Problem, horizon_ends: date) -> float:
    """The expected cost of the orders from shore, from a ledger of those orders alone."""
    if not (orders := [order for order in standing.at_day_start if order.is_from_shore]):
        return 0.0
    in_view = [each for each in visits(standing, view.study, horizon_ends) if view.day_of(each) < view.days]
    return keep_ledger(orders, Activities(in_view, {}), view.mean_conditions, view.resources, view.costs).total_usd


def issued_visits(
    found: Sequence[Visit], standing: DayStanding, rows: Mapping[str, Row], study: Study
) -> Iterator[IssuedVisit]:
    """The day's visits among `found`, as they are issued."""
    begun = {visit.order: visit for visit in standing.so_far.visits} if standing.so_far else {}
    left_now = {order.name: order.minutes_left for order in standing.state.orders}
    for visit in (each for each in found if each.day == standing.state.day):
        order = visit.order
        row = rows[visit.order.name]
        remarks = Remarks(_kind(visit), row["description"], row["due"], 1.0, REASON)
        done_minutes = begun[order.name].minutes if order.name in begun else 0
        yield issued_visit(visit, done_minutes + left_now.get(order.name, 0), order.started, remarks, study)


def outlook_rows(found: Sequence[Visit], standing: DayStanding, problem: Problem) -> dict[str, tuple[Row, WhyNotToday]]:
    """For each order that is not finished today: its columns of the outlook, and the rule that makes it wait."""
    day = standing.state.day
    last_visit = {visit.order.name: visit for visit in found}
    rows: dict[str, Any] = {}
    for task in tasks_on(day, (order for order in standing.state.orders if order.is_from_shore), problem.study):
        visit = last_visit.get(task.name)
        if visit and visit.day == day and visit.finishes:
            continue
        if hindrance := problem.find_obstacle(task, [0]):
            later = visit if visit and visit.finishes else None
            row: Row = {"day": later.day if later else None, "provisional": False, "reason": REASON}
            row |= {"hours": task.repair_hours, "work_minutes": task.work_minutes}
            kind = "corrective" if task.order.is_corrective_on(later.day if later else day) else "preventive"
            rows[task.name] = row | {"kind": kind}, hindrance.obstacle
    return rows


def _kind(visit: Visit) -> str:
    return "corrective" if visit.order.is_corrective_on(visit.day) else "preventive"
