"""One point's time series in a NetCDF file, as named columns."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.netcdf_times import (
    Variable,
    attribute,
    clocks_in,
    counts_members,
    is_clock,
    long_axes,
    numbers_of,
)

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
MOST_VALUES = 50_000_000
HIGHEST_LEVEL_M = 999  # the highest that a header can state
_LEVEL_AXES = ("depth", "expver")  # of which an instrument, or a release of ERA5, fills one
_SPECTRAL_AXIS = re.compile(r"(?i)freq|direction|partition")
_POSITION = {"latitude": ("lat", "latitude"), "longitude": ("lon", "longitude")}


@dataclass(frozen=True)
class Series:
    """What a NetCDF file says of one column."""

    name: str
    standard_name: str = ""  # CF's, followed by any statistic other than a mean
    units: str = ""
    height_m: float | None = None
    member: int | None = None

    @property
    def header(self) -> str:
        """The column's header as a text file would have it: name, member, height and units."""
        member = "" if self.member is None else f"_member{self.member}"
        height = f" {self.height_m:g} m" if self.height_m not in (None, header_of(self.name).height_m) else ""
        return self.name + member + height + (f" ({self.units})" if self.units else "")


def netcdf_columns(file: File) -> dict[Series, list[Any]]:
    """The values of each column in a NetCDF file: its times, its variables and any position."""
    try:
        import netCDF4
    except ImportError as error:
        remedy = "Install the extra with pip install 'host-pipeline[netcdf]', or convert it to CSV."
        raise InputError(f"{file.name}: a NetCDF file. {remedy}") from error
    try:
        with netCDF4.Dataset("in memory", memory=file.data) as dataset:
            return _columns(file.name, dataset.variables)
    except (OSError, RuntimeError, ValueError, OverflowError, IndexError, AttributeError, TypeError) as error:
        remedy = "Download it again, or convert it to CSV."
        raise InputError(f"{file.name}: cannot be read as NetCDF ({error}). {remedy}") from error


def _columns(name: str, variables: dict[str, Variable]) -> dict[Series, list[Any]]:
    variables = {key: each for key, each in variables.items() if getattr(each.dtype, "kind", "U") in "fiu"}
    clocks = clocks_in(name, variables)
    rows = math.prod(clocks.axes.values())
    series = [
        each
        for each in variables.values()
        if clocks.axes.keys() <= set(each.dimensions)
        and not (is_clock(each) or each is clocks.lead or each.name.endswith(("bnds", "bounds")))
        and (clocks.axes or not (each.dimensions == (each.name,) or counts_members(each.name, variables)))
    ]
    if rows + sum(math.prod(each.shape) for each in series) > MOST_VALUES:
        raise InputError(f"{name}: more than {MOST_VALUES:,} values. Cut it to one point, and the years you need.")
    columns = {Series(header): values for header, values in clocks.columns(name).items()}
    for variable in series:
        columns.update(_of_variable(name, variable, list(clocks.axes), variables))
    for axis, usual in _POSITION.items():
        for each in variables.values():
            is_named = attribute(each, "standard_name") == axis or each.name.lower() in usual
            if is_named and each.size == 1 and each not in series:
                columns[Series(axis)] = numbers_of(each, []).reshape(1).round(6).tolist() * rows
    return columns


def _of_variable(
    name: str, variable: Variable, time_axes: list[str], variables: dict[str, Variable]
) -> Iterator[tuple[Series, list[Any]]]:
    """A variable's columns, one for each member and height. A profile by depth, or a spectrum, gives none."""
    others = [axis for axis in long_axes(variable) if axis not in time_axes]
    if any(map(_SPECTRAL_AXIS.search, others)):
        return
    member_axis, members = _members(variable, others, variables)
    height_axis, heights_m = _heights_m(name, variable, others, variables)
    if rest := [axis for axis in others if axis not in (member_axis, height_axis) and axis.lower() not in _LEVEL_AXES]:
        problem = f'"{variable.name}" has several values at each time, along {" and ".join(rest)}.'
        raise InputError(f"{name}: {problem} Cut the file to the one point that is nearest the farm, and one level.")

    def arranged(own: Variable) -> Any:
        """The variable's values, indexed by row, member, height and level."""
        values = numbers_of(own, [*time_axes, member_axis or "no member", height_axis or "no height"]).round(6)
        return values.reshape(math.prod(values.shape[: len(time_axes)]), len(members), len(heights_m), -1)

    values = arranged(variable)
    flagged: Variable = variables.get(variable.name.removesuffix("_QC"), variable)
    if flagged is not variable and flagged.dimensions == variable.dimensions:  # it also marks levels with no sensor
        values[np.ma.getmaskarray(arranged(flagged))] = np.ma.masked
    if values.count(axis=3).max(initial=0) > 1:
        return
    statistic = re.search(r"time: (maximum|minimum|standard_deviation|variance)", attribute(variable, "cell_methods"))
    meaning = attribute(variable, "standard_name") + (f" {statistic[1]}" if statistic else "")
    for member_at, member in enumerate(members):
        for height_at, height_m in enumerate(heights_m):
            if len(heights_m) == 1 or height_m is not None:
                series = Series(variable.name, meaning, _units(variable), height_m, member)
                yield series, values[:, member_at, height_at].max(axis=1).tolist()


