"""One day's plan for the open work orders, as tables."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import polars as pl

from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS
from host_pipeline.conditions.forecasts.scores import Promise, forecast_scores, promised_windows, what_is_off
from host_pipeline.farm.record.advance import advance
from host_pipeline.farm.record.for_issue import with_visits
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.tasks import tasks_on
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
from host_pipeline.operations.planned_day import planned_day
from host_pipeline.operations.tables import backlog, visit_tables
from host_pipeline.operations.tables.sailings import sailings, windows
from host_pipeline.operations.tables.stopped import losses_at_day_start, stopped_turbines
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.problem import Problem
from host_pipeline.study.settings import Study
from host_pipeline.study.tables import daily_plans as schemas
from host_pipeline.study.tables.schema import in_local_time

PlanTables = dict[str, pl.DataFrame]


@dataclass(frozen=True, eq=False)
class EarlierPlans:
    """What a new plan follows."""

    record: Record  # as the last plan left it, with the plans that have been issued for this day and before
    last: IssuedPlan | None = None  # of an earlier day, to compare with
    promises: Sequence[Promise] = ()  # the windows of the last weeks' plans
    notes: Sequence[str] = ()  # from reading them


@dataclass(frozen=True, eq=False)
class DayPlan:
    issued: IssuedPlan
    record: Record  # as at its time, and with it
    tables: PlanTables


def make_day_plan(study: Study, when: PlanTime, known: Known, past: EarlierPlans, fresh: bool = False) -> DayPlan:
    """With `fresh`, it keeps nothing of the day's issued plan but what has happened."""
    day = when.day
    made = planned_day(study, when, known, past.record, Purpose.DAILY_PLAN, fresh)
    situation = made.situation
    forecaster = made.forecaster
    advice = made.advice
    problem = made.problem
    plan = made.plan
    before = situation.standing
    rows = situation.rows
    in_planning = {task.name: task for task in problem.tasks}
    every_task = tasks_on(day, before.state.orders, study)
    tasks = [in_planning.get(task.name, task) for task in every_task if task.order.is_for_crews]
    on_shore = from_shore.visits(before, study)

    # The tables are of the whole day, with what has been done already.
    whole = plan.with_the_morning(problem.state, study.fleet)
    weather = _weather(problem)
    today = Today(study, problem)
    reasons = Reasons(problem, plan, made.strategy)
    standing = losses_at_day_start(every_task, made.from_midnight)
    answers = why_not_today(today, whole, tasks)
    synthetic = bool(study.synthetic_inputs) or forecaster.options.source == "simulated"
    outlook = visit_tables.outlook(
        problem,
        plan,
        reasons,
        tasks,
        rows,
        answers,
        standing.waiting_usd,
        campaigns.outlook_rows(advice) | from_shore.outlook_rows(on_shore, before, problem),
    )
    sailing = sailings(today, whole, answers)
    scores = forecast_scores(forecaster, day - timedelta(ERROR_DAYS), ERROR_DAYS, past.promises)
    forecast_issued = forecaster.require_issue(day).issued
    vessel_days = visit_tables.vessel_days(problem, whole)
    charter_table = schemas.CHARTERS.from_rows(campaigns.charter_rows(advice, study))
    alerts = [*alerts_of(problem, whole), *left_on_turbines(before.not_back, study)]
    issued = replace(
        issuing.plan_to_issue(whole, visit_tables.remarks(problem, plan, reasons, rows), problem, situation, when),
        later=issuing.later_visits(outlook),
        bookings=issuing.bookings(vessel_days),
        calls=issuing.calls(charter_table),
        alerts=tuple(alerts),
    )
    issued = with_visits(issued, from_shore.issued_visits(on_shore, before, rows, study))
    issued = as_revision(issued, past.record.plans.get(day), study)
    tables = {
        "timetable": issuing.timetable(issued).with_columns(synthetic=synthetic),
        "outlook": outlook.with_columns(synthetic=synthetic),
        "vessel_days": vessel_days,
        "charters": charter_table,
        "at_risk": visit_tables.at_risk(problem, reasons, rows),
        "stopped": stopped_turbines(standing, [*whole.visits, *on_shore]),
        "backlog": backlog.backlog(before.state.orders, rows, [*plan.visits, *on_shore], problem, made.crews_cost.left),
        "sailings": sailing,
        "windows": windows(problem, promised_windows(forecaster, day, when.now), sailing, when.days_early),
        "route": issuing.route(issued),
        "plan_weather": weather,
        "forecast_scores": scores,
        "changes": changes_since(past.last, issued, before.visited_before),
        "revised": schemas.REVISED.from_rows([vars(each) for each in issued.differences]),
    }
    summary = {
        "day": day,
        "revision": issued.revision,
        "made_at": issued.made_at,
        "strategy": made.strategy.name,
        "expected_cost_usd": made.expected_cost_usd,
        "heavy_cost_usd": made.heavy_usd,
        **contract_year.summary_of(made.contract_outlook, made.strategy.weighs_contract, study),
        "open_orders": len(every_task),
        "forecast_issued": forecast_issued,
        "forecast_fetched": forecast_issued if forecaster.options.is_fetched else None,
        "forecast_days": problem.expected.forecast_days,
        "has_previous": past.last is not None,
        "previous_day": past.last and past.last.day,
        **(vars(plan.solves[-1]) if plan.solves else {}),
        "alerts": alerts,
        "notes": [
            *alerts,
            *still_aboard(before.not_back, study),
            *notes.cut_short(study, plan),
            *filter(None, [study.trial_note]),
            *notes.missed_pins(problem, reasons),
            *notes.about_the_day(problem, whole),
            *notes.about_the_next_day(issued, situation.record, study),
            *notes.lapsing_certificates(problem),
            *notes.crews_without_a_shift(study),
            *what_is_off(scores),
            *notes.about_the_inputs(problem, known, forecaster, weather),
            *notes.about_the_chances(forecaster, day),
            *notes.without_a_day(plan),
            *backlog.notes(made.crews_cost, made.view),
            *situation.notes,
            *campaigns.notes(advice, situation.record.instructions, when),
            *past.notes,
            *study.assumptions,
            *known.assumptions,
        ],
        "cautions": list(dict.fromkeys([*study.cautions, *known.cautions])),
        "solver_note": made.solver_note,
        "synthetic": synthetic,
    }
    tables["plan_summary"] = schemas.PLAN_SUMMARY.from_rows([summary])
    tables = {name: in_local_time(frame, study.farm.timezone) for name, frame in tables.items()}
    return DayPlan(issued, advance(situation.record, issued), tables)


def _weather(problem: Problem) -> pl.DataFrame:
    forecast = problem.conditions.window(0, min(problem.expected.forecast_days, problem.days))
    columns = {"time": forecast.calendar.times(), "daylight": forecast.daylight, **forecast.at_buoy}
    return schemas.PLAN_WEATHER.conform(pl.DataFrame(columns, nan_to_null=True))
