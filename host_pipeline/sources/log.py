"""The log: what has happened, and what the coordinator has decided, between the exports of the work orders.

An entry that cannot be understood keeps its row, with the fault beside it. The plan decides whether it can go without.
A log only grows, so it is read by columns, and each kind of entry is interpreted once, however many lines repeat it.
"""

from collections.abc import Collection
from itertools import takewhile

import polars as pl

from host_pipeline import account
from host_pipeline.files import File, is_blank
from host_pipeline.sources.log_entries import ORDER_DAYS, SAYS, UNDERSTOOD, understood
from host_pipeline.sources.orders.cells import read_hours
from host_pipeline.sources.read_once import read_once
from host_pipeline.sources.tabular.dates import parse_dates
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.spreadsheet_text import unguarded
from host_pipeline.sources.tabular.table import INVISIBLE, Cells, Table
from host_pipeline.sources.tabular.times import to_utc
from host_pipeline.sources.tabular.zones import Zone
from host_pipeline.sources.vocabulary import ORDER_COLUMNS
from host_pipeline.study.data_sources import TableOptions
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

OWN_COLUMNS = ("entered", "event", "order", "vessel", "crew", "from", "to", "hours", "note")
COLUMNS = {name: Column(name, alone=name) for name in OWN_COLUMNS} | {
    **{name: ORDER_COLUMNS[name] for name in ("turbine", "description", "type", "priority", *ORDER_DAYS)},
    "repair_hours": Column("repair hours", alone="repair hours,repair time,estimated hours"),
}
_TIMES = ("entered", "from", "to", *ORDER_DAYS)
_NO_ENTRY = r"(?i)^(#|totals?:?\s*$)"


def log_tables(file: File, study: Study) -> list[Table]:
    assert study.operations is not None
    options = TableOptions(date_order=study.operations.date_order, decimal=study.operations.decimal)
    return tables_in(file, list(COLUMNS.values()), options, "operations")


def read_log(file: File, study: Study, orders_in_file: Collection[str], others: Collection[str] = ()) -> pl.DataFrame:
    """Every entry, in the order of its lines. An order is spelled as in the file, as in `others`, or as at first."""
    if is_blank(file):
        return LOG.from_rows([])
    log = _entries(file, study)
    spelling = {name.lower(): name for name in (*others, *orders_in_file)}
    lower = pl.col("order").str.to_lowercase()
    order = lower.replace_strict(spelling, default=pl.col("order").first().over(lower), return_dtype=pl.String)
    log = log.with_columns(order=order)
    return log.with_columns(in_file=pl.col("order").is_in(list(orders_in_file)).fill_null(False))


@read_once
def _entries(file: File, study: Study) -> pl.DataFrame:
    log = pl.concat([_of_table(table, study) for table in log_tables(file, study)])
    account.fact(f"{file.name}: {log.height} log entries.")
    return log.with_columns(file=pl.lit(file.name))


def _of_table(table: Table, study: Study) -> pl.DataFrame:
    if (text := _cells(table)).is_empty():
        return LOG.from_rows([])
    text, zone = text.with_columns(_values(table, text, study)), study.farm.timezone

    def is_unread(name: str) -> pl.Expr:
        return pl.col(f"{name}_read").is_null() & ((pl.col(name) != "") | (name == "entered"))

    def has_time(name: str) -> pl.Expr:
        local = pl.col(f"{name}_read").dt.convert_time_zone(zone)
        is_midnight = (local.dt.hour() == 0) & (local.dt.minute() == 0)
        return (local.is_not_null() & (pl.col(name).str.contains(":") | ~is_midnight)).fill_null(False)

    is_new = pl.col("event").str.to_lowercase() == "new"
    unread = [
        pl.when(is_unread(name) & (is_new | (name not in ORDER_DAYS))).then(pl.format(f'{name} "{{}}"', name))
        for name in _TIMES
    ]
    # A day without a time is included.
    day_after = pl.col("to_read").dt.convert_time_zone(zone).dt.replace_time_zone(None) + pl.duration(days=1)
    next_midnight = day_after.dt.replace_time_zone(
        zone, ambiguous="earliest", non_existent="null"
    ).dt.convert_time_zone("UTC")
    end = (
        pl.when(has_time("to"))
        .then("to_read")
        .otherwise(next_midnight.fill_null(pl.col("to_read") + pl.duration(days=1)))
    )
    text = text.with_columns(
        unread_time=pl.coalesce(unread),
        ends_before_it_begins=(end <= pl.col("from_read")).fill_null(False),
        has_order=pl.col("order") != "",
        has_from=pl.col("from_read").is_not_null(),
        end=end,
    )
    kinds = text.select(SAYS).unique()
    meanings = pl.DataFrame([understood(says, study) for says in kinds.to_dicts()], schema=UNDERSTOOD)
    found = text.join(
        kinds.hstack(meanings.select(pl.all().name.suffix("_meant"))),
        SAYS,
        "left",
        nulls_equal=True,
        maintain_order="left",
    )
    is_order = pl.col("turbine_meant").is_not_null()
    note, description = (pl.when(pl.col(name) != "").then(name) for name in ("note", "description"))
    return LOG.completed(
        found.select(
            "line",
            *(pl.col(f"{name}_meant").alias(name) for name in UNDERSTOOD),
            *(
                pl.when(is_order).then(pl.col(f"{name}_read").dt.convert_time_zone(zone).dt.date()).alias(name)
                for name in ORDER_DAYS
            ),
            pl.col("from_read").alias("from"),
            to="end",
            entered="entered_read",
            order=pl.when("has_order").then("order"),
            has_time=has_time("from"),
            has_unread_time=is_unread("from") | is_unread("to"),
            note=note,
            description=pl.when(is_order).then(description.fill_null(note)),
        )
    )


