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
        """Returns what `load` reads, or None if it fails, and adds the failure and the reading's facts as findings.

        A failure blocks unless its type is among `harmless`, which stop only the backtest.
        """
        with account.kept() as entries:
            try:
                return load()
            except PipelineError as error:
                blocks = not isinstance(error, harmless)
                message = str(error) if blocks else f"Only the backtest cannot run. {error}"
                self.append(Finding(name, False, message, blocks))
                return None
            finally:
                self.extend(Finding(READING, True, entry.text) for entry in entries if entry.kind == "fact")


def check_study(
    study: Study, when: PlanTime, day_matters: bool, downloads: Downloads, stored: daily.Stored
) -> list[Finding]:
    """Reads every input of the backtest and of a day's plan, and returns the findings, each message once.

    Unless `day_matters`, a forecast that does not cover the day is only a warning.
    """
    findings = _Findings([_solver(study)])
    if layout := extent(study.farm):
        findings.append(Finding("layout", True, layout))
    curves = findings.attempt("power curves", lambda: study_curves(study, downloads))
    if curves is not None:
        findings += quality.curve_findings(curves)
    if study.has_backtest:
        _check_backtest(findings, study, downloads, curves)
    if study.operations:
        _check_daily_inputs(findings, study, when, day_matters, downloads, stored, curves)
    return list({finding.message: finding for finding in findings}.values())


def _check_backtest(findings: _Findings, study: Study, downloads: Downloads, curves: pl.DataFrame | None) -> None:
    """Adds the findings on the backtest's inputs. `curves` is None if the power curves could not be read."""
    findings.attempt("backtest", lambda: site_data.require_backtest(study))
    harmless = (site_data.NoPastForecastsError, FetchError, RefusedError) if study.operations else ()
    weather = findings.attempt("weather", lambda: site_data.backtest_weather(study, downloads), harmless)
    prices = findings.attempt("prices", lambda: site_data.backtest_prices(study, downloads), harmless)
    if weather:
        findings += site_data.check_weather(study, weather)
    if prices:
        findings += site_data.check_prices(study, prices)
    hours = weather.frame if weather else BUOY_WEATHER.from_rows([])
    forecast = findings.attempt("forecast", lambda: site_data.backtest_forecast(study, hours, downloads), harmless)
    if study.replayed_file:
        export = findings.attempt("replay", lambda: load_order_history(study, downloads))
        if export is not None:
            findings.append(Finding("replay", True, f"The backtest replays {export.height} order(s)."))
    if warning := study.stand_in_warning:
        findings.append(Finding("backtest", False, warning, blocks=False))
    usable = not any(each.blocks and not each.passed for each in findings)
    if usable and weather and prices and curves is not None and forecast is not None and study.backtest_forecast:
        inputs = site_data.Inputs(hours, prices.frame, curves, forecast, ORDER_HISTORY.from_rows([]))
        findings.attempt("forecast", lambda: site_data.scenarios(study, inputs, []))


def _check_daily_inputs(
    findings: _Findings,
    study: Study,
    when: PlanTime,
    day_matters: bool,
    downloads: Downloads,
    stored: daily.Stored,
    curves: pl.DataFrame | None,
) -> None:
    """Adds the findings on the inputs of a day's plan. `curves` is None if the power curves could not be read."""
    day = when.day
    orders = findings.attempt("work orders", lambda: daily.orders_known(study, when, downloads, stored))
    forecast = findings.attempt("forecast", lambda: daily.forecast_known(study, when, downloads, lambda _: None))
    history = findings.attempt("weather", lambda: daily.weather_before(study, when, downloads))
    prices = findings.attempt("prices", lambda: daily.prices_until(study, when, downloads))
    recent = findings.attempt("recent weather", lambda: daily.recent_weather(study, when, downloads))
    assert recent is not None, "its faults are only warnings"
    if orders is not None:
        findings.append(Finding("work orders", True, f"Work orders: {orders.height} open on {day}."))
        log = findings.attempt("log", lambda: daily.LOADERS["log"](study, when, downloads, stored))
        if log is not None:
            findings.extend(_of_the_log(findings, study, when, orders, log, stored))
    if forecast is not None:
        newest = forecast.filter(forecast["issued"].eq_missing(forecast["issued"].max()))
        if newest.height:
            any_member = newest.drop("issued", "member").group_by("time").max().sort("time")
            findings.append(quality.gaps(any_member, "The newest forecast", "count as closed"))
    if prices is not None and prices.height and not study.has_backtest:
        findings.append(quality.gaps(prices.drop("saleable_fraction"), "Prices", "take the season's mean"))
    if history is not None and history.drop_nulls().height and not study.has_backtest:
        findings += quality.weather_findings(Loaded(history))
    if forecast is not None and history is not None and prices is not None and curves is not None:
        unused = history.clear()  # in place of the tables that the forecaster does not read
        known = daily.Known(
            orders=unused,
            forecast=forecast,
            weather=history,
            prices=prices,
            curves=curves,
            log=unused,
            recent=recent,
            contract_year=unused,
        )
        forecaster = day_forecaster(study, when, known)
        covers = quality.blocking(
            "forecast", lambda: f"The forecast covers {forecaster.weather(day)[0].days} day(s) from {day}."
        )
        findings.append(replace(covers, blocks=day_matters))


def _of_the_log(
    findings: _Findings, study: Study, when: PlanTime, orders: pl.DataFrame, log: pl.DataFrame, stored: daily.Stored
) -> list[Finding]:
    """A warning for each note that the log gives rise to."""

    def notes() -> list[str]:
        record, reading = with_the_files(stored.record() or Record(study.farm.timezone), orders, log, when, study)
        return checked_log(log, reading, record, when, study)

    return [Finding("log", False, note, blocks=False) for note in findings.attempt("log", notes) or ()]


def _solver(study: Study) -> Finding:
    """Which solver runs. This solves a trifle, and then a model just too large for Gurobi's pip licence."""
    for variables in (1, 2001):
        builder = MilpBuilder()
        builder.require(total(builder.variables(np.ones(variables), integer=False)) <= 1)
        with Solver(study.planning) as solver:
            try:
                used = solver.solve(builder.build()).record.solver
            except PipelineError as error:
                if variables == 1:
                    return Finding("solver", False, str(error), blocks=True)
                return Finding("solver", False, f"Large plans will fail: {error}", blocks=False)
        if solver.note:
            if variables == 1:
                return Finding("solver", True, f"Solver: {solver.note}")
            return Finding(
                "solver", True, "Solver: Gurobi solves small models, and HiGHS those too large for its licence."
            )
    return Finding("solver", True, f"Solver: {used} runs.")
