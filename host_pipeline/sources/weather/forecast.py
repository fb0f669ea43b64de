"""Forecasts: one series, an archive by issue time, or an ensemble."""

from collections.abc import Mapping
from datetime import datetime
from itertools import chain

import polars as pl

from host_pipeline.files import File
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import open_meteo
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.clocks.times import redated
from host_pipeline.sources.weather.further_columns import refuse_lacking_columns
from host_pipeline.sources.weather.measured import (
    all_readings,
    hourly_wind_waves,
    with_further_columns,
    with_gaps_settled,
)
from host_pipeline.sources.weather.wind_waves import WeatherRows, read_wind_waves
from host_pipeline.study.fields import shown
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.tables.site_conditions import FORECAST

_KEYS = ("issued", "member")


def load_forecast(
    options: Forecast, farm: Farm, downloads: Downloads, live: bool = False, further: Mapping[str, float] = {}
) -> pl.DataFrame:
    """The forecast, with a row for each issue, member and hour.

    `live` is for a day still to come, when the same address may give a newer forecast each time.

    The forecast must have the `further` columns, each of which is given with its safest value.
    """

    def parse(file: File) -> list[WeatherRows]:
        return read_wind_waves(file, options, farm, "forecast", further)

    if options.file:
        files = read_each(options.file, parse, downloads, "forecast", downloads.now.isoformat() if live else "")
        rows = _issued_together(all_readings([*chain(*files)], options))
        moved = redated(rows, options, farm.zone)
        rows = moved.with_columns(pl.col("issued") + (pl.col("time") - rows["time"]))
    else:
        fetched: datetime = downloads.now.replace(minute=0, second=0, microsecond=0)
        files = open_meteo.fetch_forecast(farm, parse, downloads, further)
        rows = all_readings([*chain(*files)], options).with_columns(issued=fetched)
    rows = _shared_by_the_members(rows)
    hours = hourly_wind_waves(rows, options, "forecast", _KEYS)
    spans = hours.group_by(_KEYS, maintain_order=True).agg(first=pl.col("time").min(), last=pl.col("time").max())
    every_hour = spans.select(*_KEYS, time=pl.datetime_ranges("first", "last", "1h")).explode("time")
    hours = every_hour.join(hours, on=[*_KEYS, "time"], how="left", nulls_equal=True, maintain_order="left")
    hours = with_further_columns(hours, rows, options, "forecast", further, _KEYS)
    refuse_lacking_columns(hours, further, ", ".join(map(shown, options.file)) or "Open-Meteo", "the forecast")
    return FORECAST.conform(with_gaps_settled(hours, options, "forecast", _KEYS))


def _issued_together(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with issue times that join the quantities into whole forecasts.

    Wind and waves from two runs are one forecast, as old as the older. A quantity with no issue time serves all issues.
    """
    issued = pl.col("issued")
    runs = rows.group_by("quantity").agg(count=issued.n_unique(), is_dated=issued.is_not_null().any())
    if (runs["count"] == 1).all():
        return rows.with_columns(issued.min())
    undated = pl.col("quantity").is_in(runs.filter(~pl.col("is_dated"))["quantity"].to_list())
    spans = rows.filter(~undated).group_by("issued").agg(first=pl.col("time").min(), last=pl.col("time").max())
    for_each = rows.filter(undated).drop("issued").join_where(spans, pl.col("time").is_between("first", "last"))
    return pl.concat([rows.filter(~undated), for_each.select(rows.columns)])


def _shared_by_the_members(rows: pl.DataFrame) -> pl.DataFrame:
    """The rows, with a quantity that has no members copied to each member of its issue.

    An ensemble of the wind often comes with one forecast of the waves.
    """
    rows = rows.with_columns(is_shared=pl.col("member").is_null().all().over("issued", "quantity"))
    members = rows.select("issued", "member").drop_nulls("member").unique(maintain_order=True)
    shared = rows.filter("is_shared").drop("member")
    shared = shared.join(members, on="issued", how="left", nulls_equal=True, maintain_order="left")
    return pl.concat([rows.filter(~pl.col("is_shared")), shared.select(rows.columns)]).drop("is_shared")
