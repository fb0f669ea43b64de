"""From a form's fields to entries for the log, and to the same in words."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from host_pipeline.desk.log_writer import Entry
from host_pipeline.errors import InputError
from host_pipeline.farm.record.instructions import Out
from host_pipeline.reports.daily.digest import short
from host_pipeline.sources.vocabulary import share_of
from host_pipeline.study.fields import MAX_REPAIR_HOURS
from host_pipeline.study.settings import Study

Fields = Mapping[str, str]
MOST_LETTERS = 300


@dataclass(frozen=True)
class Change:
    lines: tuple[str, ...] = ()  # in words
    entries: tuple[Entry, ...] = ()


@dataclass(frozen=True)
class Form:
    fields: Fields
    study: Study
    at: datetime
    orders: Collection[str]  # that are open, or that the day's plan has
    absences: Sequence[Out]

    @property
    def today(self) -> date:
        return self.at.astimezone(self.study.farm.zone).date()

    def text(self, name: str) -> str:
        if len(text := " ".join(self.fields.get(name, "").split())) > MOST_LETTERS:
            raise InputError(f"The {name} is too long. Keep it to {MOST_LETTERS} letters.")
        return text

    def day(self, name: str) -> date | None:
        try:
            day = date.fromisoformat(self.text(name)) if self.text(name) else None
        except ValueError:
            raise InputError(f'"{self.text(name)}" is not a day. Write it as {self.today}.') from None
        if day and not self.today <= day <= self.today.replace(year=self.today.year + 3, day=1):
            raise InputError(f"{day} is {'over' if day < self.today else 'too far off'}. Choose another day.")
        return day

    def moment(self, day: date, name: str) -> datetime | None:
        try:
            clock = time.fromisoformat(self.text(name)) if self.text(name) else None
        except ValueError:
            raise InputError(f'"{self.text(name)}" is not a time. Write it as 14:30.') from None
        return None if clock is None else datetime.combine(day, clock, self.study.farm.zone).astimezone(UTC)

    def hours(self, name: str, about: str) -> float:
        try:
            hours = float(self.text(name).replace(",", "."))
        except ValueError:
            hours = math.nan
        if not 0 < hours <= MAX_REPAIR_HOURS:
            raise InputError(f"Give {about} as a number of hours, more than 0 and at most {MAX_REPAIR_HOURS}.")
        return hours

    def order(self) -> str:
        if (name := self.text("order")) not in self.orders:
            raise InputError(f'There is no open order "{name}". It may have been closed meanwhile.')
        return name

    def who(self) -> tuple[Entry, str]:
        """The vessel and the crew, if any, as cells and in words. The log's own reader checks their names."""
        vessel, crew = self.text("vessel"), self.text("crew")
        index = self.study.crews.index_of(crew) if crew else None
        label = f"crew {crew if index is None else self.study.crews.label(index + 1)}" if crew else ""
        return {"vessel": vessel, "crew": crew}, " and ".join(filter(None, [vessel, label]))

    def clock(self, moment: datetime) -> str:
        local = moment.astimezone(self.study.farm.zone)
        return f"{short(local)} at {local:%H:%M}"

    def change(self, words: str, event: str, cells: Entry) -> Change:
        note = self.text("note")
        entry = {"entered": self.at, "event": event, "note": note, **cells}
        return Change((f"{words}: {note}" if note else f"{words}.",), (entry,))


def _lock(form: Form) -> Change:
    order, day, (cells, who) = form.order(), form.day("day"), form.who()
    if not (day or who):
        raise InputError("Choose a day, a vessel or a crew to lock it to.")
    if form.text("time") and not day:
        raise InputError("A time needs its day. Choose one, or leave the time empty.")
    start = form.moment(day, "time") if day else None
    parts = [form.clock(start) if start else short(day) if day else "", who]
    return form.change(
        f"Lock {order} to {', '.join(filter(None, parts))}", "lock", {"order": order, "from": start or day, **cells}
    )


def _hold(form: Form) -> Change:
    order, last = form.order(), form.day("until")
    words = f"Hold {order} " + (f"through {short(last)}" if last else "until it is lifted")
    return form.change(words, "hold", {"order": order, "to": last})


