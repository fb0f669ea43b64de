"""One day's plan for the open work orders, as tables."""

from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from host_pipeline.conditions.forecasts.archive import central
from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS
from host_pipeline.conditions.forecasts.expectation import with_past_hours_open
from host_pipeline.conditions.forecasts.forecaster import Forecaster, make_forecaster
from host_pipeline.conditions.forecasts.scores import forecast_scores, promised_windows, what_is_off
from host_pipeline.conditions.forecasts.what_came import recent_of
from host_pipeline.errors import InputError
from host_pipeline.farm.so_far import whole_day
from host_pipeline.farm.tasks import in_notice, tasks_on
from host_pipeline.farm.timetable import trip_rows
from host_pipeline.operations import campaigns, notes, visit_tables
from host_pipeline.operations.changes import changes_since
from host_pipeline.operations.farm_state import read_situation
from host_pipeline.operations.issued import Past
from host_pipeline.operations.known import Known, daily_settings
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.reasons import Reasons
from host_pipeline.operations.revisions import is_same_plan, revised
from host_pipeline.operations.sailings import sailings, windows
from host_pipeline.operations.stopped import standing_of, stopped_turbines
from host_pipeline.operations.todays_weather import Today
from host_pipeline.operations.why_not_today import why_not_today
from host_pipeline.planning.expected_cost import expected_ledger, weather_risk_usd
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import MIN_LATER_DAYS, Problem, problem_of
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.settings import Study
from host_pipeline.study.tables import daily_plans as schemas
from host_pipeline.study.tables.schema import in_local_time

Tables = dict[str, pl.DataFrame]


def day_forecaster(study: Study, when: PlanTime, known: Known) -> Forecaster:
    forecaster = make_forecaster(
        study, when.day, _days(study) + 1, known.forecast, known.weather, known.prices, known.curves
    )
    recent = recent_of(known.recent, forecaster.calendar)
    return replace(forecaster, live_day=when.day, days_early=when.days_early, recent=recent)


def _days(study: Study) -> int:
    return max(study.planning.horizon_days, MIN_LATER_DAYS + 1)


def make_day_plan(study: Study, when: PlanTime, known: Known, past: Past, fresh: bool = False) -> Tables:
    """With `fresh`, it keeps nothing of the day's issued plan but what has happened."""
    _refuse_another_farm(study, known)
    day, strategy, forecaster = (
        when.day,
        STRATEGIES[daily_settings(study)[0].strategy],
        day_forecaster(study, when, known),
    )
    situation, expected = (
        read_situation(study, when, known, past, fresh),
        forecaster.expect(day, _days(study) + 1, uncertain=True),
    )
    expected = with_past_hours_open(expected, when.now) if when.now else expected
    advice = campaigns.advise(situation.state.orders, situation.log, when, forecaster, strategy)
    every_task, rows = tasks_on(day, situation.state.orders, study), situation.rows
    for_crews = [task for task in every_task if not task.order.is_heavy]
    state = replace(
        situation.state,
        orders=tuple(task.order for task in for_crews if in_notice(task, study)),
        heavy_jobs=campaigns.heavy_jobs(advice),
    )
    problem = problem_of(study, state, expected, _days(study))
    in_planning = {task.name: task for task in problem.tasks}
    tasks = [in_planning.get(task.name, task) for task in for_crews]
    with Solver(study.planning) as solver:
        plan = make_plan(problem, strategy, solver, Purpose.DAILY_PLAN)

    # The tables and the costs are of the whole day, with what has been done already.
    whole = _with_the_morning(plan, problem)
    planned = {order.name for order in problem.orders} | {visit.order.name for visit in whole.visits}
    in_the_books = (each for each in situation.at_day_start if each.name in planned or each.is_heavy)
    from_midnight = replace(problem, tasks=tasks_on(day, in_the_books, study), expected=expected)
    charters = [each.campaign.charter for each in advice if each.campaign.charter]
    ledger, weather = expected_ledger(whole, from_midnight, strategy, charters), _weather(forecaster, day, problem)
    today, reasons, standing = (
        Today(study, problem, weather),
        Reasons(problem, plan, strategy),
        standing_of(every_task, from_midnight),
    )
    answers = why_not_today(today, whole, tasks)
    synthetic = bool(study.synthetic_inputs) or forecaster.options.source == "simulated"
    timetable = visit_tables.timetable(problem, whole, reasons, rows, past.issued)
    outlook = visit_tables.outlook(
        problem, plan, reasons, tasks, rows, answers, standing.waiting_usd, campaigns.outlook_rows(advice)
    )
    sailing = sailings(today, whole, answers)
    scores = forecast_scores(forecaster, day - timedelta(ERROR_DAYS), ERROR_DAYS, past.promises)
    issued = forecaster.require_issue(day).issued
    tables = {
        "timetable": timetable.with_columns(synthetic=synthetic),
        "outlook": outlook.with_columns(synthetic=synthetic),
        "vessel_days": visit_tables.vessel_days(problem, whole),
        "charters": schemas.CHARTERS.from_rows(campaigns.charter_rows(advice, study)),
        "at_risk": visit_tables.at_risk(problem, reasons, rows),
        "stopped": stopped_turbines(standing, ledger),
        "sailings": sailing,
        "windows": windows(problem, promised_windows(forecaster, day, when.now), sailing, when.days_early),
        "route": schemas.ROUTE.from_rows(trip_rows(whole.trips, study)),
        "plan_weather": weather,
        "forecast_scores": scores,
    }
    alerts = list(notes.alerts(problem, whole))
    summary = {
        "day": day,
        "strategy": strategy.name,
        "expected_cost_usd": round(ledger.total_usd + weather_risk_usd(plan, problem, strategy), 2),
        "open_orders": len(every_task),
        "forecast_issued": issued,
        "forecast_fetched": issued if forecaster.options.is_fetched else None,
        "forecast_days": expected.forecast_days,
        "has_previous": past.last is not None,
        "previous_day": past.last and past.last.day,
        **(vars(plan.solves[-1]) if plan.solves else {}),
        "alerts": alerts,
        "notes": [
            *alerts,
            *notes.cut_short(study, plan),
            *([f"A trial, with {study.changes}. It is not the day's plan."] if study.changes else []),
            *notes.missed_pins(problem, reasons),
            *notes.about_the_day(problem, whole),
            *what_is_off(scores),
            *notes.about_the_inputs(problem, known, forecaster, weather),
            *notes.about_the_chances(forecaster, day),
            *notes.without_a_day(plan),
            *situation.notes,
            *study.assumptions,
            *known.assumptions,
        ],
        "cautions": list(dict.fromkeys([*study.cautions, *known.cautions])),
        "solver_note": solver.note,
        "synthetic": synthetic,
    }
    return _as_revision(tables, summary, study, when, past)


