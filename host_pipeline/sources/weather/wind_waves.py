"""One table's readings of hub-height wind and of waves."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import cast

import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import File
from host_pipeline.sources import vocabulary
from host_pipeline.sources.hourly import readings, refuse_conflicts
from host_pipeline.sources.locations import those_that_fit
from host_pipeline.sources.providers import nyserda
from host_pipeline.sources.providers.dialects import in_dialect
from host_pipeline.sources.tabular.clocks.time_columns import find_time_columns, time_column
from host_pipeline.sources.tabular.clocks.times import row_times
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.table import OtherTableError, Table
from host_pipeline.sources.weather.ensemble_columns import by_member
from host_pipeline.sources.weather.forecast_columns import IssueColumns, find_issue_columns, with_issues
from host_pipeline.sources.weather.further_columns import column_for, find_further, further_values, note_unread_hazards
from host_pipeline.sources.weather.own_position import own_positions, warn_if_elsewhere
from host_pipeline.sources.weather.shapes import wrong_shape
from host_pipeline.sources.weather.standard_names import with_standard_names
from host_pipeline.sources.weather.waves import no_total, total_height, total_heights, wave_column
from host_pipeline.sources.weather.wind import Level, has_wind, hub_wind, measured, off_hub_m, wind_column, wind_levels
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.data_sources import WindAndWaves
from host_pipeline.study.sections.farm import Farm

HIGHEST_POSSIBLE = {WIND: 75.0, WAVE: 30.0}


@dataclass(frozen=True, eq=False)
class WeatherRows:
    """One table's readings, or one ensemble member's, with what it lacks and what was passed over."""

    rows: pl.DataFrame
    lacks: dict[str, InputError]  # what to say about a quantity if no other table has it
    skipped_lines: int = 0
    impossible_values: int = 0
    wind_off_hub_m: float = math.inf
    wind_doubt: str | None = None


def read_wind_waves(
    file: File, options: WindAndWaves, farm: Farm, section: str, further: Collection[str] = ()
) -> list[WeatherRows]:
    """The readings of each table in a file: wind, waves, and those of the `further` columns that it has."""
    measures = [wind_column(options), wave_column(options), vocabulary.WIND_EAST, *map(column_for, further)]
    lenient = nyserda.is_portal_file(file)
    tables = tables_in(file, [time_column(options), *measures], options, section, quoted=not lenient)
    # A download may have a row of current weather above its hours.
    tables = [table for table in tables if len(table.first_rows) > 1] or tables
    tables = [with_standard_names(table) for table in tables]
    for table in tables:
        warn_if_elsewhere(table, own_positions(table), farm)
    if section != "forecast":
        return those_that_fit(tables, lambda table: _read(table, None, farm, lenient, further))
    members = [each for table in tables for each in by_member(table, _readings(table, further)).items()]
    return those_that_fit(members, lambda each: _read(each[1], each[0], farm, lenient, further))


def _readings(table: Table, further: Collection[str]) -> list[Column]:
    """The columns that an ensemble may have once for each member."""
    options = cast(WindAndWaves, table.options)
    return [
        wind_column(options),
        wave_column(options),
        vocabulary.WIND_EAST,
        vocabulary.WIND_NORTH,
        *map(column_for, further),
    ]


def _read(table: Table, member: str | None, farm: Farm, lenient: bool, further: Collection[str]) -> WeatherRows:
    """One table's readings. As many of its faults as can be found are raised together."""
    table, dialect = in_dialect(table)
    options = cast(WindAndWaves, table.options)
    faults = Faults()
    lacks: dict[str, InputError] = {}
    if not has_wind(table, options):
        lacks[WIND] = table.absent(wind_column(options))
    if not total_heights(table, options):
        lacks[WAVE] = no_total(table, options)
    if options.wind_column and options.wind_column == options.wave_column and not lacks:
        lacks = _by_its_unit(table, options)
    others = find_further(table, further)
    if table.section == "forecast":
        note_unread_hazards(table, others.values())
    has_nothing = len(lacks) == 2 and not others
    if (has_nothing or options.wind_column or options.wave_column) and (fault := wrong_shape(table)):
        raise fault
    if has_nothing:
        raise OtherTableError("\n".join(map(str, lacks.values())))

    levels: list[Level] = []
    wave = None
    archive = IssueColumns()
    when = None
    with faults:
        levels = [] if WIND in lacks else wind_levels(table, options, dialect, farm.hub_height_m)
    with faults:
        wave = None if WAVE in lacks else total_height(table, options)
    with faults:
        archive = find_issue_columns(table, options)
        when = [archive.issue or 0] if archive.gives_time else find_time_columns(table, options)
    measures = [column for level in levels for column in level.columns]
    if wave is not None:
        measures.append(wave)
    if len(set(measures)) < len(measures):
        problem = (
            "one column seems to hold both wind and waves. Rename it to what it holds, as wind_speed or wave_height."
        )
        raise table.fault(table.header_line, problem)
    headers = {name: table.header[column] for name, column in others.items()}
    if measures:
        headers |= {WIND: table.header[measures[0]], WAVE: table.header[measures[-1]]}
    measures += others.values()
    taken = [*(when or []), *measures, archive.issue, archive.lead, archive.member]
    stations = table.labels(vocabulary.STATION, options.station, taken)
    values: dict[str, pl.Series] = {}
    stamps = None
    with faults:
        wanted = [*(when or [0]), *measures, *stations, archive.issue, archive.lead, archive.member]
        cells = table.read(wanted, skip_malformed=lenient).without_notes()
        with faults:
            if any(cells[each].n_unique() > 1 for each in stations):
                cells = cells.of_one_series(stations, when or [], options.station, "station")
            elif options.station and stations and not table.holding([options.station]):
                account.assumption(f'{table.name} is read, though its only station is not "{options.station}".')
        with faults:
            if when is not None:
                times = row_times(cells, when, options, farm.zone, measures, lenient)
                stamps = with_issues(cells, archive, times, options, farm.zone)
                stamps = stamps if member is None else stamps.with_columns(member=pl.lit(member))
        with faults:
            if levels:
                values[WIND] = hub_wind(cells, levels, options, farm.hub_height_m, lenient)
        with faults:
            if wave is not None:
                values[WAVE] = measured(cells, wave, "length", lenient)
        for name, column in others.items():
            with faults:
                values[name] = further_values(cells, name, column, lenient)
    if faults.found and stamps is not None and archive == IssueColumns():
        for name, own in values.items():
            with faults:
                refuse_conflicts(readings(cells, stamps["time"], own, name), name, options, table.section)
    faults.raise_any()

    assert stamps is not None
    garbled = pl.DataFrame(values).select(pl.any_horizontal(pl.all().is_nan())).to_series().fill_null(False)
    skipped = sorted([*cells.malformed_lines, *cells.lines.filter(garbled | stamps["time"].is_null())])
    if skipped:
        account.caution(f"{table.name}: skipped {len(skipped)} malformed line(s), the first at line {skipped[0]}.")
    parts = [
        readings(cells, stamps["time"], own, name, headers[name]).with_columns(stamps).filter(~garbled)
        for name, own in values.items()
    ]
    rows, impossible = _without_impossible(pl.concat(parts), table.name)
    doubt = levels[0].doubt if levels else None
    return WeatherRows(rows, lacks, len(skipped), impossible, off_hub_m(table, levels, farm.hub_height_m), doubt)