def _cells(table: Table) -> pl.DataFrame:
    """Each entry's cells as they are written, with its line and whether it has more cells than there are headers."""
    columns = {name: table.find(column) for name, column in COLUMNS.items()}
    for name in ("entered", "event"):
        table.require(COLUMNS[name])
    width, header = len(table.header), list(table.header)
    rows = dict(takewhile(lambda row: row[0] < table.body.stop, table.raw.rows(table.body.start)))  # by line
    rows, with_surplus = {line: cells for line, cells in rows.items() if cells != header}, []
    for line in [line for line, cells in rows.items() if len(cells) != width]:
        surplus, cells = (
            [each.strip() for each in rows[line][width:] if each.strip()],
            [*rows[line], *[""] * width][:width],
        )
        if surplus and columns["note"] == width - 1:  # a note with a comma in it
            cells[-1] = ", ".join([cells[-1].strip(INVISIBLE), *surplus])
        elif surplus:
            with_surplus.append(line)
        rows[line] = cells
    by_column = [pl.Series(each, dtype=pl.String) for each in list(zip(*rows.values(), strict=True)) or [()] * width]

    def text_of(at: int) -> pl.Series:
        text = by_column[at].str.strip_chars(INVISIBLE)
        guarded = text.filter(text.str.starts_with("'")).unique()
        return text.replace({each: unguarded(each) for each in guarded}) if len(guarded) else text

    has_surplus = pl.col("line").is_in(with_surplus)
    is_entry = pl.any_horizontal(each.str.strip_chars() != "" for each in by_column) | has_surplus
    found = pl.DataFrame({"line": pl.Series(list(rows), dtype=pl.Int64)}).with_columns(
        has_surplus=has_surplus, **{name: pl.lit("") if at is None else text_of(at) for name, at in columns.items()}
    )
    return found.filter(is_entry, ~by_column[0].str.contains(_NO_ENTRY))


def _values(table: Table, text: pl.DataFrame, study: Study) -> list[pl.Series]:
    """The times and the hours, under their names with `_read`. Null where they cannot be."""
    spelled, lines = pl.concat([text[name] for name in _TIMES]), pl.concat([text["line"]] * len(_TIMES))
    parsed, zone = parse_dates(table, spelled, lines, lenient=True), Zone(study.farm.timezone)
    values = {name: to_utc(parsed.slice(at * text.height, text.height), zone) for at, name in enumerate(_TIMES)}
    for name in ("hours", "repair_hours"):
        values[name] = pl.repeat(None, text.height, dtype=pl.Float64, eager=True)
        if (at := table.find(COLUMNS[name])) is not None and (is_given := text[name] != "").any():
            cells = Cells(table, text.filter(is_given).select(pl.col(name).alias(str(at)), "line"))
            values[name].scatter(is_given.arg_true(), read_hours(cells, at, has_unit=True))
    return [each.alias(f"{name}_read") for name, each in values.items()]
