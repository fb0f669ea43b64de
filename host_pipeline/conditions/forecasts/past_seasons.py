"""The site's record as a block of hours for each day, and the past days that stand for a season."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS, Calendar, first_hour_of, make_calendar
from host_pipeline.conditions.gauges import Readings
from host_pipeline.sources.hourly import Period
from host_pipeline.sources.providers import synthetic
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.tables.site_conditions import BUOY_WEATHER

SEASON_DAYS = 45  # on either side of the date
HISTORY_DAYS = 3653
FEWEST_DAYS = 14
FEWEST_DAYS_AHEAD = 60  # for a later time of year, since a nearer season can stand in for it
# Positions on the first axis of `SiteHistory.blocks`.
WEATHER = slice(0, 2)
PRICE = 2
SALEABLE = 3


def day_blocks(values: Floats, calendar: Calendar) -> Floats:
    """The values with their last axis split into days by hour of the day. A short day repeats its own last hour."""
    starts = calendar.day_starts
    return values[..., np.minimum(starts[:-1, None] + np.arange(LONGEST_DAY_HOURS), starts[1:, None] - 1)]


@dataclass(frozen=True, eq=False)
class SiteHistory:
    """The site's past weather and prices, as a block of hours for each day."""

    first_day: date
    blocks: Floats  # wind, waves and, for the site, price and saleable share, by day, by hour of the day
    further: Mapping[str, Floats] = field(default_factory=dict)  # by other column of the weather: by day and hour

    def between(self, first: date, end: date) -> "SiteHistory":
        skip = max((first - self.first_day).days, 0)
        days = slice(skip, max((end - self.first_day).days, 0))
        further = {column: blocks[days] for column, blocks in self.further.items()}
        return SiteHistory(self.first_day + timedelta(skip), self.blocks[:, days], further)

    def on(self, first: date, days: int) -> Floats:
        """The blocks of `days` days from `first`. NaN for days outside the record."""
        index = (first - self.first_day).days + np.arange(days)
        inside = (index >= 0) & (index < self.blocks.shape[1])
        blocks = np.full((len(self.blocks), days, LONGEST_DAY_HOURS), np.nan)
        blocks[:, inside] = self.blocks[:, index[inside]]
        return blocks

    def season(self, day: date, quantity: int, ahead_days: int = 0) -> Floats:
        """A quantity by past day and hour, at the time of year that is `ahead_days` after `day`.

        Only days before `day` count, and the oldest comes first.
        """
        return self.blocks[quantity, self._season_days(day, ahead_days), :24]

    def season_weather(self, day: date, ahead_days: int = 0) -> Readings | None:
        """The readings by day and hour, of the season's days that have wind and waves. None if there are too few."""
        days = self._season_days(day, ahead_days)
        days = days[self.has_weather[days]]
        return self.readings_of(days) if len(days) >= (FEWEST_DAYS_AHEAD if ahead_days else FEWEST_DAYS) else None

    def readings_of(self, days: Ints) -> Readings:
        """The readings of those days, by day and hour.

        A column that was not measured in most of the hours that have wind is left out.
        """
        wind_mps, wave_height_m = self._weather.take(days, axis=1)
        further = {column: blocks[days, :24] for column, blocks in self.further.items()}
        least_known = np.count_nonzero(~np.isnan(wind_mps)) / 2
        known = {column: own for column, own in further.items() if np.count_nonzero(~np.isnan(own)) > least_known}
        return {WIND: wind_mps, WAVE: wave_height_m, **known}

    def _season_days(self, day: date, ahead_days: int) -> Ints:
        days = (day - self.first_day).days - _season_days_ago(ahead_days)
        on_record: Ints = days[(days >= 0) & (days < self.blocks.shape[1])]
        return on_record

    @cached_property
    def _weather(self) -> Floats:
        return self.blocks[WEATHER, :, :24].copy()

    @cached_property
    def has_weather(self) -> Flags:
        """Whether each day's wind and waves are mostly known."""
        known: Flags = np.count_nonzero(~np.isnan(self._weather.sum(axis=0)), axis=1) >= 20
        return known


def in_season(days_ago: Ints, ahead_days: int = 0) -> np.ndarray:
    """Whether each past day is within the history, and near the time of year that is `ahead_days` from now."""
    from_date = np.abs((days_ago + ahead_days + 182.625) % 365.25 - 182.625)
    in_reach: np.ndarray = (days_ago > 0) & (days_ago <= HISTORY_DAYS) & (from_date <= SEASON_DAYS)
    return in_reach


@lru_cache
def _season_days_ago(ahead_days: int) -> Ints:
    return np.flatnonzero(in_season(np.arange(HISTORY_DAYS + 1), ahead_days))[::-1]


def history_of(weather: pl.DataFrame, prices: pl.DataFrame, first: date, end: date, zone: ZoneInfo) -> SiteHistory:
    """The site's history from `first` until `end`.

    Filled hours are left out, since they were filled with a look at the hour after.
    """
    calendar = make_calendar(first, (end - first).days, zone)
    weather = weather.filter(~pl.col("filled"))
    prices = prices.filter(~pl.col("filled"))
    values = [calendar.values(weather, name) for name in ("wind_speed_mps", "wave_height_m")]
    values += [calendar.values(prices, name) for name in ("price_usd_per_mwh", "saleable_fraction")]
    further = {
        name: day_blocks(calendar.values(weather, name), calendar) for name in BUOY_WEATHER.further_columns(weather)
    }
    return SiteHistory(first, day_blocks(np.array(values), calendar), further)


@lru_cache
def default_weather() -> Readings:
    """The weather for a site without history: 120 synthetic days with the statistics of the E06 buoy's record."""
    start = first_hour_of(date(2019, 9, 4), ZoneInfo("UTC"))
    frame = synthetic.weather(0, Period(start, start + timedelta(days=120)))
    return {name: frame[name].to_numpy().reshape(-1, 24) for name in (WIND, WAVE)}


def hourly_mean(days: Floats) -> Floats:
    """The mean over the first axis, of days or members, for each hour. NaN where none has a value."""
    if len(days) and not np.isnan(days).any():
        mean: Floats = days.sum(axis=0) / len(days)
        return mean
    known = (~np.isnan(days)).sum(axis=0)
    return np.where(known > 0, np.nansum(days, axis=0) / known.clip(1), np.nan)
