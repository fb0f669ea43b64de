"""Wind and output at each turbine."""

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.coverage import backtest_calendar
from host_pipeline.conditions.power.curves import farm_curves
from host_pipeline.sources.providers.noise import white_noise
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.site_conditions import TURBINE_OUTPUT


def turbine_output(study: Study, weather: pl.DataFrame, curves: pl.DataFrame) -> pl.DataFrame:
    """For the days that the backtest can reach, hour by hour and then turbine by turbine."""
    calendar, turbines = backtest_calendar(study, weather), study.farm.turbines
    wind_mps = turbine_wind(study, calendar, calendar.values(weather, "wind_speed_mps"))
    output_mw = np.array(
        [curve.output_mw(wind) for curve, wind in zip(farm_curves(study, curves), wind_mps, strict=True)]
    )
    output_mw = np.where(np.isnan(output_mw), np.nanmean(output_mw, axis=1, keepdims=True), output_mw)
    rows = (
        calendar.times().to_frame().join(pl.DataFrame({"turbine": turbines}), how="cross", maintain_order="left_right")
    )
    wind = pl.Series(wind_mps.T.ravel(), nan_to_null=True)
    return TURBINE_OUTPUT.conform(rows.with_columns(wind_speed_mps=wind, output_mw=output_mw.T.ravel()))


def turbine_wind(study: Study, calendar: Calendar, buoy_mps: Floats) -> Floats:
    """The buoy's wind plus independent normal noise for each turbine and hour, as in the paper."""
    options = study.weather
    if options.turbine_sigma_mps == 0:
        return np.tile(buoy_mps, (len(study.farm.turbines), 1))
    noise = [white_noise(options.seed, name, calendar.first_hour, calendar.hours) for name in study.farm.turbines]
    return np.maximum(buoy_mps + options.turbine_sigma_mps * np.array(noise), 0)
