"""The study file's section [shifts]. A shift belongs to the day on which it begins."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BeforeValidator, Field

from host_pipeline.arrays import Flags
from host_pipeline.study.fields import Section, Text
from host_pipeline.study.rotas import Rota, RotaEntry, listed_days
from host_pipeline.study.sections.farm_rules import Crews

MAX_SHIFTS = 6


def _from_and_to(value: Any) -> Any:
    hours = tuple(value) if isinstance(value, list | tuple) else ()
    are_hours = [type(hour) for hour in hours] == [int, int] and 0 <= hours[0] < 24 and 0 <= hours[1] <= 24
    if not are_hours or hours[0] == hours[1]:
        raise ValueError("give the whole hours of leaving port and of being back, such as [7, 19] or [19, 7].")
    return hours


class ShiftEntry(Section):
    """One of the study's [shifts], as it is written."""

    hours: Annotated[tuple[int, int], BeforeValidator(_from_and_to)]
    crews: Annotated[list[int | Text], Field(min_length=1)] | None = None  # None: those that no other shift lists
    days: Rota | None = None  # None: every day


@dataclass(frozen=True)
class Shift:
    """The hours within which some crews leave port and are back."""

    name: str | None  # None where the study has no shifts, so that the calendar day is the only one
    first_hour: int  # by the farm's clock. Vessels may leave port from then on
    hours: int  # by the clock, so one more or less passes in the nights in which it changes
    crews: frozenset[int] | None = None  # from 0. None: all
    days: tuple[RotaEntry, ...] | None = None  # on which it begins. None: all

    @property
    def hours_after_midnight(self) -> int:
        return max(self.first_hour + self.hours - 24, 0)

    @property
    def days_later(self) -> int:
        """The days from the one on which the shift begins to the one on which it ends: 0 or 1."""
        return 1 if self.hours_after_midnight else 0

    def has_crew(self, crew: int) -> bool:
        return self.crews is None or crew in self.crews

    def is_worked(self, first_day: date, days: int = 1) -> Flags:
        """For each of `days` days from `first_day`, whether the shift begins on that day."""
        return np.ones(days, dtype=bool) if self.days is None else listed_days(self.days, first_day, days)

    def span(self, day: date, zone: ZoneInfo) -> tuple[datetime, datetime]:
        """The start and the end, in UTC, of the shift that begins on that day."""
        start = datetime.combine(day, time(self.first_hour), zone)
        return start.astimezone(UTC), (start + timedelta(hours=self.hours)).astimezone(UTC)


WHOLE_DAY = Shift(None, 0, 24)


def shifts_of(entries: Mapping[str, ShiftEntry], crews: Crews) -> tuple[Shift, ...]:
    """The study's shifts, in the order in which they begin. Without any, the calendar day is the only one."""
    listed = {name: crews.indices_of(entry.crews or ()) for name, entry in entries.items()}
    unlisted = frozenset(range(crews.count)).difference(*listed.values())
    shifts = [
        Shift(
            name,
            entry.hours[0],
            (entry.hours[1] - entry.hours[0]) % 24 or 24,
            listed[name] if entry.crews else unlisted,
            None if entry.days is None else tuple(entry.days),
        )
        for name, entry in entries.items()
    ]
    return tuple(sorted(shifts, key=lambda shift: shift.first_hour)) or (WHOLE_DAY,)
