"""A table's wind at hub height: from one height or between two, as a speed or as its two components."""

import math
import re
from dataclasses import dataclass, replace

import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults
from host_pipeline.sources import vocabulary
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.qualifiers import flagged_bad, row_factors
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.sources.tabular.units import Kind
from host_pipeline.study.sections.data_sources import WindAndWaves

SENTINELS = [99.0, 99.9, 99.99, 999.0, 999.9, 9999.0, 9999.9, 99999.0]
HIGHEST_USUAL = {"speed": 20, "length": 2}  # in m/s and m. Up to there, 99 of a small unit is a reading
QUANTITY_WORDS = {"speed": ("wind", "speed"), "length": ("wave", "waves", "height", "hs")}


@dataclass(frozen=True)
class Level:
    """The wind at one height: the columns that hold it, and that height."""

    columns: tuple[int, ...]  # the speed, or its components
    height_m: float
    doubt: str | None = None  # about the height, to be said if this wind is used


def wind_column(options: WindAndWaves) -> Column:
    return replace(vocabulary.WIND_SPEED, chosen=options.wind_column)


def has_wind(table: Table, options: WindAndWaves) -> bool:
    return bool(table.candidates(wind_column(options)) or (options.wind_column is None and any(_components(table))))


def wind_levels(table: Table, options: WindAndWaves, dialect: Dialect, hub_height_m: float) -> list[Level]:
    """The one or two levels to read. Of one instrument's several heights: the hub's, else the nearest on each side."""
    column = wind_column(options)
    east, north = _components(table)
    found = [(index,) for index in table.candidates(column)]
    pairs = [(one, other) for one in east for other in north if _height_m(table, one) == _height_m(table, other)]
    named = [pair for pair in pairs if found[0][0] in pair] if options.wind_column else []
    choices: list[tuple[int, ...]]
    if named:
        account.caution(
            f'{table.name}: "{options.wind_column}" is one component of the wind, so the other is read too.'
        )
        choices = [named[0]]
    elif found:
        choices = [*found]
    else:
        choices = [*pairs]
    if not choices:
        problem = (
            f'"{table.header[[*east, *north][0]]}" is one component of the wind, and not its speed. Add the other.'
        )
        raise table.fault(table.header_line, problem, "Or, if it is the speed, name it with wind_column")
    heights = {each: _height_m(table, each[0]) for each in choices}
    instruments = {header_of(table.header[each[0]]).name for each in choices}
    known = {height + dialect.heights_above_m: each for each, height in heights.items() if height}
    if len(choices) == 1 or len(instruments) > 1 or len(known) < len(choices):
        first = table.only(column, [each[0] for each in choices]) if found or len(choices) > 1 else choices[0][0]
        chosen = next(each for each in choices if each[0] == first)
        header_m = heights[chosen]
        stated_m = header_m + dialect.heights_above_m if header_m else None
        known_m, doubt = _one_height_m(table, first, stated_m, options, dialect)
        return [Level(chosen, known_m or hub_height_m, doubt)]
    if found:
        table.only(column, [choices[0][0]])  # all share their name, and so any doubt about it
    below = [height for height in sorted(known) if height <= hub_height_m][-1:]
    above = [height for height in sorted(known) if height >= hub_height_m][:1]
    return [Level(known[height], height) for height in dict.fromkeys(below + above)]


def _components(table: Table) -> tuple[list[int], list[int]]:
    """The columns of the eastward wind, and those of the northward wind.

    A bare x or y is a coordinate, and a bare U or V could be anything unless it has its partner.
    """

    def says_wind(index: int) -> bool:
        header = header_of(table.header[index])
        return bool(header.height_m or re.search("wi?nd|grd|comp|ws", header.text.casefold()))

    east, north = (table.candidates(each) for each in (vocabulary.WIND_EAST, vocabulary.WIND_NORTH))
    bare_pair = {header_of(table.header[index]).name for index in east + north} >= {("u",), ("v",)}
    east, north = (
        [at for at in own if says_wind(at) or (bare_pair and header_of(table.header[at]).name in (("u",), ("v",)))]
        for own in (east, north)
    )
    return east, north


def _height_m(table: Table, column: int) -> float | None:
    return header_of(table.header[column]).height_m


