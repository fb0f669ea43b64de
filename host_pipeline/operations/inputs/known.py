"""What is known when a day is planned. Nothing later than that gets into these tables."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np
import polars as pl
from upath import UPath

from host_pipeline import account
from host_pipeline.conditions.calendar import HOUR, first_hour_of
from host_pipeline.conditions.coverage import history_start, period_of
from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS, FEWEST_ERROR_DAYS
from host_pipeline.conditions.forecasts.forecaster import LOOK_BACK_DAYS
from host_pipeline.conditions.forecasts.past_seasons import HISTORY_DAYS, in_season
from host_pipeline.conditions.forecasts.simulated import simulated_forecast
from host_pipeline.conditions.forecasts.what_came import MEASURED, PROVIDER
from host_pipeline.conditions.power.curves import study_curves
from host_pipeline.conditions.quality import curve_findings, refuse_or_warn
from host_pipeline.errors import InputError, PipelineError, StorageError
from host_pipeline.farm.record.state import Record
from host_pipeline.files import File
from host_pipeline.operations.inputs.parts import part_days, with_part_days
from host_pipeline.operations.log.known import log_file, log_known
from host_pipeline.operations.past.contract_year import year_so_far
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.hourly import Loaded
from host_pipeline.sources.orders.reader import all_orders, known_orders, open_orders
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.weather.forecast import load_forecast
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.sources.weather.recent import load_measurements, load_providers_past
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline.study.sections.run_settings import Operations
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import CONTRACT_YEAR, LOG, WORK_ORDERS
from host_pipeline.study.tables.schema import Schema
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER, FORECAST, PRICES, RECENT_WEATHER

StoredForecast = Callable[[date], pl.DataFrame | None]


@dataclass(frozen=True, eq=False)
class Known:
    """The input tables of one daily plan, as they were read."""

    orders: pl.DataFrame
    forecast: pl.DataFrame
    weather: pl.DataFrame
    prices: pl.DataFrame
    curves: pl.DataFrame
    log: pl.DataFrame
    recent: pl.DataFrame
    contract_year: pl.DataFrame
    # What reading the tables had to say.
    assumptions: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()


@dataclass(frozen=True)
class Stored:
    """What a lake adds to the study's own files. By default there is none."""

    input_of: Callable[[str, date], pl.DataFrame | None] = lambda _name, _day: None  # as it was for that day's plan
    record: Callable[[], Record | None] = lambda: None  # as the last plan left it
    log: UPath | None = None
    log_with_changes: File | None = None  # in place of any other: the log as it would be after a change at the desk


LOADERS: dict[str, Callable[[Study, PlanTime, Downloads, Stored], pl.DataFrame]] = {
    "work_orders": lambda study, when, downloads, stored: orders_known(study, when, downloads, stored),
    "forecast": lambda study, when, downloads, stored: forecast_known(
        study, when, downloads, partial(stored.input_of, "forecast")
    ),
    "buoy_weather": lambda study, when, downloads, _: weather_before(study, when, downloads),
    "prices": lambda study, when, downloads, _: prices_until(study, when, downloads),
    "power_curves": lambda study, _when, downloads, _: _checked_curves(study, downloads),
    "log": lambda study, when, downloads, stored: _log(study, when, downloads, stored),
    "recent_weather": lambda study, when, downloads, _: recent_weather(study, when, downloads),
    "contract_year": lambda study, when, downloads, stored: _contract_year(study, when, downloads, stored),
}


def daily_settings(study: Study) -> tuple[Operations, Forecast]:
    """The study's [operations] and [forecast] sections. Raises an InputError if it lacks either."""
    if study.operations is None or study.forecast is None:
        raise InputError(
            f'{study.path}: there is no [operations] section. Add one with work_orders = "...", and a [forecast]; '
            "`host-pipeline init DIR` writes an example."
        )
    return study.operations, study.forecast


def known_on(study: Study, when: PlanTime, downloads: Downloads) -> Known:
    """Reads all of a day's inputs from the study's own sources, without a lake."""
    with account.kept() as entries:
        tables = [load(study, when, downloads, Stored()) for load in LOADERS.values()]
    return known_from(tables, entries)


def known_from(tables: Iterable[pl.DataFrame], entries: Sequence[account.AccountLine]) -> Known:
    """The inputs as one value, from tables in the order of LOADERS and from what reading them had to say."""
    orders, forecast, weather, prices, curves, log, recent, year = tables
    # Tables that an earlier release stored may lack columns.
    orders = WORK_ORDERS.completed(orders)
    log = LOG.completed(log)
    texts = {
        kind: tuple(dict.fromkeys(each.text for each in entries if each.kind == kind))
        for kind in ("assumption", "caution")
    }
    return Known(orders, forecast, weather, prices, curves, log, recent, year, texts["assumption"], texts["caution"])


