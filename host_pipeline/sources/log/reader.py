"""The log: what has happened, and what the coordinator has decided, between the exports of the work orders.

An entry that cannot be understood keeps its row, with the fault beside it. The plan decides whether it can go without.
A log only grows, so it is read by columns, and each kind of entry is interpreted once, however many lines repeat it.
"""

from collections.abc import Collection
from datetime import date
from itertools import takewhile

import polars as pl

from host_pipeline import account
from host_pipeline.files import File, is_blank
from host_pipeline.sources.log.columns import COLUMNS, TIMES, WANTED, LogColumns, find_columns, note_unread
from host_pipeline.sources.log.entries import ORDER_DAYS, SAYS, UNDERSTOOD, understood
from host_pipeline.sources.orders.cells import read_hours
from host_pipeline.sources.read_once import read_once
from host_pipeline.sources.tabular.clocks.dates import parse_dates
from host_pipeline.sources.tabular.clocks.times import to_utc
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.spreadsheet_text import unguarded
from host_pipeline.sources.tabular.table import INVISIBLE, NOTHING, Cells, Table
from host_pipeline.study.sections.data_sources import TableOptions
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

NO_END = date(2199, 12, 31)  # the last day of an absence that lasts until it is cleared
_ENDLESS = r"(^|\D)[29]999(\D|$)|^99991231"
_NO_ENTRY = r"(?i)^(#|totals?:?\s*$)"


def log_tables(file: File, study: Study) -> list[Table]:
    """The tables in the log's file, read with the date order and the decimal mark of [operations]."""
    assert study.operations is not None
    options = TableOptions(date_order=study.operations.date_order, decimal=study.operations.decimal)
    return tables_in(file, WANTED, options, "operations")


def read_log(file: File, study: Study, orders_in_file: Collection[str], others: Collection[str] = ()) -> pl.DataFrame:
    """Every entry of the log, in the order of its lines.

    An order's name is spelled as in `orders_in_file`, else as in `others`, else as in the first entry for it.
    """
    if is_blank(file):
        return LOG.from_rows([])
    log = _entries(file, study)
    known = (*others, *orders_in_file)
    lower = pl.col("order").str.to_lowercase()
    # Nobody sees two spaces in a name, so they count only where they tell two orders apart.
    but_for_spaces = lower.str.replace_all(r"\s+", " ").replace_strict(
        {" ".join(name.lower().split()): name for name in known},
        default=pl.col("order").first().over(lower),
        return_dtype=pl.String,
    )
    order = lower.replace_strict({name.lower(): name for name in known}, default=but_for_spaces, return_dtype=pl.String)
    log = log.with_columns(order=order)
    return log.with_columns(in_file=pl.col("order").is_in(list(orders_in_file)).fill_null(False))


@read_once
def _entries(file: File, study: Study) -> pl.DataFrame:
    log = pl.concat([_of_table(table, study) for table in log_tables(file, study)])
    account.fact(f"{file.name}: {log.height} log entries.")
    return log.with_columns(file=pl.lit(file.name))


def _of_table(table: Table, study: Study) -> pl.DataFrame:
    """The entries of one table, with the columns of `LOG`."""
    columns = find_columns(table, study)
    text = _cells(table, columns, study)
    if text.is_empty():
        return LOG.from_rows([])
    text = _without_endless_days(text)
    text = text.with_columns(_values(table, columns, text, study))
    zone = study.farm.timezone

    def is_unread(name: str) -> pl.Expr:
        return pl.col(f"{name}_read").is_null() & ((pl.col(name) != "") | (name == "entered"))

    is_new = pl.col("event").str.to_lowercase() == "new"
    unread = [
        pl.when(is_unread(name) & (is_new | (name not in ORDER_DAYS))).then(pl.format(f'{name} "{{}}"', name))
        for name in TIMES
    ]
    # An end without a time of day includes the whole of that day.
    day_after = pl.col("to_read").dt.convert_time_zone(zone).dt.replace_time_zone(None) + pl.duration(days=1)
    next_midnight = day_after.dt.replace_time_zone(
        zone, ambiguous="earliest", non_existent="null"
    ).dt.convert_time_zone("UTC")
    end = (
        pl.when("to_has_time")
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
    kinds_with_meanings = kinds.hstack(meanings.select(pl.all().name.suffix("_meant")))
    found = text.join(kinds_with_meanings, SAYS, "left", nulls_equal=True, maintain_order="left")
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
            failed_at=pl.when(is_order & pl.col("failed_has_time")).then("failed_read"),
            to="end",
            entered="entered_read",
            order=pl.when("has_order").then("order"),
            has_time="from_has_time",
            has_unread_time=is_unread("from") | is_unread("to"),
            note=note,
            description=pl.when(is_order).then(description.fill_null(note)),
        )
    )


def _without_endless_days(text: pl.DataFrame) -> pl.DataFrame:
    """The cells with an end such as 9999-12-31, which systems write for "no end", replaced.

    A hold needs no end, but an absence without one would last a day, so it gets `NO_END`.
    """
    is_endless = pl.col("to").str.contains(_ENDLESS)
    event = pl.col("event").str.to_lowercase()
    for_a_hold = pl.when(is_endless & (event == "hold")).then(pl.lit(""))
    return text.with_columns(
        to=for_a_hold.when(is_endless & (event == "out")).then(pl.lit(str(NO_END))).otherwise("to")
    )


