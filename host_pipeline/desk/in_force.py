"""What still applies, each with the form that ends it: crews that are not back, absences, calls, locks and so on."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime

from host_pipeline.desk.changes import absence_key, last_charter_entry, last_hours_left, until_text
from host_pipeline.farm.fleet.charters import charter_of
from host_pipeline.farm.orders import Hold
from host_pipeline.farm.record.advance import SETTLES_AFTER
from host_pipeline.farm.record.events import Entry
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.state import NotBack, Record
from host_pipeline.farm.record.whereabouts import crews_after
from host_pipeline.reports.daily.digest import short
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class InForce:
    """An instruction in words, with the button that ends it and the fields which that posts."""

    words: str
    button: str
    fields: dict[str, str]


def in_force(
    record: Record, study: Study, now: datetime, planned: Collection[str], works: Mapping[str, Work]
) -> list[InForce]:
    """Everything that still applies at `now`, in the order of the page.

    `planned` are the orders of the day's plan, and `works` has the kind of work of every open order.
    """
    today = day_of(now, study.farm.zone)
    return [
        *_missing_crews(record, study, now, today),
        *_absences(record, study, now, today),
        *_calls(record, study, now),
        *_recent_charter_entries(record, study, now, today),
        *_locks_and_holds(record, study, {order: works[order] for order in planned}, today),
        *_reported_failures(record, planned),
        *_finished_without_a_visit(record, works, now),
    ]


def _missing_crews(record: Record, study: Study, now: datetime, today: date) -> Iterator[InForce]:
    for crew, where in sorted(crews_after(today, record, now).items()):
        if isinstance(where, NotBack):
            place = f"on {where.place}" if where.place else f"aboard {where.vessel}"
            plan = f"the plan of {short(where.day, today)}"
            words = f"Crew {study.crews.label(crew)} is {place}, and {plan} does not bring it home."
            yield InForce(words, "It is back", {"change": "back", "crew": str(crew)})


def _absences(record: Record, study: Study, now: datetime, today: date) -> Iterator[InForce]:
    for absence in (each for each in record.instructions.absences if each.end > now):
        who = absence.vessel or f"Crew {study.crews.label(absence.crew or 0)}"
        fields = {"vessel": absence.vessel} if absence.vessel else {"crew": str(absence.crew)}
        start = absence.start.astimezone(study.farm.zone)
        until = until_text(absence.end.astimezone(study.farm.zone), today)
        words = f"{who} is out from {short(start, today)} at {start:%H:%M}, {until}."
        yield InForce(words, "Put back", {"change": "lift", "absence": absence_key(absence), **fields})


def _calls(record: Record, study: Study, now: datetime) -> Iterator[InForce]:
    for vessel in study.called:
        if call := record.instructions.call_at(vessel.name, now):
            charter = charter_of(call.called, call.first_day, call.last_day, vessel)
            words = f"{vessel.name} was called on {call.called}, to be on site from {charter.first_day}"
            words += f", and is paid at least through {charter.last_day}."
            if call.release:
                words += f" It is released from {day_of(call.release.takes_effect, study.farm.zone)}."
            yield InForce(words, "Release", {"change": "release", "vessel": vessel.name})


def _recent_charter_entries(record: Record, study: Study, now: datetime, today: date) -> Iterator[InForce]:
    """Each called vessel's last call or release, for the few days in which a slip is likely to be noticed."""
    for vessel in study.called:
        last = last_charter_entry(record, vessel.name)
        if last and now - last.entered <= SETTLES_AFTER:
            entered = last.entered.astimezone(study.farm.zone)
            words = f"A {last.kind} of {vessel.name} was entered on {short(entered, today)} at {entered:%H:%M}."
            fields = {"change": "withdraw", "vessel": vessel.name, "entry": last.key}
            yield InForce(f"{words} If that was a slip, withdraw it.", "Withdraw", fields)


def _locks_and_holds(record: Record, study: Study, works: Mapping[str, Work], today: date) -> Iterator[InForce]:
    log = record.instructions
    for order in (name for name in dict.fromkeys([*log.locks, *log.holds]) if name in works):
        parts = [_hold_text(held.hold, today) for held in log.holds.get(order, ()) if held.hold.last_day >= today]
        if lock := log.locks.get(order):
            parts.append(_lock_text(lock, works[order], study, today))
        if parts:
            yield InForce(f"{order} {' and '.join(parts)}.", "Lift", {"change": "lift", "order": order})


def _hold_text(hold: Hold, today: date) -> str:
    words = "is on hold" if hold.last_day == date.max else f"is on hold through {short(hold.last_day, today)}"
    return f"{words} ({hold.note})" if hold.note else words


def _lock_text(lock: Entry, work: Work, study: Study, today: date) -> str:
    terms = []
    if lock.start:
        start = lock.start.astimezone(study.farm.zone)
        terms.append(f"{short(start, today)} at {start:%H:%M}" if lock.has_time else short(start, today))
    if lock.vessel and work.is_for_crews:
        terms.append(lock.vessel)
    if lock.crew and work.is_for_crews:
        terms.append(f"crew {study.crews.label(lock.crew)}")
    return f"is locked to {', '.join(terms)}" if terms else "has a lock that does nothing, since no crew boat does it"


def _reported_failures(record: Record, planned: Collection[str]) -> Iterator[InForce]:
    log = record.instructions
    for order, entry in log.new_orders.items():
        is_finished = order in log.reports and not log.reports[order].hours
        if entry.new_order and order in planned and not is_finished:
            words = f"{order} on {entry.new_order.turbine} was reported here, and is not in the work orders yet."
            yield InForce(words, "Withdraw", {"change": "withdraw", "order": order})


def _finished_without_a_visit(record: Record, open_orders: Collection[str], now: datetime) -> Iterator[InForce]:
    """The orders that were lately entered as finished, other than after a visit.

    Such an order leaves the plan, and no day's closing lists it. So a slip is undone here, for a few days.
    """
    for order, report in record.instructions.reports.items():
        if report.hours or order not in open_orders or now - report.entered > SETTLES_AFTER:
            continue
        follows_a_visit = any(
            visit.order == order and visit.end <= report.entered <= plan.ends
            for plan in record.plans.values()
            for visit in plan.visits
        )
        if not follows_a_visit and (hours := last_hours_left(record, order)):
            fields = {"change": "progress", "order": order, "hours": f"{hours:g}"}
            yield InForce(f"{order} was entered as finished.", "Reopen", fields)