def orders_known(study: Study, when: PlanTime, downloads: Downloads, stored: Stored) -> pl.DataFrame:
    """The export's open orders as at the plan's time, each with the day on which its part arrives."""

    def with_parts(exported: pl.DataFrame) -> pl.DataFrame:
        if not study.parts:
            return exported
        with account.kept():  # the log's own reading says all that there is to say of it
            return with_part_days(exported, _log_and_part_days(exported, study, when, downloads, stored)[1])

    options = daily_settings(study)[0]
    # Made-up orders close only overnight, or one would close under its working crew.
    is_live = when.now is not None and not when.is_given and options.source != "synthetic"
    return open_orders(study, options, when.day, downloads, when.files_known_by, is_live, with_parts)


def _log(study: Study, when: PlanTime, downloads: Downloads, stored: Stored) -> pl.DataFrame:
    with account.kept():  # the work orders' own reading says all that there is to say of them
        exported = all_orders(study, daily_settings(study)[0], when.day, downloads)
    log, days = _log_and_part_days(exported, study, when, downloads, stored)
    return with_part_days(log, {order: days[order] for order in days.keys() - set(exported["order"])})


def _log_and_part_days(
    exported: pl.DataFrame, study: Study, when: PlanTime, downloads: Downloads, stored: Stored
) -> tuple[pl.DataFrame, dict[str, date]]:
    """The log, and the day on which each order has its part.

    The orders of the export and those of the log draw on one stock.
    """
    options = daily_settings(study)[0]
    record = stored.record() or Record(study.farm.timezone)
    file = stored.log_with_changes or log_file(options, downloads, stored.log) or File("", b"")
    log = log_known(file, exported["order"], record, study, options, when)
    if not study.parts:
        return log, {}
    return log, part_days(known_orders(exported, when.day, when.files_known_by, study), log, record, study)


def _contract_year(study: Study, when: PlanTime, downloads: Downloads, stored: Stored) -> pl.DataFrame:
    """The contract year so far, empty without a contract. It only sets a price, so no fault of its own stops a plan."""
    if study.contract is None:
        return CONTRACT_YEAR.from_rows([])
    try:
        with account.kept():  # their own readings say all that there is to say of them
            exported = all_orders(study, daily_settings(study)[0], when.day, downloads)
            log = _log_and_part_days(exported, study, when, downloads, stored)[0]
        return year_so_far(exported, log, study, when, downloads)
    except PipelineError as error:
        account.assumption(
            f"The contract year cannot be worked out, so it is taken to just meet the guarantee. {error}"
        )
        return CONTRACT_YEAR.from_rows([])


def _checked_curves(study: Study, downloads: Downloads) -> pl.DataFrame:
    curves = study_curves(study, downloads)
    refuse_or_warn(curve_findings(curves))
    return curves


def weather_before(study: Study, when: PlanTime, downloads: Downloads) -> pl.DataFrame:
    """The site's hourly weather history, as far as the plan uses it and could have known it."""
    day = when.day
    period = period_of(study, history_start(study, day), day)
    load = partial(load_weather, study.weather, study.farm, period, further=study.further_columns)
    hours = _despite_outages("weather history", BUOY_WEATHER, downloads, load)
    return _of_use(hours, study, day, 0).filter(pl.col("time") < when.files_known_by)


def recent_weather(study: Study, when: PlanTime, downloads: Downloads) -> pl.DataFrame:
    """The last weeks' weather, as measured and as the provider has it.

    It only sharpens the chances, so no fault of its own stops a plan.
    """
    forecast = daily_settings(study)[1]
    parts = [RECENT_WEATHER.from_rows([])]
    period = period_of(study, when.day - timedelta(ERROR_DAYS), when.day)
    loaders: dict[str, Callable[[Downloads], Loaded]] = {}
    if study.recent_weather:
        loaders[MEASURED] = partial(load_measurements, study.recent_weather, study.farm, period)
    if forecast.is_fetched and not when.is_past:
        loaders[PROVIDER] = partial(load_providers_past, forecast, study.farm, ERROR_DAYS)
    for source, load in loaders.items():
        what = "recent measurements" if source == MEASURED else "provider's past days"
        try:
            hours = _despite_outages(what, BUOY_WEATHER, downloads, load)
        except PipelineError as error:
            account.assumption(f"The {what} cannot be read, so the plan goes without. {error}")
        else:
            parts.append(RECENT_WEATHER.conform(hours.with_columns(source=pl.lit(source))))
    came_by = min(when.files_known_by, downloads.now) - HOUR
    return pl.concat(parts).filter(pl.col("time").is_between(period.start, came_by))


