"""Finds the columns that say when a table's rows are."""

import re
from dataclasses import replace

from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.table import Table
from host_pipeline.study.sections.data_sources import SeriesOptions

ISSUE_WORDS = "issue,issued,issuance,run,init,initialization,initialisation,reference,created,generated,updated,base"
ENDING = "end|ending|ended|he|bis|ende|to|until"
TIME = Column(
    "time",
    anywhere="time,date,datetime,timestamp,valid,datum,zeit,zeitstempel,utc,gmt,mtu,yyyymmdd,settlementdate",
    alone="interval,interval start,interval end,interval beginning,interval ending,period start,period end,"
    "delivery start,delivery end,delivery period,hour beginning,hour ending",
    unless=f"zone,timezone,offset,lead,{ISSUE_WORDS}",
    setting="time_column",
)
_CLOCK = Column(
    "time of day",
    alone="time,hour,hours,hr,hh,he,hhmm,hour beginning,hour ending,hour end,hr end,hour start,start time,zeit,uhrzeit,"
    "stunde,anfang,settlement period,tijd,uur,heure,hora,ora",
    fillers="delivery,opr,operating,utc,gmt,local",
)
_DATE = Column(
    "date", alone="date,day,datum,yyyymmdd,dt", fillers="delivery,opr,operating,settlement,market,utc,gmt,local"
)
_PARTS = [
    Column("year", alone="year,yy,yyyy,yr"),
    Column("month", alone="month,mo,mm"),
    Column("day", alone="day,dd,dy"),
]
_MINUTE = Column("minute", alone="minute,min,mn,mm")


def time_column(options: SeriesOptions) -> Column:
    return replace(TIME, chosen=options.time_column)


def find_time_columns(table: Table, options: SeriesOptions) -> list[int]:
    """The positions of the columns that give a row's time: one, a date and a time of day, or year to minute.

    The list is empty only for rows that the study's `start` dates.
    """
    if options.time_column is not None:
        return [table.require(time_column(options))]
    parts = [table.candidates(part)[:1] for part in _PARTS]
    clock = table.candidates(_CLOCK)
    if all(parts) and len(clock) == 1:
        minute = [index for index in table.candidates(_MINUTE) if index > clock[0]]
        return [part[0] for part in parts] + clock + minute[:1]
    first_row = table.first_row[: len(table.header)]
    dated = [
        index
        for index, cell in enumerate(first_row)
        if re.search(r"\d[-/. ]\w+[-/. ]\d{2}", cell[:60]) and not re.match(r"\d\d?(:\d\d)? ?- ?\d\d?(:\d\d)?$", cell)
    ]
    day = table.candidates(_DATE)
    if len(day) == len(clock) == 1 and clock[0] not in dated:
        return day + clock
    named = [index for index, text in enumerate(table.header) if TIME.fit(text[:200])]
    # Of several, a start is better than an end, a time than a bare date, and UTC than a clock that changes.
    starts = [index for index in named if not header_of(table.header[index]).says(ENDING)]
    named = starts or named
    with_clock = [index for index in named if index in dated and re.search(r"\d:\d\d", first_row[index])]
    named = with_clock or named
    in_utc = [index for index in named if header_of(table.header[index]).zone == Zone()]
    found = in_utc or [index for index in table.candidates(TIME) if index in named] or named or dated[:1]
    if found:
        return _with_its_clock(table, table.only(TIME, found))
    if options.start is not None:
        return []
    remedy = "Name it with time_column or, for hourly rows without dates, give the first one's as start"
    raise table.fault(table.header_line, "there is no time column.", remedy)


def _with_its_clock(table: Table, column: int) -> list[int]:
    """The column of dates, with the next column if that holds nothing but times of day, whatever it is called."""
    beside = table.sample(column + 1) if column + 1 < len(table.header) else []
    is_clock = len(set(beside)) > 1 and all(re.fullmatch(r"\d\d?:\d\d(:\d\d)?", cell) for cell in beside)
    has_its_own = any(re.search(r"\d:\d\d", cell.removesuffix("00:00:00")) for cell in table.sample(column))
    return [column, column + 1] if is_clock and not has_its_own else [column]
