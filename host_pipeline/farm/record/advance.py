"""The only way in which a record changes: in daily plans, at the desk and in backtests."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import reduce

from host_pipeline.farm.record.events import Correction, DayOutcome, Entry, Event, Expiry, Export, Listing, TimePassed
from host_pipeline.farm.record.following import as_followed
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Dropped, NotBack, Record
from host_pipeline.farm.record.whereabouts import crews_after

SETTLES_AFTER = timedelta(days=3)  # from a day's end. Until then an entry can say how it went, as Monday's of Friday
REMEMBERS_DROPPED = timedelta(days=60)  # how long an order that has left the export is kept, for late entries
_KEPT_WHEN_CORRECTED = ("hold", "out", "call")
_NEVER_REACH_BACK = ("out", "hold", "lock", "release")  # as corrections, unless they give a time of day


def advance(record: Record, event: Event) -> Record:
    """The record after one event."""
    match event:
        case IssuedPlan():
            is_settled = record.settled_through is not None and event.day <= record.settled_through
            return record if is_settled else replace(record, plans={**record.plans, event.day: event})
        case Entry():
            return _with_entry(record, event)
        case Correction():
            return _corrected(record, event)
        case Expiry():
            return replace(record, entries=tuple(each for each in record.entries if each.key not in event.keys))
        case Export():
            return _with_export(record, event)
        case TimePassed():
            return _later(record, event.until)
        case DayOutcome():
            begun = {order: minutes for order, minutes in record.minutes_left.items() if minutes}
            return replace(
                record,
                minutes_left=begun | dict(event.minutes_left),
                crews={**record.crews, **event.back_in_port},
                booked=event.booked,
            )


def advanced(record: Record, events: Iterable[Event]) -> Record:
    """The record after all the events, in their order."""
    return reduce(advance, events, record)


def _with_entry(record: Record, entry: Entry) -> Record:
    """The record with the entry. If it has it already, only the entry's line, note and part's day are updated."""
    entries = list(record.entries)
    for at, seen in enumerate(entries):
        if seen.key == entry.key:
            entries[at] = replace(
                entry,
                names_were_known=seen.names_were_known or entry.names_were_known,
                seen_at=seen.seen_at,
                former_vessel=seen.former_vessel,
                is_for_an_earlier_day=seen.is_for_an_earlier_day,
                day_of_trip=seen.day_of_trip,
                is_overtaken=seen.is_overtaken,
            )
            break
    else:
        if entry.kind == "back":
            entry = _with_its_trip(entry, record)
        entries.insert(bisect_right(entries, entry.entered, key=lambda each: each.entered), entry)
    return replace(record, entries=tuple(entries))


def _with_its_trip(back: Entry, record: Record) -> Entry:
    """The `back` entry, marked with the day whose trip it ends.

    It applies first to a vessel or a crew that an earlier day has left at sea, and only then to a trip of today.
    """
    moment = back.takes_effect
    today = day_of(moment, record.zone)
    night = record.plans.get(today - timedelta(1))
    plan = record.plans.get(today)
    is_missing = _names_the_missing(back, today - timedelta(1), record)
    if night is None or night.ends <= moment:
        return replace(back, is_for_an_earlier_day=is_missing)
    if is_missing:
        is_older = _names_the_missing(back, night.day - timedelta(1), record)
        return replace(back, is_for_an_earlier_day=is_older, day_of_trip=night.day)
    own = (trip for trip in (plan.trips if plan else ()) if trip.vessel == back.vessel or back.crew in trip.crews)
    return replace(back, day_of_trip=today if any(trip.departure < moment for trip in own) else night.day)


def _names_the_missing(back: Entry, last_day: date, record: Record) -> bool:
    """Whether the entry names a crew that is not back after `last_day`, or the vessel that such a crew is aboard."""
    return any(
        isinstance(where, NotBack) and (crew == back.crew or (where.place is None and where.vessel == back.vessel))
        for crew, where in crews_after(last_day, record, back.takes_effect).items()
    )


def _corrected(record: Record, correction: Correction) -> Record:
    """The record with the new line in the old one's turn.

    A hold, an absence or a call that a plan has seen stays too.
    """
    at = next(at for at, each in enumerate(record.entries) if each.key == correction.old_key)
    old = record.entries[at]
    new = correction.new
    if new.kind in _NEVER_REACH_BACK and not correction.only_renames:
        seen_at: datetime | None = correction.seen_at
    elif old.kind == new.kind:
        seen_at = old.seen_at
    else:
        seen_at = new.seen_at
    new = replace(
        new,
        seen_at=seen_at,
        former_vessel=(old.former_vessel or old.vessel) if correction.only_renames else None,
        is_for_an_earlier_day=old.is_for_an_earlier_day,
        day_of_trip=old.day_of_trip,
    )
    kept = [old] if old.kind in _KEPT_WHEN_CORRECTED and not correction.only_renames else []
    entries = [*record.entries[:at], *kept, new, *record.entries[at + 1 :]]
    return replace(record, entries=tuple(sorted(entries, key=lambda each: each.entered)))


def _with_export(record: Record, export: Export) -> Record:
    def is_held(order: str) -> bool:
        holds = record.instructions.holds.get(order, ())
        return record.listed[order].is_held or any(each.hold.last_day >= export.day for each in holds)

    def is_overtaken(entry: Entry) -> bool:
        """Whether the export's progress is newer than the entry's.

        The file's progress has no time. It counts as newer if it has changed, is further on, and was saved after the
        entry.
        """
        now = export.orders.get(entry.order or "")
        before = record.listed.get(entry.order or "")
        if entry.key not in export.saved_after or now is None or (before and before.hours_done == now.hours_done):
            return False
        return now.hours_done > 0 and 0 < now.hours_left < (entry.hours or 0)

    def as_first_seen(order: str, now: Listing) -> Listing:
        before = record.listed.get(order)
        return replace(now, since=before.since) if before and before.hours_done == now.hours_done else now

    dropped = {order: Dropped(export.day, is_held(order)) for order in record.listed if order not in export.orders}
    still_dropped = {
        order: each
        for order, each in record.dropped.items()
        if order not in export.orders and export.day - each.day <= REMEMBERS_DROPPED
    }
    return replace(
        record,
        entries=tuple(replace(each, is_overtaken=True) if is_overtaken(each) else each for each in record.entries),
        listed={order: as_first_seen(order, listing) for order, listing in export.orders.items()},
        dropped=still_dropped | dropped,
        replaced=record.replaced | export.replaces | (record.instructions.new_orders.keys() & export.orders.keys()),
    )


def _later(record: Record, now: datetime) -> Record:
    """The record at `now`. Of each day that is long over, it keeps only the visits and where the crews were left."""
    over = [plan for _, plan in sorted(record.plans.items()) if now >= plan.ends + SETTLES_AFTER]
    sailed = (plan for plan in over if not plan.is_backfill)
    followed = (visit for plan in sailed for visit in as_followed(plan, plan.ends, record.instructions).visits)
    visits = {**record.last_visits, **{visit.order: visit for visit in followed}}
    return replace(
        record,
        time=now,
        plans={day: plan for day, plan in record.plans.items() if plan not in over},
        settled_through=over[-1].day if over else record.settled_through,
        last_visits={order: each for order, each in visits.items() if record.is_open(order) or order in record.dropped},
        crews=crews_after(over[-1].day if over else date.min, record, now),
    )
