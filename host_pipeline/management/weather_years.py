"""Past years of weather and prices, dated anew as the year of a budget."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

LEAST_KNOWN_SHARE = 0.9  # of a year's hours. Missing weather closes an hour, so more gaps would pass for bad weather
YEAR_HOURS = 8760


def _winter_offset(zone: ZoneInfo) -> timedelta:
    """The zone's offset from UTC on 1 January, in whole hours. Years are cut at the farm's own New Year."""
    offset = datetime(2020, 1, 1, tzinfo=zone).utcoffset() or timedelta()
    return timedelta(hours=offset // timedelta(hours=1))


def whole_years(hours: pl.DataFrame, columns: Sequence[str], zone: ZoneInfo) -> list[int]:
    """The calendar years in which those columns have nearly all their hours."""
    years = (hours.drop_nulls(columns)["time"] + _winter_offset(zone)).dt.year().value_counts()
    return sorted(year for year, count in years.rows() if count >= LEAST_KNOWN_SHARE * YEAR_HOURS)


def in_a_ring(years: Sequence[int], own: int, as_year: int, before: int, after: int) -> dict[int, int]:
    """The past year that stands for each year around `as_year`, for which `own` stands.

    It covers `before` earlier years and `after` later ones. After the last of `years` comes the first.
    """
    return {as_year + step: years[(years.index(own) + step) % len(years)] for step in range(-before, after + 1)}


def dated_anew(hours: pl.DataFrame, source_years: Mapping[int, int], zone: ZoneInfo) -> pl.DataFrame:
    """An hourly table for the keys of `source_years`, with the values of the same date and hour in each source year.

    29 February may repeat the 28th.
    """
    offset = _winter_offset(zone)
    first = datetime(min(source_years), 1, 1, tzinfo=UTC)
    end = datetime(max(source_years) + 1, 1, 1, tzinfo=UTC)
    clock = pl.datetime_range(first, end, "1h", closed="left", eager=True)
    years_back = clock.dt.year().replace_strict({year: source - year for year, source in source_years.items()})
    source = clock.dt.offset_by(years_back.cast(pl.String) + "y")
    wanted = pl.DataFrame({"wanted": clock - offset, "time": source - offset})
    found = wanted.join(hours, on="time", how="left", maintain_order="left")
    return found.with_columns(time="wanted", filled=pl.col("filled").fill_null(False)).drop("wanted")
