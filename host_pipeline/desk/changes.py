"""Each change that the desk offers: from its form to entries for the log, and to the same in words."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import chain, count

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.desk.form import Change, Form, doubt_about_hours, progress_cells, progress_text
from host_pipeline.desk.log_writer import LogCells
from host_pipeline.errors import InputError
from host_pipeline.farm.fleet.charters import charter_of
from host_pipeline.farm.record.events import Entry
from host_pipeline.farm.record.instructions import Out, less_withdrawn_charter_entries
from host_pipeline.farm.record.state import Record
from host_pipeline.reports.daily.digest import short
from host_pipeline.sources.log.reader import NO_END
from host_pipeline.sources.vocabulary import share_of
from host_pipeline.study.fleet import CalledVessel


def _lock(form: Form) -> Change:
    order = form.order()
    day = form.day("day")
    cells, who = form.who()
    if not (day or who):
        raise InputError("Choose a day, a vessel or a crew to lock it to.")
    if form.text("time") and not day:
        raise InputError("A time needs its day. Choose one, or leave the time empty.")
    work = form.orders[order]
    if who and not work.is_for_crews:
        raise InputError(f"The farm's crews and their vessels do not do {order}. Lock it only to a day.")
    if form.name("vessel") and not work.allows(form.name("vessel")):
        raise InputError(f"The type of {order} may not use {form.name('vessel')}. Choose another vessel, or any.")
    start = form.moment(day, "time") if day else None
    when = ""
    if start:
        when = form.time_text(start)
    elif day:
        when = form.day_text(day)
    terms = ", ".join(filter(None, [when, who]))
    return form.change(f"Lock {order} to {terms}", "lock", {"order": order, "from": start or day, **cells})


def _hold(form: Form) -> Change:
    order = form.order()
    last_day = form.day("until", may_be_endless=True)
    if last_day is None or last_day == NO_END:
        return form.change(f"Hold {order} until it is lifted", "hold", {"order": order})
    change = form.change(f"Hold {order} through {form.day_text(last_day)}", "hold", {"order": order, "to": last_day})
    if any(each.hold.last_day > last_day for each in form.record.instructions.holds.get(order, ())):
        longer = f"{order} has a longer hold, which stays. To shorten that, lift it first."
        return replace(change, lines=(*change.lines, longer))
    return change


def _progress(form: Form) -> Change:
    order = form.order()
    hours = form.hours("hours", f"what is left of {order}", may_be_zero=True)
    cells = {"order": order, **progress_cells(hours)}
    doubt = doubt_about_hours(order, hours, last_hours_left(form.record, order))
    return form.change(f"{order} {progress_text(hours)}", str(cells["event"]), cells, doubt)


def last_hours_left(record: Record, order: str) -> float | None:
    """The last figure on record for the work left of an order, other than that it is finished."""
    for entry in reversed(record.entries):
        if entry.order == order and entry.kind == "left" and entry.hours and not entry.is_overtaken:
            return entry.hours
    if listing := record.listed.get(order):
        return round(listing.hours_left, 2) if listing.hours_left > 0 else None
    reported = record.instructions.new_orders.get(order)
    return reported.new_order.repair_hours if reported and reported.new_order else None


def _out(form: Form) -> Change:
    cells, who = form.who()
    first_day = form.day("day") or form.today
    start = form.moment(first_day, "time") or max(datetime.combine(first_day, time(), form.study.farm.zone), form.at)
    last_day = form.day("until", may_be_endless=True) or first_day
    end = form.moment(last_day, "until_time")
    if last_day < first_day or (end and end <= start):
        raise InputError("It would be back before it is out. Correct one of the days or times.")
    zone = form.study.farm.zone
    # An absence for a day lasts through that day's night shift.
    ends = end or datetime.combine(last_day + timedelta(1), time(form.study.night_hours), zone)
    until = until_text(ends.astimezone(zone), form.today)
    words = f"Take {who} out from {form.time_text(start)}, {until}"
    return form.change(words, "out", {**cells, "from": start, "to": end or last_day})


def until_text(end: datetime, today: date) -> str:
    """The end of an absence in words. `end` is by the farm's clock."""
    if end.date() >= NO_END:
        return "until it is put back"
    if end.hour or end.minute:
        return f"until {short(end, today)} at {end:%H:%M}"
    return f"through {short(end - MINUTE, today)}"


def _failure(form: Form) -> Change:
    turbine = form.name("turbine")
    type_name = form.name("type")
    known_type = type_name if type_name in form.study.task_types else None  # the log's own reader checks it
    order = _new_number(form)
    usual_hours = form.study.task_types[known_type].repair_hours if known_type else None
    hours = usual_hours if usual_hours and not form.text("hours") else form.hours("hours", "the repair")
    derate = form.text("derated_to")
    if share := form.study.work_of(known_type, True, share_of(derate)).derates_to:
        state = f"is derated to {share:.0%}"
    else:
        state = "is out" if turbine in form.study.farm.cables else "has stopped"
    cells: LogCells = {
        "order": order,
        "turbine": turbine,
        "type": type_name,
        "hours": float(hours),
        "failed": form.at,
        "derated_to": derate,
    }
    words = f"{turbine} {state}, and needs {hours:g} h of repair as {order}"
    return form.change(words, "new", cells, doubt_about_hours(order, hours, usual_hours))