def _one_height_m(
    table: Table, column: int, stated_m: float | None, options: WindAndWaves, dialect: Dialect
) -> tuple[float | None, str | None]:
    """The height of a single wind column, or None for the hub's, and any doubt about it to tell the user."""
    about = f'[{table.section}] column "{table.header[column]}"'
    if options.wind_height_m:
        if stated_m and abs(stated_m - options.wind_height_m) > 2:
            doubt = f"{about} says {stated_m:g} m, but wind_height_m is {options.wind_height_m:g}, which is followed."
            return options.wind_height_m, doubt
        return options.wind_height_m, None
    name = table.header[column]  # the lake's own name for it means hub height
    at_hub = dialect.wind_at_hub or header_of(name).says("hub") or name == "wind_speed_mps"
    if stated_m is None and not at_hub and (dialect.guesses_height or not dialect.wind_height_m):
        taken = f"a buoy's, at {dialect.wind_height_m:g} m" if dialect.wind_height_m else "hub wind"
        risk = "" if dialect.wind_height_m else " If it is from lower down, the real wind is stronger."
        return dialect.wind_height_m, f"{about} states no height, so it is taken as {taken}.{risk} Set wind_height_m."
    return stated_m or dialect.wind_height_m, None


def off_hub_m(table: Table, levels: list[Level], hub_height_m: float) -> float:
    """The distance from the hub's height to the nearest level whose header states one. Infinite if none does."""
    stated = filter(None, (_height_m(table, level.columns[0]) for level in levels))
    return min((abs(height_m - hub_height_m) for height_m in stated), default=math.inf)


def hub_wind(cells: Cells, levels: list[Level], options: WindAndWaves, hub_height_m: float, lenient: bool) -> pl.Series:
    """Each row's wind at hub height, in m/s.

    Between two heights it is linear in the logarithm of height. From one height it follows the power law.
    """
    levels = sorted(levels, key=lambda level: abs(level.height_m - hub_height_m))
    speeds = [_speed(cells, level, lenient) for level in levels]
    scaled: list[pl.Series] = [
        speed * (hub_height_m / level.height_m) ** options.shear_exponent
        for level, speed in zip(levels, speeds, strict=True)
    ]
    heights = " and ".join(f"{level.height_m:g} m" for level in levels)
    moved = f", brought to the hub's {hub_height_m:g} m" if levels[0].height_m != hub_height_m else ""
    account.fact(f"{cells.table.name}: the wind is that at {heights}{moved}.")
    if len(levels) == 1:
        return scaled[0]
    near, far = speeds
    near_m, far_m = (level.height_m for level in levels)
    between = near + (far - near) * (math.log(hub_height_m / near_m) / math.log(far_m / near_m))
    return between.fill_null(scaled[0]).fill_null(scaled[1])


def _speed(cells: Cells, level: Level, lenient: bool) -> pl.Series:
    parts = [measured(cells, column, "speed", lenient, signed=len(level.columns) > 1) for column in level.columns]
    return parts[0] if len(parts) == 1 else (parts[0] ** 2 + parts[1] ** 2).sqrt()


def measured(cells: Cells, column: int, kind: Kind, lenient: bool = False, signed: bool = False) -> pl.Series:
    """A column's wind in m/s, or its waves in m.

    Sentinels and flagged values are missing, and so is every negative number unless `signed`.
    """
    table = cells.table
    what, setting, usual = ("wind", "wind_unit", "m/s") if kind == "speed" else ("waves", "wave_unit", "m")
    faults = Faults()
    with faults:
        unit = table.unit(column, kind, setting)
    with faults:
        values = parse_numbers(cells, column, lenient)
    faults.raise_any()
    if (
        not signed
        and values.is_between(-40, 0, "none").sum() > 0.05 * values.count()
        and values.filter(values < 0).n_unique() > 10
    ):
        problem = f'"{table.header[column]}" is often negative, so it is a component or a level, and not the {what}.'
        raise table.fault(cells.lines.filter(values < 0)[0], problem, f"Correct {setting.replace('unit', 'column')}")
    converted = values * row_factors(cells, column, kind, unit.factor if unit and unit.factor else 1.0)
    is_mark = values.abs().is_in(SENTINELS) & (converted.abs() > HIGHEST_USUAL[kind])
    missing = (is_mark | ((values < 0) & (not signed))).fill_null(False)
    written = unit.name if unit else f"{usual}, since no unit is stated"
    dropped = (
        f"; {missing.sum()} value(s) such as {values.filter(missing)[0]:g} count as missing" if missing.any() else ""
    )
    account.fact(f'{table.name}: {what} from "{table.header[column]}", in {written}{dropped}.')
    return converted.set(missing | flagged_bad(cells, column, QUANTITY_WORDS[kind]), None)
