"""Wind and waves in a NetCDF file by CF's `standard_name`, where a variable's own name says too little or misleads."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import cast

from host_pipeline import account
from host_pipeline.sources.tabular.headers import Column, header_of, letters
from host_pipeline.sources.tabular.netcdf import Series
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.vocabulary import WAVE_HEIGHT, WIND_EAST, WIND_NORTH, WIND_SPEED
from host_pipeline.study.sections.data_sources import Forecast, WindAndWaves

# Standard names and their aliases, to headers. A speed is the same along a grid's axes as along east and north.
_WIND = {
    "wind_speed": "wind_speed",
    **dict.fromkeys(("eastward_wind", "x_wind", "grid_eastward_wind"), "eastward_wind"),
    **dict.fromkeys(("northward_wind", "y_wind", "grid_northward_wind"), "northward_wind"),
}
_WAVES = dict.fromkeys(
    ("sea_surface_wave_significant_height", "significant_height_of_wind_and_swell_waves"), "significant_wave_height"
)
_PART_OF_THE_SEA = re.compile(r"(?!.*(and_swell|combined|total)).*(swell|wind_wave).*")
_SOMETHING_ELSE = re.compile(
    "gust|sea_water|direction|period|upward|maximum|minimum|wave_mean_height|standard_(error|deviation)|variance"
)


def with_standard_names(table: Table) -> Table:
    """A NetCDF file's table, with its headers renamed after their standard names where that is needed.

    A variable that the study names is taken at the study's word. Any other table stays as it is.
    """
    series = table.raw.series
    if not series:
        return table
    options = cast(WindAndWaves, table.options)
    if not isinstance(options, Forecast) and len({each.member for each in series} - {None}) == 1:
        series = [replace(each, member=None) for each in series]  # one member, cut from an ensemble, is a history
    chosen = {key: name for key in ("wind_column", "wave_column") if (name := getattr(options, key))}
    named = {each: key for key, name in chosen.items() for each in series if letters(name) in _spellings(each)}
    own = {each: each if each in named else _unless_misleading(each) for each in series}
    has_wind = _has(own, WIND_SPEED) or (_has(own, WIND_EAST) and _has(own, WIND_NORTH))
    for names, is_found in ((_WIND, has_wind), (_WAVES, _has(own, WAVE_HEIGHT))):
        if not is_found:
            own |= _renamed([each for each in series if each not in named], names)
    for old, new in own.items():
        if old.name != new.name and old.standard_name:
            account.fact(f'{table.name}: "{old.name}" is {old.standard_name}, as its attributes say.')
    headers = {each: own[each].header if own[each].name else "" for each in series}
    for key, name in chosen.items():
        column = Column("", chosen=name)
        meant = [each for each in named if named[each] == key]
        if meant and not any(column.fit(text) for each in meant for text in (each.header, _bare(each))):
            # In brackets a height is no part of the name, so one name stands for all of them.
            headers |= {each: _with_height_in_brackets(each) for each in meant}
            is_one_level = letters(name).startswith(letters(f"{meant[0].name}{meant[0].height_m or 0:g}m"))
            text = _with_height_in_brackets(replace(meant[0], member=None)) if is_one_level else meant[0].name
            options = options.model_copy(update={key: text})
    return replace(table, header=tuple(headers[each] for each in series), options=options)


def _bare(series: Series) -> str:
    """A series' header without its member."""
    return replace(series, member=None).header


def _with_height_in_brackets(series: Series) -> str:
    is_unsaid = series.height_m not in (None, header_of(series.name).height_m)
    return replace(series, height_m=None).header + (f" ({series.height_m:g} m)" if is_unsaid else "")


def _spellings(series: Series) -> set[str]:
    """The names by which a study may call a series: with or without its member, its height and its units."""
    members = ("", f"member{series.member}")
    heights = ("", f"{series.height_m or 0:g}m")
    return {letters(series.name + a + b + c) for a in members for b in heights for c in ("", series.units)}


def _has(series: dict[Series, Series], column: Column) -> bool:
    """Whether any series, under its new name, fits the column with no word that is not understood."""
    return any(column.fit(text) and not column.unknown_words(text) for text in map(_bare, series.values()))


def _unless_misleading(series: Series) -> Series:
    """The series, renamed or left nameless if its standard name shows that its own name misleads.

    An `hs` may be the swell's, and `u` and `v` a current's.
    """
    columns = (WIND_SPEED, WIND_EAST, WIND_NORTH, WAVE_HEIGHT)
    meaning = series.standard_name
    if not any(column.fit(_bare(series)) for column in columns):
        return series
    if _SOMETHING_ELSE.search(meaning):
        return replace(series, name="" if any(column.fit(meaning) for column in columns) else meaning)
    return replace(series, name=meaning) if _PART_OF_THE_SEA.fullmatch(meaning) else series


def _renamed(series: Sequence[Series], names: dict[str, str]) -> dict[Series, Series]:
    """The new form of each series whose standard name is in `names`, and of its quality flags.

    Series that only their own names tell apart keep those too, for the study to choose.
    """
    renamed = {}
    for each in series:
        if name := names.get(each.standard_name):
            header = header_of(each.name)
            units = each.units or (header.unit.name if header.unit else "")
            new_name = f"{name}_hub" if header.says("hub") else name
            renamed[each] = replace(each, name=new_name, units=units)
    places = [(each.name, each.height_m, each.member) for each in renamed.values()]
    if len(set(places)) < len(places):
        renamed = {old: replace(new, name=f"{new.name} {old.name}") for old, new in renamed.items()}
    new_names = {old.name: new.name for old, new in renamed.items()}
    for each in series:
        stem, _, suffix = each.name.rpartition("_")
        if each not in renamed and stem in new_names and header_of(suffix).says("qc|flag|quality"):
            renamed[each] = replace(each, name=f"{new_names[stem]}_{suffix}")
    return renamed
