"""Runs every strategy on one scenario, and lays the results out as tables."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats, Ints
from host_pipeline.backtest.campaigns import Campaigns
from host_pipeline.backtest.history import Scenario, ScenarioHistory
from host_pipeline.backtest.orders import Arising
from host_pipeline.backtest.results.books import Books, keep_books
from host_pipeline.backtest.results.recorded import beside_the_record
from host_pipeline.backtest.results.turbine_states import turbine_states
from host_pipeline.backtest.results.years import by_year
from host_pipeline.backtest.roll import roll
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.farm.orders import whole_hours
from host_pipeline.farm.timetable import charter_row, trip_rows, visit_row
from host_pipeline.planning.milp.solvers import SolveError, Solver
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.tables.backtests import (
    BOUNDS,
    CANCELLATIONS,
    CHARTERS,
    COST_ITEMS,
    DAILY_BOOKS,
    NOT_PLACED,
    RECORDED,
    ROUTES,
    SCHEDULE,
    SOLVES,
    TASKS,
    TURBINE_STATES,
    YEARS,
)
from host_pipeline.study.tables.schema import LakeTable, Pieces, Schema, in_local_time

SCENARIO_TABLES = (
    SCHEDULE,
    CANCELLATIONS,
    ROUTES,
    NOT_PLACED,
    TURBINE_STATES,
    DAILY_BOOKS,
    SOLVES,
    TASKS,
    BOUNDS,
    YEARS,
    RECORDED,
    CHARTERS,
    COST_ITEMS,
)
MOST_ORDERS_FOR_BOUND = 15


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """The tables of one scenario, for all its strategies. `scenario` is its first day."""

    scenario: date
    tables: dict[str, pl.DataFrame]  # all but turbine_states
    turbine_states: Pieces
    solver_note: str | None
    variant: str | None
    saleable_mwh: Floats  # by day of the horizon: what the farm could have sold

    @property
    def every_table(self) -> dict[str, LakeTable]:
        return {**self.tables, TURBINE_STATES.name: self.turbine_states}


def run_scenario(scenario: Scenario, on_progress: Callable[[float], None] = lambda share: None) -> ScenarioResult:
    """Runs each of the study's strategies on the scenario. `on_progress` is told the share that is done."""
    study = scenario.study
    first_day = scenario.actual.calendar.first_day
    work = scenario.work
    costs_usd = {}
    whole_usd = []  # the costs of the strategies that leave no work undone
    states: dict[str, Ints] = {}
    parts: dict[str, list[pl.DataFrame]] = {
        schema.name: [] for schema in SCENARIO_TABLES if schema is not TURBINE_STATES
    }

    def on_day(days: int) -> None:
        on_progress((len(states) + min(days / scenario.horizon_days, 1)) / len(study.backtest.strategies))

    with Solver(study.planning) as solver:
        for name in study.backtest.strategies:
            history = roll(scenario, work, STRATEGIES[name], solver, on_day)
            books = keep_books(scenario, work, history)
            states[name] = books.states
            costs_usd[name] = _bound_usd(history, books)
            if not history.not_placed:
                whole_usd.append(costs_usd[name])
            labels = pl.DataFrame({"strategy": name, "scenario": first_day, "synthetic": study.synthetic_conditions})
            for schema, frame in _strategy_tables(scenario, work, history, books):
                parts[schema.name].append(schema.conform(frame.with_columns(pl.lit(each).first() for each in labels)))
    if "hindsight" not in costs_usd and _wants_bound(scenario, work):
        costs_usd["hindsight"] = _hindsight_usd(scenario, work)
    if (study.farm.positions or study.called or study.contract) and costs_usd.get("hindsight") is not None:
        # A search proves nothing, and no model holds the damages. So the bound is the cheapest whole schedule known.
        costs_usd["hindsight"] = min(filter(None, [costs_usd["hindsight"], *whole_usd]), default=0)
    parts[TASKS.name].append(_tasks(scenario, work))
    parts[BOUNDS.name].append(_bounds(scenario, costs_usd.get("hindsight")))
    frames = {name: pl.concat(each, rechunk=True) for name, each in parts.items()}
    local = {name: in_local_time(frame, study.farm.timezone) for name, frame in frames.items()}
    by_hour = turbine_states(states, scenario.actual.calendar, study.farm)
    horizon = scenario.actual.window(0, scenario.horizon_days)
    return ScenarioResult(
        first_day, local, by_hour, solver.note, study.variant, horizon.calendar.sum_by_day(horizon.saleable_mw)
    )


def _wants_bound(scenario: Scenario, work: list[Arising]) -> bool:
    """Whether to work out the hindsight bound.

    Unless the study says, that is only where one exact model of the whole scenario solves in about a second.
    """
    study = scenario.study
    if study.backtest.lower_bound is not None:
        return study.backtest.lower_bound
    simple = len(study.fleet) == 1 and not study.called and not any(each.splits(study) for each in work)
    return simple and len(work) <= MOST_ORDERS_FOR_BOUND


