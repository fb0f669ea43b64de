"""Every fault in a study's inputs, found without solving anything."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from host_pipeline import account
from host_pipeline.backtest import site_data
from host_pipeline.backtest.replay import load_order_history
from host_pipeline.conditions import quality
from host_pipeline.conditions.power.curves import study_curves
from host_pipeline.conditions.quality import READING, Finding
from host_pipeline.errors import PipelineError
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.inputs import known as daily
from host_pipeline.operations.log.notes import checked_log
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.planned_day import day_forecaster
from host_pipeline.operations.situation import with_the_files
from host_pipeline.planning.milp.builder import MilpBuilder, total
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.sources.hourly import Loaded
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import FetchError, RefusedError
from host_pipeline.study.positions import extent
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import ORDER_HISTORY
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER

Value = TypeVar("Value")


class _Findings(list[Finding]):
    def attempt(
        self, name: str, load: Callable[[], Value], harmless: tuple[type[PipelineError], ...] = ()
    ) -> Value | None:
        with account.kept() as entries:
            try:
                return load()
            except PipelineError as error:
                blocks = not isinstance(error, harmless)
                self.append(Finding(name, False, "Only the backtest cannot run. " * (not blocks) + str(error), blocks))
                return None
            finally:
                self.extend(Finding(READING, True, entry.text) for entry in entries if entry.kind == "fact")


def check_study(
    study: Study, when: PlanTime, day_matters: bool, downloads: Downloads, stored: daily.Stored
) -> list[Finding]:
    """Unless `day_matters`, a forecast that does not cover the day is only a warning."""
    findings = _Findings([_solver(study)])
    day = when.day
    findings += [Finding("layout", True, text) for text in filter(None, [extent(study.farm)])]
    curves = findings.attempt("power curves", lambda: study_curves(study, downloads))
    findings += [] if curves is None else quality.curve_findings(curves)
    if study.has_backtest:
        findings.attempt("backtest", lambda: site_data.require_backtest(study))
        harmless = (site_data.NoPastForecastsError, FetchError, RefusedError) if study.operations else ()
        weather = findings.attempt("weather", lambda: site_data.backtest_weather(study, downloads), harmless)
        prices = findings.attempt("prices", lambda: site_data.backtest_prices(study, downloads), harmless)
        findings += site_data.check_weather(study, weather) if weather else []
        findings += site_data.check_prices(study, prices) if prices else []
        hours = weather.frame if weather else BUOY_WEATHER.from_rows([])
        forecast = findings.attempt("forecast", lambda: site_data.backtest_forecast(study, hours, downloads), harmless)
        if (
            study.replayed_file
            and (export := findings.attempt("replay", lambda: load_order_history(study, downloads))) is not None
        ):
            findings.append(Finding("replay", True, f"The backtest replays {export.height} order(s)."))
        findings += [Finding("backtest", False, text, blocks=False) for text in filter(None, [study.stand_in_warning])]
        usable = not any(each.blocks and not each.passed for each in findings)
        if usable and weather and prices and curves is not None and forecast is not None and study.backtest_forecast:
            inputs = site_data.Inputs(hours, prices.frame, curves, forecast, ORDER_HISTORY.from_rows([]))
            findings.attempt("forecast", lambda: site_data.scenarios(study, inputs, []))
    if study.operations:
        orders = findings.attempt("work orders", lambda: daily.orders_known(study, when, downloads, stored))
        issued = findings.attempt("forecast", lambda: daily.forecast_known(study, when, downloads, lambda _: None))
        history = findings.attempt("weather", lambda: daily.weather_before(study, when, downloads))
        market = findings.attempt("prices", lambda: daily.prices_until(study, when, downloads))
        recent = findings.attempt("recent weather", lambda: daily.recent_weather(study, when, downloads))
        assert recent is not None, "its faults are only warnings"
        if orders is not None:
            findings.append(Finding("work orders", True, f"Work orders: {orders.height} open on {day}."))
            log = findings.attempt("log", lambda: daily.LOADERS["log"](study, when, downloads, stored))
            if log is not None:
                findings.extend(_of_the_log(findings, study, when, orders, log, stored))
        if (
            issued is not None
            and (hours_ahead := issued.filter(issued["issued"].eq_missing(issued["issued"].max()))).height
        ):
            any_member = hours_ahead.drop("issued", "member").group_by("time").max().sort("time")
            findings.append(quality.gaps(any_member, "The newest forecast", "count as closed"))
        if market is not None and market.height and not study.has_backtest:
            findings.append(quality.gaps(market.drop("saleable_fraction"), "Prices", "take the season's mean"))
        if history is not None and history.drop_nulls().height and not study.has_backtest:
            findings += quality.weather_findings(Loaded(history))
        if issued is not None and history is not None and market is not None and curves is not None:
            known = daily.Known(
                history.clear(), issued, history, market, curves, history.clear(), recent, history.clear()
            )
            forecaster = day_forecaster(study, when, known)
            covers = quality.blocking(
                "forecast", lambda: f"The forecast covers {forecaster.weather(day)[0].days} day(s) from {day}."
            )
            findings.append(replace(covers, blocks=day_matters))
    return list({finding.message: finding for finding in findings}.values())


def _of_the_log(
    findings: _Findings, study: Study, when: PlanTime, orders: pl.DataFrame, log: pl.DataFrame, stored: daily.Stored
) -> list[Finding]:
    def notes() -> list[str]:
        record, reading = with_the_files(stored.record() or Record(study.farm.timezone), orders, log, when, study)
        return checked_log(log, reading, record, when, study)

    return [Finding("log", False, note, blocks=False) for note in findings.attempt("log", notes) or ()]


def _solver(study: Study) -> Finding:
    """Solves a trifle, and then a model just too large for Gurobi's pip licence."""
    for variables in (1, 2001):
        builder = MilpBuilder()
        builder.require(total(builder.variables(np.ones(variables), integer=False)) <= 1)
        with Solver(study.planning) as solver:
            try:
                used = solver.solve(builder.build()).record.solver
            except PipelineError as error:
                limited = f"Large plans will fail: {error}"
                return Finding("solver", False, str(error) if variables == 1 else limited, blocks=variables == 1)
        if solver.note:
            standing_in = (
                solver.note
                if variables == 1
                else "Gurobi solves small models, and HiGHS those too large for its licence."
            )
            return Finding("solver", True, f"Solver: {standing_in}")
    return Finding("solver", True, f"Solver: {used} runs.")
