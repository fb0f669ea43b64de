"""Lists of days as planners write them: weekdays, dates, ranges, and days that repeat."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, TypeAdapter, ValidationError

from host_pipeline.arrays import Flags
from host_pipeline.study.fields import Day

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FORMS = (
    'Write a weekday as "Sat", a date as 2027-05-04, a range as { from = 2027-06-01, to = 2027-06-14 }, '
    "or days that repeat as { from = 2027-06-01, every_days = 28, days = 14 }."
)
_DAY: TypeAdapter[date] = TypeAdapter(Day)


@dataclass(frozen=True)
class DayRange:
    first: date
    last: date  # included


@dataclass(frozen=True)
class RepeatingDays:
    first: date
    last: date  # included
    every_days: int
    days: int  # in a row, each time


def _date(value: Any) -> date:
    try:
        return _DAY.validate_python(value, strict=True)
    except ValidationError:
        raise ValueError(f'"{value}" is not a date from 1900 to 2200. {_FORMS}') from None


def _range(start: Any, end: Any) -> DayRange:
    if (first := _date(start)) > (last := date.max if end is None else _date(end)):
        raise ValueError(f"the range ends on {last}, before it begins on {first}. Swap the dates.")
    return DayRange(first, last)


def _repeating(value: dict[str, Any]) -> RepeatingDays:
    if "from" not in value or not set(value) <= {"from", "every_days", "days", "to"}:
        raise ValueError(f"days that repeat take from, every_days, days and to, not {', '.join(value)}. {_FORMS}")
    every_days, days = value["every_days"], value.get("days", 1)
    if {type(every_days), type(days)} != {int} or not 1 <= days <= every_days <= 36_600:
        raise ValueError(f"every_days and days are whole numbers from 1, and days is not the larger. {_FORMS}")
    span = _range(value["from"], value.get("to"))
    return RepeatingDays(span.first, span.last, every_days, days)


def _entry(value: Any) -> "Listed":
    if isinstance(value, dict) and "every_days" in value:
        return _repeating(value)
    if isinstance(value, dict):
        if set(value) != {"from", "to"}:
            raise ValueError(f"a range takes the keys from and to, not {', '.join(value) or 'none'}. {_FORMS}")
        return _range(value["from"], value["to"])
    if isinstance(value, str) and len(word := value.strip().casefold()) >= 3:
        return next((name for name in WEEKDAYS if name.casefold().startswith(word)), None) or _date(value)
    return _date(value)


Listed = str | date | RepeatingDays | DayRange
RotaEntry = Annotated[Listed, BeforeValidator(_entry)]
Rota = list[RotaEntry]


def listed_days(rota: Sequence[Listed], first_day: date, days: int) -> Flags:
    """For each of `days` days from `first_day`, whether the rota names it."""
    listed = np.zeros(days, dtype=bool)
    for entry in rota:
        if isinstance(entry, str):
            listed[(WEEKDAYS.index(entry) - first_day.weekday()) % 7 :: 7] = True
        elif isinstance(entry, RepeatingDays):
            since = (first_day - entry.first).days + np.arange(days)
            listed |= (
                (since >= 0) & (since <= (entry.last - entry.first).days) & (since % entry.every_days < entry.days)
            )
        else:
            first, last = (entry.first, entry.last) if isinstance(entry, DayRange) else (entry, entry)
            listed[max((first - first_day).days, 0) : max((last - first_day).days + 1, 0)] = True
    return listed
