"""The backtest's sources, and the conditions that follow from them."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import polars as pl

from host_pipeline.backtest import site_data
from host_pipeline.backtest.replay import load_order_history
from host_pipeline.conditions import site_tables
from host_pipeline.conditions.measured import measured_conditions
from host_pipeline.conditions.power import curves as power_curves
from host_pipeline.conditions.quality import curve_findings
from host_pipeline.conditions.site import Conditions
from host_pipeline.orchestration.assets.resources import Providers, WhatIf
from host_pipeline.orchestration.assets.setup import (
    BACKTEST_POOL,
    Setup,
    check_results,
    check_specs,
    clear_failures,
    rows,
)
from host_pipeline.reports import thumbnails
from host_pipeline.sources.power import load_power
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import ORDER_HISTORY
from host_pipeline.study.tables.schema import Pieces
from host_pipeline.study.tables.site_conditions import (
    ACCESS_DAILY,
    ACCESS_HOURLY,
    BUOY_WEATHER,
    FORECAST,
    POWER_CURVES,
    POWER_RECORDS,
    PRICES,
    TURBINE_OUTPUT,
)

_SERIES_CHECKS = {
    "coverage": "The record covers every scenario.",
    "gaps": "No hour is missing or filled.",
    "physical_ranges": "Values and their mean are plausible.",
}


def source_assets(setup: Setup) -> list[dg.AssetsDefinition]:
    """The assets that read a backtest's weather, prices, power curves, forecasts and order history."""
    retries = setup.retry_policy
    weather_checks = _SERIES_CHECKS | {"stuck_sensors": "No value stands still for a day."}

    @setup.asset(
        BUOY_WEATHER,
        "sources",
        retry_policy=retries,
        check_specs=check_specs(setup.key("buoy_weather"), weather_checks),
    )
    def buoy_weather(providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        with clear_failures():
            lake = what_if.lake(setup)
            weather = site_data.backtest_weather(lake.study, lake.backtest_downloads(providers.client))
        metadata = {
            **_series_metadata(weather.frame, lake.study.weather.source),
            "skipped_lines": weather.skipped_lines,
            "mean_wind_mps": weather.frame["wind_speed_mps"].mean(),
            "mean_wave_m": weather.frame["wave_height_m"].mean(),
            **setup.plot(lambda: thumbnails.weather(weather.frame, lake.study)),
        }
        yield dg.Output(weather.frame, metadata=metadata)
        yield from check_results(setup.key("buoy_weather"), site_data.check_weather(lake.study, weather))

    @setup.asset(PRICES, "sources", retry_policy=retries, check_specs=check_specs(setup.key("prices"), _SERIES_CHECKS))
    def prices(providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        with clear_failures():
            lake = what_if.lake(setup)
            study = lake.study
            loaded = site_data.backtest_prices(study, lake.backtest_downloads(providers.client))
        metadata = {
            **_series_metadata(loaded.frame, "flat" if study.prices.flat else study.prices.source),
            "mean_usd_per_mwh": loaded.frame["price_usd_per_mwh"].mean(),
            **setup.plot(lambda: thumbnails.prices(loaded.frame, study.currency)),
        }
        yield dg.Output(loaded.frame, metadata=metadata)
        yield from check_results(setup.key("prices"), site_data.check_prices(study, loaded))

    @dg.multi_asset(
        name=setup.name("power"),
        pool=BACKTEST_POOL,
        outs={
            schema.name: dg.AssetOut(**setup.described(schema, "sources"), io_manager_key=setup.name("io_manager"))
            for schema in (POWER_CURVES, POWER_RECORDS)
        },
        check_specs=check_specs(
            setup.key("power_curves"), {"curve_quality": "Each curve rises to rated power, on enough records."}
        ),
        retry_policy=retries,
    )
    def power(providers: Providers, what_if: WhatIf) -> Iterator[Any]:
        with clear_failures():
            lake = what_if.lake(setup)
            study = lake.study
            data = load_power(study.power_curve, study.farm, lake.backtest_downloads(providers.client))
            curves = power_curves.power_curves(data, study.power_curve)
        records = power_curves.sample_records(data, study.power_curve)
        fitted = any(each.is_scada for each in data)
        yield dg.Output(
            curves,
            "power_curves",
            metadata={**rows(curves), "fitted": fitted, **setup.plot(lambda: thumbnails.curves(curves))},
        )
        yield dg.Output(records, "power_records", metadata=rows(records))
        yield from check_results(setup.key("power_curves"), curve_findings(curves))

    @setup.asset(FORECAST, "sources", "buoy_weather", retry_policy=retries)
    def forecast(providers: Providers, what_if: WhatIf, buoy_weather: pl.DataFrame) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            lake = what_if.lake(setup)
            study = lake.study
            frame = site_data.backtest_forecast(study, buoy_weather, lake.backtest_downloads(providers.client))
        source = study.backtest_forecast.source if study.backtest_forecast else "none: planners see the weather itself"
        return dg.Output(frame, metadata={**rows(frame), "source": source, "issues": frame["issued"].n_unique()})

    @setup.asset(ORDER_HISTORY, "sources", retry_policy=retries)
    def order_history(providers: Providers, what_if: WhatIf) -> dg.Output[pl.DataFrame]:
        with clear_failures():
            lake = what_if.lake(setup)
            frame = load_order_history(lake.study, lake.backtest_downloads(providers.client))
        return dg.Output(frame, metadata=rows(frame))

    return [buoy_weather, prices, power, forecast, order_history]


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
    """The assets for the turbines' output and for access.

    Over decades these tables outgrow memory, so each is made from the sources, and no step reads one back.
    """

    def measured(what_if: WhatIf, weather: pl.DataFrame, curves: pl.DataFrame) -> tuple[Study, Conditions]:
        with clear_failures():
            study = what_if.lake(setup).study
            return study, measured_conditions(study, weather, curves)

    @setup.asset(TURBINE_OUTPUT, "conditions", "buoy_weather", "power_curves")
    def turbine_output(what_if: WhatIf, buoy_weather: pl.DataFrame, power_curves: pl.DataFrame) -> dg.Output[Pieces]:
        study, conditions = measured(what_if, buoy_weather, power_curves)
        table = site_tables.turbine_output(conditions)
        mean_mw = float(conditions.output_mw.sum(axis=0).mean())
        return dg.Output(table, metadata={**rows(table), "capacity_factor": mean_mw / sum(study.farm.ratings_mw)})

    @setup.asset(ACCESS_HOURLY, "conditions", "buoy_weather", "power_curves", deps=[setup.key("turbine_output")])
    def access_hourly(what_if: WhatIf, buoy_weather: pl.DataFrame, power_curves: pl.DataFrame) -> dg.Output[Pieces]:
        study, conditions = measured(what_if, buoy_weather, power_curves)
        table = site_tables.access_hourly(study, conditions)
        share = site_tables.open_shares(study, conditions)["accessible"]
        return dg.Output(table, metadata={**rows(table), "accessible_share": share})

    @setup.asset(ACCESS_DAILY, "conditions", "buoy_weather", "power_curves", deps=[setup.key("access_hourly")])
    def access_daily(
        what_if: WhatIf, buoy_weather: pl.DataFrame, power_curves: pl.DataFrame
    ) -> dg.Output[pl.DataFrame]:
        frame = site_tables.access_daily(*measured(what_if, buoy_weather, power_curves))
        plot = setup.plot(lambda: thumbnails.access(frame))
        return dg.Output(
            frame, metadata={**rows(frame), "accessible_share": float(frame["accessible"].to_numpy().mean()), **plot}
        )

    return [turbine_output, access_hourly, access_daily]
