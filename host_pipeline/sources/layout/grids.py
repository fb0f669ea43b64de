"""Eastings and northings in a grid, whose unit need not be that of the columns."""

import math
import re

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.headers import FOOT_M, header_of
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells

LatitudeAndLongitude = tuple[float, float]
Bounds = tuple[float, float, float, float]  # west, south, east and north
US_FOOT_M = 1200 / 3937
MOST_BEYOND_DEG = (3, 6)  # of latitude and longitude. A grid is often used somewhat beyond its zone
_FEET = "ft|feet|foot"


def from_grid(cells: Cells, east: int, north: int, crs: str) -> list[LatitudeAndLongitude]:
    """Each row's latitude and longitude, from its easting and northing in the grid `crs`."""
    import pyproj  # only now, since few studies need it

    table = cells.table
    try:
        grid = pyproj.CRS.from_user_input(crs)
        to_degrees = pyproj.Transformer.from_crs(grid, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f'{table.name}: crs "{crs}" in [farm] is not known. Give a code such as "EPSG:32618".'
        ) from error
    # pyproj takes the grid's own unit.
    own_m = grid.axis_info[0].unit_conversion_factor
    own_unit = grid.axis_info[0].unit_name
    stated = [_stated_m(cells, column, own_m) if grid.is_projected else None for column in (east, north)]
    numbers = [parse_numbers(cells, column).fill_null(math.nan) for column in (east, north)]

    def positions_in(*units_m: float | pl.Series) -> list[LatitudeAndLongitude]:
        eastings, northings = (each * (unit_m / own_m) for each, unit_m in zip(numbers, units_m, strict=True))
        return [to_degrees.transform(*pair)[::-1] for pair in zip(eastings, northings, strict=True)]

    either = next((each for each in stated if each is not None), own_m)
    positions = positions_in(*(either if each is None else each for each in stated))
    area = (grid.sub_crs_list[0] if grid.is_compound else grid).area_of_use
    say_unit = "head the two columns with their real unit, as easting (m) or easting (ft)"
    for line, position in zip(cells.lines, positions, strict=True):
        is_on_earth = abs(position[0]) <= 90 and abs(position[1]) <= 180
        if not is_on_earth or (area and not _is_near(area.bounds, position, *MOST_BEYOND_DEG)):
            problem = f"this position is missing, or far outside {grid.name}. Are the columns swapped? Correct them"
            if grid.is_projected:
                problem += f", or {say_unit}"
            raise table.fault(line, f"{problem}.", "Or correct crs")
    # A state's grid comes in feet and in metres, and the wrong one is off by only a few degrees.
    if grid.is_projected and area and area.north - area.south < 10 and positions and all(x is None for x in stated):
        other, other_m = ("feet", FOOT_M) if own_m == 1 else ("metres", 1)
        fits_other = _is_near(area.bounds, positions_in(other_m, other_m)[0], 1, 1)
        if fits_other and not _is_near(area.bounds, positions[0], 1, 1):
            account.assumption(
                f"{table.name}: the positions state no unit, so they are read in the grid's own, the {own_unit}. That "
                f"puts them well outside {grid.name}, and {other} would not. To settle it, {say_unit}."
            )
    return positions


def _stated_m(cells: Cells, column: int, own_m: float) -> float | pl.Series | None:
    """The column's unit in metres, from its header or, row by row, from a column of units."""
    table = cells.table
    if unit_m := _unit_m(table.header[column], own_m):
        return unit_m
    for at, text in enumerate(table.header):
        if re.fullmatch(r"(?i)((xy|grid|coord\w*|linear)[ _]?)?units?", text):
            units_m = pl.Series([_unit_m(cell, own_m) for cell in cells[at]], dtype=pl.Float64)
            if units_m.count():
                return units_m.fill_null(strategy="forward").fill_null(strategy="backward")
    return None


def _unit_m(text: str, own_m: float) -> float | None:
    """The unit of length that a text names, in metres, or None.

    A plain foot is the grid's own, if it has one. The two feet differ by 2 mm in a kilometre.
    """
    header = header_of(text[:200])
    if header.says("km|kilomet(er|re)s?"):
        return 1000
    if header.says("us ?ft|usf|ftus|sft") or (header.says(_FEET) and header.says("us|u s|survey")):
        return US_FOOT_M
    if header.says("ift") or (header.says(_FEET) and header.says("intl?|international")):
        return FOOT_M
    if header.says(_FEET):
        return own_m if math.isclose(own_m, FOOT_M, rel_tol=1e-3) else FOOT_M
    return 1 if header.says("m|met(er|re)s?") else None


def _is_near(bounds: Bounds, position: LatitudeAndLongitude, north_south_deg: float, east_west_deg: float) -> bool:
    """Whether a position is within the bounds, once they are widened by those degrees on each side."""
    west, south, east, north = bounds
    latitude, longitude = position
    is_between = (
        east - west >= 360 - 2 * east_west_deg
        or (longitude - west + east_west_deg) % 360 <= (east - west) % 360 + 2 * east_west_deg
    )
    return south - north_south_deg <= latitude <= north + north_south_deg and is_between
