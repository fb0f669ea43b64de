"""Reads the export: the farm's own file of work orders, which is never written to."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime, time, timedelta
from functools import partial

import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import File
from host_pipeline.sources.locations import read_each, those_that_fit
from host_pipeline.sources.orders.cells import holds_a_date, read_days, read_hours
from host_pipeline.sources.orders.checks import OrderRow, checked_orders
from host_pipeline.sources.orders.columns import find_columns, wanted_columns
from host_pipeline.sources.orders.status import CANCELLED, CLOSED, HOLD, status_meanings
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.read_once import read_once
from host_pipeline.sources.tabular.clocks.dates import not_a_date
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.numbers import ERROR_CELL
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.sources.vocabulary import known_names, share_of
from host_pipeline.study.fields import shown
from host_pipeline.study.sections.run_settings import Operations, OrderFile
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS
from host_pipeline.study.tables.schema import TIME

MAX_OPEN_ORDERS = 20_000
_DAYS = ("raised", "due", "failed", "completed", "earliest_start", "pinned")
_MOMENTS = ("raised", "failed", "completed")  # their time of day counts too
_NUMBERS = ("repair_hours", "hours_done", "due_spread_days")


def all_orders(study: Study, options: Operations, day: date, downloads: Downloads) -> pl.DataFrame:
    """Every order, open or not: from the export or, if the study has none, synthetic.

    Beside the days in `_MOMENTS` are their times, under the same names with `_at`.

    What is wrong with an order that is over stands under `fault`. It matters only to a day on which that was open.
    """
    if options.work_orders is None:
        orders = WORK_ORDERS.from_rows(
            list(synthetic.work_orders(study.farm.turbines, options.seed, day, options.orders_per_month))
        )
        times = (pl.lit(None, TIME).alias(f"{name}_at") for name in _MOMENTS)
        return orders.with_columns(times, fault=pl.lit(None, pl.String))
    return orders_in_file(study, options, downloads)


def orders_in_file(study: Study, options: OrderFile, downloads: Downloads) -> pl.DataFrame:
    """Every order in the export, with the columns of `all_orders`."""
    assert options.work_orders is not None
    files = read_each(
        [options.work_orders],
        lambda file: _tables_of_orders(file, study, options),
        downloads,
        options.section,
        downloads.now.isoformat(),
    )
    parts = [part for file in files for part in file]
    if len(parts) > 1:
        problem = f"holds several tables of orders. Give one as work_orders in [{options.section}]."
        raise InputError(f"{shown(options.work_orders)}: {problem}")
    return parts[0]


@read_once
def _tables_of_orders(file: File, study: Study, options: OrderFile) -> list[pl.DataFrame]:
    columns = wanted_columns(options)
    tables = tables_in(file, list(columns.values()), options, options.section)
    return those_that_fit(tables, lambda table: _read(table, columns, study, options))


def _has_happened(name: str, day: date, known_by: datetime, study: Study) -> pl.Expr:
    """Whether the event in column `name` has happened by `day` and is known by that time.

    Null if it has no day. While a night shift is replanned, what has happened since midnight counts too.
    """
    today = known_by.astimezone(study.farm.zone).date()
    last_known_day = min(day + timedelta(1 if study.night_hours else 0), today)
    return (pl.col(name) <= last_known_day) & (pl.col(f"{name}_at") <= known_by).fill_null(True)


def known_orders(orders: pl.DataFrame, day: date, known_by: datetime, study: Study) -> pl.DataFrame:
    """The rows of `all_orders` that a plan for `day` knows of at that time, open or not."""
    raised, failed = (_has_happened(name, day, known_by, study) for name in ("raised", "failed"))
    # A failure that has no due day becomes known when it happens.
    return orders.filter(raised.fill_null(pl.col("due").is_not_null() | failed.fill_null(True)))


def as_known(orders: pl.DataFrame, day: date, known_by: datetime, study: Study) -> pl.DataFrame:
    """The rows of `known_orders`, without the failures and completions that came later."""
    so_far = (
        pl.when(_has_happened(name, day, known_by, study)).then(pl.col(name, f"{name}_at")).name.keep()
        for name in ("failed", "completed")
    )
    return known_orders(orders, day, known_by, study).with_columns(so_far)


def open_orders(
    study: Study,
    options: Operations,
    day: date,
    downloads: Downloads,
    known_by: datetime | None = None,
    is_live: bool = False,
    with_parts: Callable[[pl.DataFrame], pl.DataFrame] = lambda orders: orders,
) -> pl.DataFrame:
    """The orders that are open on `day`, as far as is known by that time: by default, as the day begins.

    With `is_live` the time is the present, so an order that the file completes on the day itself has been completed.
    `with_parts` is given all of the file's orders, since those that are over have taken parts too.
    """
    orders = with_parts(all_orders(study, options, day, downloads))
    known_by = known_by or datetime.combine(day, time(), study.farm.zone).astimezone(UTC)
    has_happened = partial(_has_happened, day=day, known_by=known_by, study=study)
    # Work that is completed on the day, at no stated time, may still lie ahead.
    is_completed = has_happened("completed") & (
        (pl.col("completed") < day) | pl.col("completed_at").is_not_null() | is_live
    )
    # A status has no date, so where there is a day of completion, that tells more.
    has_ended = pl.col("status").eq_missing(CANCELLED) | is_completed.fill_null(pl.col("status").eq_missing(CLOSED))
    known = known_orders(orders, day, known_by, study).filter(~has_ended)
    faults = Faults()
    faults.found += map(InputError, known["fault"].drop_nulls())
    faults.raise_any()
    if known.height > MAX_OPEN_ORDERS:
        raise InputError(
            f"{shown(options.work_orders or '')}: {known.height:,} orders are open on {day}, and the limit is "
            f"{MAX_OPEN_ORDERS:,}. Fill in completed for those that are done, or export only those due soon."
        )
    status = pl.when(pl.col("status") == HOLD).then("status")
    known = known.with_columns(pl.when(has_happened("failed")).then("failed"), status, completed=None)
    return WORK_ORDERS.conform(known).sort("raised", "order")


def _read(table: Table, columns: dict[str, Column], study: Study, options: OrderFile) -> pl.DataFrame:
    """The checked orders of one table, with the columns of `all_orders`."""
    found = find_columns(table, columns, study)
    faults = Faults()
    cells = _without_notes(table.read(found.values()))
    text = pl.DataFrame({name: cells[column] for name, column in found.items()})
    values = _names(text, table, study, options)
    day_columns = {name: found[name] for name in _DAYS if name in found}
    is_date = {name: holds_a_date(cells, column) for name, column in day_columns.items()}
    is_over = values["status"].is_in([CANCELLED, CLOSED]) | is_date.get("completed", False)
    is_over = is_over.fill_null(False)
    problems: defaultdict[int, list[str]] = defaultdict(list)  # by line

    for name in (each for each in found if each not in ("status", "operation")):
        for line, cell in cells.filter(text[name].str.contains(ERROR_CELL)).frame["line", str(found[name])].rows():
            problems[line].append(f'"{table.header[found[name]]}" is {cell}. Mend its formula.')
    for name, column in day_columns.items():  # in an open order, reading the days says what is wrong
        is_spoilt = is_over & ~is_date[name].fill_null(True)
        for line, cell in cells.filter(is_spoilt).frame["line", str(column)].rows():
            problems[line].append(not_a_date(cell))
        cells = replace(cells, frame=cells.frame.with_columns(cells[column].set(is_spoilt, "")))
    with faults:
        values |= read_days(cells, day_columns, study.farm.timezone)
    for name in (each for each in _NUMBERS if each in found):
        with faults:
            values[name] = read_hours(cells, found[name], name != "due_spread_days", set(cells.lines.filter(is_over)))
    if any(name in found and name not in values for name in _NUMBERS):
        faults.raise_any()  # without its hours, every row would seem to be at fault

    unread = {name: pl.lit(None) for name in WORK_ORDERS.columns if name not in found or name in _DAYS}
    times = [pl.lit(values.get(f"{name}_at"), TIME).alias(f"{name}_at") for name in _MOMENTS]
    orders = WORK_ORDERS.conform(text.with_columns(**unread | values)).with_columns(times)
    rows = [
        OrderRow(line, written, read, problems[line])
        for line, written, read in zip(cells.lines, text.to_dicts(), orders.to_dicts(), strict=True)
    ]
    checked = checked_orders(rows, table, study, faults)
    faults.raise_any()
    named = ", ".join(f'{name} from "{table.header[column]}"' for name, column in found.items())
    account.fact(f"{table.name}: {len(checked)} order(s), with {named}.")
    return pl.DataFrame(checked, schema={**orders.schema, "fault": pl.String})


def _names(text: pl.DataFrame, table: Table, study: Study, options: OrderFile) -> dict[str, pl.Series]:
    """The columns whose words the study defines, in the study's spelling, and the derates as shares."""
    assets = {word: study.farm.asset_called(word) for word in text["turbine"].unique()}
    values = {"turbine": text["turbine"].replace_strict(assets, return_dtype=pl.String)}
    if "derated_to" in text.columns:
        values["derated_to"] = pl.Series([share_of(cell) for cell in text["derated_to"]], dtype=pl.Float64)
    if "type" in text.columns:
        values["type"] = known_names(text["type"], study.task_types)
    if "priority" in text.columns:
        values["priority"] = known_names(text["priority"], options.priority_usd_per_day)
        unpriced = text["priority"].filter(values["priority"].is_null())
        if free := sorted(set(unpriced) - {""}):
            account.caution(f"{table.name}: priority_usd_per_day puts no cost on: {', '.join(free[:20])}.")
    words = text.get_column("status", default=pl.Series([""] * text.height, dtype=pl.String))
    own = {str(meaning): listed for meaning, listed in options.status.items()}
    return values | {"status": status_meanings(words, own, table.name, options.section)}


def _without_notes(cells: Cells) -> Cells:
    """The rows less comments and totals. An order may itself start with #, but then it has hours or a date."""
    first = pl.first()
    alone = pl.sum_horizontal(pl.exclude("line") != "") <= 1
    total = first.str.contains(r"(?i)^(totals?|sum)\b") & (pl.nth(1) == "")
    comment = first.str.starts_with("# ") & (pl.sum_horizontal(pl.exclude("line").str.contains(r"^\d")) == 0)
    return cells.filter(~(comment | total | (alone & first.str.contains(r"^#|^$|\D \w+ "))))
