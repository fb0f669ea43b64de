"""The study's wind and waves as one row for every hour."""

from collections.abc import Sequence

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.hourly import Loaded, Period, every_hour, hourly_means, in_short_gap
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers import ndbc, nyserda, open_meteo, synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.times import redated
from host_pipeline.sources.wind_waves import WAVE, WIND, FileReadings, read_wind_waves
from host_pipeline.study.inputs import Weather, WindAndWaves
from host_pipeline.study.settings import Farm
from host_pipeline.study.tables import BUOY_WEATHER


def load_weather(options: Weather, farm: Farm, period: Period, downloads: Downloads) -> Loaded:
    if options.source == "none":
        return Loaded(BUOY_WEATHER.from_rows([]))
    if options.source == "synthetic":
        return Loaded(synthetic.weather(options.seed, period).with_columns(filled=False))

    def parse(file: File) -> FileReadings:
        if options.buoy and nyserda.buoy_of(file.name) not in (None, options.buoy):
            other = InputError(f"{file.name}: not from buoy {options.buoy}. Correct buoy in [weather].")
            return FileReadings(None, {WIND: other, WAVE: other})
        return read_wind_waves(file, options, farm, "weather")

    if options.file:
        files = read_each(options.file, parse, downloads, "weather")
    elif options.source == "open-meteo":
        files = open_meteo.fetch_history(farm, period, parse, downloads)
    else:
        files = ndbc.fetch(str(options.station), period, parse, downloads)
        options = options.model_copy(update={"duplicates": "first"})  # the year's checked file comes first
    rows = redated(nyserda.one_buoy(all_readings(files), WIND), options, farm.zone)
    frame = with_gaps_filled(every_hour(hourly_wind_waves(rows, options, "weather")), options.max_gap_hours)
    return Loaded(frame, sum(file.skipped_lines for file in files), sum(file.impossible_values for file in files))


def all_readings(files: Sequence[FileReadings]) -> pl.DataFrame:
    """Wind and waves may come from different files, but both must come."""
    for quantity in (WIND, WAVE):
        if all(quantity in file.lacks for file in files):
            raise max(files, key=lambda file: file.rows is not None).lacks[quantity]
    return pl.concat([file.rows for file in files if file.rows is not None])


def hourly_wind_waves(
    rows: pl.DataFrame, options: WindAndWaves, section: str, keys: Sequence[str] = ()
) -> pl.DataFrame:
    wind, waves = (hourly_means(rows, name, options, section, keys) for name in (WIND, WAVE))
    for name, hours in ((WIND, wind), (WAVE, waves)):
        if hours[name].count() == 0:
            files = ", ".join(rows["file"].unique(maintain_order=True).cast(pl.String)) or ", ".join(options.file)
            raise InputError(f"{files}: no row has a usable {name}. Check the column and its unit in [{section}].")
    return wind.join(waves, on=[*keys, "time"], how="full", coalesce=True, nulls_equal=True).sort(*keys, "time")


def with_gaps_filled(hours: pl.DataFrame, max_gap_hours: int, keys: Sequence[str] = ()) -> pl.DataFrame:
    """A short gap takes the higher of its two neighbours, so filling never invents calm."""
    short = {name: in_short_gap(name, max_gap_hours) for name in (WIND, WAVE)}
    higher = {name: pl.max_horizontal(pl.col(name).forward_fill(), pl.col(name).backward_fill()) for name in short}
    if keys:
        short, higher = ({name: each.over(keys) for name, each in both.items()} for both in (short, higher))
    return hours.with_columns(
        *(pl.when(short[name]).then(higher[name]).otherwise(name).alias(name) for name in short),
        filled=short[WIND] | short[WAVE],
    )