def _with_the_morning(plan: Plan, problem: Problem) -> Plan:
    day, trips = problem.state.day, whole_day(problem.state.so_far, plan.trips)
    today = {visit.order.name: visit for trip in trips for visit in trip.visits}
    return replace(
        plan,
        visits=(*today.values(), *(visit for visit in plan.visits if visit.day != day)),
        vessel_days=plan.vessel_days | {(day, trip.vessel) for trip in trips},
        trips=tuple(trips),
    )


def _as_revision(tables: Tables, summary: dict[str, Any], study: Study, when: PlanTime, past: Past) -> Tables:
    """With its number and time, and what has changed. A replan that changes nothing keeps the issued plan's."""
    zone, issued = study.farm.timezone, past.issued
    tables = {name: in_local_time(frame, zone) for name, frame in tables.items()}
    tables["changes"] = changes_since(past.last, tables["timetable"], tables["outlook"], when.day)
    if (
        issued
        and not study.changes
        and is_same_plan(issued, tables | {"plan_summary": schemas.PLAN_SUMMARY.from_rows([summary])})
    ):
        tables["revised"] = schemas.REVISED.from_rows(issued.rows("revised"))
        summary = summary | {"revision": issued.revision, "made_at": issued.made_at or when.at}
    else:
        tables["revised"] = revised(issued, tables, study)
        summary = summary | {"revision": issued.revision + 1 if issued else 1, "made_at": when.at}
    return tables | {"plan_summary": in_local_time(schemas.PLAN_SUMMARY.from_rows([summary]), zone)}


def _refuse_another_farm(study: Study, known: Known) -> None:
    """Stored inputs can be older than the study."""
    orders = pl.concat([each.select("turbine", "type") for each in (known.orders, known.log)])
    odd = set(study.farm.turbines) - set(known.curves["turbine"])
    odd |= set(orders["turbine"].drop_nulls()) - set(study.farm.places)
    if odd := odd | (set(orders["type"].drop_nulls()) - set(study.task_types)):
        raise InputError(
            f"{study.path}: its turbines or task types have changed since the day's inputs were stored "
            f"({', '.join(sorted(odd)[:5])}). Restore them, or plan the day from fresh inputs."
        )


def _weather(forecaster: Forecaster, day: date, problem: Problem) -> pl.DataFrame:
    calendar, members = forecaster.weather(day)
    calendar = calendar.window(0, problem.days)
    wind_mps, wave_m = central(members)[:, : calendar.hours]
    light = problem.conditions.daylight[: calendar.hours]
    columns = {"time": calendar.times(), "wind_speed_mps": wind_mps, "wave_height_m": wave_m, "daylight": light}
    return schemas.PLAN_WEATHER.conform(pl.DataFrame(columns, nan_to_null=True))
