"""A plan's visits and vessel days as tables."""

from collections.abc import Mapping, Sequence

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.farm.record.issued import Remarks
from host_pipeline.farm.rules.obstacles import AwaitsPart, NotBefore, OnHold
from host_pipeline.farm.so_far import VisitKey, rests_under_way
from host_pipeline.farm.tasks import Task
from host_pipeline.operations.explaining.why_not_today import not_in_planning
from host_pipeline.operations.explaining.why_then import Reasons
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.days import DaysClosed
from host_pipeline.planning.reasons.no_place import find_no_place
from host_pipeline.planning.reasons.waiting import WhyNotToday
from host_pipeline.planning.wording.days import (
    finished_later_text,
    no_place_text,
    not_in_planning_text,
    risk_text,
    why_then_text,
)
from host_pipeline.planning.wording.phrases import limit_text
from host_pipeline.planning.wording.waiting import wording_of
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import AT_RISK, OUTLOOK, VESSEL_DAYS

RISK_WORTH_TELLING = 0.1


def _about(task: Task, day: int, rows: Mapping[str, Row]) -> Row:
    """The task's row of the work orders, with whether it is corrective or preventive on that day."""
    fails = task.work.can_fail and day >= max(task.residual_life_days, task.overdue)
    return {**rows[task.name], "kind": "corrective" if fails else "preventive"}


def remarks(problem: Problem, plan: Plan, reasons: Reasons, rows: Mapping[str, Row]) -> dict[VisitKey, Remarks]:
    """The remarks on each of today's visits that is still to begin, by order and start."""
    state = problem.state
    tasks = {task.name: task for task in problem.tasks}
    under_way = rests_under_way(state, plan.trips).values()
    found = {}
    for visit in (each for each in plan.visits if each.day == state.day and each not in under_way):
        row = _about(tasks[visit.order.name], 0, rows)
        reason = why_then_text(reasons.why_then(visit))
        found[visit.order.name, visit.start] = Remarks(
            row["kind"],
            row["description"],
            row["due"],
            round(visit.chance, 2),
            reason,
            visit.order.work.max_wind_mps,
            ", ".join(map(limit_text, visit.order.work.limits)) or None,
        )
    return found


def outlook(
    problem: Problem,
    plan: Plan,
    reasons: Reasons,
    tasks: Sequence[Task],
    rows: Mapping[str, Row],
    answers: Mapping[str, WhyNotToday],
    waiting_usd: Mapping[str, float],
    others: Mapping[str, tuple[Row, WhyNotToday]],
) -> pl.DataFrame:
    """The `outlook` table: a row for each later visit, and for each order that has no day to finish.

    `tasks` are all that crews do, also those that are not in planning yet. `others` has the rest. `answers` say why
    each task waits.
    """
    study = problem.study
    by_name = {task.name: task for task in tasks}
    table: list[Row] = []
    for visit in (each for each in plan.visits if each.day != problem.state.day):
        day = problem.day_of(visit)
        row: Row = {"day": visit.day, "provisional": day >= problem.expected.forecast_days}
        row |= {"hours": visit.hours, "work_minutes": visit.minutes}
        row |= {"chance": round(visit.chance, 2), "reason": why_then_text(reasons.why_then(visit))}
        table.append(_about(by_name[visit.order.name], day, rows) | row)
    not_placed = {order.name for order in plan.not_placed}
    for task in tasks:
        if task.name in not_placed:
            table.append(_about(task, 0, rows) | _without_a_place(task, problem, not_placed))
        elif finish := plan.finished_later.get(task.name):
            table.append(_about(task, 0, rows) | {"reason": finished_later_text(finish), "provisional": True})
        elif not_yet := not_in_planning(task, problem):
            table.append(_about(task, 0, rows) | {"reason": not_in_planning_text(not_yet), "provisional": False})
    table = [row | _why_not_today(answers[row["order"]], study) for row in table]
    table += [rows[order] | row | _why_not_today(why, study) for order, (row, why) in others.items()]
    for row in table:
        row["waiting_usd_per_day"] = round(waiting_usd[row["order"]], 2)
        row.setdefault("no_window_found", False)
    return OUTLOOK.from_rows(table).sort("day", "order", nulls_last=True)


def _without_a_place(task: Task, problem: Problem, not_placed: set[str]) -> Row:
    why = find_no_place(task, problem, not_placed)
    must_wait = isinstance(why, DaysClosed) and isinstance(why.obstacle, OnHold | AwaitsPart | NotBefore)
    reason = no_place_text(why, problem.calendar.date_of(problem.days - 1), problem.study)
    return {"reason": reason, "provisional": False, "no_window_found": not must_wait}


def _why_not_today(why: WhyNotToday, study: Study) -> Row:
    wording = wording_of(why, study)
    return {
        "why_not_today": wording.category,
        "why_not_today_text": wording.sentence,
        "why_not_today_heading": wording.heading,
        "why_not_today_shared": wording.shared or wording.sentence,
        "why_not_today_detail": wording.detail,
    }


def vessel_days(problem: Problem, whole_day: Plan) -> pl.DataFrame:
    """The `vessel_days` table: each day on which a crew vessel is booked or needed, with its status."""
    resources = problem.resources
    table = []
    for day in range(problem.days):
        when = problem.calendar.date_of(day)
        in_forecast = day < problem.expected.forecast_days
        for index, vessel in enumerate(problem.study.crew_vessels):
            needed = (when, index) in whole_day.vessel_days
            if (when, index) in problem.state.booked or (resources.chartered[index, day] and (needed or in_forecast)):
                status = "booked" if needed else "booked, not needed"
            elif needed:
                status = "book" if in_forecast else "provisional"
            else:
                continue
            table.append(
                {"day": when, "vessel": vessel.name, "status": status, "day_usd": resources.terms(index, day).day_usd}
            )
    return VESSEL_DAYS.from_rows(table)


def at_risk(problem: Problem, reasons: Reasons, rows: Mapping[str, Row]) -> pl.DataFrame:
    """The `at_risk` table: the orders whose turbines may well fail before the work is done, the likeliest first."""
    table = []
    for task in problem.tasks:
        if task.work.can_fail and not task.order.failed:
            risk = reasons.failure_risk(task)
            if risk.chance >= RISK_WORTH_TELLING:
                table.append(rows[task.name] | {"risk": round(risk.chance, 2), "reason": risk_text(risk)})
    return AT_RISK.from_rows(table).sort("risk", "order", descending=[True, False])
