"""The log: what has happened, and what the coordinator has decided, between the exports of the work orders.

An entry that cannot be understood keeps its row, with the fault beside it. The plan decides whether it can go without.
"""

import math
import re
from collections.abc import Collection, Iterator
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from host_pipeline import account
from host_pipeline.files import File, is_blank
from host_pipeline.sources.orders.cells import read_hours
from host_pipeline.sources.tabular.dates import parse_dates
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.spreadsheet_text import unguarded
from host_pipeline.sources.tabular.table import INVISIBLE, Cells, Table
from host_pipeline.sources.tabular.times import to_utc
from host_pipeline.sources.tabular.zones import Zone
from host_pipeline.sources.vocabulary import ORDER_COLUMNS
from host_pipeline.study.data_sources import TableOptions
from host_pipeline.study.fields import MAX_REPAIR_HOURS, did_you_mean
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

EVENTS = ("done", "left", "lock", "hold", "out", "new", "clear", "withdraw", "call", "release")
OWN_COLUMNS = ("entered", "event", "order", "vessel", "crew", "from", "to", "hours", "note")
_ORDER_DAYS = ("due", "failed", "earliest_start", "pinned")
COLUMNS = {name: Column(name, alone=name) for name in OWN_COLUMNS} | {
    **{name: ORDER_COLUMNS[name] for name in ("turbine", "description", "type", "priority", *_ORDER_DAYS)},
    "repair_hours": Column("repair hours", alone="repair hours,repair time,estimated hours"),
}
Row = dict[str, Any]


class _EntryError(Exception):
    """Says what is wrong with one entry, and how to mend it."""


def log_tables(file: File, study: Study) -> list[Table]:
    assert study.operations is not None
    options = TableOptions(date_order=study.operations.date_order, decimal=study.operations.decimal)
    return tables_in(file, list(COLUMNS.values()), options, "operations")


def read_log(file: File, study: Study, orders_in_file: Collection[str]) -> pl.DataFrame:
    """Every entry, in the order of its lines."""
    if is_blank(file):
        return LOG.from_rows([])
    rows, spelling = [], {name.casefold(): name for name in orders_in_file}
    for table in log_tables(file, study):
        for written, values in _rows(table, study):
            order = spelling.setdefault(written["order"].casefold(), written["order"])
            row = {"file": file.name, "line": written["line"], "entered": values["entered"], "order": order or None}
            row |= {
                "event": written["event"].casefold(),
                "note": written["note"] or None,
                "in_file": order in orders_in_file,
            }
            row |= {"from": values["from"], "to": _end(values["to"], written["to"], study)}
            row["has_unread_time"] = any(written[name] and not values[name] for name in ("from", "to"))
            try:
                row |= _understood(row, written, values, study)
            except _EntryError as fault:
                row |= {
                    "fault": str(fault),
                    "event": _likely_event(row["event"], bool(written["vessel"] or written["crew"]) and not order),
                }
            rows.append(row)
    account.fact(f"{file.name}: {len(rows)} log entries.")
    return LOG.from_rows(rows)


def _rows(table: Table, study: Study) -> Iterator[tuple[Row, Row]]:
    """Each entry's cells as they are written, and those that hold times and hours as read. None if they cannot be."""
    columns = {name: table.find(column) for name, column in COLUMNS.items()}
    for name in ("entered", "event"):
        table.require(COLUMNS[name])
    width, written = len(table.header), []
    for line, cells in table.raw.rows(table.body.start):
        if (
            line in table.body
            and any(map(str.strip, cells))
            and not re.match(r"(?i)#|totals?:?\s*$", cells[0])
            and tuple(cells) != table.header
        ):
            surplus = [cell for cell in cells[width:] if cell.strip()]
            row: Row = {
                name: unguarded(cells[at].strip(INVISIBLE)) if at is not None and at < len(cells) else ""
                for name, at in columns.items()
            }
            if columns["note"] == width - 1:  # a note with a comma in it
                row["note"], surplus = ", ".join([row["note"], *map(str.strip, surplus)]), []
            written.append(row | {"line": line, "surplus": bool(surplus)})
    if not written:
        return
    text, times = pl.DataFrame(written), ("entered", "from", "to", *_ORDER_DAYS)
    parsed = parse_dates(
        table, pl.concat([text[name] for name in times]), pl.concat([text["line"]] * len(times)), lenient=True
    )
    values = {
        name: to_utc(parsed.slice(at * len(written), len(written)), Zone(study.farm.timezone))
        for at, name in enumerate(times)
    }
    for name in ("hours", "repair_hours"):
        if (at := columns[name]) is not None:
            values[name] = read_hours(Cells(table, text.select(pl.col(name).alias(str(at)), "line")), at, has_unit=True)
    yield from zip(written, pl.DataFrame(values).to_dicts(), strict=True)


def _has_time(text: str, moment: datetime | None, study: Study) -> bool:
    local = moment and moment.astimezone(study.farm.zone)
    return local is not None and (":" in text or (local.hour, local.minute) != (0, 0))


