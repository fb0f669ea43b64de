"""Forecasts for a site that has no archive: the measured weather, plus seeded errors that grow with lead time."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.sources.providers.noise import generator
from host_pipeline.sources.weather.further_columns import refuse_lacking_columns
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.site_conditions import FORECAST

ERROR_MEMORY_H = 12
_RESPONSE = np.exp(-np.arange(6 * ERROR_MEMORY_H) / ERROR_MEMORY_H)


def forecast_errors(options: Forecast, label: object, hours: int) -> Floats:
    """Wind errors in m/s and wave errors as logarithms of a ratio, by hour of lead."""
    noise = generator(options.seed, "forecast", label).standard_normal((hours + len(_RESPONSE) - 1, 2)).T
    smooth = np.array([np.convolve(each, _RESPONSE / np.linalg.norm(_RESPONSE), mode="valid") for each in noise])
    growth = 1 + options.error_growth_per_day * np.arange(hours) / 24
    errors: Floats = smooth * growth * np.array([[options.wind_error_mps], [options.wave_error_fraction]])
    return errors


def simulated_forecast(study: Study, options: Forecast, weather: pl.DataFrame, first: date, last: date) -> pl.DataFrame:
    """A forecast table with an issue at the start of each day from `first` to `last`.

    Columns other than wind and waves get no errors.
    """
    refuse_lacking_columns(weather, study.further_columns, str(study.path), "the weather that the forecast follows")
    days = (last - first).days + 1
    calendar = make_calendar(first, days + options.days, study.farm.zone)
    spans = [np.arange(calendar.start_of(day), calendar.start_of(day + options.days)) for day in range(days)]
    errors = np.hstack([forecast_errors(options, first + timedelta(day), len(span)) for day, span in enumerate(spans)])
    hour = np.concatenate(spans)
    issue_hour = np.concatenate([np.full(len(span), span[0]) for span in spans])
    wind_mps = np.maximum(calendar.values(weather, "wind_speed_mps")[hour] + errors[0], 0)
    wave_m = calendar.values(weather, "wave_height_m")[hour] * np.exp(errors[1])
    times = calendar.times()
    rows = pl.DataFrame(
        {"issued": times[issue_hour], "time": times[hour], "wind_speed_mps": wind_mps, "wave_height_m": wave_m}
    )
    further = [pl.Series(name, calendar.values(weather, name)[hour]).fill_nan(None) for name in study.further_columns]
    rows = rows.with_columns(pl.col(pl.Float64).round(2).fill_nan(None), *further, member=None, filled=False)
    return FORECAST.conform(rows.drop_nulls(["wind_speed_mps", "wave_height_m"]))
