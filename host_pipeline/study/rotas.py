"""Lists of days as planners write them: weekdays, dates, ranges, parts of each year, and days that repeat."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, TypeAdapter, ValidationError

from host_pipeline.arrays import Flags
from host_pipeline.study.fields import Day

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FORMS = (
    'Write a weekday as "Sat", a date as 2027-05-04, a range as { from = 2027-06-01, to = 2027-06-14 }, '
    'a part of each year as { from = "11-01", to = "04-30" }, '
    "or days that repeat as { from = 2027-06-01, every_days = 28, days = 14 }."
)
_DAY: TypeAdapter[date] = TypeAdapter(Day)


@dataclass(frozen=True)
class DayRange:
    first: date
    last: date  # included


@dataclass(frozen=True)
class YearlyRange:
    """The same days of every year, as months and days. If the last comes before the first, it runs over New Year."""

    first: tuple[int, int]
    last: tuple[int, int]  # included

    def beginning_in(self, year: int) -> DayRange:
        """The dates of the range that begins in that year.

        Without a 29 February, a range to that day ends on the 28th.
        """
        last = day_in(year + 1 if self.last < self.first else year, self.last)
        return DayRange(day_in(year, self.first), last if last.month == self.last[0] else last - timedelta(1))

    def last_start_by(self, day: date) -> date:
        """The latest date, not after `day`, on which the range begins."""
        starts = [day_in(year, self.first) for year in (day.year - 1, day.year)]
        return max(start for start in starts if start <= day)


@dataclass(frozen=True)
class RepeatingDays:
    """So many days in a row, in every `every_days` from the first day on."""

    first: date
    last: date  # included
    every_days: int
    days: int  # in a row, each time


def a_date(value: Any, remedy: str = _FORMS) -> date:
    """A value of the study file as a date. Otherwise this raises a ValueError that ends with `remedy`."""
    try:
        return _DAY.validate_python(value, strict=True)
    except ValidationError:
        raise ValueError(f'"{value}" is not a date from 1900 to 2200. {remedy}') from None


def _lacks_a_year(value: Any) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[0-9]{1,2}-[0-9]{1,2}", value.strip()) is not None


def month_and_day(value: Any) -> tuple[int, int]:
    """The month and the day, from text such as "05-01"."""
    try:
        month, day = map(int, value.split("-") if _lacks_a_year(value) else ())
        date(2000, month, day)  # a leap year, which has every day
    except ValueError:
        raise ValueError(f'"{value}" is not a month and a day. Write 1 May as "05-01".') from None
    return month, day


def day_in(year: int, day_of_the_year: tuple[int, int]) -> date:
    """The date of that month and day in that year. In a year without 29 February, that day is 1 March."""
    month, day = day_of_the_year
    return date(year, month, 1) + timedelta(day - 1)


def yearly_range(value: Any) -> YearlyRange:
    """A part of each year, from a table such as { from = "05-01", to = "09-30" }."""
    if not (isinstance(value, dict) and set(value) == {"from", "to"}):
        raise ValueError('give its first and its last day, as { from = "05-01", to = "09-30" }.')
    return YearlyRange(month_and_day(value["from"]), month_and_day(value["to"]))


def _range(start: Any, end: Any) -> DayRange:
    first = a_date(start)
    last = date.max if end is None else a_date(end)
    if first > last:
        raise ValueError(f"the range ends on {last}, before it begins on {first}. Swap the dates.")
    return DayRange(first, last)


def _repeating(value: dict[str, Any]) -> RepeatingDays:
    if "from" not in value or not set(value) <= {"from", "every_days", "days", "to"}:
        raise ValueError(f"days that repeat take from, every_days, days and to, not {', '.join(value)}. {_FORMS}")
    every_days = value["every_days"]
    days = value.get("days", 1)
    if {type(every_days), type(days)} != {int} or not 1 <= days <= every_days <= 36_600:
        raise ValueError(f"every_days and days are whole numbers from 1, and days is not the larger. {_FORMS}")
    span = _range(value["from"], value.get("to"))
    return RepeatingDays(span.first, span.last, every_days, days)


def _entry(value: Any) -> "Listed":
    """One entry of a rota, from any of the forms in which it may be written."""
    if isinstance(value, dict) and "every_days" in value:
        return _repeating(value)
    if isinstance(value, dict):
        if set(value) != {"from", "to"}:
            raise ValueError(f"a range takes the keys from and to, not {', '.join(value) or 'none'}. {_FORMS}")
        if any(map(_lacks_a_year, value.values())):
            return yearly_range(value)
        return _range(value["from"], value["to"])
    if isinstance(value, str):
        word = value.strip().casefold()
        for weekday in WEEKDAYS:
            if len(word) >= 3 and weekday.casefold().startswith(word):
                return weekday
    return a_date(value)


Listed = str | date | RepeatingDays | DayRange | YearlyRange
RotaEntry = Annotated[Listed, BeforeValidator(_entry)]
Rota = list[RotaEntry]


def listed_days(rota: Sequence[Listed], first_day: date, days: int) -> Flags:
    """For each of `days` days from `first_day`, whether the rota names it."""
    listed = np.zeros(days, dtype=bool)
    for entry in rota:
        if isinstance(entry, str):
            listed[(WEEKDAYS.index(entry) - first_day.weekday()) % 7 :: 7] = True
        elif isinstance(entry, YearlyRange):
            listed |= _in_yearly_range(entry, first_day, days)
        elif isinstance(entry, RepeatingDays):
            since = (first_day - entry.first).days + np.arange(days)
            listed |= (
                (since >= 0) & (since <= (entry.last - entry.first).days) & (since % entry.every_days < entry.days)
            )
        else:
            first, last = (entry.first, entry.last) if isinstance(entry, DayRange) else (entry, entry)
            listed[max((first - first_day).days, 0) : max((last - first_day).days + 1, 0)] = True
    return listed


def is_listed(rota: Sequence[Listed], day: date) -> bool:
    return bool(listed_days(rota, day, 1)[0])


def _in_yearly_range(yearly: YearlyRange, first_day: date, days: int) -> Flags:
    """For each of `days` days from `first_day`, whether it lies in the range.

    Months and days are compared as numbers, in which 1 May is 501.
    """
    dates = np.datetime64(first_day) + np.arange(days)
    months = dates.astype("datetime64[M]")
    numbers = 100 * (months.astype(int) % 12 + 1) + (dates - months).astype(int) + 1
    first, last = (100 * month + day for month, day in (yearly.first, yearly.last))
    inside: Flags = (first <= numbers) & (numbers <= last) if first <= last else (first <= numbers) | (numbers <= last)
    return inside