def _end(moment: datetime | None, text: str, study: Study) -> datetime | None:
    """A day without a time is included."""
    if moment is None or _has_time(text, moment, study):
        return moment
    return (moment.astimezone(study.farm.zone) + timedelta(1)).astimezone(moment.tzinfo)


def _likely_event(word: str, names_only_a_vessel_or_crew: bool) -> str:
    """Of a faulty entry. One that may have been meant to stop something counts as such."""
    if word in EVENTS:
        return word
    if names_only_a_vessel_or_crew or did_you_mean(word, ["out"], 0.7):
        return "out"
    return "hold" if "hold" in word or did_you_mean(word, ["hold"], 0.7) else word


def _understood(row: Row, written: Row, values: Row, study: Study) -> Row:
    event = row["event"]
    if event not in EVENTS:
        raise _EntryError(f'the event "{written["event"]}" is not known. Use one of {", ".join(EVENTS)}.')
    if written["surplus"]:
        raise _EntryError(
            "it has more cells than there are headers. Put quotes round any cell that holds the separator."
        )
    for name in ("entered", "from", "to", *(_ORDER_DAYS if event == "new" else ())):
        if values[name] is None and (written[name] or name == "entered"):
            raise _EntryError(
                f'{name} "{written[name]}" is not a date or time. Write it as 2027-05-04 or 2027-05-04 10:00.'
            )
    if row["from"] and row["to"] and row["to"] <= row["from"]:
        raise _EntryError("it ends before it begins. Correct from or to.")
    if event in ("call", "release"):
        return {"vessel": _called_vessel(written["vessel"], study)}
    vessel, crew = _vessel(written["vessel"], study), _crew(written["crew"], study)
    if event == "out" and not (vessel or crew):
        raise _EntryError("it names neither a vessel nor a crew. Add one.")
    if event != "out" and not (row["order"] or (event == "clear" and (vessel or crew))):
        raise _EntryError("it names no order. Add one.")
    if event == "lock" and not (row["from"] or vessel or crew):
        raise _EntryError("it fixes nothing. Add a day under from, a vessel or a crew.")
    hours = values.get("hours")
    if event == "left" and (hours is None or not 0 <= hours <= MAX_REPAIR_HOURS):
        raise _EntryError(
            f'hours "{written["hours"]}" is not a number from 0 to {MAX_REPAIR_HOURS}. Give the hours left.'
        )
    found: Row = {"vessel": vessel, "crew": crew, "has_time": _has_time(written["from"], row["from"], study)}
    found["hours"] = hours if event == "left" else None
    return found | (_new_order(written, values, study) if event == "new" else {})


def _known(word: str, names: Collection[str]) -> str | None:
    return next((name for name in names if name.strip().casefold() == word.casefold()), None)


def _vessel(word: str, study: Study) -> str | None:
    names = [vessel.name for vessel in study.fleet]
    if called := _known(word, [vessel.name for vessel in study.called]):
        raise _EntryError(f"{called} is a vessel that is called. Use call or release for it, or hold its orders.")
    if word and not _known(word, names):
        raise _EntryError(f'there is no vessel "{word}".{did_you_mean(word, names) or " Use a name from [[vessels]]."}')
    return _known(word, names)


def _called_vessel(word: str, study: Study) -> str:
    names = [vessel.name for vessel in study.called]
    if (name := _known(word, names)) is None:
        hint = did_you_mean(word, names) or " Name one with mobilization_days under vessel."
        raise _EntryError(f'there is no vessel "{word}" that is called.{hint}')
    return name


def _crew(word: str, study: Study) -> int | None:
    """Its number. A spreadsheet may have given it a decimal."""
    index = study.crews.index_of(word.removesuffix(".0")) if word else None
    if word and index is None:
        raise _EntryError(f'there is no crew "{word}". {study.crews.choices}')
    return None if index is None else index + 1


def _new_order(written: Row, values: Row, study: Study) -> Row:
    assert study.operations is not None
    turbine, kind = _known(written["turbine"], study.farm.places), _known(written["type"], study.task_types)
    if turbine is None:
        hint = did_you_mean(written["turbine"], study.farm.places) or " Name one of the farm's under turbine."
        raise _EntryError(f'there is no turbine "{written["turbine"]}".{hint}')
    if written["type"] and study.task_types and kind is None:
        raise _EntryError(f'there is no type "{written["type"]}". Use one of {", ".join(study.task_types)}.')
    column = "repair_hours" if written["repair_hours"] else "hours"
    hours = values.get(column) if written[column] else kind and study.task_types[kind].repair_hours
    if not hours or math.isnan(hours) or not 0 < hours <= MAX_REPAIR_HOURS:
        raise _EntryError(
            f"it has no hours of work. Give more than 0 and at most {MAX_REPAIR_HOURS} under repair_hours."
        )
    days: dict[str, date | None] = {
        name: values[name] and values[name].astimezone(study.farm.zone).date() for name in _ORDER_DAYS
    }
    about = {"description": written["description"] or written["note"] or None, "type": kind, "repair_hours": hours}
    return {
        "turbine": turbine,
        "priority": _known(written["priority"], study.operations.priority_usd_per_day),
        **about,
        **days,
    }
