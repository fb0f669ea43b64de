"""The study's wind and waves as one row for every hour."""

from collections.abc import Mapping, Sequence

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import (
    Loaded,
    Period,
    every_hour,
    hourly,
    in_regular_step,
    in_short_gap,
    span_text,
    the_worse,
)
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import ndbc, nyserda, open_meteo, synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.clocks.times import redated
from host_pipeline.sources.tabular.table import OtherTableError
from host_pipeline.sources.weather.rival_winds import with_one_wind
from host_pipeline.sources.weather.wind_waves import WeatherRows, read_wind_waves
from host_pipeline.study.fields import shown
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.data_sources import Forecast, Weather, WindAndWaves
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER

# Waves of exactly zero are no sea if they last for a day, or for a few hours in a breeze.
FLAT_HOURS = 24
FLAT_HOURS_IN_A_BREEZE = 3
BREEZE_MPS = 5
_HAS_A_ROW = "the file has a row"


def load_weather(
    options: Weather, farm: Farm, period: Period, downloads: Downloads, further: Mapping[str, float] = {}
) -> Loaded:
    """The study's hourly wind and waves, with those of the `further` columns that the source has.

    `further` gives the safest value of each such column.
    """
    if options.source == "none":
        return Loaded(BUOY_WEATHER.from_rows([]))
    if options.source == "synthetic":
        return Loaded(BUOY_WEATHER.conform(synthetic.weather(options.seed, period, further).with_columns(filled=False)))

    def parse(file: File) -> list[WeatherRows]:
        if options.buoy and nyserda.buoy_of(file.name) not in (None, options.buoy):
            raise OtherTableError(f"{file.name}: not from buoy {options.buoy}. Correct buoy in [weather].")
        return read_wind_waves(file, options, farm, "weather", further)

    if options.file:
        files = read_each(options.file, parse, downloads, "weather")
    elif options.source == "open-meteo":
        files = open_meteo.fetch_history(farm, period, parse, downloads, further)
    else:
        files = ndbc.fetch(str(options.station), period, parse, downloads, "weather")
        options = options.model_copy(update={"duplicates": "first"})  # the year's checked file comes first
    tables = [table for file in files for table in file]
    rows = redated(nyserda.one_buoy(all_readings(tables, options), WIND), options, farm.zone)
    hours = with_further_columns(hourly_wind_waves(rows, options, "weather"), rows, options, "weather", further)
    frame = BUOY_WEATHER.conform(with_gaps_settled(every_hour(hours), options, "weather"))
    return Loaded(frame, sum(each.skipped_lines for each in tables), sum(each.impossible_values for each in tables))


def all_readings(tables: Sequence[WeatherRows], options: WindAndWaves) -> pl.DataFrame:
    """The readings of all tables together. Wind and waves may come from different tables, but both must come."""
    if not tables:
        raise InputError("No weather could be fetched.")
    for quantity in (WIND, WAVE):
        if all(quantity in table.lacks for table in tables):
            raise tables[0].lacks[quantity]
    return with_one_wind(tables, options)


def hourly_wind_waves(
    rows: pl.DataFrame, options: WindAndWaves, section: str, keys: Sequence[str] = (), needs_both: bool = True
) -> pl.DataFrame:
    """Each hour's mean wind and highest waves, since a mean could hide a reading above the limit."""
    wind = hourly(rows, WIND, options, section, keys)
    waves = hourly(rows, WAVE, options, section, keys, safest=0)
    lacking = [name for name, hours in ((WIND, wind), (WAVE, waves)) if hours[name].count() == 0]
    if len(lacking) >= (1 if needs_both else 2):
        files_read = ", ".join(rows["file"].unique(maintain_order=True).cast(pl.String))
        files = files_read or ", ".join(map(shown, options.file))
        raise InputError(f"{files}: no row has a usable {lacking[0]}. Check the column and its unit in [{section}].")
    return wind.join(waves, on=[*keys, "time"], how="full", coalesce=True, nulls_equal=True).sort(*keys, "time")


def with_further_columns(
    hours: pl.DataFrame,
    rows: pl.DataFrame,
    options: WindAndWaves,
    section: str,
    further: Mapping[str, float],
    keys: Sequence[str] = (),
) -> pl.DataFrame:
    """The hours with the `further` columns added, each hour with the worst of its readings.

    No gap is filled, except the hours between a forecast's regular steps.
    """
    for name in (each for each in further if (rows["quantity"] == each).any()):
        own = hourly(rows, name, options, section, keys, further[name]).with_columns(pl.lit(True).alias(_HAS_A_ROW))
        hours = hours.join(own, on=[*keys, "time"], how="left", nulls_equal=True, maintain_order="left")
        if isinstance(options, Forecast):
            between = the_worse(pl.col(name).forward_fill(), pl.col(name).backward_fill(), further[name])
            is_between_steps = in_regular_step(name) & pl.col(_HAS_A_ROW).is_null()
            hours = hours.with_columns(pl.when(is_between_steps).then(between).otherwise(name).over(keys).alias(name))
        hours = hours.drop(_HAS_A_ROW)
    return hours


def with_gaps_settled(
    hours: pl.DataFrame, options: WindAndWaves, section: str, keys: Sequence[str] = ()
) -> pl.DataFrame:
    """The hours with short gaps filled, and marked as `filled`.

    A short gap takes the higher of its two neighbours, so filling never invents calm. A flat sea becomes a gap.
    """
    short = {name: in_short_gap(name, options.max_gap_hours) for name in (WIND, WAVE)}
    if isinstance(options, Forecast):  # which often goes on in longer steps
        short = {name: each | in_regular_step(name) for name, each in short.items()}
    higher = {name: pl.max_horizontal(pl.col(name).forward_fill(), pl.col(name).backward_fill()) for name in short}
    if keys:
        short = {name: each.over(keys) for name, each in short.items()}
        higher = {name: each.over(keys) for name, each in higher.items()}
    hours = hours.with_columns(
        *(pl.when(short[name]).then(higher[name]).otherwise(name).alias(name) for name in short),
        filled=short[WIND] | short[WAVE],
    )
    return _without_flat_sea(hours, options, section, keys) if (hours[WAVE] == 0).any() else hours


def _without_flat_sea(hours: pl.DataFrame, options: WindAndWaves, section: str, keys: Sequence[str]) -> pl.DataFrame:
    """The hours with null for waves that stay at exactly 0 m too long to be real. If all do, it is an error."""
    zero = pl.col(WAVE) == 0
    run = pl.struct(*keys, zero).rle_id()
    least = pl.when(pl.col(WIND).mean().over(run) >= BREEZE_MPS).then(FLAT_HOURS_IN_A_BREEZE).otherwise(FLAT_HOURS)
    flat = hours.select((zero & (pl.len().over(run) >= least)).fill_null(False)).to_series()
    if flat.any():
        times = hours["time"].filter(flat).unique().sort()
        problem = f"the waves are exactly 0 m for {len(times)} hours, {span_text(times[0], times[-1])}"
        cause = "A wave model that is down, or a cell on land, gives that"
        if flat.sum() == hours[WAVE].count():
            where = ", ".join(map(shown, options.file)) or "The download"
            raise InputError(f"{where}: {problem}. {cause}. Check the position, or supply other waves in [{section}].")
        account.assumption(f"[{section}] {problem}. {cause}, so they count as missing.")
    return hours.with_columns(pl.when(~flat).then(WAVE).alias(WAVE))
