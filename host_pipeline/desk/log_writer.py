"""Adds entries to the log, in the columns and with the separator that it already has."""

import csv
import io
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from upath import UPath

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.files import File, is_blank
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.sources.log.columns import OWN_COLUMNS, find_columns
from host_pipeline.sources.log.reader import log_tables
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.spreadsheet_text import guarded
from host_pipeline.storage import bytes_if_any
from host_pipeline.study.fields import is_url, shown

LogCells = Mapping[str, str | float | date | None]  # by the log's column
_REMEDY = "Save it as CSV and name that as log in [operations], or remove that key to keep the log in the lake."


def log_path(lake: Lake) -> UPath:
    """The log that the desk adds to: the study's file, or else the lake's. A URL raises an InputError."""
    if (location := daily_settings(lake.study)[0].log) is None:
        return lake.log
    if is_url(location):
        raise InputError(f"{shown(location)}: the desk cannot add to a log at a URL. {_REMEDY}")
    return UPath(Path(location))


def log_as_it_is(lake: Lake) -> File:
    path = log_path(lake)
    return File(str(path), bytes_if_any(path) or b"")


def with_entries(log: File, entries: Sequence[LogCells], lake: Lake) -> File:
    """The log with those entries added, in UTF-8 with a byte-order mark, as Excel needs.

    A column that it lacks is added to its header.
    """
    with account.kept():
        if is_blank(log):
            log = File(log.name, ",".join(OWN_COLUMNS).encode())
        table = log_tables(log, lake.study)[-1]
        columns = find_columns(table, lake.study)
    separator = table.raw.separator
    is_workbook = Path(log.name).suffix.lower().startswith((".xls", ".ods"))
    if separator is None or separator == " " or is_workbook:
        raise InputError(f"{log.name}: the desk can add only to a log in CSV. {_REMEDY}")
    lines = "\n".join(table.raw.lines).rstrip("\n").split("\n")
    width = len(table.header)
    places = dict(columns.at)
    zone = lake.study.farm.zone
    # Where the log states another zone, the farm's times carry their offset.
    is_elsewhere = table.zone is not None or any(each != Zone(zone.key) for each in columns.zones.values())
    used = dict.fromkeys(name for entry in entries for name, value in entry.items() if value not in (None, ""))
    if lacking := [name for name in used if name not in places]:
        if places.get("note") == width - 1:
            lines = _with_whole_notes(lines, separator, table.body.start, width)
        lines[table.header_line - 1] += "".join(separator + name for name in lacking)
        places |= {name: width + at for at, name in enumerate(lacking)}
    for entry in entries:
        cells = [""] * (width + len(lacking))
        for name in set(entry) & set(places):
            cells[places[name]] = _cell(entry[name], zone, is_elsewhere)
        lines.append(_line(cells, separator))
    return File(log.name, "".join(f"{line}\r\n" for line in lines).encode("utf-8-sig"))


def _with_whole_notes(lines: list[str], separator: str, first_line: int, width: int) -> list[str]:
    """The lines with quotes round each note that holds the separator.

    A last column of notes may hold the separator without quotes, but not once other columns follow it.
    """
    mended = lines[: first_line - 1]
    for line in lines[first_line - 1 :]:
        cells = next(csv.reader([line], delimiter=separator), [])
        runs_over = any(map(str.strip, cells[width:])) and line.count('"') % 2 == 0
        mended.append(
            _line([*cells[: width - 1], separator.join(cells[width - 1 :])], separator) if runs_over else line
        )
    return mended


def _line(cells: Sequence[str], separator: str) -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator="").writerow(cells)
    return text.getvalue()


def _cell(value: str | float | date | None, zone: ZoneInfo, needs_offset: bool) -> str:
    if isinstance(value, datetime):
        local = value.astimezone(zone)
        is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        return f"{local:%Y-%m-%d %H:%M%z}" if is_repeated or needs_offset else f"{local:%Y-%m-%d %H:%M}"
    if isinstance(value, str):
        return guarded("".join(each if each.isprintable() else " " for each in value).strip())
    if isinstance(value, float):
        return f"{value:.4f}".removesuffix("00").rstrip(".")  # never three decimals, which could be thousands
    return "" if value is None else str(value)
