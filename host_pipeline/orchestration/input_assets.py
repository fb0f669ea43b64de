"""The backtest's sources, and the conditions that follow from them."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline.backtest import inputs
from host_pipeline.conditions import access, output, power_curves
from host_pipeline.conditions.quality import curve_findings
from host_pipeline.orchestration.resources import Providers
from host_pipeline.orchestration.steps import Setup, check_results, check_specs, clear_failures, described, rows
from host_pipeline.reports import thumbnails
from host_pipeline.sources.power import load_power
from host_pipeline.study import tables

_SERIES_CHECKS = {
    "coverage": "The record covers every scenario.",
    "gaps": "No hour is missing or filled.",
    "physical_ranges": "Values and their mean are plausible.",
}


def source_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    lake, study = setup.lake, setup.lake.study

    @dg.asset(
        **described(tables.BUOY_WEATHER, "sources"),
        retry_policy=setup.retry_policy,
        code_version=lake.fingerprint,
        check_specs=check_specs("buoy_weather", _SERIES_CHECKS | {"stuck_sensors": "No value stands still for a day."}),
    )
    def buoy_weather(providers: Providers) -> Iterator[Any]:
        with clear_failures():
            weather = inputs.backtest_weather(study, providers.downloads(lake))
        frame = weather.frame
        metadata = {
            **_series_metadata(frame, study.weather.source),
            "skipped_lines": weather.skipped_lines,
            "mean_wind_mps": frame["wind_speed_mps"].mean(),
            "mean_wave_m": frame["wave_height_m"].mean(),
            **setup.plot(lambda: thumbnails.weather(frame, study)),
        }
        yield dg.Output(frame, metadata=metadata)
        yield from check_results("buoy_weather", inputs.check_weather(study, weather))

    @dg.asset(
        **described(tables.PRICES, "sources"),
        retry_policy=setup.retry_policy,
        code_version=lake.fingerprint,
        check_specs=check_specs("prices", _SERIES_CHECKS),
    )
    def prices(providers: Providers) -> Iterator[Any]:
        with clear_failures():
            loaded = inputs.backtest_prices(study, providers.downloads(lake))
        metadata = {
            **_series_metadata(loaded.frame, "flat" if study.prices.flat else study.prices.source),
            "mean_usd_per_mwh": loaded.frame["price_usd_per_mwh"].mean(),
            **setup.plot(lambda: thumbnails.prices(loaded.frame, study.currency)),
        }
        yield dg.Output(loaded.frame, metadata=metadata)
        yield from check_results("prices", inputs.check_prices(study, loaded))

    @dg.multi_asset(
        outs={
            schema.name: dg.AssetOut(**described(schema, "sources"))
            for schema in (tables.POWER_CURVES, tables.POWER_RECORDS)
        },
        check_specs=check_specs(
            "power_curves", {"curve_quality": "Each curve rises to rated power, on enough records."}
        ),
        retry_policy=setup.retry_policy,
        code_version=lake.fingerprint,
    )
    def power(providers: Providers) -> Iterator[Any]:
        with clear_failures():
            data = load_power(study.power_curve, study.farm, providers.downloads(lake))
            curves = power_curves.power_curves(data, study.power_curve)
        records = power_curves.sample_records(data, study.power_curve)
        metadata = {
            **rows(curves),
            "fitted": any(each.is_scada for each in data),
            **setup.plot(lambda: thumbnails.curves(curves)),
        }
        yield dg.Output(curves, "power_curves", metadata=metadata)
        yield dg.Output(records, "power_records", metadata=rows(records))
        yield from check_results("power_curves", curve_findings(curves))

    @dg.asset(**described(tables.FORECAST, "sources"), retry_policy=setup.retry_policy, code_version=lake.fingerprint)
    def forecast(providers: Providers, buoy_weather: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            frame = inputs.backtest_forecast(study, buoy_weather, providers.downloads(lake))
        source = study.backtest_forecast.source if study.backtest_forecast else "none: planners see the weather itself"
        return dg.Output(frame, metadata={**rows(frame), "source": source, "issues": frame["issued"].n_unique()})

    return [buoy_weather, prices, power, forecast]


def _series_metadata(frame: pl.DataFrame, source: str) -> dict[str, Any]:
    return {
        **rows(frame),
        "source": source,
        "from": str(frame["time"][0]),
        "to": str(frame["time"][-1]),
        "filled_h": int(frame["filled"].sum()),
        "missing_h": frame.height - frame.drop_nulls().height,
    }


def condition_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    study, version = setup.lake.study, setup.lake.fingerprint

    @dg.asset(**described(tables.TURBINE_OUTPUT, "conditions"), code_version=version)
    def turbine_output(buoy_weather: pl.DataFrame, power_curves: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            frame = output.turbine_output(study, buoy_weather, power_curves)
        capacity_factor = frame["output_mw"].to_numpy().mean() * len(study.farm.turbines) / sum(study.farm.ratings_mw)
        return dg.Output(frame, metadata={**rows(frame), "capacity_factor": float(capacity_factor)})

    @dg.asset(**described(tables.ACCESS_HOURLY, "conditions"), code_version=version)
    def access_hourly(buoy_weather: pl.DataFrame, turbine_output: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        frame = access.access_hourly(study, buoy_weather, turbine_output)
        return dg.Output(
            frame, metadata={**rows(frame), "accessible_share": frame.select(pl.mean("accessible")).item()}
        )

    @dg.asset(**described(tables.ACCESS_DAILY, "conditions"), code_version=version)
    def access_daily(access_hourly: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        frame = access.access_daily(study, access_hourly)
        metadata = {
            **rows(frame),
            "accessible_share": frame.select(pl.mean("accessible")).item(),
            **setup.plot(lambda: thumbnails.access(frame)),
        }
        return dg.Output(frame, metadata=metadata)

    return [turbine_output, access_hourly, access_daily]
