"""Lists of days as planners write them: weekdays, dates and ranges."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, TypeAdapter, ValidationError

from host_pipeline.arrays import Flags
from host_pipeline.study.fields import Day

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_FORMS = 'Write a weekday as "Sat", a date as 2027-05-04, or a range as { from = 2027-06-01, to = 2027-06-14 }.'
_DAY: TypeAdapter[date] = TypeAdapter(Day)


@dataclass(frozen=True)
class DayRange:
    first: date
    last: date  # included


def _date(value: Any) -> date:
    try:
        return _DAY.validate_python(value, strict=True)
    except ValidationError:
        raise ValueError(f'"{value}" is not a date from 1900 to 2200. {_FORMS}') from None


def _entry(value: Any) -> str | date | DayRange:
    if isinstance(value, dict):
        if set(value) != {"from", "to"}:
            raise ValueError(f"a range takes the keys from and to, not {', '.join(value) or 'none'}. {_FORMS}")
        if (first := _date(value["from"])) > (last := _date(value["to"])):
            raise ValueError(f"the range ends on {last}, before it begins on {first}. Swap the dates.")
        return DayRange(first, last)
    if isinstance(value, str) and len(word := value.strip().casefold()) >= 3:
        return next((name for name in WEEKDAYS if name.casefold().startswith(word)), None) or _date(value)
    return _date(value)


RotaEntry = Annotated[str | date | DayRange, BeforeValidator(_entry)]
Rota = list[RotaEntry]


def listed_days(rota: Sequence[str | date | DayRange], first_day: date, days: int) -> Flags:
    """For each of `days` days from `first_day`, whether the rota names it."""
    listed = np.zeros(days, dtype=bool)
    for entry in rota:
        if isinstance(entry, str):
            listed[(WEEKDAYS.index(entry) - first_day.weekday()) % 7 :: 7] = True
        else:
            first, last = (entry.first, entry.last) if isinstance(entry, DayRange) else (entry, entry)
            listed[max((first - first_day).days, 0) : max((last - first_day).days + 1, 0)] = True
    return listed
