"""One file's readings of hub-height wind and of waves."""

import logging
import math
import re
from dataclasses import dataclass, replace

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.forecast_columns import find_issue_columns, with_issues
from host_pipeline.sources.hourly import readings
from host_pipeline.sources.providers import ndbc, nyserda, open_meteo, wombat
from host_pipeline.sources.tabular.headers import Column, height_m, words
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, Table, open_table
from host_pipeline.sources.tabular.times import find_time_columns, row_times, time_column
from host_pipeline.sources.tabular.units import LENGTH, SPEED, find_unit
from host_pipeline.study.fields import shown
from host_pipeline.study.inputs import WindAndWaves
from host_pipeline.study.settings import Farm

log = logging.getLogger(__name__)

WIND, WAVE = "wind_speed_mps", "wave_height_m"
HIGHEST_POSSIBLE = {WIND: 75.0, WAVE: 30.0}
SENTINELS = [99.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9, 99999.0]
_STATISTIC = r"\b(dir|direction|gusts?|max|maximum|min|minimum|std|stdev|sd|flag|qc|quality|period)\b"
WIND_COLUMN = Column(
    "wind speed",
    r"\b(wind ?speed|wind ?spd|wspd|ws|horizws|windgeschwindigkeit)(\b|\d)"
    r"|^wind( (\d+ ?m|m ?p?s|km ?h|kn|kts?|knots|mph))*$",
    "wind_column",
    unless=_STATISTIC,
)
WAVE_COLUMN = Column(
    "wave height",
    r"\b(wave ?height|wave ht|wvht|hs|hm0|vhm0|swh|hsig|wellenhöhe)\b|^waves?( (m|ft|feet|cm))?$",
    "wave_column",
    unless=rf"{_STATISTIC}|\b(swell|wind wave)\b",
)


@dataclass(frozen=True, eq=False)
class FileReadings:
    rows: pl.DataFrame | None  # None for a file with neither wind nor waves
    lacks: dict[str, InputError]  # what to say about a quantity if no other file has it
    skipped_lines: int = 0
    impossible_values: int = 0


def open_weather(file: File, options: WindAndWaves, section: str) -> tuple[Table, WindAndWaves]:
    """The table, and the options as completed by what its provider's format is known to mean."""
    columns = [time_column(options), *_wanted(options).values()]
    table = open_table(file, columns, options, section, quoted=not nyserda.is_portal_file(file))
    for known in (nyserda.known_options(file), *(each.known_options(table) for each in (ndbc, open_meteo, wombat))):
        options = options.model_copy(update={key: value for key, value in known.items() if not getattr(options, key)})
    return replace(open_meteo.with_offset_in_header(table), options=options), options


def read_wind_waves(file: File, options: WindAndWaves, farm: Farm, section: str) -> FileReadings:
    table, options = open_weather(file, options, section)
    lacks = {name: table.absent(column) for name, column in _wanted(options).items() if not table.candidates(column)}
    if len(lacks) == 2:
        if not options.file or file.name in map(shown, options.file):  # only a folder or archive may hold others
            raise lacks[WIND]
        return FileReadings(None, lacks)
    wind = {} if WIND in lacks else wind_columns(table, options, farm.hub_height_m)
    wave = None if WAVE in lacks else table.require(_wanted(options)[WAVE])
    archive, lenient = find_issue_columns(table, options), nyserda.is_portal_file(file)
    time_columns = [archive.issue or 0] if archive.gives_time else find_time_columns(table, options)
    wanted = [*(time_columns or [0]), *wind, wave, archive.issue, archive.lead, archive.member]
    cells = table.read(wanted, skip_malformed=lenient).without_notes()
    stamps = with_issues(
        cells, archive, row_times(cells, time_columns, options, farm.zone, lenient), options, farm.zone
    )
    times = stamps["time"]

    values = {}
    if wind:
        values[WIND] = hub_wind(cells, wind, options, farm.hub_height_m, lenient)
    if wave is not None:
        values[WAVE] = measured(cells, wave, WAVE, lenient)
    garbled = pl.DataFrame(values).select(pl.any_horizontal(pl.all().is_nan())).to_series().fill_null(False)
    skipped = sorted([*cells.malformed_lines, *cells.lines.filter(garbled | times.is_null())])
    if skipped:
        log.warning("%s: skipped %d malformed line(s), the first at line %d.", file.name, len(skipped), skipped[0])
    rows = pl.concat(
        [readings(cells, times, values[name], name).with_columns(stamps).filter(~garbled) for name in values]
    )
    rows, impossible = without_impossible(rows, file.name)
    return FileReadings(rows, lacks, len(skipped), impossible)


