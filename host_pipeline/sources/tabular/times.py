"""Finds a table's time columns, and gives each row its moment in UTC."""

import logging
import re
from dataclasses import replace
from datetime import UTC
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline.sources.tabular.dates import OFFSET, ZONE_OFFSETS_H, parse_dates
from host_pipeline.sources.tabular.headers import Column, words
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.study.inputs import SeriesOptions

log = logging.getLogger(__name__)

ISSUE_WORDS = "issue|issued|issuance|run|init|initiali[sz]ation|reference|created|generated|updated|base"
TIME = Column(
    "time",
    r"\b(time|date|datetime|timestamp|valid|datum|zeit|utc|gmt)\b",
    "time_column",
    unless=rf"\b(zone|offset|lead|{ISSUE_WORDS})\b",
)
_CLOCK = Column("time of day", r"^(time|hour|hr|hh|he|hour (beginning|ending)|zeit|uhrzeit)( (utc|gmt|local))?$")
_DATE = Column("date", r"^(date|day|datum)( (utc|gmt|local))?$")
_PARTS = [Column("year", "^(year|yy|yyyy|yr)$"), Column("month", "^(month|mo|mm)$"), Column("day", "^(day|dd|dy)$")]
_MINUTE = Column("minute", "^(minute|min|mn|mm)$")
_COUNTER = r"^[a-zA-Z]?\d{1,6}$"


def time_column(options: SeriesOptions) -> Column:
    return replace(TIME, chosen=options.time_column)


def find_time_columns(table: Table, options: SeriesOptions) -> list[int]:
    """One column, a date and a time of day, or year to minute. None only for rows dated by `start`."""
    if options.time_column is None:
        parts, clock = [table.candidates(part)[:1] for part in _PARTS], table.candidates(_CLOCK)
        if all(parts) and len(clock) == 1:
            minute = [index for index in table.candidates(_MINUTE) if index > clock[0]]
            return [part[0] for part in parts] + clock + minute[:1]
        first_row = next((row for line, row in table.head if line >= table.body_line), ())
        dated = [index for index, cell in enumerate(first_row) if re.search(r"\d[-/. ]\w+[-/. ]\d", cell)]
        day = table.candidates(_DATE)
        if len(day) == len(clock) == 1 and clock[0] not in dated:
            return day + clock
        named = table.candidates(TIME)
        in_utc = [index for index in named if re.search(r"\b(utc|gmt)\b", words(table.header[index], True))]
        for found in (in_utc, named or dated[:1]):
            if len(found) == 1:
                return found
        if not named and options.start is not None:
            return []
        if not named:
            problem = "there is no time column."
            remedy = "Name it with time_column or, for hourly rows without dates, give the first one's as start"
            raise table.fault(table.header_line, problem, remedy)
    return [table.require(time_column(options))]


def row_times(
    cells: Cells, columns: list[int], options: SeriesOptions, farm_zone: ZoneInfo, lenient: bool = False
) -> pl.Series:
    """Each row's time in UTC. Rows without dates count from 1970, until `redated` moves them."""
    if cells.frame.is_empty():
        return pl.Series(dtype=pl.Datetime("us", "UTC"))
    if options.start is not None and (not columns or cells[columns[0]].str.contains(r"^\D?\d{1,4}$").all()):
        columns = columns if len(columns) > 2 else []
    if columns:
        return _stated_times(cells, columns, options, farm_zone, lenient)
    return (_hour_numbers(cells) * 3_600_000_000).cast(pl.Datetime("us", "UTC"))


def redated(rows: pl.DataFrame, options: SeriesOptions, farm_zone: ZoneInfo) -> pl.DataFrame:
    """All rows moved together, so that the first falls at the study's `start`."""
    if options.start is None:
        return rows
    start = options.start if options.start.tzinfo else options.start.replace(tzinfo=farm_zone)
    return rows.with_columns(pl.col("time") - pl.col("time").min() + pl.lit(start.astimezone(UTC)))