def prices_until(study: Study, when: PlanTime, downloads: Downloads) -> pl.DataFrame:
    """The hourly prices of the history, through the planned day.

    Day-ahead prices are published the day before, so the day's own are known. Its curtailment is not.
    """
    day = when.day
    period = period_of(study, history_start(study, day, most_years=1), day + timedelta(1))
    load = partial(load_prices, study.prices, study.farm.zone, period, currency=study.stated_currency)
    prices = _of_use(_despite_outages("prices", PRICES, downloads, load), study, day, 1)
    is_past = pl.col("time") < min(when.day_start, when.files_known_by)
    return prices.with_columns(pl.when(is_past).then("saleable_fraction"))


def _despite_outages(
    what: str, schema: Schema, downloads: Downloads, load: Callable[[Downloads], Loaded]
) -> pl.DataFrame:
    """The hours that `load` gives, even if their source is down.

    What is stored stands in for what cannot be fetched, and the plan says so.
    """
    outages: dict[str, PipelineError] = {}
    try:
        hours = schema.conform(load(replace(downloads, outages=outages)).frame)
    except PipelineError as error:
        if not outages or isinstance(error, StorageError):
            raise
        hours = schema.from_rows([])
    if outages:
        known = hours.drop_nulls(list(schema.columns))["time"]
        stored = f"uses what is stored, up to {known[-1]:%Y-%m-%d}" if len(known) else "goes without"
        account.assumption(f"The {what} could not be fetched, so the plan {stored}. {next(iter(outages.values()))}")
    return hours


def _of_use(hours: pl.DataFrame, study: Study, day: date, days_ahead: int) -> pl.DataFrame:
    """The hours that a plan uses: the same season in past years, and the last weeks.

    A campaign may fall in any season, and so needs them all.
    """
    days_ago = (day - hours["time"].dt.convert_time_zone(study.farm.timezone).dt.date()).dt.total_days().to_numpy()
    is_of_use = (days_ago > 0) & (days_ago <= HISTORY_DAYS) if study.called else in_season(days_ago)
    return hours.filter(is_of_use | np.isin(days_ago, range(1 - days_ahead, LOOK_BACK_DAYS + 1)))


def forecast_known(study: Study, when: PlanTime, downloads: Downloads, stored: StoredForecast) -> pl.DataFrame:
    """The forecast for the days from the plan's on, with earlier ones to learn their errors from."""
    options = daily_settings(study)[1]
    zone = study.farm.zone
    day = when.day
    first = day - timedelta(LOOK_BACK_DAYS)
    is_live = downloads.now < when.day_end
    period = period_of(study, first, day + timedelta(options.days))
    if options.source == "simulated":
        weather = load_weather(study.weather, study.farm, period, downloads, study.further_columns)
        forecast = simulated_forecast(study, options, weather.frame, first, day)
    elif options.file or is_live:
        forecast = load_forecast(options, study.farm, downloads, is_live, study.further_columns)
    elif (kept := stored(day)) is not None:
        return kept
    else:
        raise InputError(
            f"{study.path}: the forecast for {day} is missing. Open-Meteo gives only today's, and none was stored "
            "for that day. For past days, give an archive as file in [forecast]."
        )
    # A simulated forecast is dated at its day's start, and a provider has only the present one.
    start = when.day_start
    is_archive = bool(options.file)
    if is_archive:
        known_by = when.files_known_by
    elif is_live:
        known_by = max(start, downloads.now)
    else:
        known_by = start
    in_time = (pl.col("issued") <= known_by).fill_null(True)
    forecast = forecast.filter(in_time, pl.col("time").is_between(period.start, period.end, closed="left"))
    if forecast.filter(pl.col("time") < start - timedelta(FEWEST_ERROR_DAYS)).height:
        return forecast
    # The source holds only what is to come, so the forecasts stored on earlier days show its errors.
    earlier = [FORECAST.from_rows([])]
    for past_day in (first + timedelta(days) for days in range(LOOK_BACK_DAYS)):
        if (kept := stored(past_day)) is not None:
            issued = first_hour_of(past_day, zone)
            kept = kept.filter(pl.col("time").is_between(issued, start, closed="left"))
            earlier.append(kept.with_columns(pl.col("issued").fill_null(issued)))
    # A replan's forecast would otherwise replace the evening's, which is the one that later days learn from.
    covers_the_day = (
        forecast.drop_nulls(["issued", "wave_height_m"]).filter(pl.col("time") >= when.day_end - HOUR).height
    )
    if covers_the_day and when.now and (kept := stored(day)) is not None:
        earlier.append(kept.filter(pl.col("issued") <= start, pl.col("issued") < forecast["issued"].max()))
    every_issue = pl.concat([*earlier, forecast], how="diagonal")  # earlier days may have had other limits
    return every_issue.unique(["issued", "member", "time"], keep="last", maintain_order=True)
