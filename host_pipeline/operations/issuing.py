"""A new plan as the typed value that is issued, and the timetable and the route that are made from that."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from host_pipeline.farm.activities import Visit
from host_pipeline.farm.record.issued import Booking, CallAdvice, IssuedPlan, IssuedVisit, LaterVisit, Remarks
from host_pipeline.farm.record.numbering import issued_trip, issued_vessels, issued_visit
from host_pipeline.farm.timetable import route_rows
from host_pipeline.farm.travel import shift_minutes
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.situation import Situation
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.tables.daily_plans import ROUTE, TIMETABLE

Row = dict[str, Any]


def plan_to_issue(
    whole_day: Plan, remarks: Mapping[str, Remarks], problem: Problem, situation: Situation, when: PlanTime
) -> IssuedPlan:
    """As a first revision, without its later days. `remarks` are by order, of the visits that have not begun."""
    study, so_far = problem.study, situation.standing.so_far
    begun = {visit.order: visit for visit in so_far.visits} if so_far else {}
    left_now = {order.name: order.minutes_left for order in situation.standing.state.orders}

    def as_issued(visit: Visit) -> IssuedVisit:
        if (before := begun.get(name := visit.order.name)) is None:
            return issued_visit(visit, visit.order.minutes_left, visit.order.started, remarks[name], study)
        whole = issued_visit(visit, before.minutes + left_now.get(name, 0), before.was_started, before.remarks, study)
        return replace(whole, was_stopped_by_the_export=before.was_stopped_by_the_export and whole.end == before.end)

    plan = IssuedPlan(
        when.day,
        when.day_end,
        revision=1,
        made_at=when.at,
        checked_at=when.at,
        is_backfill=when.is_past and not when.is_given,
        shift_minutes=shift_minutes(problem.resources),
        vessels=issued_vessels(study),
        trips=tuple(issued_trip(trip, study) for trip in whole_day.trips),
        visits=(),
    )
    return with_visits(plan, (as_issued(visit) for visit in whole_day.visits if visit.day == when.day))


def with_visits(plan: IssuedPlan, more: Iterable[IssuedVisit]) -> IssuedPlan:
    return replace(plan, visits=tuple(sorted([*plan.visits, *more], key=lambda visit: (visit.start, visit.crews))))


def later_visits(outlook: pl.DataFrame) -> tuple[LaterVisit, ...]:
    return tuple(LaterVisit(*row) for row in outlook["order", "turbine", "kind", "day", "provisional"].rows())


def bookings(vessel_days: pl.DataFrame) -> tuple[Booking, ...]:
    return tuple(Booking(*row) for row in vessel_days["day", "vessel", "status"].rows())


def calls(charters: pl.DataFrame) -> tuple[CallAdvice, ...]:
    rows = charters["vessel", "status", "called", "orders"].rows()
    return tuple(CallAdvice(vessel, status, called, tuple(orders)) for vessel, status, called, orders in rows)


def timetable(plan: IssuedPlan) -> pl.DataFrame:
    return TIMETABLE.from_rows(
        [
            vars(visit.remarks)
            | {"order": visit.order, "turbine": visit.asset, "start": visit.start, "end": visit.end}
            | {"crew": next(iter(visit.crews), None), "vessel": next(iter(visit.vessels), None)}
            | {"crews": [*visit.crews], "vessels": [*visit.vessels]}
            | {"finishes": visit.finishes, "work_minutes": visit.minutes}
            for visit in plan.visits
        ]
    )


def route(plan: IssuedPlan) -> pl.DataFrame:
    return ROUTE.from_rows(route_rows(plan.routed_trips))
