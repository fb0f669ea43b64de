"""The days and the hours of work in an order's cells."""

from collections.abc import Collection
from dataclasses import replace

import polars as pl

from host_pipeline.sources.tabular.clocks.dates import parse_dates
from host_pipeline.sources.tabular.clocks.times import to_utc
from host_pipeline.sources.tabular.clocks.zones import clock_of
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.numbers import ERROR_CELL, parse_numbers
from host_pipeline.sources.tabular.qualifiers import row_factors
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.study.sections.data_sources import TableOptions

# What maintenance systems and their databases write in place of a date.
_NO_DATE = (
    r"(?i)^(-+|n/?a|nan|nat|null|none|#n/a|[0./\- :]+|9999-?12-?31.*|(31.12|12.31).9999.*|0001-01-01.*"
    r"|1899-12-3[01].*|1900-01-0[01].*|0?[01].0?[01].(1900|0001).*)$"
)
_CLOCK = r"^(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?$"
_SPELLED_OUT = r"(?i)^(?:PT)?(\d+) ?h(?:rs?|ours?)? ?([0-5]\d) ?m(?:ins?|inutes?)?$"


def _spelled(cells: Cells, column: int) -> pl.Series:
    """A column's cells, with error cells and the marks for "no date" emptied."""
    return cells[column].str.replace(_NO_DATE, "").str.replace(ERROR_CELL, "")


def holds_a_date(cells: Cells, column: int) -> pl.Series:
    """For each row: true if the cell holds a date, false for other text, and null if it holds nothing."""
    text = _spelled(cells, column)
    either_way = [
        parse_dates(replace(cells.table, options=TableOptions(date_order=order)), text, cells.lines, lenient=True)
        for order in ("day-first", "month-first")
    ]
    return (either_way[0]["clock"].is_not_null() | either_way[1]["clock"].is_not_null()).set(text == "", None)


def read_days(cells: Cells, columns: dict[str, int], timezone: str) -> dict[str, pl.Series]:
    """Each column's days by the farm's clock, and its times in UTC under its name with `_at`, if it has any.

    They are read together, so that one which shows the order of day and month settles all.
    """
    spelled = pl.concat([_spelled(cells, column) for column in columns.values()])
    rows = len(cells.lines)
    parsed = parse_dates(cells.table, spelled, pl.concat([cells.lines] * len(columns)))
    days = {}
    for number, (name, column) in enumerate(columns.items()):
        own = parsed.slice(number * rows, rows)
        zone = header_of(cells.table.header[column]).zone
        days[name] = own["clock"].dt.date()
        # A column of nothing but midnights holds days, whatever offset its export has added.
        if (own["clock"] != own["clock"].dt.truncate("1d")).any():
            moments = to_utc(own, clock_of(zone or cells.table.zone, timezone))
            local = moments.dt.convert_time_zone(timezone)
            days[name] = local.dt.date().fill_null(days[name])
            days[f"{name}_at"] = pl.select(pl.when(local != local.dt.truncate("1d")).then(moments)).to_series()
    return days


def read_hours(cells: Cells, column: int, has_unit: bool, spared_lines: Collection[int] = ()) -> pl.Series:
    """A column's hours, with null for an empty cell and NaN for one that cannot be read.

    Hours may also be written as 6 h, 6:30, 6:30:15 or 6h 30m, whatever unit the header has.

    A unit beside it that cannot be converted is an error, except on the spared lines.
    """
    text = cells[column].str.replace(r"(?i)^([\d.,]+) ?(h|hrs?|hours?)$", "$1")
    clock = (
        text.str.replace(_SPELLED_OUT, "$1:$2")
        .str.extract_groups(_CLOCK)
        .struct.unnest()
        .cast(pl.Float64, strict=False)
    )
    plain = parse_numbers(Cells(cells.table, cells.frame.with_columns(text)), column, lenient=True)
    factors = (
        row_factors(cells, column, "duration", _hours_per_unit(cells.table, column), spared_lines) if has_unit else 1
    )
    in_hours = plain.zip_with(text != cells[column], plain * factors)
    return (clock["1"] + clock["2"] / 60 + clock["3"].fill_null(0) / 3600).fill_null(in_hours)


def _hours_per_unit(table: Table, column: int) -> float:
    header = header_of(table.header[column])
    unit = header.unit if header.unit and header.unit.kind == "duration" else None
    if header.unknown_notes or (unit and unit.factor is None):
        problem = f'column "{header.text}" must be in hours or minutes. Convert it, and say so in the header.'
        raise table.fault(table.header_line, problem)
    return unit.factor if unit and unit.factor else 1
