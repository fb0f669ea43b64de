"""The tables that a backtest starts from, and the scenarios that they make."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from host_pipeline.backtest.campaigns import Site
from host_pipeline.backtest.history import Scenario
from host_pipeline.backtest.replay import load_order_history, orders_of_scenario
from host_pipeline.conditions.coverage import (
    backtest_calendar,
    backtest_period,
    full_calendar,
    priced_days,
    required_days,
    scenario_span_days,
)
from host_pipeline.conditions.forecasts.forecaster import LOOK_BACK_DAYS, make_forecaster
from host_pipeline.conditions.forecasts.past_seasons import HISTORY_DAYS, history_of
from host_pipeline.conditions.forecasts.scores import backtest_scores
from host_pipeline.conditions.forecasts.simulated import simulated_forecast
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.conditions.power.curves import farm_curves, study_curves
from host_pipeline.conditions.quality import (
    Finding,
    blocking,
    curve_findings,
    price_findings,
    refuse_or_warn,
    weather_findings,
)
from host_pipeline.errors import InputError
from host_pipeline.sources.hourly import Loaded
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.weather.forecast import load_forecast
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.site_conditions import FORECAST, FORECAST_SCORES

MOST_SCORED_DAYS = 366


class NoPastForecastsError(InputError):
    """The study is fit for daily plans, but not for its backtest."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """The tables that all scenarios of a backtest share."""

    weather: pl.DataFrame
    prices: pl.DataFrame
    curves: pl.DataFrame
    forecast: pl.DataFrame
    order_history: pl.DataFrame


# The lake's tables that hold those fields, in their order.
INPUT_TABLES = ("buoy_weather", "prices", "power_curves", "forecast", "order_history")


def require_backtest(study: Study) -> None:
    """Raises an InputError unless the study can be backtested."""
    if not study.has_backtest:
        raise InputError(
            f"{study.path}: there is no [backtest] section. Add one, or use `host-pipeline plan` for a day's plan."
        )
    if study.has_yearly_rates and not study.backtest.operating_days:
        raise InputError(
            f"{study.path}: backtest: task types have yearly rates. Add operating_days, such as 365, to draw work "
            "from them."
        )


def backtest_weather(study: Study, downloads: Downloads) -> Loaded:
    return load_weather(study.weather, study.farm, backtest_period(study), downloads, study.further_columns)


def backtest_prices(study: Study, downloads: Downloads) -> Loaded:
    return load_prices(
        study.prices, study.farm.zone, backtest_period(study, most_history_years=1), downloads, study.stated_currency
    )


def backtest_forecast(study: Study, weather: pl.DataFrame, downloads: Downloads) -> pl.DataFrame:
    """The past forecasts, from an archive or simulated. Empty where planners see the weather that then happens."""
    options = study.backtest_forecast
    days = study.backtest.scenario_days
    if options is None:
        return FORECAST.from_rows([])
    if options.source == "simulated":
        last = days[-1] + timedelta(scenario_span_days(study))
        return simulated_forecast(study, options, weather, days[0] - timedelta(LOOK_BACK_DAYS), last)
    if not options.file:
        raise NoPastForecastsError(
            f"{study.path}: Open-Meteo gives today's forecast, but a backtest needs past ones. In [forecast] give an "
            'archive as file or set source = "simulated", or set perfect_forecast = true in [backtest].'
        )
    return load_forecast(options, study.farm, downloads, further=study.further_columns)


def check_weather(study: Study, weather: Loaded) -> list[Finding]:
    covers = blocking(
        "coverage", lambda: f"Weather covers every scenario ({backtest_calendar(study, weather.frame).days} days)."
    )
    return [covers, *weather_findings(weather)]


def check_prices(study: Study, prices: Loaded) -> list[Finding]:
    covers = blocking(
        "coverage",
        lambda: f"Prices cover every scenario ({priced_days(study, full_calendar(study), prices.frame)} days).",
    )
    return [covers, *price_findings(prices, study.currency)]


def load_inputs(study: Study, downloads: Downloads) -> Inputs:
    """Loads and checks the tables that the study's backtest needs."""
    require_backtest(study)
    order_history = load_order_history(study, downloads)
    weather = backtest_weather(study, downloads)
    prices = backtest_prices(study, downloads)
    curves = study_curves(study, downloads)
    refuse_or_warn([*check_weather(study, weather), *check_prices(study, prices), *curve_findings(curves)])
    return Inputs(
        weather.frame, prices.frame, curves, backtest_forecast(study, weather.frame, downloads), order_history
    )


def scored_forecasts(
    study: Study, forecast: pl.DataFrame, weather: pl.DataFrame, prices: pl.DataFrame, curves: pl.DataFrame
) -> pl.DataFrame:
    """The forecasts' scores over the scenarios' days, up to a year of them. Empty where planners see the weather."""
    if study.backtest_forecast is None:
        return FORECAST_SCORES.from_rows([])
    first = study.backtest.scenario_days[0]
    last = study.backtest.scenario_days[-1]
    days = min((last - first).days + required_days(study), MOST_SCORED_DAYS)
    scored = forecast.filter((pl.col("issued").dt.date() <= first + timedelta(days + 1)).fill_null(True))
    forecaster = make_forecaster(study, first, days, scored, weather, prices, curves)
    return backtest_scores(forecaster, first, days)


def scenarios(study: Study, inputs: Inputs, first_days: Iterable[date]) -> Iterator[Scenario]:
    """The scenario of each of the first days. Faults of coverage are raised at once, but each is made on demand."""
    require_backtest(study)
    actual = measured_conditions(study, inputs.weather, inputs.curves, inputs.prices)
    calendar = actual.calendar
    span = scenario_span_days(study)
    forecaster = None
    if study.backtest_forecast:
        frames = inputs.forecast, inputs.weather, inputs.prices, inputs.curves
        forecaster = make_forecaster(study, calendar.first_day, calendar.days + 1, *frames)
        without_forecast = (day for day in range(calendar.days) if not forecaster.issue_for(calendar.date_of(day)))
        days = next(without_forecast, calendar.days)
        if days < calendar.day_of(study.backtest.scenario_days[-1]) + required_days(study):
            forecaster.require_issue(calendar.date_of(days))
        actual = actual.window(0, days)

    def site(day: date) -> Site | None:
        if not study.called:
            return None
        first = day - timedelta(HISTORY_DAYS)
        end = day + timedelta(span)
        history = history_of(inputs.weather, inputs.prices, first, end, study.farm.zone)
        return Site(history, farm_curves(study, inputs.curves))

    return (
        Scenario(
            study,
            actual.window(calendar.day_of(day), span),
            forecaster and forecaster.for_days(day, span + 1),
            orders_of_scenario(study, inputs.order_history, day),
            site(day),
        )
        for day in first_days
    )
