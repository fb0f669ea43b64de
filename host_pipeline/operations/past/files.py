"""Reads what a statement, or the contract year on a briefing, is worked out from."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.access import within_limits
from host_pipeline.conditions.calendar import Calendar, make_calendar
from host_pipeline.conditions.coverage import period_of
from host_pipeline.conditions.daylight import light_minutes, own_light_minutes
from host_pipeline.conditions.forecasts.past_seasons import default_weather
from host_pipeline.conditions.measured import earned_usd_per_mwh, turbine_output_mw
from host_pipeline.conditions.power.curves import farm_curves, study_curves
from host_pipeline.conditions.site import Conditions
from host_pipeline.operations.past.downtime import DAYS_AFTER
from host_pipeline.sources.prices import load_prices
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.weather.measured import load_weather
from host_pipeline.sources.weather.recent import load_measurements
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class Measured:
    """The measured weather and prices of a past period."""

    conditions: Conditions
    prices_missing: int  # hours of the period, which take the mean price


def measured_over(
    study: Study, first_day: date, days: int, known_by: datetime | None, downloads: Downloads
) -> Measured:
    """The measured conditions for `days` days and DAYS_AFTER more.

    What was not measured, a filled gap too, is NaN among the readings.
    """
    calendar = make_calendar(first_day, days + DAYS_AFTER, study.farm.zone)
    last_day = max(min(calendar.date_of(calendar.days), downloads.now.date() + timedelta(1)), calendar.date_of(days))
    period = period_of(study, first_day, last_day)
    sources = [load_weather(study.weather, study.farm, period, downloads, study.further_columns).frame]
    if study.recent_weather:
        sources.append(load_measurements(study.recent_weather, study.farm, period, downloads).frame)
    sources = [each.filter(pl.col("time") < known_by) if known_by else each for each in sources]
    readings = {
        column: _first_known([each.filter(~pl.col("filled").fill_null(False)) for each in sources], column, calendar)
        for column in (WIND, WAVE, *study.further_columns)
    }
    places = len(study.farm.places), calendar.hours
    wind_mps = np.broadcast_to(readings[WIND], places)

    # Energy also uses the filled gaps, and the mean output of the period where even those are missing.
    for_energy_mps = _first_known(sources, WIND, calendar)
    if np.isnan(for_energy_mps).all():
        for_energy_mps = np.resize(default_weather()[WIND], calendar.hours)
    curves = farm_curves(study, study_curves(study, downloads))
    output_mw = turbine_output_mw(curves, np.broadcast_to(for_energy_mps, (len(curves), calendar.hours)))

    prices = load_prices(study.prices, study.farm.zone, period, downloads, study.stated_currency).frame
    price, saleable = (calendar.values(prices, column) for column in ("price_usd_per_mwh", "saleable_fraction"))
    is_unpriced = np.isnan(price)
    usual_price = study.prices.flat_usd_per_mwh if is_unpriced.all() else np.nanmean(price)
    conditions = Conditions(
        calendar,
        tuple(study.farm.turbines),
        output_mw,
        wind_mps,
        readings,
        within_limits(study, calendar, wind_mps, readings),
        light_minutes(study, calendar),
        own_light_minutes(study, calendar),
        earned_usd_per_mwh(study, np.where(is_unpriced, usual_price, price)),
        np.nan_to_num(saleable, nan=1),
    )
    return Measured(conditions, int(is_unpriced[: calendar.start_of(days)].sum()))


def _first_known(sources: list[pl.DataFrame], column: str, calendar: Calendar) -> Floats:
    """The column's value in each hour, from the first source that has one."""
    values = np.full(calendar.hours, np.nan)
    for source in (each for each in sources if column in each.columns):
        values = np.where(np.isnan(values), calendar.values(source, column), values)
    return values
