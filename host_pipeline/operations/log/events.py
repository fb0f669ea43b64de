"""From the log's rows to events: the lines that are new, those corrected in place, and those that have expired."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from datetime import datetime, time, timedelta

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.record.events import Correction, Entry, Event, Expiry, NewOrder
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.log.expiry import COLUMNS, expired_rows
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

# What a line says. A change to its place, its note or its letter case is no event.
_MEANING = (
    *("entered", "event", "order", "vessel", "crew", "from", "has_time", "to", "hours"),
    *("turbine", "type", "priority", "due", "failed", "repair_hours", "earliest_start", "pinned"),
)


@dataclass(frozen=True, eq=False)
class LogReading:
    """What one reading of the log gives: the events for the record, and what the notes need to know."""

    events: list[Event]
    lost_keys: set[str]  # of entries on record whose lines are gone
    passed_over: pl.DataFrame  # the rows that give no event, each with its fault
    before_export: frozenset[str]  # the keys of `left` entries that are older than the work-order file


def reading_of(
    log: pl.DataFrame, record: Record, open_orders: Collection[str], at: datetime, study: Study
) -> LogReading:
    """Reads the log against the record as at that time, for its entries, corrections and expiries.

    `open_orders` are those of the export.
    """
    log = _with_unknown_orders(LOG.completed(log), record)
    is_usable = pl.col("fault").is_null() | pl.col("has_unknown_name").fill_null(False)
    usable = log.filter(is_usable).sort("entered", maintain_order=True).with_row_index("row")
    seen = {entry.key: entry for entry in record.entries}

    def keyed(condition: pl.Expr) -> pl.DataFrame:
        """The rows that meet the condition, with their keys.

        Rows of the same times come too, since their keys count one another.
        """
        return _with_keys(usable.filter(pl.col("entered").is_in(usable.filter(condition)["entered"].implode())))

    # A correction may turn a line into one that has expired, and must still replace it.
    times = pl.Series([each.entered for each in record.entries], dtype=LOG.types["entered"])
    near = keyed(
        pl.col("entered").is_in(times.implode()) | pl.col("line").is_in([each.line for each in record.entries])
    )
    row_of = dict(near["key", "row"].rows())
    gone = [entry for entry in record.entries if entry.key not in row_of]
    candidates = [_entry(row) for row in near.filter(~pl.col("key").is_in(list(seen))).to_dicts()] if gone else []
    corrections = list(_corrections(gone, candidates, record.time or at, at, study))
    # What is left of a line that was cut could name another order, or fewer hours. It never replaces the whole.
    cut = {each.new.key for each in corrections if _is_cut_from(each.new, seen[each.old_key], study)}
    corrections = [each for each in corrections if each.new.key not in cut]
    lost = [entry for entry in gone if entry.key not in {each.old_key for each in corrections}]
    row_of |= {entry.key: usable.height + number for number, entry in enumerate(lost)}

    lost_rows = pl.DataFrame([_row(each) | {"row": row_of[each.key]} for each in lost], usable.select(COLUMNS).schema)
    expired = expired_rows(pl.concat([lost_rows, usable.select(COLUMNS)]), record, open_orders, at)
    is_current = ~pl.col("row").is_in(expired.implode())
    current = keyed(is_current).filter(is_current, ~pl.col("key").is_in(list(cut)))
    on_record = [*seen, *(each.new.key for each in corrections)]
    old = set(expired.filter(expired.is_in(list(row_of.values()))))
    return LogReading(
        [
            *corrections,
            *(_as_first_seen(_entry(row), at, study) for row in current.to_dicts()),
            Expiry(frozenset(key for key in on_record if row_of.get(key) in old)),
        ],
        {entry.key for entry in gone},
        log.filter(pl.col("fault").is_not_null()),
        frozenset(current.filter("is_before_export")["key"]),
    )


def every_entry(log: pl.DataFrame) -> tuple[Entry, ...]:
    """All the entries that can be understood, however old, in the order in which they were made."""
    usable = log.filter(pl.col("fault").is_null()).sort("entered", maintain_order=True)
    return tuple(map(_entry, _with_keys(usable).to_dicts()))


def _with_unknown_orders(log: pl.DataFrame, record: Record) -> pl.DataFrame:
    """The log with a fault on each line whose order is in neither the export, the log nor the record."""
    is_sound = pl.col("fault").is_null() | pl.col("has_unknown_name").fill_null(False)
    known = pl.concat(
        [log.filter(is_sound, event="new")["order"], pl.Series(sorted(record.known_orders), dtype=pl.String)]
    )
    is_unknown = ~(
        pl.col("in_file")
        | pl.col("order").is_in(known.implode())
        | pl.col("event").is_in(["out", "back", "call", "release"])
    )
    is_unknown = (is_sound & pl.col("order").is_not_null() & is_unknown).fill_null(False)
    fault = pl.format('there is no order "{}" in the work orders. Correct its number.', "order")
    return log.with_columns(
        fault=pl.when(is_unknown).then(fault).otherwise("fault"),
        has_unknown_name=pl.col("has_unknown_name") & ~is_unknown,
        has_unknown_order=is_unknown,
    )


def _with_keys(log: pl.DataFrame) -> pl.DataFrame:
    """The log with a `key` for each line, made from what it says.

    Lines that say the same are told apart by their turn.
    """
    cells = (pl.col(name).to_physical().cast(pl.String).fill_null("") for name in _MEANING)
    derate = pl.col("derated_to").cast(pl.String)  # only if there is one, so that the keys on record stay as they are
    log = log.with_columns(key=pl.concat_str([*cells, derate], separator="|", ignore_nulls=True).str.to_lowercase())
    return log.with_columns(key=pl.format("{}|{}", "key", pl.int_range(pl.len()).over("key")))


def _entry(row: Row) -> Entry:
    is_new = row["event"] == "new"
    return Entry(
        **{name: row[name] for name in ("key", "line", "entered", "order", "vessel", "crew", "hours", "note")},
        kind=row["event"],
        start=row["from"],
        has_time=bool(row["has_time"]),
        end=row["to"],
        new_order=NewOrder(**{each.name: row[each.name] for each in fields(NewOrder)}) if is_new else None,
        names_were_known=not row["has_unknown_name"],
    )


def _as_first_seen(entry: Entry, at: datetime, study: Study) -> Entry:
    """The entry with the time at which it is taken to have been made.

    One with only a day under `entered` is taken as made now or, if that day is over, at its end.
    """
    local = entry.entered.astimezone(study.farm.zone)
    if local.time() != time() or entry.kind in ("done", "left", "new", "withdraw", "call"):
        return entry
    return replace(entry, seen_at=min(at, entry.entered + timedelta(1) - MINUTE))


def _is_cut_from(entry: Entry, whole: Entry, study: Study) -> bool:
    """Whether `entry` is a truncated `whole`: each of its cells is the start of the other's.

    A hold or an absence is never taken as truncated, since it is safer to follow it.
    """

    def cells(each: Entry) -> list[str]:
        def day(moment: datetime | None) -> str:
            local = moment and moment.astimezone(study.farm.zone)
            return f"{local:%Y-%m}-{local.day} {local:%H:%M}".removesuffix(" 00:00") if local else ""

        new: list[str] = []
        if each.new_order is not None:
            compared = replace(each.new_order, description=None, part_arrives=None)
            new = [str(value or "") for value in vars(compared).values()]
        hours = "" if each.hours is None else f"{each.hours:g}"
        return [each.order or "", each.vessel or "", str(each.crew or ""), day(each.start), day(each.end), hours, *new]

    is_same_event = (entry.entered, entry.kind) == (whole.entered, whole.kind) and entry.kind not in ("hold", "out")
    is_same_event &= entry.vessel == whole.vessel or not (entry.vessel and entry.names_were_known)  # not a new name
    return is_same_event and all(old.startswith(new) for old, new in zip(cells(whole), cells(entry), strict=True))


def _row(entry: Entry) -> Row:
    return vars(entry) | {"event": entry.kind, "from": entry.start, "to": entry.end, "in_file": False}


def _corrections(
    gone: Sequence[Entry], new: list[Entry], last_read: datetime, at: datetime, study: Study
) -> Iterator[Correction]:
    """The corrections among the lines that are gone and those that are new.

    A line that is gone was corrected if a new one has most of it: its time, its event, its subject, its place.
    """

    def likeness(old: Entry, entry: Entry) -> int:
        """A score for how surely `entry` corrects `old`, and 0 if it does not."""
        same_time = old.entered == entry.entered
        same_line = old.line == entry.line
        same_kind = old.kind == entry.kind
        same_subject = old.order == entry.order and (
            old.order is not None or (old.vessel, old.crew) == (entry.vessel, entry.crew)
        )
        if same_time and (same_subject or (same_kind and (same_line or has_a_former_name(old)))):
            return 1 + same_line + same_kind + 2 * same_subject
        # Its time may have been corrected. But one made since the last reading is another event, on whatever line.
        return int(same_line and same_kind and same_subject and entry.entered <= last_read)

    def has_a_former_name(entry: Entry) -> bool:
        names = {vessel.name for vessel in study.fleet} | {vessel.name for vessel in study.called}
        return entry.vessel not in (None, *names) or (entry.crew or 0) > study.crews.count

    pairs = [(likeness(old, entry), old, entry) for old in gone for entry in new]
    taken: set[str] = set()
    for points, old, entry in sorted(pairs, key=lambda pair: -pair[0]):
        if points and taken.isdisjoint([old.key, entry.key]):
            taken |= {old.key, entry.key}
            yield Correction(old.key, entry, at, only_renames=old.order is None and has_a_former_name(old))
