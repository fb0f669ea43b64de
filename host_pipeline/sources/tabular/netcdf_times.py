"""When a NetCDF file's values are for, and when they were issued."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from host_pipeline.errors import InputError

Variable = Any  # netCDF4's, which is imported only when a file needs it
_MEMBER_AXES = ("number", "member", "realization", "ensemble_member", "ensemble", "ens", "member_id")
_ISSUE = re.compile(r"(?i)(forecast_)?(ref(erence)?|init(ial(i[sz]ation)?)?|issued?|analysis|run|base)_?(time)?\d?")
_LEAD = re.compile(r"(?i)step|(forecast_)?lead_?(time|hours?)?|forecast_(period|hour)|prediction_timedelta")
_SECONDS_IN = {
    "d|days?": 86400,
    "h|hrs?|hours?": 3600,
    "mins?|minutes?": 60,
    "s|secs?|seconds?": 1,
    "ms|milliseconds?": 1e-3,
    "us|microseconds?": 1e-6,
    "ns|nanoseconds?": 1e-9,
}


def attribute(variable: Variable, name: str) -> str:
    """A variable's attribute as text, which is empty if it has no such attribute."""
    return str(getattr(variable, name, "")).strip()


def long_axes(variable: Variable) -> dict[str, int]:
    """The sizes of a variable's axes, by name, less the axes of length 1."""
    return {axis: size for axis, size in zip(variable.dimensions, variable.shape, strict=True) if size != 1}


def counts_members(name: str, variables: dict[str, Variable]) -> bool:
    """Whether the axis or variable of that name numbers the members of an ensemble."""
    return name.lower() in _MEMBER_AXES or attribute(variables.get(name), "standard_name") == "realization"


def numbers_of(variable: Variable, axes: list[str]) -> Any:
    """A variable's values as a masked array, with `axes` first and then its other long axes.

    An axis that the variable lacks has length 1.
    """
    own = long_axes(variable)
    values: Any = np.ma.masked_invalid(np.ma.asarray(variable[...], dtype=float).reshape(-1))
    order = [*axes, *(axis for axis in own if axis not in axes)]
    values = values.reshape(list(own.values())).transpose([list(own).index(axis) for axis in order if axis in own])
    return values.reshape([own.get(axis, 1) for axis in order])


@dataclass(frozen=True)
class Clocks:
    """A file's variables for the valid time, the issue time and the lead time.

    Any two give the third: the valid time is the issue plus the lead.
    """

    valid: Variable | None
    issue: Variable | None
    lead: Variable | None
    axes: dict[str, int]  # a table has a row for each combination of them

    def columns(self, file_name: str) -> dict[str, list[Any]]:
        """The table's columns of times, by header: the valid time and, where they apply, the issue and the lead."""
        shape = list(self.axes.values())
        axes = list(self.axes)

        def by_row(values: Any) -> list[Any]:
            values = values.max(axis=tuple(range(len(axes), values.ndim))) if values.ndim > len(axes) else values
            return list(np.broadcast_to(np.ma.filled(values, np.nan), shape).ravel())

        valid, issued = (
            [] if each is None else _moments(file_name, each, by_row(numbers_of(each, axes)))
            for each in (self.valid, self.issue)
        )
        leads = []
        if self.lead is not None and (unit_s := _unit_s(self.lead)):
            leads = [timedelta(seconds=round(each * unit_s)) for each in by_row(numbers_of(self.lead, axes))]
        if self.valid is None and self.lead is not None and not _unit_s(self.lead):
            problem = f'"{self.lead.name}" is the time since the issue, in a unit that is not known here.'
            raise InputError(f'{file_name}: {problem} Give it units = "hours", or another from days to seconds.')
        if leads:
            valid = valid or [issue + lead for issue, lead in zip(issued, leads, strict=True)]
            issued = issued or [time - lead for time, lead in zip(valid, leads, strict=True)]
        columns = {"time (UTC)": valid}
        # Analyses, or the best hours of many runs, are one series. No single run of them covers a day.
        is_stitched = len(axes) == 1 and len(set(issued)) > 1 and len(set(valid)) == len(valid)
        if issued and not is_stitched:
            columns["issued (UTC)"] = issued
        if leads and self.lead is not None and long_axes(self.lead):
            columns[f"{self.lead.name} (hours)"] = [lead / timedelta(hours=1) for lead in leads]
        return columns


def _unit_s(lead: Variable) -> float | None:
    """The lead time's unit in seconds, or None if it is not known."""
    units = attribute(lead, "units").lower()
    return next((seconds for words, seconds in _SECONDS_IN.items() if re.fullmatch(words, units)), None)


def _moments(file_name: str, clock: Variable, numbers: list[float]) -> list[Any]:
    import netCDF4

    if np.isnan(numbers).any():
        raise InputError(f'{file_name}: "{clock.name}" has a missing time. Add it, or remove that record.')
    calendar = getattr(clock, "calendar", "standard")
    moments: Any = netCDF4.num2date(np.array(numbers), clock.units, calendar, only_use_cftime_datetimes=False)
    return list(moments)


def is_clock(variable: Variable) -> bool:
    """Whether a variable holds times, by units such as "hours since 1970-01-01"."""
    return " since " in attribute(variable, "units")


def clocks_in(file_name: str, variables: dict[str, Variable]) -> Clocks:
    """A file's time variables, found by CF's standard names or else by the names that cfgrib and others give."""
    bounds = {attribute(each, "bounds") for each in variables.values()}
    own = [each for name, each in variables.items() if name not in bounds and not name.endswith(("bnds", "bounds"))]
    clocks = list(filter(is_clock, own))
    if not clocks:
        raise InputError(f"{file_name}: this NetCDF file has no time axis. Supply one point's time series.")

    def named(among: list[Variable], standard_name: str, usual: re.Pattern[str]) -> Variable | None:
        found = [each for each in among if attribute(each, "standard_name") == standard_name]
        found = found or [each for each in among if usual.fullmatch(each.name)]
        return max(found, key=lambda each: each.name == "time", default=None)

    issue = named(clocks, "forecast_reference_time", _ISSUE)
    lead = named([each for each in own if not is_clock(each)], "forecast_period", _LEAD)
    valid = max(
        (each for each in clocks if each is not issue and each.name != "indexing_time"),
        key=lambda each: (each.ndim == 1 or _is_valid_time(each), each.size, each.name == "valid_time"),
        default=None,
    )
    time = next((each for each in clocks if each.name == "time"), None)
    if issue is None and time is not None and valid is not None:
        if valid.name == "valid_time" and (time.size == 1 or lead is not None):
            issue = time
        elif valid is time and lead is not None and _counts_from(lead, time):
            valid = None
            issue = time
    if valid is None and lead is None:
        valid = issue
        issue = None
    axes = long_axes(valid) if valid is not None else long_axes(lead)
    if issue is not None:  # members that started at different times are one issue, the newest
        axes = {axis: size for axis, size in long_axes(issue).items() if not counts_members(axis, variables)} | axes
    return Clocks(valid, issue, lead, axes)


def _is_valid_time(clock: Variable) -> bool:
    return clock.name in ("valid_time", "time") or attribute(clock, "standard_name") == "time"


def _counts_from(lead: Variable, time: Variable) -> bool:
    """Whether `time` is the issue. A lead that runs along it, or stands beside CF's own time, only describes it."""
    if long_axes(lead).keys() - set(time.dimensions):
        return True
    runs_along = bool(set(lead.dimensions) & set(time.dimensions))
    return bool(_unit_s(lead)) and not runs_along and attribute(time, "standard_name") != "time"