def _by_its_unit(table: Table, options: WindAndWaves) -> dict[str, InputError]:
    """The quantity that a table lacks, with its error, where the study names one header for wind and waves.

    Each file may head its one quantity alike, as with "Value". The unit then tells which it holds.
    """
    header = header_of(table.header[table.require(wind_column(options))])
    kinds = {"speed": (WAVE, "waves"), "length": (WIND, "wind")}
    if header.unit is None or header.unit.kind not in kinds:
        return {}
    lacking, words = kinds[header.unit.kind]
    problem = f'"{header.text}" holds no {words}, by its unit. Add a file or a column with the {words}.'
    return {lacking: table.fault(table.header_line, problem)}


def _without_impossible(rows: pl.DataFrame, name: str) -> tuple[pl.DataFrame, int]:
    """The rows with null for each value above `HIGHEST_POSSIBLE`, and the number of those."""
    highest = (
        pl.col("quantity").cast(pl.String).replace_strict(HIGHEST_POSSIBLE, default=math.inf, return_dtype=pl.Float64)
    )
    impossible = rows.filter(pl.col("value") > highest)
    if impossible.height:
        account.caution(
            f"{name}: {impossible.height} value(s) that no weather reaches are taken as missing, "
            f"the first at line {impossible['line'][0]}. Check the unit."
        )
    return rows.with_columns(pl.when(pl.col("value") <= highest).then("value")), impossible.height
