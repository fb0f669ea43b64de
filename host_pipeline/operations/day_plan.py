"""One day's plan for the open work orders, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from typing import Any

import polars as pl

from host_pipeline.conditions.forecasts.archive import central
from host_pipeline.conditions.forecasts.forecaster import Forecaster, make_forecaster
from host_pipeline.errors import InputError
from host_pipeline.farm.state import FarmState
from host_pipeline.farm.tasks import Task, tasks_on
from host_pipeline.farm.timetable import trip_rows, visit_row
from host_pipeline.operations.changes import Earlier, changes_since
from host_pipeline.operations.known import Known, daily_settings
from host_pipeline.operations.orders import has_overrun, in_notice, order_of, overrun_note
from host_pipeline.operations.reasons import Reasons
from host_pipeline.operations.sailings import sailings, windows
from host_pipeline.operations.stopped import standing_of, stopped_turbines
from host_pipeline.operations.todays_weather import Today
from host_pipeline.operations.why_not_today import why_not_today
from host_pipeline.planning.expected_cost import expected_ledger, weather_risk_usd
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.no_place import why_not_placed, why_pin_missed
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import MIN_LATER_DAYS, Problem, problem_of
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.settings import Study
from host_pipeline.study.tables import daily_plans as schemas
from host_pipeline.study.tables.schema import in_local_time

RISK_WORTH_TELLING = 0.1
Tables = dict[str, pl.DataFrame]


def day_forecaster(study: Study, day: date, known: Known) -> Forecaster:
    forecaster = make_forecaster(
        study, day, _days(study) + 1, known.forecast, known.weather, known.prices, known.curves
    )
    return replace(forecaster, live_day=day)


def _days(study: Study) -> int:
    return max(study.planning.horizon_days, MIN_LATER_DAYS + 1)


def make_day_plan(study: Study, day: date, known: Known, previous: Earlier | None) -> Tables:
    options, days = daily_settings(study)[0], _days(study)
    _refuse_another_farm(study, known)
    forecaster, vessels = day_forecaster(study, day, known), [vessel.name for vessel in study.fleet]
    orders = {order["order"]: order for order in known.orders.iter_rows(named=True)}
    tasks = tasks_on(day, (order_of(study, row, day) for row in orders.values()), study)
    booked = frozenset((each.day, vessels.index(each.vessel or vessels[0])) for each in options.booked)
    state = FarmState(day, tuple(task.order for task in tasks if in_notice(task, study)), booked)
    expected, strategy = forecaster.expect(day, days + 1, uncertain=True), STRATEGIES[options.strategy]
    problem = problem_of(study, state, expected, days)
    with Solver(study.planning) as solver:
        plan = make_plan(problem, strategy, solver, Purpose.DAILY_PLAN)
    ledger = expected_ledger(plan, problem, strategy)

    synthetic = bool(study.synthetic_inputs) or forecaster.options.source == "simulated"
    weather, reasons = _weather(forecaster, day, problem), Reasons(problem, plan, strategy)
    today = Today(study, problem, weather)
    tables = _visits(study, problem, plan, reasons, tasks, orders, synthetic)
    standing = standing_of(tasks, problem)
    answers = why_not_today(today, plan, tasks)
    tables["outlook"] = _with_answers(tables["outlook"], answers, standing.waiting_usd)
    tables["vessel_days"] = _vessel_days(problem, plan)
    tables["at_risk"] = _at_risk(problem, reasons, orders)
    tables["changes"] = changes_since(previous, tables["timetable"], tables["outlook"], day)
    tables["stopped"] = stopped_turbines(standing, ledger)
    tables["sailings"], tables["windows"] = sailings(today, plan, answers), windows(problem)
    tables["route"] = schemas.ROUTE.from_rows(trip_rows(plan.trips, study))
    tables["plan_weather"] = weather
    notes = [
        *_cut_short(study, plan),
        *([f"A trial, with {study.changes}. It is not the day's plan."] if study.changes else []),
        *_missed_pins(problem, reasons, orders),
        *_notes(study, day, known, forecaster, plan, tables["plan_weather"]),
        *(overrun_note(study, row) for row in orders.values() if has_overrun(study, row)),
        *known.assumptions,
    ]
    summary = {
        "day": day,
        "strategy": options.strategy,
        "expected_cost_usd": round(ledger.total_usd + weather_risk_usd(plan, problem, strategy), 2),
        "open_orders": len(tasks),
        "forecast_issued": forecaster.require_issue(day).issued,
        "forecast_days": expected.forecast_days,
        "has_previous": previous is not None,
        **(vars(plan.solves[-1]) if plan.solves else {}),
        "notes": notes,
        "solver_note": solver.note,
        "previous_day": previous and previous.day,
        "synthetic": synthetic,
    }
    tables["plan_summary"] = schemas.PLAN_SUMMARY.from_rows([summary])
    return {name: in_local_time(frame, study.farm.timezone) for name, frame in tables.items()}


def _refuse_another_farm(study: Study, known: Known) -> None:
    """Stored inputs can be older than the study."""
    odd = set(study.farm.turbines) - set(known.curves["turbine"])
    odd |= set(known.orders["turbine"]) - set(study.farm.places)
    if odd := odd | (set(known.orders["type"].drop_nulls()) - set(study.task_types)):
        raise InputError(
            f"{study.path}: its turbines or task types have changed since the day's inputs were stored "
            f"({', '.join(sorted(odd)[:5])}). Restore them, or plan the day from fresh inputs."
        )


def _visits(
    study: Study,
    problem: Problem,
    plan: Plan,
    reasons: Reasons,
    tasks: Sequence[Task],
    orders: dict[str, Any],
    synthetic: bool,
) -> Tables:
    calendar, by_name = problem.calendar, {task.name: task for task in tasks}

    def about(task: Task, day: int) -> dict[str, object]:
        fails = task.work.can_fail and day >= max(task.residual_life_days, task.overdue)
        kind = "corrective" if fails else "preventive"
        return {**orders[task.name], "kind": kind, "synthetic": synthetic}

    timetable, outlook = [], []
    for visit in plan.visits:
        task, day = by_name[visit.order.name], problem.day_of(visit)
        row = about(task, day) | {"chance": round(visit.chance, 2), "reason": reasons.why_then(visit)}
        if day == 0:
            row["max_wind_mps"] = task.work.max_wind_mps
            timetable.append(row | visit_row(visit, row["kind"] == "corrective", study))
        else:
            provisional = day >= problem.expected.forecast_days
            when = {"day": visit.day, "provisional": provisional}
            outlook.append(row | when | {"hours": visit.hours, "work_minutes": visit.minutes})
    not_placed = {task.name for task in plan.not_placed}
    for task in tasks:
        if task.name in not_placed:
            outlook.append(about(task, 0) | {"reason": why_not_placed(task, problem), "provisional": False})
        elif not in_notice(task, study):
            enters = calendar.date_of(task.residual_life_days - study.planning.notice_days)
            outlook.append(
                about(task, 0) | {"reason": f"not due yet: it enters planning on {enters}", "provisional": False}
            )
    return {
        "timetable": schemas.TIMETABLE.from_rows(timetable).sort("start", "crew"),
        "outlook": schemas.OUTLOOK.from_rows(outlook).sort("day", "order", nulls_last=True),
    }


def _with_answers(
    outlook: pl.DataFrame, answers: dict[str, tuple[str, str]], waiting_usd: dict[str, float]
) -> pl.DataFrame:
    rows = [(*answers[order], round(waiting_usd[order], 2)) for order in outlook["order"]]
    names = "why_not_today", "why_not_today_text", "waiting_usd_per_day"
    return outlook.with_columns(pl.DataFrame(rows, {name: outlook.schema[name] for name in names}, orient="row"))


def _vessel_days(problem: Problem, plan: Plan) -> pl.DataFrame:
    resources, rows = problem.resources, []
    for day in range(problem.days):
        for index, vessel in enumerate(resources.fleet):
            needed, booked = (problem.calendar.date_of(day), index) in plan.vessel_days, resources.booked[index, day]
            booked |= resources.chartered[index, day] and (needed or day < problem.expected.forecast_days)
            unbooked = "book" if day < problem.expected.forecast_days else "provisional"
            status = ("booked" if needed else "booked, not needed") if booked else unbooked
            if needed or booked:
                rows.append(
                    {
                        "day": problem.calendar.date_of(day),
                        "vessel": vessel.name,
                        "status": status,
                        "day_usd": vessel.day_usd,
                    }
                )
    return schemas.VESSEL_DAYS.from_rows(rows)


def _at_risk(problem: Problem, reasons: Reasons, orders: dict[str, Any]) -> pl.DataFrame:
    rows = []
    for task in problem.tasks:
        if not orders[task.name]["failed"] and task.work.can_fail:
            risk, reason = reasons.failure_risk(task)
            if risk >= RISK_WORTH_TELLING:
                rows.append(orders[task.name] | {"risk": round(risk, 2), "reason": reason})
    return schemas.AT_RISK.from_rows(rows).sort("risk", "order", descending=[True, False])


def _weather(forecaster: Forecaster, day: date, problem: Problem) -> pl.DataFrame:
    calendar, members = forecaster.weather(day)
    calendar = calendar.window(0, problem.days)
    wind_mps, wave_m = central(members)[:, : calendar.hours]
    light = problem.expected.conditions.daylight[: calendar.hours]
    columns = {"time": calendar.times(), "wind_speed_mps": wind_mps, "wave_height_m": wave_m, "daylight": light}
    return schemas.PLAN_WEATHER.conform(pl.DataFrame(columns, nan_to_null=True))


def _notes(
    study: Study, day: date, known: Known, forecaster: Forecaster, plan: Plan, weather: pl.DataFrame
) -> Iterator[str]:
    made_up = study.synthetic_inputs + ["forecast"] * (forecaster.options.source == "simulated")
    missing_hours = weather.height - weather.drop_nulls().height
    priced = known.prices.drop_nulls("price_usd_per_mwh").filter(pl.col("time") >= weather["time"][0]).height
    if made_up:
        yield f"Synthetic {', '.join(made_up)}: not for real work."
    if missing_hours:
        yield f"The forecast lacks {missing_hours} hour(s), which count as closed."
    if not forecaster.has_history(day):
        yield "The site has too little history, so days beyond the forecast assume the New York Bight's autumn."
    if priced < 23:
        usual = f"{study.sign}{study.prices.flat_usd_per_mwh:g}/MWh"
        yield f"The day's prices are not all published. The season's mean stands in or, with none, {usual}."
    if plan.not_placed:
        yield f"{len(plan.not_placed)} order(s) have no day within the horizon. The expected cost leaves them undone."


def _cut_short(study: Study, plan: Plan) -> Iterator[str]:
    if plan.cut_short:
        yield (
            f"Planning was cut short at its time limit of {study.planning.time_limit_s:g} s. The plan keeps every rule "
            "and is no worse than a greedy one, but a cheaper one may exist. Raise time_limit_s in [planning]."
        )


def _missed_pins(problem: Problem, reasons: Reasons, orders: dict[str, Any]) -> Iterator[str]:
    for task in problem.tasks:
        pinned = orders[task.name]["pinned"]
        if pinned and task.pinned_day is None and not task.order.started:
            yield f"{task.name} was pinned to {pinned}, which has passed. It is planned like any other order."
        elif reasons.misses_pin(task) and task.first_day < problem.days:
            yield f"{task.name} cannot keep its pin on {pinned}: {why_pin_missed(task, problem)}."
