"""The measured conditions as the lake's tables, with a row for each turbine."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from host_pipeline.arrays import Flags, run_lengths
from host_pipeline.conditions.site import Conditions
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.schema import PIECE_ROWS, Pieces
from host_pipeline.study.tables.site_conditions import ACCESS_DAILY, ACCESS_HOURLY, TURBINE_OUTPUT


def turbine_output(conditions: Conditions) -> Pieces:
    """The table turbine_output in pieces, ordered by hour and then by turbine."""
    turbines = list(conditions.turbines)

    def pieces() -> Iterator[pl.DataFrame]:
        for part in _parts(conditions, len(turbines)):
            wind = pl.Series(part.wind_mps[: len(turbines)].T.ravel(), nan_to_null=True)
            rows = _each_with_each(part.calendar.times(), turbine=turbines)
            yield TURBINE_OUTPUT.conform(rows.with_columns(wind_speed_mps=wind, output_mw=part.output_mw.T.ravel()))

    return Pieces(conditions.output_mw.size, pieces)


def access_hourly(study: Study, conditions: Conditions) -> Pieces:
    """The table access_hourly in pieces, ordered by hour, vessel and turbine."""
    names = _vessels_and_turbines(study)

    def pieces() -> Iterator[pl.DataFrame]:
        for part in _parts(conditions, len(study.crew_vessels) * len(conditions.turbines)):
            columns = {name: _by_time_first(flags) for name, flags in access_flags(study, part).items()}
            yield ACCESS_HOURLY.conform(_each_with_each(part.calendar.times(), **names).with_columns(**columns))

    return Pieces(len(study.crew_vessels) * conditions.output_mw.size, pieces)


def access_daily(study: Study, conditions: Conditions) -> pl.DataFrame:
    """The table access_daily: the accessible hours and the longest window, by day, vessel and turbine."""
    frames = []
    for part in _parts(conditions, len(study.crew_vessels) * len(conditions.turbines)):
        calendar = part.calendar
        accessible = access_flags(study, part)["accessible"]
        starts = calendar.day_starts[:-1]
        window_hours = run_lengths(accessible).clip(max=calendar.hours_left_in_day)
        hours = _by_time_first(np.add.reduceat(accessible, starts, axis=-1, dtype=np.int64))
        longest = _by_time_first(np.maximum.reduceat(window_hours, starts, axis=-1))
        rows = _each_with_each(calendar.dates(), **_vessels_and_turbines(study))
        frames.append(rows.with_columns(accessible=hours > 0, accessible_h=hours, longest_window_h=longest))
    return ACCESS_DAILY.conform(pl.concat(frames))


def access_flags(study: Study, conditions: Conditions) -> dict[str, Flags]:
    """The flags of access_hourly under their columns' names, each by vessel, turbine and hour."""
    limits = conditions.limits
    vessels = slice(len(study.crew_vessels))
    wind_ok = limits.wind_ok[vessels, : len(conditions.turbines)]
    daylight = conditions.working_hours[vessels, None]
    flags = {
        "wind_ok": wind_ok,
        "waves_ok": limits.waves_ok[vessels, None],
        "passage_ok": limits.passage_ok[vessels, None],
        "daylight": daylight,
        "accessible": wind_ok & limits.sea_ok[vessels, None] & daylight,
        "limits_ok": limits.others_ok[vessels, None],
    }
    return {name: np.broadcast_to(each, wind_ok.shape) for name, each in flags.items()}


def open_shares(study: Study, conditions: Conditions) -> dict[str, float]:
    """For each flag, the share of the rows of access_hourly that have it."""
    return {name: int(np.count_nonzero(flags)) / flags.size for name, flags in access_flags(study, conditions).items()}


def _parts(conditions: Conditions, rows_per_hour: int) -> Iterator[Conditions]:
    """The conditions in runs of whole days, each short enough for one piece of a table."""
    days = max(PIECE_ROWS // (24 * rows_per_hour), 1)
    return (conditions.window(first, days) for first in range(0, conditions.calendar.days, days))


def _vessels_and_turbines(study: Study) -> dict[str, list[str]]:
    return {"vessel": [vessel.name for vessel in study.crew_vessels], "turbine": study.farm.turbines}


def _by_time_first(by_vessel_and_turbine: NDArray[Any]) -> NDArray[Any]:
    return by_vessel_and_turbine.transpose(2, 0, 1).ravel()


def _each_with_each(times: pl.Series, **names: list[str]) -> pl.DataFrame:
    """A row for each combination of a time with one name of each column."""
    rows = times.to_frame()
    for column, own in names.items():
        rows = rows.join(pl.DataFrame({column: own}), how="cross", maintain_order="left_right")
    return rows
