"""One day's plan for the open work orders, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import polars as pl

from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS
from host_pipeline.conditions.forecasts.scores import Promise, forecast_scores, promised_windows, what_is_off
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.record.advance import advance
from host_pipeline.farm.record.for_issue import with_visits
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.tasks import Task, tasks_on
from host_pipeline.operations import campaigns, from_shore
from host_pipeline.operations.explaining import notes
from host_pipeline.operations.explaining.alerts import alerts_of, left_on_turbines, still_aboard
from host_pipeline.operations.explaining.todays_weather import Today
from host_pipeline.operations.explaining.why_not_today import why_not_today
from host_pipeline.operations.explaining.why_then import Reasons
from host_pipeline.operations.inputs.known import Known
from host_pipeline.operations.issued import issuing
from host_pipeline.operations.issued.changes import changes_since
from host_pipeline.operations.issued.revisions import as_revision
from host_pipeline.operations.past import contract_year
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.planned_day import PlannedDay, planned_day
from host_pipeline.operations.tables import backlog, visit_tables
from host_pipeline.operations.tables.sailings import sailings, windows
from host_pipeline.operations.tables.stopped import LossesAtDayStart, losses_at_day_start, stopped_turbines
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.waiting import WhyNotToday
from host_pipeline.study.settings import Study
from host_pipeline.study.tables import daily_plans as schemas
from host_pipeline.study.tables.schema import in_local_time

PlanTables = dict[str, pl.DataFrame]  # by name
# Every table of a day's plan, in the order in which they are returned.
_TABLE_ORDER = (
    "timetable",
    "outlook",
    "vessel_days",
    "charters",
    "at_risk",
    "stopped",
    "backlog",
    "sailings",
    "windows",
    "route",
    "plan_weather",
    "forecast_scores",
    "changes",
    "revised",
    "plan_summary",
)


@dataclass(frozen=True, eq=False)
class EarlierPlans:
    """What a new plan takes over from the plans before it."""

    record: Record  # as the last plan left it, with the plans that have been issued for this day and before
    last: IssuedPlan | None = None  # of an earlier day, to compare with
    promises: Sequence[Promise] = ()  # the windows of the last weeks' plans
    notes: Sequence[str] = ()  # from reading them


@dataclass(frozen=True, eq=False)
class DayPlan:
    """A day's plan: the value that is issued, the record after it, and its tables in local time."""

    issued: IssuedPlan
    record: Record  # as at the plan's time, with this plan in it
    tables: PlanTables


@dataclass(frozen=True, eq=False)
class _Explained:
    """A planned day with what its tables and notes have in common."""

    made: PlannedDay
    whole_day: Plan  # with what has been done already, since the tables are of the whole day
    shore_visits: list[Visit]
    today: Today
    reasons: Reasons
    losses: LossesAtDayStart
    crew_tasks: list[Task]  # also those that are not in planning yet
    why_waiting: dict[str, WhyNotToday]  # by order
    open_orders: int
    alerts: list[str]


def make_day_plan(study: Study, when: PlanTime, known: Known, past: EarlierPlans, fresh: bool = False) -> DayPlan:
    """Plans the day, and returns the plan to issue with its record and tables. Nothing is stored.

    With `fresh`, it keeps nothing of the day's issued plan but what has happened.
    """
    made = planned_day(study, when, known, past.record, Purpose.DAILY_PLAN, fresh)
    explained = _explained(made, study, when)
    tables = _tables_of_the_planning(explained, study, when, past)
    issued = _plan_to_issue(explained, tables, study, when, past)
    tables |= _tables_of_the_issued_plan(issued, made, past)

    summary = _summary(explained, issued, study, known, past)
    summary["notes"] = _notes(explained, issued, tables, study, when, known, past)
    tables["plan_summary"] = schemas.PLAN_SUMMARY.from_rows([summary])
    for name in ("timetable", "outlook"):
        tables[name] = tables[name].with_columns(synthetic=_is_synthetic(made, study))

    local_tables = {name: in_local_time(tables[name], study.farm.timezone) for name in _TABLE_ORDER}
    return DayPlan(issued, advance(made.situation.record, issued), local_tables)


def _explained(made: PlannedDay, study: Study, when: PlanTime) -> _Explained:
    problem = made.problem
    standing = made.situation.standing
    in_planning = {task.name: task for task in problem.tasks}
    every_task = tasks_on(when.day, standing.state.orders, study)
    crew_tasks = [in_planning.get(task.name, task) for task in every_task if task.order.is_for_crews]
    whole_day = made.plan.with_the_day_so_far(problem.state, study.fleet)
    today = Today(study, problem)
    return _Explained(
        made=made,
        whole_day=whole_day,
        shore_visits=from_shore.visits(standing, study),
        today=today,
        reasons=Reasons(problem, made.plan, made.strategy),
        losses=losses_at_day_start(every_task, made.from_midnight),
        crew_tasks=crew_tasks,
        why_waiting=why_not_today(today, whole_day, crew_tasks),
        open_orders=len(every_task),
        alerts=[*alerts_of(problem, whole_day), *left_on_turbines(standing.not_back, study)],
    )


