"""The columns that make a table of forecasts an archive: issue time, lead time and ensemble member."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from host_pipeline import account
from host_pipeline.sources import vocabulary
from host_pipeline.sources.tabular.clocks.dates import parse_dates
from host_pipeline.sources.tabular.clocks.time_columns import time_column
from host_pipeline.sources.tabular.clocks.times import row_times, to_utc
from host_pipeline.sources.tabular.clocks.zones import LOCAL, Zone
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.study.sections.data_sources import Forecast, WindAndWaves

_ISSUED = r"issued(?: at| on)?|(?:issue|run|init|initiali[sz]ation|reference)[ _](?:time|date)|model run"
_MOST_BEFORE_ISSUE = timedelta(days=3)
_LONGEST_FORECAST = timedelta(days=50)


@dataclass(frozen=True)
class IssueColumns:
    """The positions of a forecast's columns for issue time, lead time and member, with None for one it lacks."""

    issue: int | None = None
    lead: int | None = None
    member: int | None = None
    gives_time: bool = False  # there is no column for the time forecast: it is issue plus lead


def find_issue_columns(table: Table, options: WindAndWaves) -> IssueColumns:
    if not isinstance(options, Forecast):
        return IssueColumns()
    issue = table.find(replace(vocabulary.ISSUE_TIME, chosen=options.issue_column))
    lead = table.find(replace(vocabulary.LEAD_TIME, chosen=options.lead_column))
    member = table.find(replace(vocabulary.MEMBER, chosen=options.member_column))
    others = set(table.candidates(time_column(options))) - {issue, lead}
    return IssueColumns(issue, lead, member, issue is not None and lead is not None and not others)


def with_issues(
    cells: Cells, columns: IssueColumns, times: pl.Series, options: WindAndWaves, zone: ZoneInfo
) -> pl.DataFrame:
    """Each row's `time`, `issued` and `member`. With `columns.gives_time`, `times` are those of the issues."""
    time = pl.lit(times)
    issued = pl.lit(None, times.dtype)
    if columns.lead is not None:
        header = header_of(cells.table.header[columns.lead])
        in_days = header.says("d|days?")
        if in_days:
            minutes_per_unit = 1440.0
        elif header.says("mins?|minutes?"):
            minutes_per_unit = 1
        elif header.says("s|secs?|seconds?"):
            minutes_per_unit = 1 / 60
        else:
            minutes_per_unit = 60
        minutes = parse_numbers(cells, columns.lead) * minutes_per_unit
        unusable = ~minutes.is_between(0, 1e6).fill_null(False)
        if unusable.any():
            raise cells.table.fault(cells.lines.filter(unusable)[0], "the lead time must be zero or more. Correct it.")
        lead = pl.duration(minutes=pl.lit(minutes.round().cast(pl.Int64)))
        issued = (time - lead).dt.truncate("1d") if in_days else time - lead
        time = time + lead if columns.gives_time else time
    if columns.issue is not None:
        issued = pl.lit(row_times(cells, [columns.issue], options, zone))
    elif columns.lead is None and isinstance(options, Forecast):
        issued = pl.lit(_issue_above_the_header(cells.table, times, options), times.dtype)
    member = pl.lit(None, pl.String) if columns.member is None else pl.lit(cells[columns.member])
    return pl.select(time=time, issued=issued, member=member)


def _issue_above_the_header(table: Table, times: pl.Series, options: Forecast) -> datetime | None:
    """The issue time that is stated above the header, or None.

    It does not count if the rows reach further from it than one forecast does. Then it only dates a download of
    history.
    """
    text = table.stated(_ISSUED)
    if text is None or options.start or not times.count():
        return None
    parsed = parse_dates(table, pl.Series([text]), pl.Series([table.header_line]), lenient=True)
    zone = table.zone if table.zone and table.zone.name != LOCAL else Zone(options.timezone or "UTC")
    issued: datetime | None = to_utc(parsed, zone)[0]
    if issued is None:
        account.assumption(f'{table.name}: its time of issue, "{text}", cannot be read. Write it as 2027-05-04 06:00.')
        return None
    return issued if times.is_between(issued - _MOST_BEFORE_ISSUE, issued + _LONGEST_FORECAST).all() else None