def _hindsight_usd(scenario: Scenario, work: list[Arising]) -> float | None:
    """The hindsight bound for a study that does not list that strategy, or None if the solve fails.

    A bound that nobody listed must not fail the scenario, nor need a larger licence than its strategies.
    """
    settings = scenario.study.planning
    with Solver(settings.model_copy(update={"solver": settings.solver.replace("gurobi", "auto")})) as solver:
        try:
            history = roll(scenario, work, STRATEGIES["hindsight"], solver)
        except SolveError:
            return None
    return _bound_usd(history, keep_books(scenario, work, history))


def _bound_usd(history: ScenarioHistory, books: Books) -> float | None:
    """The run's total cost, less what the solver left unproven. None if a solve stopped early."""
    finished = all(record.status == "optimal" for _, record in history.solves)
    gap = round(history.solves[-1][1].gap, 7) if history.solves else 0
    return float(books.daily["total_cost_usd"].sum()) * (1 - gap) if finished else None


def _strategy_tables(
    scenario: Scenario, work: list[Arising], history: ScenarioHistory, books: Books
) -> Iterator[tuple[Schema, pl.DataFrame]]:
    study = scenario.study
    calendar = scenario.actual.calendar.window(0, books.days)
    by_name = {each.order.name: each.truth for each in work}
    for schema, visits in ((SCHEDULE, history.every_visit), (CANCELLATIONS, history.cancelled)):
        ordered = sorted(visits, key=lambda visit: (visit.span, visit.crews))
        rows = [visit_row(each, by_name[each.order.name].is_corrective_on(each.day), study) for each in ordered]
        yield schema, schema.from_rows(rows)
    yield ROUTES, ROUTES.from_rows(trip_rows(history.trips_made, study))
    left = [
        {"order": name, "turbine": by_name[name].asset.name, "reason": why} for name, why in history.not_placed.items()
    ]
    yield NOT_PLACED, NOT_PLACED.from_rows(left)
    yield SOLVES, SOLVES.from_rows([{"day": day, **vars(record)} for day, record in history.solves])
    yield DAILY_BOOKS, pl.DataFrame({"day": calendar.dates(), **books.daily})
    yield YEARS, by_year(books.daily, scenario.actual.window(0, scenario.horizon_days), study.terms_of_contract)
    yield COST_ITEMS, _cost_items(books, calendar)
    yield CHARTERS, CHARTERS.from_rows([row for each in history.campaigns for row in _charter_rows(each)])
    last_day = calendar.date_of(books.days - 1)
    recorded = beside_the_record(scenario.export, by_name, history.every_visit, last_day, scenario.actual)
    yield RECORDED, RECORDED.from_rows(recorded)


def _cost_items(books: Books, calendar: Calendar) -> pl.DataFrame:
    months, month_of_day = np.unique(calendar.dates().dt.month_start().to_numpy(), return_inverse=True)
    rows = [
        {"month": month, "component": component, "item": item, "cost_usd": round(usd, 6)}
        for component, items_usd in books.items_usd.items()
        for item, by_day in items_usd.items()
        for month, usd in zip(months.tolist(), np.bincount(month_of_day[: len(by_day)], by_day).tolist(), strict=False)
        if usd
    ]
    return COST_ITEMS.from_rows(rows)


def _charter_rows(campaigns: Campaigns) -> Iterator[dict[str, object]]:
    for charter in campaigns.charters:
        visits = (visit for visit in campaigns.visits if charter.first_day <= visit.day <= charter.last_day)
        yield charter_row(charter, dict.fromkeys(visit.order.name for visit in visits))


def _tasks(scenario: Scenario, work: list[Arising]) -> pl.DataFrame:
    calendar = scenario.actual.calendar
    return TASKS.from_rows(
        [
            {
                "scenario": calendar.first_day,
                "order": each.order.name,
                "turbine": each.order.asset.name,
                "known": each.known,
                "fails": each.late_from,
                "repair_hours": whole_hours(each.order.total_minutes),
                "work_minutes": each.order.total_minutes,
            }
            for each in work
        ]
    )


def _bounds(scenario: Scenario, hindsight_usd: float | None) -> pl.DataFrame:
    horizon = scenario.actual.window(0, scenario.horizon_days)
    row = {
        "scenario": horizon.calendar.first_day,
        "days": horizon.calendar.days,
        "turbine_hours": horizon.output_mw.size,
        "saleable_mwh": float(horizon.saleable_mw.sum()),
        "hindsight_cost_usd": hindsight_usd,
    }
    return BOUNDS.from_rows([row])