def _tables_of_the_planning(explained: _Explained, study: Study, when: PlanTime, past: EarlierPlans) -> PlanTables:
    """The tables that are made from the planner's result, before there is a plan to issue."""
    made = explained.made
    problem = made.problem
    standing = made.situation.standing
    rows = made.situation.rows
    shore_visits = explained.shore_visits
    without_crews = campaigns.outlook_rows(made.advice) | from_shore.outlook_rows(shore_visits, standing, problem)
    outlook = visit_tables.outlook(
        problem,
        made.plan,
        explained.reasons,
        explained.crew_tasks,
        rows,
        explained.why_waiting,
        explained.losses.waiting_usd,
        without_crews,
    )
    sailing = sailings(explained.today, explained.whole_day, explained.why_waiting)
    scores = forecast_scores(made.forecaster, when.day - timedelta(ERROR_DAYS), ERROR_DAYS, past.promises)
    visits_to_come = [*made.plan.visits, *shore_visits]
    return {
        "outlook": outlook,
        "vessel_days": visit_tables.vessel_days(problem, explained.whole_day),
        "charters": schemas.CHARTERS.from_rows(campaigns.charter_rows(made.advice, study)),
        "at_risk": visit_tables.at_risk(problem, explained.reasons, rows),
        "stopped": stopped_turbines(explained.losses, [*explained.whole_day.visits, *shore_visits]),
        "backlog": backlog.backlog(standing.state.orders, rows, visits_to_come, problem, made.crews_cost.left),
        "sailings": sailing,
        "windows": windows(problem, promised_windows(made.forecaster, when.day, when.now), sailing, when.days_early),
        "plan_weather": _weather(problem),
        "forecast_scores": scores,
    }


def _plan_to_issue(
    explained: _Explained, tables: PlanTables, study: Study, when: PlanTime, past: EarlierPlans
) -> IssuedPlan:
    """The plan with its later days, bookings, calls, alerts and work from shore, numbered as a revision."""
    made = explained.made
    situation = made.situation
    remarks = visit_tables.remarks(made.problem, made.plan, explained.reasons, situation.rows)
    issued = replace(
        issuing.plan_to_issue(explained.whole_day, remarks, made.problem, situation, when),
        later=issuing.later_visits(tables["outlook"]),
        bookings=issuing.bookings(tables["vessel_days"]),
        calls=issuing.calls(tables["charters"]),
        alerts=tuple(explained.alerts),
    )
    shore_visits = from_shore.issued_visits(explained.shore_visits, situation.standing, situation.rows, study)
    return as_revision(with_visits(issued, shore_visits), past.record.plans.get(when.day), study)


def _tables_of_the_issued_plan(issued: IssuedPlan, made: PlannedDay, past: EarlierPlans) -> PlanTables:
    return {
        "timetable": issuing.timetable(issued),
        "route": issuing.route(issued),
        "changes": changes_since(past.last, issued, made.situation.standing.visited_before),
        "revised": schemas.REVISED.from_rows([vars(each) for each in issued.differences]),
    }


def _is_synthetic(made: PlannedDay, study: Study) -> bool:
    return bool(study.synthetic_inputs) or made.forecaster.options.source == "simulated"


def _summary(
    explained: _Explained, issued: IssuedPlan, study: Study, known: Known, past: EarlierPlans
) -> dict[str, Any]:
    """The one row of `plan_summary`, without its notes."""
    made = explained.made
    forecast_issued = made.forecaster.require_issue(issued.day).issued
    return {
        "day": issued.day,
        "revision": issued.revision,
        "made_at": issued.made_at,
        "strategy": made.strategy.name,
        "expected_cost_usd": made.expected_cost_usd,
        "heavy_cost_usd": made.heavy_usd,
        **contract_year.summary_of(made.contract_outlook, made.strategy.weighs_contract, study),
        "open_orders": explained.open_orders,
        "forecast_issued": forecast_issued,
        "forecast_fetched": forecast_issued if made.forecaster.options.is_fetched else None,
        "forecast_days": made.problem.expected.forecast_days,
        "has_previous": past.last is not None,
        "previous_day": past.last.day if past.last else None,
        **(vars(made.plan.solves[-1]) if made.plan.solves else {}),
        "alerts": explained.alerts,
        "cautions": list(dict.fromkeys([*study.cautions, *known.cautions])),
        "solver_note": made.solver_note,
        "synthetic": _is_synthetic(made, study),
    }


def _notes(
    explained: _Explained,
    issued: IssuedPlan,
    tables: PlanTables,
    study: Study,
    when: PlanTime,
    known: Known,
    past: EarlierPlans,
) -> list[str]:
    """All of the plan's notes, in the order in which they are shown. The alerts come first."""
    made = explained.made
    problem = made.problem
    situation = made.situation
    return [
        *explained.alerts,
        *still_aboard(situation.standing.not_back, study),
        *notes.cut_short(study, made.plan),
        *filter(None, [study.trial_note]),
        *notes.missed_pins(problem, explained.reasons),
        *notes.about_the_day(problem, explained.whole_day),
        *notes.about_the_next_day(issued, situation.record, study),
        *notes.lapsing_certificates(problem),
        *notes.crews_without_a_shift(study),
        *what_is_off(tables["forecast_scores"]),
        *notes.about_the_inputs(problem, known, made.forecaster, tables["plan_weather"]),
        *notes.about_the_chances(made.forecaster, when.day),
        *notes.without_a_day(made.plan),
        *backlog.notes(made.crews_cost, made.view),
        *situation.notes,
        *campaigns.notes(made.advice, situation.record.instructions, when),
        *past.notes,
        *study.assumptions,
        *known.assumptions,
    ]


def _weather(problem: Problem) -> pl.DataFrame:
    """The `plan_weather` table: the hourly forecast on which the plan rests."""
    forecast = problem.conditions.window(0, min(problem.expected.forecast_days, problem.days))
    columns = {"time": forecast.calendar.times(), "daylight": forecast.daylight, **forecast.at_buoy}
    return schemas.PLAN_WEATHER.conform(pl.DataFrame(columns, nan_to_null=True))
