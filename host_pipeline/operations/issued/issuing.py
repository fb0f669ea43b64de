"""A new plan as the typed value that is issued, and the timetable and the route that are made from that."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from host_pipeline.farm.record.for_issue import issued_day
from host_pipeline.farm.record.issued import Booking, CallAdvice, IssuedPlan, LaterVisit, Remarks
from host_pipeline.farm.so_far import VisitKey
from host_pipeline.farm.timetable import route_rows
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.situation import Situation
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.tables.daily_plans import ROUTE, TIMETABLE


def plan_to_issue(
    whole_day: Plan, remarks: Mapping[VisitKey, Remarks], problem: Problem, situation: Situation, when: PlanTime
) -> IssuedPlan:
    """The day's trips as a first revision, without the later days. `remarks` are of the visits that have not begun."""
    plan = issued_day(when.day, whole_day.trips, when.at, situation.standing, remarks, problem.study)
    return replace(plan, is_backfill=when.is_past and not when.is_given)


def later_visits(outlook: pl.DataFrame) -> tuple[LaterVisit, ...]:
    return tuple(LaterVisit(*row) for row in outlook["order", "turbine", "kind", "day", "provisional"].rows())


def bookings(vessel_days: pl.DataFrame) -> tuple[Booking, ...]:
    return tuple(Booking(*row) for row in vessel_days["day", "vessel", "status"].rows())


def calls(charters: pl.DataFrame) -> tuple[CallAdvice, ...]:
    return tuple(
        CallAdvice(row["vessel"], row["status"], row["called"], tuple(row["orders"]), row["first_day"], row["last_day"])
        for row in charters.to_dicts()
    )


def timetable(plan: IssuedPlan) -> pl.DataFrame:
    return TIMETABLE.from_rows(
        [
            vars(visit.remarks)
            | {"order": visit.order, "turbine": visit.asset, "start": visit.start, "end": visit.end}
            | {"crew": next(iter(visit.crews), None), "vessel": next(iter(visit.vessels), None)}
            | {"crews": [*visit.crews], "vessels": [*visit.vessels]}
            | {"finishes": visit.finishes, "work_minutes": visit.minutes, "shift": visit.shift}
            for visit in plan.visits
        ]
    )


def route(plan: IssuedPlan) -> pl.DataFrame:
    return ROUTE.from_rows(route_rows(plan.routed_trips))