def _new_number(form: Form) -> str:
    """The order number that was typed for a failure or, without one, a number of the desk's own."""
    taken = {" ".join(name.casefold().split()) for name in form.orders}
    if typed := form.text("order"):
        if typed.casefold() in taken:
            raise InputError(f"There is an order {typed} already. Give this one its own number, or leave it empty.")
        return typed
    stem = f"DESK-{form.at.astimezone(form.study.farm.zone):%y%m%d-%H%M}"
    numbers = chain([stem], (f"{stem}-{turn}" for turn in count(2)))
    return next(number for number in numbers if number.casefold() not in taken)


def called_vessel(name: str, vessels: tuple[CalledVessel, ...]) -> CalledVessel:
    """The called vessel of that name. Raises an InputError if there is none."""
    for vessel in vessels:
        if vessel.name == name:
            return vessel
    raise InputError(f'There is no vessel "{name}" to call. Choose one on the day\'s page.')


def _call(form: Form) -> Change:
    """Records a call or, if the vessel is called already, corrects its days."""
    vessel = called_vessel(form.name("vessel"), form.study.called)
    call = form.record.instructions.call_at(vessel.name, form.at)
    first_day = form.day("day", may_be_over=True)
    last_day = form.day("until", may_be_over=True)
    if call:
        first_day = first_day or call.first_day
        last_day = last_day if "until" in form.fields else call.last_day
    minimum = charter_of(call.called if call else form.today, first_day, None, vessel)
    if last_day and last_day < minimum.first_day:
        raise InputError(f"Its charter would end before it arrives on {minimum.first_day}. Correct one of the days.")
    doubt = None
    if last_day and last_day < minimum.last_day:
        days = (last_day - minimum.first_day).days + 1
        doubt = f"Are {days} day(s) right? The study gives {vessel.name} a minimum of {vessel.min_charter_days}."
    opening = f"Correct the call of {vessel.name}" if call else f"Call {vessel.name}"
    words = f"{opening}, on site from {minimum.first_day}, paid through {last_day or minimum.last_day}"
    # In the log, only a correction that gives the first day can take an agreed last day away.
    cells = {"vessel": vessel.name, "from": minimum.first_day if call else first_day, "to": last_day}
    return form.change(words, "call", cells, doubt)


def _release(form: Form) -> Change:
    return form.change(f"Release {form.name('vessel')}", "release", {"vessel": form.name("vessel")})


def last_charter_entry(record: Record, vessel: str) -> Entry | None:
    """The vessel's last call or release that has not been withdrawn."""
    entries = less_withdrawn_charter_entries(record.entries)
    own = [each for each in entries if each.kind in ("call", "release") and each.vessel == vessel]
    return own[-1] if own else None


def _withdraw(form: Form) -> Change:
    """Takes back a reported failure or, if the form names a vessel, its last call or release."""
    if vessel := form.name("vessel"):
        last = last_charter_entry(form.record, vessel)
        if last is None or last.key != form.name("entry"):
            raise InputError(f"That entry for {vessel} has been withdrawn, or is not its last. Load the day again.")
        words = f"Withdraw the {last.kind} of {vessel} that was entered on {form.time_text(last.entered)}"
        return form.change(words, "withdraw", {"vessel": vessel, "from": last.entered})
    order = form.order()
    return form.change(f"Withdraw the failure {order}", "withdraw", {"order": order})


def _lift(form: Form) -> Change:
    """Lifts an order's lock and holds or, if the form names no order, ends an absence."""
    if not form.name("order"):
        return _put_back(form)
    order = form.order()
    if order not in form.record.instructions.locks and order not in form.record.instructions.holds:
        raise InputError(f"{order} has no lock or hold any more. Load the day again.")
    return form.change(f"Lift the lock and the holds of {order}", "clear", {"order": order})


def _put_back(form: Form) -> Change:
    cells, who = form.who()
    absences = form.record.instructions.absences
    chosen = next((each for each in absences if absence_key(each) == form.name("absence")), None)
    if chosen is None:
        raise InputError("That absence is over, or has been lifted. Load the day again.")
    start = max(chosen.start, form.at)
    change = form.change(f"Put {who} back in service from {form.time_text(start)}", "clear", {**cells, "from": start})
    # A `clear` ends every absence that is going on then, so the others are entered again.
    others = [each for each in absences if each.who == chosen.who and each != chosen and each.covers(start)]
    ends = (until_text(each.end.astimezone(form.study.farm.zone), form.today) for each in others)
    lines = (f"Another absence still keeps it out {until}." for until in ends)
    entries = ({"entered": form.at, "event": "out", **cells, "from": start, "to": each.end} for each in others)
    return replace(change, lines=(*change.lines, *lines), entries=(*change.entries, *entries))


def _back(form: Form) -> Change:
    cells, who = form.who()
    return form.change(f"Record that {who} is back in port", "back", cells)


def absence_key(absence: Out) -> str:
    """The text that tells an absence from the others in a form."""
    return f"{absence.vessel} {absence.crew} {absence.start.timestamp():.0f} {absence.end.timestamp():.0f}"


CHANGES: dict[str, Callable[[Form], Change]] = {
    "lock": _lock,
    "hold": _hold,
    "progress": _progress,
    "out": _out,
    "failure": _failure,
    "withdraw": _withdraw,
    "call": _call,
    "release": _release,
    "lift": _lift,
    "back": _back,
    "replan": lambda _: Change(),
}