def without_impossible(rows: pl.DataFrame, name: str) -> tuple[pl.DataFrame, int]:
    highest = pl.col("quantity").cast(pl.String).replace_strict(HIGHEST_POSSIBLE, return_dtype=pl.Float64)
    impossible = rows.filter(pl.col("value") > highest)
    if impossible.height:
        log.warning(
            "%s: %d value(s) that no weather reaches are taken as missing, the first at line %d. Check the unit.",
            *(name, impossible.height, impossible["line"][0]),
        )
    return rows.with_columns(pl.when(pl.col("value") <= highest).then("value")), impossible.height


def _wanted(options: WindAndWaves) -> dict[str, Column]:
    return {
        WIND: replace(WIND_COLUMN, chosen=options.wind_column),
        WAVE: replace(WAVE_COLUMN, chosen=options.wave_column),
    }


def wind_columns(table: Table, options: WindAndWaves, hub_height_m: float) -> dict[int, float]:
    """Column to height. Of one instrument's several heights: the hub's, else the nearest on each side."""
    column = _wanted(options)[WIND]
    heights = {index: _height_m(table.header[index]) for index in table.candidates(column)}
    instruments = {re.sub(r"\d+ ?m\b", "", words(table.header[index])).strip() for index in heights}
    known = {height: index for index, height in heights.items() if height}
    if len(heights) == 1 or len(instruments) > 1 or len(known) < len(heights):
        index = table.require(column)
        return {index: options.wind_height_m or heights[index] or hub_height_m}
    below = [height for height in sorted(known) if height <= hub_height_m][-1:]
    above = [height for height in sorted(known) if height >= hub_height_m][:1]
    return {known[height]: height for height in below + above}


def _height_m(header: str) -> float | None:
    return nyserda.true_height_m(header) or height_m(header)


def hub_wind(
    cells: Cells, heights: dict[int, float], options: WindAndWaves, hub_height_m: float, lenient: bool = False
) -> pl.Series:
    """Between two heights, linear in the logarithm of height. From one, by the power law."""
    levels = [(height, measured(cells, column, WIND, lenient)) for column, height in heights.items()]
    levels.sort(key=lambda level: abs(level[0] - hub_height_m))
    scaled: list[pl.Series] = [speed * (hub_height_m / height) ** options.shear_exponent for height, speed in levels]
    if len(levels) == 2:
        (near_m, near), (far_m, far) = levels
        between = near + (far - near) * (math.log(hub_height_m / near_m) / math.log(far_m / near_m))
        return between.fill_null(scaled[0]).fill_null(scaled[1])
    if levels[0][0] != hub_height_m:
        log.info("%s: wind at %g m is scaled to the hub's %g m.", cells.table.name, levels[0][0], hub_height_m)
    return scaled[0]


def measured(cells: Cells, column: int, quantity: str, lenient: bool = False) -> pl.Series:
    """In m/s or m. Sentinels, which include every negative number, are missing."""
    units, setting = (SPEED, "wind_unit") if quantity == WIND else (LENGTH, "wave_unit")
    unit, values = find_unit(cells.table, column, units, setting), parse_numbers(cells, column, lenient)
    missing = (values.is_in(SENTINELS) | (values < 0)).fill_null(False)
    return values.set(missing, None) * (unit.factor if unit else 1.0)
