"""One point's time series in a NetCDF file, as named columns."""

import math
from typing import Any

import numpy as np

from host_pipeline.errors import InputError
from host_pipeline.files import File

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n")
MOST_VALUES = 50_000_000
_MEMBER_AXES = ("number", "member", "realization", "ensemble_member")
_LEVEL_AXES = ("depth", "expver")  # of which an instrument, or a release of ERA5, fills one


def netcdf_columns(file: File) -> dict[str, list[Any]]:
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


def _columns(name: str, variables: dict[str, Any]) -> dict[str, list[Any]]:
    import netCDF4

    clocks = [each for each in variables.values() if each.ndim == 1 and " since " in str(getattr(each, "units", ""))]
    if not clocks:
        raise InputError(f"{name}: this NetCDF file has no time axis. Supply one point's time series.")
    clock = max(clocks, key=lambda each: (each.size, each.name == "valid_time"))
    axis = clock.dimensions[0]
    series = [each for each in variables.values() if axis in each.dimensions and each not in clocks]
    series = [
        each for each in series if np.dtype(each.dtype).kind in "fiu" and not each.name.endswith(("bnds", "bounds"))
    ]
    if clock.size + sum(math.prod(each.shape) for each in series) > MOST_VALUES:
        raise InputError(f"{name}: more than {MOST_VALUES:,} values. Cut it to one point, and the years you need.")
    calendar = getattr(clock, "calendar", "standard")
    times: Any = netCDF4.num2date(clock[:], clock.units, calendar, only_use_cftime_datetimes=False)
    columns: dict[str, list[Any]] = {"time (UTC)": np.atleast_1d(times).tolist()}
    for variable in series:
        columns |= _of_variable(name, variable, axis, variables)
    return columns


def _by_time(variable: Any, time_axis: str) -> Any:
    """Its values as a masked array, by time and by whatever else it has."""
    values: Any = np.ma.masked_invalid(np.ma.asarray(variable[:], dtype=float))
    values = values.swapaxes(variable.dimensions.index(time_axis), 0)
    return values.reshape(len(values), -1).round(6)


def _of_variable(name: str, variable: Any, time_axis: str, variables: dict[str, Any]) -> dict[str, list[Any]]:
    """One column, or one for each member or height. A profile by depth gives none."""
    values, sizes = _by_time(variable, time_axis), zip(variable.dimensions, variable.shape, strict=True)
    other_axes = [axis.lower() for axis, size in sizes if size > 1 and axis != time_axis]
    units = str(getattr(variable, "units", "")).strip()
    unit = f" ({units})" if units not in ("", "1", "-") else ""
    heights = [
        variables[each]
        for each in (*variable.dimensions, *getattr(variable, "coordinates", "").split())
        if each in variables and each.lower().startswith("height")
    ]
    if len(other_axes) == 1 and other_axes[0] in _MEMBER_AXES:
        return {f"{variable.name}_member{at}{unit}": own.tolist() for at, own in enumerate(values.T)}
    if heights and heights[0].ndim <= 1 and heights[0].size == values.shape[1]:
        by_height = zip(np.atleast_1d(heights[0][:]).tolist(), values.T, strict=True)
        return {f"{variable.name} {height_m:g} m{unit}": own.tolist() for height_m, own in by_height}
    if not set(other_axes) <= set(_LEVEL_AXES):
        problem = f'"{variable.name}" has several values at each time, along {" and ".join(other_axes)}.'
        raise InputError(f"{name}: {problem} Cut the file to the one point that is nearest the farm.")
    flagged = variables.get(variable.name.removesuffix("_QC"), variable)
    if flagged is not variable and flagged.shape == variable.shape:  # it also marks the levels that have no sensor
        values[np.ma.getmaskarray(_by_time(flagged, time_axis))] = np.ma.masked
    if values.count(axis=1).max(initial=0) > 1:
        return {}
    return {f"{variable.name}{unit}": values.max(axis=1).tolist()}
