"""From the lake's tables to the arrays that a backtest runs on."""

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import calendar_of
from host_pipeline.conditions.coverage import priced_days
from host_pipeline.conditions.daylight import light_minutes
from host_pipeline.conditions.site import Conditions, Limits
from host_pipeline.study.settings import Study


def measured_conditions(
    study: Study, weather: pl.DataFrame, output: pl.DataFrame, access: pl.DataFrame, prices: pl.DataFrame
) -> Conditions:
    """A structure has the buoy's wind."""
    calendar, structures = calendar_of(output["time"], study.farm.zone), len(study.farm.structures)
    wind_ok, waves_ok, passage_ok = (
        access[name].to_numpy().reshape(calendar.hours, len(study.fleet), -1).transpose(1, 2, 0)
        for name in ("wind_ok", "waves_ok", "passage_ok")
    )
    output_mw, wind_mps = (
        output[name].to_numpy().reshape(calendar.hours, -1).T for name in ("output_mw", "wind_speed_mps")
    )
    at_structures_mps = np.tile(calendar.values(weather, "wind_speed_mps"), (structures, 1))
    structure_ok = at_structures_mps <= np.array([[[vessel.max_wind_mps]] for vessel in study.fleet])
    conditions = Conditions(
        calendar,
        tuple(study.farm.turbines),
        output_mw.copy(),
        np.vstack([wind_mps, at_structures_mps]),
        Limits(np.concatenate([wind_ok, structure_ok], axis=1), waves_ok[:, 0].copy(), passage_ok[:, 0].copy()),
        light_minutes(study, calendar),
        earned_usd_per_mwh(study, calendar.values(prices, "price_usd_per_mwh")),
        calendar.values(prices, "saleable_fraction"),
    )
    return conditions.window(0, priced_days(study, calendar, prices))


def earned_usd_per_mwh(study: Study, market_usd_per_mwh: Floats) -> Floats:
    """With the incentive. At a negative price the farm would not sell, so nothing is lost."""
    earned: Floats = np.maximum(market_usd_per_mwh + study.prices.incentive_usd_per_mwh, 0)
    return earned
