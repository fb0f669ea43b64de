"""What the log's entries add up to. Each instruction keeps the entry that gave it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.farm.orders import Hold
from host_pipeline.farm.record.events import Entry

Who = tuple[str | None, int | None]  # a vessel's name or a crew's number, with None for the other


@dataclass(frozen=True)
class Out:
    """A time for which the log has a vessel or a crew out of service."""

    vessel: str | None
    crew: int | None
    start: datetime
    end: datetime
    has_return: bool  # somebody has entered the time of its end, which is otherwise only that of a day
    entry: Entry

    @property
    def who(self) -> Who:
        return self.vessel, self.crew

    @property
    def came_unannounced(self) -> bool:
        """Whether the absence had begun by the time that it was entered or first seen, as a breakdown has."""
        return self.start <= max(self.entry.entered, self.entry.seen_at or self.entry.entered)

    def covers(self, moment: datetime) -> bool:
        return self.start <= moment < self.end


@dataclass(frozen=True)
class Held:
    """A hold from the log, with the entry that gave it."""

    hold: Hold
    stops_work_at: datetime  # on a day that it covers
    entry: Entry


@dataclass(frozen=True)
class Call:
    """The call of a vessel that must be mobilized. Its first and last day are those that were agreed, if any."""

    called: date
    first_day: date | None
    last_day: date | None
    entry: Entry  # the last entry that made or corrected it
    release: Entry | None = None


@dataclass(frozen=True)
class Return:
    """A vessel's or a crew's return, to port or to service."""

    who: Who
    time: datetime
    is_stated: bool  # by `back`. A `clear` only says that it is in service again
    is_for_an_earlier_day: bool = False
    day_of_trip: date | None = None


@dataclass
class Instructions:
    """What the log's entries add up to. The dictionaries are by order, unless a comment says otherwise."""

    new_orders: dict[str, Entry] = field(default_factory=dict)
    reports: dict[str, Entry] = field(default_factory=dict)  # the last `done` or `left`
    locks: dict[str, Entry] = field(default_factory=dict)
    holds: dict[str, list[Held]] = field(default_factory=dict)
    lifted: dict[str, datetime] = field(default_factory=dict)  # when its holds were last cleared
    absences: list[Out] = field(default_factory=list)
    put_back: dict[Who, datetime] = field(default_factory=dict)  # the last time that a `clear` ended an absence
    returns: list[Return] = field(default_factory=list)
    calls: dict[str, list[Call]] = field(default_factory=dict)  # by vessel, the earliest first
    releases: dict[str, Entry] = field(default_factory=dict)  # by vessel: the last
    withdrawn_in_vain: list[Entry] = field(default_factory=list)  # each `withdraw` that names no call or release
    renamed: dict[str, str] = field(default_factory=dict)  # a vessel's name in the log, by that in earlier plans

    def names_of(self, who: Who) -> tuple[Who, ...]:
        """The names under which the log may have a plan's vessel or crew."""
        return (who, (self.renamed[who[0]], None)) if who[0] in self.renamed else (who,)

    def absences_of(self, who: Who) -> list[Out]:
        return [each for each in self.absences if each.who in self.names_of(who)]

    def returns_of(self, who: Who) -> list[Return]:
        return [each for each in self.returns if each.who in self.names_of(who)]

    def call_at(self, vessel: str, moment: datetime) -> Call | None:
        """The vessel's call that is in force at that moment, if any."""
        return next((each for each in self.calls.get(vessel, ()) if not has_left(each.release, moment)), None)


def has_left(release: Entry | None, moment: datetime) -> bool:
    """Whether a called vessel's release has taken effect by that moment, or had already when it was entered."""
    return release is not None and release.takes_effect <= max(moment, release.entered)


def instructions_of(
    entries: Iterable[Entry], replaced: Collection[str], zone: ZoneInfo, night_hours: int
) -> Instructions:
    """The instructions that the entries give, taken in their order.

    `replaced` are the new orders whose place the export has taken. `night_hours` is as in `Record`.
    """
    found = Instructions()
    for entry in less_withdrawn_charter_entries(entries):
        if entry.former_vessel and entry.vessel:
            found.renamed[entry.former_vessel] = entry.vessel
        if entry.is_for_a_charter:
            _for_a_charter(entry, entry.vessel or "", found, zone)
        elif entry.order and entry.kind not in ("out", "back"):
            _for_an_order(entry, entry.order, found, replaced, zone)
        else:
            for who in (each for each in ((entry.vessel, None), (None, entry.crew)) if any(each)):
                _for_a_vessel_or_crew(entry, who, found, zone, night_hours)
    return found


def less_withdrawn_charter_entries(entries: Iterable[Entry]) -> list[Entry]:
    """The entries, less each `withdraw` of a vessel and what it takes back. One that finds nothing stays.

    It takes back the call or the release that was entered at the time under its `from`: if both were, the later.
    """
    kept: list[Entry] = []
    for entry in sorted(entries, key=_turn_of):
        named = []
        if entry.kind == "withdraw" and entry.is_for_a_charter:
            own = (each for each in kept if each.kind in ("call", "release") and each.vessel == entry.vessel)
            named = [each for each in own if each.entered == entry.start]
        if named:  # a call that was changed in place is on record more than once
            kept = [each for each in kept if each not in named or each.kind != named[-1].kind]
        else:
            kept.append(entry)
    return kept