def _out(form: Form) -> Change:
    (cells, who), first = form.who(), form.day("day") or form.today
    start = form.moment(first, "time") or max(datetime.combine(first, time(), form.study.farm.zone), form.at)
    last = form.day("until") or first
    end = form.moment(last, "until_time")
    if last < first or (end and end <= start):
        raise InputError("It would be back before it is out. Correct one of the days or times.")
    until = f"until {form.clock(end)}" if end else f"through {short(last)}"
    return form.change(
        f"Take {who} out from {form.clock(start)}, {until}", "out", {**cells, "from": start, "to": end or last}
    )


def _failure(form: Form) -> Change:
    turbine, kind, local = form.text("turbine"), form.text("type"), form.at.astimezone(form.study.farm.zone)
    taken = {name.casefold() for name in form.orders}
    own_numbers = (f"DESK-{local:%y%m%d-%H%M}" + f"-{number}" * (number > 1) for number in range(1, 1000))
    order = form.text("order") or next(name for name in own_numbers if name.casefold() not in taken)
    if order.casefold() in taken:
        raise InputError(f"There is an order {order} already. Give this one its own number, or leave it empty.")
    usual = form.study.task_types[kind].repair_hours if kind in form.study.task_types else None
    hours = usual if usual and not form.text("hours") else form.hours("hours", "the repair")
    cells: Entry = {"order": order, "turbine": turbine, "type": kind, "hours": float(hours), "failed": form.at}
    share = share_of(derate := form.text("derated_to"))
    cells = {**cells, "derated_to": derate}  # the log's own reader checks it
    share = form.study.work_of(kind if kind in form.study.task_types else None, True, share).derates_to
    state = f"is derated to {share:.0%}" if share else "is out" if turbine in form.study.farm.cables else "has stopped"
    return form.change(f"{turbine} {state}, and needs {hours:g} h of repair as {order}", "new", cells)


def _call(form: Form) -> Change:
    vessel, first, last = form.text("vessel"), form.day("day"), form.day("until")
    if first and last and last < first:
        raise InputError("Its charter would end before it begins. Correct one of the days.")
    words = f"Call {vessel}" + f", on site from {first}" * bool(first) + f", paid through {last}" * bool(last)
    return form.change(words, "call", {"vessel": vessel, "from": first, "to": last})


def _release(form: Form) -> Change:
    return form.change(f"Release {form.text('vessel')}", "release", {"vessel": form.text("vessel")})


def _withdraw(form: Form) -> Change:
    order = form.order()
    return form.change(f"Withdraw the failure {order}", "withdraw", {"order": order})


def _lift(form: Form) -> Change:
    if form.text("order"):
        return form.change(
            f"Lift the lock and the holds of {form.text('order')}", "clear", {"order": form.text("order")}
        )
    (cells, who), key = form.who(), form.text("absence")
    if (chosen := next((each for each in form.absences if absence_key(each) == key), None)) is None:
        raise InputError("That absence is over, or has been lifted. Load the day again.")
    start = max(chosen.start, form.at)
    change = form.change(f"Put {who} back in service from {form.clock(start)}", "clear", {**cells, "from": start})
    # A `clear` ends every absence that is going on then, so the others are entered again.
    others = [
        each
        for each in form.absences
        if (each.vessel, each.crew) == (chosen.vessel, chosen.crew)
        and each != chosen
        and each.start <= start < each.end
    ]
    return Change(
        (*change.lines, *(f"Another absence still keeps it out until {form.clock(each.end)}." for each in others)),
        (
            *change.entries,
            *({"entered": form.at, "event": "out", **cells, "from": start, "to": each.end} for each in others),
        ),
    )


def _back(form: Form) -> Change:
    cells, who = form.who()
    return form.change(f"Record that {who} is back in port", "back", cells)


def absence_key(absence: Out) -> str:
    return f"{absence.vessel} {absence.crew} {absence.start.timestamp():.0f} {absence.end.timestamp():.0f}"


CHANGES: dict[str, Callable[[Form], Change]] = {
    "lock": _lock,
    "hold": _hold,
    "out": _out,
    "failure": _failure,
    "withdraw": _withdraw,
    "call": _call,
    "release": _release,
    "lift": _lift,
    "back": _back,
    "replan": lambda _: Change(),
}
