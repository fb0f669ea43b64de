"""The product as Python functions, without Dagster or a lake."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from host_pipeline.backtest.results.comparison import comparison
from host_pipeline.backtest.results.kpis import caveats, scenario_kpis, summarize
from host_pipeline.backtest.site_data import load_inputs, scenarios
from host_pipeline.backtest.variants import Keeper, variants_kpis
from host_pipeline.backtest.workers import Failed, failure_text, run_scenarios
from host_pipeline.errors import PipelineError
from host_pipeline.farm.record.state import Record
from host_pipeline.management.budget import make_budget
from host_pipeline.management.budget_defaults import USUAL_YEARS, next_year
from host_pipeline.management.choose import choose_among
from host_pipeline.management.statement import Statement, make_statement, parse_month
from host_pipeline.operations.day_plan import EarlierPlans, make_day_plan
from host_pipeline.operations.inputs.known import known_on
from host_pipeline.operations.plan_time import plan_time
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.study_file import load_candidates, load_study, load_variants
from host_pipeline.study.fields import parse_day, parse_moment
from host_pipeline.study.settings import BASE

log = logging.getLogger(__name__)
Settings = Mapping[str, Any] | None
_KEPT = ("schedule", "not_placed", "solves", "daily_books", "bounds", "years", "recorded", "charters")


@dataclass(frozen=True, eq=False)
class StudyResult:
    """A backtest's tables, over all its scenarios. `study/tables/backtests.py` describes their columns."""

    kpis: pl.DataFrame
    schedule: pl.DataFrame
    summary: pl.DataFrame
    not_placed: pl.DataFrame
    solves: pl.DataFrame
    years: pl.DataFrame = field(default_factory=pl.DataFrame)
    recorded: pl.DataFrame = field(default_factory=pl.DataFrame)
    charters: pl.DataFrame = field(default_factory=pl.DataFrame)


@dataclass(frozen=True, eq=False)
class DayResult:
    """The tables of one day's plan. `study/tables/daily_plans.py` describes their columns."""

    timetable: pl.DataFrame
    outlook: pl.DataFrame
    stopped: pl.DataFrame
    sailings: pl.DataFrame
    route: pl.DataFrame
    windows: pl.DataFrame
    vessel_days: pl.DataFrame
    at_risk: pl.DataFrame
    changes: pl.DataFrame
    plan_weather: pl.DataFrame
    plan_summary: pl.DataFrame
    forecast_scores: pl.DataFrame = field(default_factory=pl.DataFrame)
    charters: pl.DataFrame = field(default_factory=pl.DataFrame)
    backlog: pl.DataFrame = field(default_factory=pl.DataFrame)


def run_study(
    path: str | Path | None = None,
    *,
    workers: int | str | None = None,
    settings: Settings = None,
    variant: str | None = None,
) -> StudyResult:
    """Backtests a study file or a built-in study; with neither, the synthetic sample.

    `workers` is a number of processes or a Dask scheduler's address. The default is every core.
    `settings` change the study, as in {"crews.count": 4}.
    """
    study = load_study(path, variant, settings)
    days = study.backtest.scenario_days
    results = {}
    failures = []
    to_run = scenarios(study, load_inputs(study, Downloads()), days)
    for outcome in run_scenarios(to_run, len(days), str(workers or "")):
        if isinstance(outcome, Failed):
            failures.append(outcome)
        else:
            results[outcome.scenario] = {name: outcome.tables[name] for name in _KEPT}
    if failures:
        raise PipelineError(failure_text(failures))
    tables = {name: pl.concat([results[day][name] for day in days], rechunk=True) for name in _KEPT}
    for caveat in filter(None, [study.stand_in_warning, *caveats(tables["not_placed"], tables["solves"])]):
        log.warning("%s", caveat)
    kpis = scenario_kpis(study, tables["daily_books"], tables["bounds"])
    tables |= {"kpis": kpis, "summary": summarize(study, kpis)}
    return StudyResult(**{each.name: tables[each.name] for each in fields(StudyResult)})


def plan_day(
    path: str | Path | None = None,
    day: date | str | None = None,
    *,
    settings: Settings = None,
    variant: str | None = None,
    at: datetime | str | None = None,
) -> DayResult:
    """Plans a day, by default tomorrow. Nothing is stored or sent, and no issued plan is known.

    `at` is the time as at which to plan, by the farm's clock unless it has an offset. The default is now, or the start
    of a past day.
    """
    study = load_study(path, variant, settings, daily=True)
    given_day = None if day is None else parse_day(str(day)[:10])
    given_time = parse_moment(at, study.farm.zone) if at else None
    when = plan_time(study, given_day, given_time)
    known = known_on(study, when, Downloads())
    tables = make_day_plan(study, when, known, EarlierPlans(Record(study.farm.timezone))).tables
    return DayResult(**{each.name: tables[each.name] for each in fields(DayResult)})


def compare(
    path: str | Path | None = None, *, workers: int | str | None = None, settings: Settings = None
) -> pl.DataFrame:
    """Backtests a study beside its variants, and returns a row for each variant and strategy.

    `settings` change the study that the variants start from.
    """
    studies = load_variants(path, settings)
    if warning := studies[BASE].stand_in_warning:
        log.warning("%s", warning)
    return comparison(studies, variants_kpis(studies, Keeper(), str(workers or "")))


def budget(
    path: str | Path | None = None,
    year: int | None = None,
    years: int = USUAL_YEARS,
    *,
    workers: int | str | None = None,
    settings: Settings = None,
    variant: str | None = None,
) -> pl.DataFrame:
    """Runs a calendar year in `years` past weather years, and returns a row for each budget line and month.

    The default `year` is the next.
    """
    study = load_study(path, variant, settings)
    year = next_year() if year is None else year
    made = make_budget(study, year, years, Downloads(), str(workers or ""))
    for note in made.notes:
        log.warning("%s", note)
    return made.lines


def statement(
    path: str | Path | None = None,
    month: date | str | None = None,
    *,
    workers: int | str | None = None,
    settings: Settings = None,
    variant: str | None = None,
) -> Statement:
    """Reports what happened from the start of the contract year through `month`, which is written as "2027-03".

    The default is the last month that is over. It takes `workers` like the other functions, but solves nothing and so
    needs none.
    """
    month_text = f"{month:%Y-%m}" if isinstance(month, date) else month
    first_day = None if month_text is None else parse_month(month_text)
    made = make_statement(load_study(path, variant, settings), first_day, Downloads(), None)
    for note in made.notes:
        log.warning("%s", note)
    return made


def choose(
    path: str | Path | None = None, *, workers: int | str | None = None, settings: Settings = None
) -> pl.DataFrame:
    """Backtests the candidates of the study's [choices], and returns a row for each, the best first.

    `settings` change the study that the candidates start from.
    """
    return choose_among(load_candidates(path, settings), Keeper(), str(workers or "")).with_settings_as_objects