def _turn_of(entry: Entry) -> tuple[datetime, bool]:
    """A key that keeps entries in their order, but puts a `withdraw` with only a day after the entry that it names."""
    if entry.kind == "withdraw" and entry.is_for_a_charter and entry.start and entry.start > entry.entered:
        return entry.start, True
    return entry.entered, False


def day_of(moment: datetime, zone: ZoneInfo) -> date:
    return moment.astimezone(zone).date()


def _for_an_order(entry: Entry, order: str, found: Instructions, replaced: Collection[str], zone: ZoneInfo) -> None:
    match entry.kind:
        case "left" if entry.is_overtaken:
            found.reports.pop(order, None)
        case "done" | "left":
            found.reports[order] = entry
        case "lock":
            found.locks[order] = entry
        case "hold":
            last_day = day_of(entry.end - MINUTE, zone) if entry.end else date.max
            hold = Hold(day_of(entry.start or entry.entered, zone), last_day, entry.note)
            # A hold takes whole days, so one from a later hour stops the work as soon as it is known.
            stops_work_at = min(entry.takes_effect, entry.seen_at or entry.entered)
            found.holds.setdefault(order, []).append(Held(hold, stops_work_at, entry))
        case "clear" if entry.start and entry.start > entry.entered:  # a hold takes whole days, and lasts until then
            last_day = day_of(entry.start - MINUTE, zone)
            found.holds[order] = [
                replace(each, hold=replace(each.hold, last_day=min(each.hold.last_day, last_day)))
                for each in found.holds.get(order, ())
            ]
        case "clear":
            found.locks.pop(order, None)
            holds = found.holds.pop(order, None)
            if holds:
                found.lifted[order] = entry.entered
        case "new" if order not in replaced:
            found.reports.pop(order, None)
            found.new_orders[order] = entry
        case "withdraw" if order in found.new_orders:
            del found.new_orders[order]
            for own in (found.reports, found.locks, found.holds):
                own.pop(order, None)


def _for_a_vessel_or_crew(entry: Entry, who: Who, found: Instructions, zone: ZoneInfo, night_hours: int) -> None:
    moment = entry.takes_effect
    match entry.kind:
        case "out":
            end = entry.end or first_hour_of(day_of(entry.start or entry.entered, zone) + timedelta(1), zone)
            has_return = entry.end is not None and entry.end.astimezone(zone).time() != time()
            if night_hours and not has_return:  # an absence for a day lasts through that day's night shift
                end = first_hour_of(day_of(end, zone), zone, night_hours)
            if moment < end:
                found.absences.append(Out(*who, moment, end, has_return, entry))
        case "back":
            found.returns.append(Return(who, moment, True, entry.is_for_an_earlier_day, entry.day_of_trip))
        case "clear":
            to_come = sorted(
                (each for each in found.absences if each.who == who and each.end > moment), key=lambda each: each.start
            )
            going_on = [each for each in to_come if each.start <= moment]
            found.absences = [each for each in found.absences if each not in (going_on or to_come[:1])]
            found.absences += [replace(each, end=moment, has_return=True) for each in going_on if each.start < moment]
            if going_on:
                found.put_back[who] = moment
            # A crew that feels better, or whose leave is called off, is not home because of that.
            if not to_come or (going_on and who[0]):
                found.returns.append(Return(who, moment, is_stated=False))


def _for_a_charter(entry: Entry, vessel: str, found: Instructions, zone: ZoneInfo) -> None:
    if entry.kind == "withdraw":
        found.withdrawn_in_vain.append(entry)
        return
    calls = found.calls.setdefault(vessel, [])
    if entry.kind == "release":
        found.releases[vessel] = entry
        if calls and _is_on(calls[-1], entry):
            calls[-1] = replace(calls[-1], release=entry)
        return
    first_day = day_of(entry.start, zone) if entry.start else None
    last_day = day_of(entry.end - MINUTE, zone) if entry.end else None
    if calls and _is_corrected_by(calls[-1], entry):
        last = calls[-1]
        if first_day is None and last_day is None:
            last_day = last.last_day
        calls[-1] = Call(last.called, first_day or last.first_day, last_day, entry, None if entry.end else last.release)
        if entry.end and last.release:  # a new last day calls the release off
            del found.releases[vessel]
    else:
        calls.append(Call(day_of(entry.entered, zone), first_day, last_day, entry))


def _is_on(call: Call, entry: Entry) -> bool:
    """Whether the call is still in force as the entry is made."""
    return not has_left(call.release, entry.entered)


def _is_corrected_by(call: Call, entry: Entry) -> bool:
    """Whether a `call` entry corrects that call.

    Once the call's release is entered, the entry is for the next campaign, unless it gives days of this one.
    """
    if call.release is None:
        return True
    is_within = entry.start < call.release.takes_effect if entry.start else entry.end is not None
    return _is_on(call, entry) and is_within
