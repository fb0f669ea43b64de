"""Whole local days laid over consecutive UTC hours."""

from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats, Ints

HOUR = timedelta(hours=1)
MINUTE = timedelta(minutes=1)
LONGEST_DAY_HOURS = 25  # when the clocks go back


@dataclass(frozen=True, eq=False)
class Calendar:
    """Consecutive whole days, with hours and days counted from zero. A day has 23, 24 or 25 hours.

    Days begin at midnight, except in a calendar that `from_hour` has made for a shift.
    """

    timezone: ZoneInfo
    first_day: date
    first_hour: datetime
    day_starts: Ints  # each day's first hour, and then the end of the last day

    @property
    def days(self) -> int:
        return len(self.day_starts) - 1

    @property
    def hours(self) -> int:
        return int(self.day_starts[-1])

    @cached_property
    def day_of_hour(self) -> Ints:
        return np.repeat(np.arange(self.days), np.diff(self.day_starts))

    @cached_property
    def hours_left_in_day(self) -> Ints:
        """The hours from the start of each hour to the end of its day."""
        return self.day_starts[self.day_of_hour + 1] - np.arange(self.hours)

    @cached_property
    def clock_hours(self) -> Floats:
        """What the farm's clocks show at the start of each hour."""
        local = self.times().dt.convert_time_zone(self.timezone.key)
        hours: Floats = local.dt.hour().to_numpy() + local.dt.minute().to_numpy() / 60
        return hours

    def date_of(self, day: int) -> date:
        return self.first_day + timedelta(days=day)

    def day_of(self, when: date) -> int:
        return (when - self.first_day).days

    def time_of(self, hour: int) -> datetime:
        return self.first_hour + hour * HOUR

    def moment_at(self, minute: float) -> datetime:
        """The moment that is so many minutes from the calendar's start, to the second."""
        return self.first_hour + timedelta(seconds=round(60 * minute))

    def minute_of(self, moment: datetime) -> float:
        return (moment - self.first_hour) / MINUTE

    def hours_touched(self, start: datetime, end: datetime) -> slice:
        """The hours that the span overlaps. They may reach outside the calendar."""
        return slice((start - self.first_hour) // HOUR, -((self.first_hour - end) // HOUR))

    def sum_by_day(self, hourly: Floats | Ints) -> Floats:
        """The sums by day of an array whose last axis is the hour."""
        return np.add.reduceat(hourly, self.day_starts[:-1], axis=-1).astype(float)

    def start_of(self, day: int) -> int:
        """The day's first hour; days outside the calendar start at its nearer end."""
        return int(self.day_starts[min(max(day, 0), self.days)])

    def times(self) -> pl.Series:
        last = self.time_of(self.hours)
        return pl.datetime_range(self.first_hour, last, "1h", closed="left", eager=True).alias("time")

    def dates(self) -> pl.Series:
        return pl.date_range(self.first_day, self.date_of(self.days - 1), eager=True).alias("day")

    def values(self, frame: pl.DataFrame, column: str) -> Floats:
        """A column of an hourly table, on these hours. NaN where it has no value."""
        hour, seconds = np.divmod(frame["time"].dt.epoch("s").to_numpy() - round(self.first_hour.timestamp()), 3600)
        inside = (hour >= 0) & (hour < self.hours) & (seconds == 0)
        values = np.full(self.hours, np.nan)
        values[hour[inside]] = frame[column].cast(pl.Float64).to_numpy()[inside]
        return values

    def window(self, first: int, days: int) -> "Calendar":
        """The calendar of `days` days from day `first`, or of as many as there are."""
        starts = self.day_starts[first : first + days + 1]
        return Calendar(self.timezone, self.date_of(first), self.time_of(int(starts[0])), starts - starts[0])

    def from_hour(self, clock_hour: int) -> "Calendar":
        """The same days, each beginning at that hour of the clock. The last still ends with this calendar."""
        later = make_calendar(self.first_day, self.days, self.timezone, clock_hour)
        hours = self.hours - (later.first_hour - self.first_hour) // HOUR
        return replace(later, day_starts=later.day_starts.clip(max=hours))


def first_hour_of(day: date, timezone: ZoneInfo, clock_hour: int = 0) -> datetime:
    """The first whole UTC hour of a local day, from that hour of its clock on. Some zones are half an hour off."""
    start = datetime.combine(day, time(clock_hour), timezone).astimezone(UTC)
    return start + timedelta(minutes=-start.minute % 60)


@lru_cache(maxsize=32)  # ten years of history take longer than a small day's plan
def make_calendar(first_day: date, days: int, timezone: ZoneInfo, clock_hour: int = 0) -> Calendar:
    starts = [first_hour_of(first_day + timedelta(days=day), timezone, clock_hour) for day in range(days + 1)]
    return Calendar(timezone, first_day, starts[0], np.array([(start - starts[0]) // HOUR for start in starts]))
