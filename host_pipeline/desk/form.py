"""A form's fields as checked values, and the change that they ask for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

from host_pipeline.desk.log_writer import LogCells
from host_pipeline.errors import InputError
from host_pipeline.farm.record.state import Record
from host_pipeline.reports.daily.digest import short
from host_pipeline.sources.log.reader import NO_END
from host_pipeline.study.fields import MAX_REPAIR_HOURS
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

Fields = Mapping[str, str]
MOST_LETTERS = 300
FURTHEST_DAY = timedelta(days=3 * 365)  # a day that is further off is taken for a slip
DOUBTFUL_FACTOR = 2  # times the hours that were expected


@dataclass(frozen=True)
class Change:
    """What a form asks for, in words and as entries for the log."""

    lines: tuple[str, ...] = ()
    entries: tuple[LogCells, ...] = ()
    doubts: tuple[str, ...] = ()  # what may be a slip, for the preview to ask about


@dataclass(frozen=True)
class Form:
    """The posted fields, with all that it takes to check them. A faulty one raises an InputError."""

    fields: Fields
    study: Study
    at: datetime
    record: Record
    orders: Mapping[str, Work]  # those that are open, or that the day's plan has

    @property
    def today(self) -> date:
        return self.at.astimezone(self.study.farm.zone).date()

    def name(self, field: str) -> str:
        """The field with its inner spaces as they are, since they may be part of a name."""
        name = self.fields.get(field, "").strip()
        if len(name) > MOST_LETTERS:
            raise InputError(f"The {field} is too long. Keep it to {MOST_LETTERS} letters.")
        return name

    def text(self, field: str) -> str:
        """The field on one line, with single spaces."""
        return " ".join(self.name(field).split())

    def day(self, field: str, may_be_over: bool = False, may_be_endless: bool = False) -> date | None:
        """The field as a day, or None if it is empty. With `may_be_endless`, a day such as 9999-12-31 gives NO_END."""
        if not self.text(field):
            return None
        try:
            day = date.fromisoformat(self.text(field))
        except ValueError:
            raise InputError(f'"{self.text(field)}" is not a day. Write it as {self.today}.') from None
        if may_be_endless and day >= NO_END:
            return NO_END
        if day < self.today and not may_be_over:
            raise InputError(f"{day} is over. Choose another day.")
        if abs(day - self.today) > FURTHEST_DAY:
            raise InputError(f"{day} is too far off. Choose another day.")
        return day

    def moment(self, day: date, field: str) -> datetime | None:
        """That day at the field's time, in UTC. None if the field is empty."""
        if not self.text(field):
            return None
        try:
            clock = time.fromisoformat(self.text(field))
        except ValueError:
            raise InputError(f'"{self.text(field)}" is not a time. Write it as 14:30.') from None
        return datetime.combine(day, clock, self.study.farm.zone).astimezone(UTC)

    def hours(self, field: str, about: str, may_be_zero: bool = False) -> float:
        """The field as a number of hours. `about` names it in the error, and a decimal comma is accepted."""
        try:
            hours = float(self.text(field).replace(",", "."))
        except ValueError:
            hours = math.nan
        if not (0 < hours <= MAX_REPAIR_HOURS or (may_be_zero and hours == 0)):
            raise InputError(f"Give {about} as a number of hours, more than 0 and at most {MAX_REPAIR_HOURS}.")
        return hours

    def order(self) -> str:
        """The open order that the form is about. A browser may have changed a line break in its name."""
        posted = self.name("order")
        alike = [name for name in self.orders if name.split() == posted.split()]
        if not alike:
            raise InputError(f'There is no open order "{posted}". It may have been closed meanwhile.')
        return posted if posted in alike else alike[0]

    def who(self) -> tuple[LogCells, str]:
        """The vessel and the crew, if any, as cells and in words. The log's own reader checks their names."""
        vessel = self.name("vessel")
        crew = self.name("crew")
        words = [vessel] if vessel else []
        if crew:
            index = self.study.crews.index_of(crew)
            words.append(f"crew {crew if index is None else self.study.crews.label(index + 1)}")
        return {"vessel": vessel, "crew": crew}, " and ".join(words)

    def day_text(self, day: date) -> str:
        return short(day, self.today)

    def time_text(self, moment: datetime) -> str:
        local = moment.astimezone(self.study.farm.zone)
        return f"{self.day_text(local)} at {local:%H:%M}"

    def change(self, words: str, event: str, cells: LogCells, *doubts: str | None) -> Change:
        """A change of one entry, with the form's note."""
        note = self.text("note")
        entry = {"entered": self.at, "event": event, "note": note, **cells}
        line = f"{words}: {note}" if note else f"{words}."
        return Change((line,), (entry,), tuple(filter(None, doubts)))


def doubt_about_hours(order: str, hours: float, expected_hours: float | None) -> str | None:
    """A question, if the hours are far more than expected."""
    if not expected_hours or hours <= DOUBTFUL_FACTOR * expected_hours:
        return None
    return f"Is {hours:g} h right for {order}? It was expected to take only {expected_hours:g} h."


def progress_cells(hours_left: float) -> LogCells:
    """The cells of the log's entry for an order that has so many hours left, or none."""
    return {"event": "left", "hours": float(hours_left)} if hours_left else {"event": "done"}


def progress_text(hours_left: float) -> str:
    return f"has {hours_left:g} h left" if hours_left else "is finished"