def _hour_numbers(cells: Cells) -> pl.Series:
    """Rows without dates are consecutive hours. Labels such as t1, t2, ... give their order and gaps."""
    labelled = re.fullmatch(r"|t|time|hour|step|index|row|unnamed 0", words(cells.table.header[0]))
    if labelled and cells[0].str.contains(_COUNTER).all():
        return cells[0].str.extract(r"(\d+)").cast(pl.Int64)
    return pl.int_range(len(cells.lines), eager=True)


def _stated_times(
    cells: Cells, columns: list[int], options: SeriesOptions, farm_zone: ZoneInfo, lenient: bool
) -> pl.Series:
    table, text = cells.table, cells[columns[0]]
    if len(columns) == 2:
        text = text.str.replace(r"[ T]00:00:00(\.0+)?$", "") + " " + cells[columns[1]]
    elif len(columns) > 2:
        minute = cells[columns[4]].str.zfill(2) if len(columns) == 5 else "00"
        text = text + "-" + cells[columns[1]] + "-" + cells[columns[2]] + " " + cells[columns[3]] + ":" + minute
    if not lenient and (text == "").any():
        raise table.fault(cells.lines.filter(text == "")[0], "the row has no time. Add it, or delete the row.")
    parsed = parse_dates(table, text, cells.lines, lenient)
    header = " ".join(table.header[column] for column in columns).casefold()
    if re.search(r"\b(ending|he)\b", words(header, True)):
        parsed = parsed.with_columns(pl.col("clock") - pl.duration(hours=1))
    zone = options.timezone or _zone_in_header(header, farm_zone)
    if zone is None and farm_zone.key != "UTC" and not options.start and parsed["offset_min"].has_nulls():
        log.warning(
            "%s: times without an offset are read as UTC. Set timezone in [%s] to confirm or change that.",
            *(table.name, table.section),
        )
    if not isinstance(zone, str):
        parsed, zone = parsed.with_columns(pl.col("offset_min").fill_null(zone or 0)), "UTC"
    return _to_utc(cells, parsed, zone)


def _zone_in_header(header: str, farm_zone: ZoneInfo) -> str | int | None:
    """A zone's name, or minutes east of UTC."""
    if found := re.search(rf"(?:utc|gmt){OFFSET}", header):
        minutes = int(found["offset_h"]) * 60 + int(found["offset_min"] or 0)
        return -minutes if found["sign"] == "-" else minutes
    named: dict[str, str | int] = {name: hours * 60 for name, hours in ZONE_OFFSETS_H.items()}
    named |= {"ept": "America/New_York", "local": farm_zone.key}
    return next((named[word] for word in words(header, True).split() if word in named), None)


def _to_utc(cells: Cells, parsed: pl.DataFrame, zone: str) -> pl.Series:
    """When the clocks go back an hour is written twice; the file's order says which is which."""
    clock = pl.col("clock")
    newest_first = (clock.diff() < pl.duration(seconds=0)).mean() > 0.5
    first_in_time = pl.when(newest_first).then(clock.is_last_distinct()).otherwise(clock.is_first_distinct())
    which = pl.when(first_in_time).then(pl.lit("earliest")).otherwise(pl.lit("latest"))
    local = clock.dt.replace_time_zone(zone, ambiguous=which, non_existent="null").dt.convert_time_zone("UTC")
    stated = (clock - pl.duration(minutes="offset_min")).dt.replace_time_zone("UTC")
    times = parsed.select(stated.fill_null(local)).to_series()
    skipped = times.is_null() & parsed["clock"].is_not_null()
    if skipped.any():
        at = skipped.arg_true()[0]
        problem = f"{parsed['clock'][at]:%Y-%m-%d %H:%M} does not exist in {zone}, where the clocks went forward."
        raise cells.table.fault(cells.lines[at], problem, "Correct the time, or set the file's real timezone")
    return times
