"""From the lake's tables to the arrays that a backtest runs on."""

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import calendar_of
from host_pipeline.conditions.coverage import priced_days
from host_pipeline.conditions.site import Conditions, Limits
from host_pipeline.study.settings import Study


def measured_conditions(study: Study, output: pl.DataFrame, access: pl.DataFrame, prices: pl.DataFrame) -> Conditions:
    calendar = calendar_of(output["time"], study.farm.zone)
    flags = {
        name: access[name].to_numpy().reshape(calendar.hours, len(study.fleet), -1).transpose(1, 2, 0)
        for name in ("wind_ok", "waves_ok", "passage_ok", "daylight")
    }
    conditions = Conditions(
        calendar,
        tuple(study.farm.turbines),
        output["output_mw"].to_numpy().reshape(calendar.hours, -1).T.copy(),
        Limits(flags["wind_ok"].copy(), flags["waves_ok"][:, 0].copy(), flags["passage_ok"][:, 0].copy()),
        flags["daylight"][0, 0].copy(),
        earned_usd_per_mwh(study, calendar.values(prices, "price_usd_per_mwh")),
        calendar.values(prices, "saleable_fraction"),
    )
    return conditions.window(0, priced_days(study, calendar, prices))


def earned_usd_per_mwh(study: Study, market_usd_per_mwh: Floats) -> Floats:
    """With the incentive. At a negative price the farm would not sell, so nothing is lost."""
    return np.maximum(market_usd_per_mwh + study.prices.incentive_usd_per_mwh, 0)
