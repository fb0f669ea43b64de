"""Access flags. Unknown weather is outside every limit."""

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.conditions.calendar import calendar_of
from host_pipeline.conditions.daylight import daylight
from host_pipeline.conditions.site import Limits
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.site_conditions import ACCESS_DAILY, ACCESS_HOURLY


def within_limits(study: Study, turbine_wind_mps: Floats, buoy_wind_mps: Floats, wave_height_m: Floats) -> Limits:
    max_wind_mps = np.array([[vessel.max_wind_mps] for vessel in study.fleet])
    waves_ok = wave_height_m <= np.array([[vessel.max_wave_m] for vessel in study.fleet])
    return Limits(turbine_wind_mps <= max_wind_mps[..., None], waves_ok, waves_ok & (buoy_wind_mps <= max_wind_mps))


def access_hourly(study: Study, weather: pl.DataFrame, output: pl.DataFrame) -> pl.DataFrame:
    """Ordered by hour, vessel and turbine."""
    calendar = calendar_of(output["time"], study.farm.zone)
    wind_mps = output["wind_speed_mps"].to_numpy().reshape(calendar.hours, -1).T
    buoy = (calendar.values(weather, name) for name in ("wind_speed_mps", "wave_height_m"))
    limits = within_limits(study, wind_mps, *buoy)
    flags = {
        "wind_ok": limits.wind_ok,
        "waves_ok": limits.waves_ok[:, None],
        "passage_ok": limits.passage_ok[:, None],
        "daylight": daylight(study, calendar),
    }
    columns = {
        name: np.broadcast_to(each, limits.wind_ok.shape).transpose(2, 0, 1).ravel() for name, each in flags.items()
    }
    rows = _for_each_vessel_and_turbine(study, calendar.times()).with_columns(**columns)
    return ACCESS_HOURLY.conform(rows.with_columns(accessible=pl.all_horizontal("wind_ok", "waves_ok", "daylight")))


def access_daily(study: Study, hourly: pl.DataFrame) -> pl.DataFrame:
    calendar = calendar_of(hourly["time"], study.farm.zone)
    accessible, starts = hourly["accessible"].to_numpy().reshape(calendar.hours, -1).T, calendar.day_starts[:-1]
    hours = np.add.reduceat(accessible.astype(int), starts, axis=1).T.ravel()
    longest = np.maximum.reduceat(run_lengths(accessible).clip(max=calendar.hours_left_in_day), starts, axis=1)
    rows = _for_each_vessel_and_turbine(study, calendar.dates())
    return ACCESS_DAILY.conform(
        rows.with_columns(accessible=hours > 0, accessible_h=hours, longest_window_h=longest.T.ravel())
    )


def _for_each_vessel_and_turbine(study: Study, times: pl.Series) -> pl.DataFrame:
    rows = times.to_frame()
    for names in ({"vessel": [vessel.name for vessel in study.fleet]}, {"turbine": study.farm.turbines}):
        rows = rows.join(pl.DataFrame(names), how="cross", maintain_order="left_right")
    return rows