def _units(variable: Variable) -> str:
    units = attribute(variable, "units")
    if re.match(r"(?i)(nautical[_ ]miles?|nmile|nmi)\W+(per )?h", units):  # which would pass for miles per hour
        return "knots"
    return "" if units in ("1", "-") else units


def _coordinates(variable: Variable, variables: dict[str, Variable]) -> list[Variable]:
    names = (*variable.dimensions, *attribute(variable, "coordinates").split())
    return [variables[each] for each in names if each in variables and each != variable.name]


def _members(
    variable: Variable, other_axes: list[str], variables: dict[str, Variable]
) -> tuple[str | None, list[int | None]]:
    """A variable's axis of ensemble members, if any, and the members' numbers.

    The file's own numbers are kept, since they pair the wind of one file with the waves of another.
    """
    labels = [each for each in _coordinates(variable, variables) if counts_members(each.name, variables)]
    labelled = {axis: each for each in labels for axis in long_axes(each) if len(long_axes(each)) == 1}
    axis = next((each for each in other_axes if each in labelled or counts_members(each, variables)), None)
    label = labelled.get(axis) if axis else next((each for each in labels if each.size == 1), None)
    size = long_axes(variable)[axis] if axis else 1
    numbers = [] if label is None else numbers_of(label, []).ravel().tolist()
    usable: list[int | None] = [int(each) for each in dict.fromkeys(numbers) if each in range(1000)]
    if axis is None:
        number = usable[0] if usable else None
        return None, [number or None]  # cfgrib gives a single forecast the number 0
    return axis, usable if len(usable) == size else [*range(size)]


def _is_height(coordinate: Variable) -> bool:
    """Whether a coordinate gives the height of the readings.

    An altitude counts only as an axis, since a single one is the station's and not the instrument's.
    """
    standard_name = attribute(coordinate, "standard_name")
    unit = header_of(f"({_units(coordinate)})").unit
    if coordinate.name.lower().startswith("height") or re.match("height($|_above)", standard_name):
        return True
    is_up = (
        attribute(coordinate, "positive").lower() == "up"
        or standard_name == "altitude"
        or (coordinate.name.lower() in ("z", "alt", "altitude", "level") and not attribute(coordinate, "positive"))
    )
    return is_up and coordinate.size > 1 and unit is not None and unit.kind == "length"


def _heights_m(
    name: str, variable: Variable, other_axes: list[str], variables: dict[str, Variable]
) -> tuple[str | None, list[float | None]]:
    """A variable's axis of heights, if it has several, and the heights. One that is not known is None."""
    heights = [each for each in _coordinates(variable, variables) if _is_height(each)]
    for each in heights:
        axes = list(long_axes(each))
        if len(axes) == 1 and axes[0] in other_axes:
            return axes[0], _in_metres(name, each)
    # Merging datasets hands one variable's single height to all the others, so a name such as u100 outranks it.
    named_m = header_of(variable.name).height_m
    if named_m and re.fullmatch(r"(?i)(u|v|si|ws)_?\d+|.*\d_?(m|ft)", variable.name):
        return None, [named_m]
    single = [each for each in heights if each.size == 1]
    is_at_hub = header_of(variable.name).says("hub") or variable.name == "wind_speed_mps"
    if not (single or named_m or is_at_hub or attribute(variable, "coordinates")):  # the file's one height, unattached
        single = [each for each in variables.values() if each.ndim == 0 and each is not variable and _is_height(each)]
    if len({tuple(_in_metres(name, each)) for each in single}) == 1:
        return None, _in_metres(name, single[0])
    described = re.match(r"(?i)(\d{1,3}) ?(m|metre|meter) .*wind", attribute(variable, "long_name"))
    return None, [named_m or (float(described[1]) if described else None)]


def _in_metres(name: str, heights: Variable) -> list[float | None]:
    """A coordinate's heights in metres, with None for one that is missing or out of range."""
    units = _units(heights) or "m"
    unit = header_of(f"({units})").unit
    factor = unit.factor if unit and unit.kind == "length" else None
    if re.fullmatch("km|kilomet(er|re)s?", units):
        factor = 1000
    if not factor:
        raise InputError(f'{name}: "{heights.name}" is in "{units}", which is not known here. Give it in "m" or "ft".')
    metres = (numbers_of(heights, []).reshape(-1) * factor).round(3).tolist()
    return [each if each and 0 < each <= HIGHEST_LEVEL_M else None for each in metres]
