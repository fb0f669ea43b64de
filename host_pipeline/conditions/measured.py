"""From the site's measurements to the arrays that a backtest runs on."""

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats, for_each_row
from host_pipeline.conditions.access import within_limits
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.coverage import backtest_calendar, priced_days
from host_pipeline.conditions.daylight import light_minutes, own_light_minutes
from host_pipeline.conditions.power.curves import Curve, farm_curves
from host_pipeline.conditions.site import Conditions
from host_pipeline.sources.providers.noise import white_noise
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.settings import Study


def measured_conditions(
    study: Study, weather: pl.DataFrame, curves: pl.DataFrame, prices: pl.DataFrame | None = None
) -> Conditions:
    """The measured conditions on the days that the backtest can reach.

    Without prices, they cover every day that the weather reaches, and power is worth nothing.
    """
    calendar = backtest_calendar(study, weather)
    at_buoy = {name: calendar.values(weather, name) for name in (WIND, WAVE, *study.further_columns)}
    wind_mps = _wind_by_place(study, calendar, at_buoy[WIND])
    price: Floats = np.zeros(calendar.hours)
    saleable: Floats = np.ones(calendar.hours)
    if prices is not None:
        price = earned_usd_per_mwh(study, calendar.values(prices, "price_usd_per_mwh"))
        saleable = calendar.values(prices, "saleable_fraction")
    conditions = Conditions(
        calendar,
        tuple(study.farm.turbines),
        turbine_output_mw(farm_curves(study, curves), wind_mps[: len(study.farm.turbines)]),
        wind_mps,
        at_buoy,
        within_limits(study, calendar, wind_mps, at_buoy),
        light_minutes(study, calendar),
        own_light_minutes(study, calendar),
        price,
        saleable,
    )
    return conditions if prices is None else conditions.window(0, priced_days(study, calendar, prices))


def _wind_by_place(study: Study, calendar: Calendar, buoy_mps: Floats) -> Floats:
    """The buoy's wind plus normal noise for each turbine and hour, as in the paper. Structures get none."""
    options = study.weather
    wind_mps = np.broadcast_to(buoy_mps, (len(study.farm.places), calendar.hours))
    if options.turbine_sigma_mps:
        wind_mps = wind_mps.copy()
        for row, name in zip(wind_mps, study.farm.turbines, strict=False):
            noise = white_noise(options.seed, name, calendar.first_hour, calendar.hours)
            row[:] = np.maximum(buoy_mps + options.turbine_sigma_mps * noise, 0)
    return wind_mps


def turbine_output_mw(curves: tuple[Curve, ...], wind_mps: Floats) -> Floats:
    """Each turbine's output, by turbine and hour. Where the wind is unknown, a turbine makes its mean output."""

    def of_turbines(winds_mps: Floats) -> Floats:
        output_mw = np.empty(winds_mps.shape)
        for row, curve, own_mps in zip(output_mw, curves, winds_mps, strict=False):
            row[:] = curve.output_mw(own_mps)
            row[np.isnan(row)] = np.nanmean(row)
        return output_mw

    return for_each_row(of_turbines, wind_mps) if len(set(curves)) == 1 else of_turbines(wind_mps)


def earned_usd_per_mwh(study: Study, market_usd_per_mwh: Floats) -> Floats:
    """What the planner earns for a MWh: its share of the market price with the incentive.

    At a negative price the farm would not sell, so the result is never below 0.
    """
    earned: Floats = np.maximum(market_usd_per_mwh + study.prices.incentive_usd_per_mwh, 0)
    return earned * study.terms_of_contract.revenue_share