def _cells(table: Table, columns: LogColumns, study: Study) -> pl.DataFrame:
    """Each entry's cells as they are written, with its line and whether it has more cells than there are headers."""
    width = len(table.header)
    header = list(table.header)
    rows = dict(takewhile(lambda row: row[0] < table.body.stop, table.raw.rows(table.body.start)))  # by line
    rows = {line: cells for line, cells in rows.items() if cells != header}
    with_surplus = []
    for line in [line for line, cells in rows.items() if len(cells) != width]:
        surplus = [each.strip() for each in rows[line][width:] if each.strip()]
        cells = [*rows[line], *[""] * width][:width]
        if surplus and columns.at.get("note") == width - 1:  # a note with a comma in it
            cells[-1] = ", ".join([cells[-1].strip(INVISIBLE), *surplus])
        elif surplus:
            with_surplus.append(line)
        rows[line] = cells
    transposed = list(zip(*rows.values(), strict=True)) or [()] * width
    by_column = [pl.Series(each, dtype=pl.String) for each in transposed]

    names = [*study.farm.places, *(each.name for each in study.vessels), *study.crews.names.values()]

    def text_of(at: int) -> pl.Series:
        """One column's trimmed cells. A dash or the like is an empty cell, unless the study has such a name."""
        text = by_column[at].str.strip_chars(INVISIBLE)
        stands_for_nothing = text.str.contains(NOTHING) & ~text.is_in(["", *names])
        odd = text.filter(text.str.starts_with("'") | stands_for_nothing).unique()
        return text.replace({each: unguarded(each) if each[0] == "'" else "" for each in odd}) if len(odd) else text

    texts = list(map(text_of, range(width)))
    has_surplus = pl.col("line").is_in(with_surplus)
    written = {name: texts[columns.at[name]] if name in columns.at else pl.lit("") for name in COLUMNS}
    for name, at in columns.clock_at.items():
        day = texts[columns.at[name]].str.replace(r"[ T]00:00(:00)?$", "")
        written[name] = (day + " " + texts[at]).str.strip_chars()
    found = pl.DataFrame({"line": pl.Series(list(rows), dtype=pl.Int64)}).with_columns(
        has_surplus=has_surplus, **written
    )
    is_filled = pl.any_horizontal(each != "" for each in texts) | has_surplus
    is_entry = found.select(is_filled & ~by_column[0].str.contains(_NO_ENTRY)).to_series()
    unread = set(range(width)) - columns.all
    note_unread(table, columns, {at for at in unread if (is_entry & (texts[at] != "")).any()})
    return found.filter(is_entry)


def _values(table: Table, columns: LogColumns, text: pl.DataFrame, study: Study) -> list[pl.Series]:
    """The parsed times and hours, under their names with `_read`, and `_has_time` for each time.

    A time that cannot be read is null, and hours that cannot be read are NaN. A day without a time is the farm's,
    whatever zone its column states for times.
    """
    spelled = pl.concat([text[name] for name in TIMES])
    lines = pl.concat([text["line"]] * len(TIMES))
    parsed = parse_dates(table, spelled, lines, lenient=True)
    farm_zone = Zone(study.farm.timezone)
    values = {}
    for number, name in enumerate(TIMES):
        own = parsed.slice(number * text.height, text.height)
        zone = columns.zones.get(name, farm_zone)
        is_midnight = own["clock"] == own["clock"].dt.truncate("1d")
        has_time = (text[name].str.contains(":") | ~is_midnight).fill_null(False) & own["clock"].is_not_null()
        read = _moments(own, farm_zone, is_start=name == "from")
        if zone != farm_zone:
            read = _moments(own, zone, is_start=name == "from").zip_with(has_time, read)
        values[f"{name}_read"] = read
        values[f"{name}_has_time"] = has_time
    for name in ("hours", "repair_hours"):
        hours = pl.repeat(None, text.height, dtype=pl.Float64, eager=True)
        at = columns.at.get(name)
        is_given = text[name] != ""
        if at is not None and is_given.any():
            cells = Cells(table, text.filter(is_given).select(pl.col(name).alias(str(at)), "line"))
            hours.scatter(is_given.arg_true(), read_hours(cells, at, has_unit=True))
        values[f"{name}_read"] = hours
    return [each.alias(name) for name, each in values.items()]


def _moments(parsed: pl.DataFrame, zone: Zone, is_start: bool) -> pl.Series:
    """The parsed times in UTC.

    In the hour that the clocks skip, a start is when they jump, and any other time is an hour later.
    """
    moments = to_utc(parsed, zone)
    if moments.null_count() == parsed["clock"].null_count():
        return moments
    clock = pl.col("clock").dt.truncate("1h") if is_start else pl.col("clock")
    return moments.fill_null(to_utc(parsed.with_columns(clock + pl.duration(hours=1)), zone))
