"""The planner's own file of work orders. It is only ever read."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, time
from typing import Any

import polars as pl

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import File
from host_pipeline.sources.locations import read_each, those_that_fit
from host_pipeline.sources.order_status import CANCELLED, CLOSED, HOLD, status_meanings
from host_pipeline.sources.providers import synthetic
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.tabular.dates import parse_dates
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.numbers import ERROR_CELL, parse_numbers
from host_pipeline.sources.tabular.table import Cells, OtherTableError, Table
from host_pipeline.sources.tabular.times import to_utc
from host_pipeline.sources.tabular.zones import LOCAL, Zone
from host_pipeline.sources.vocabulary import ORDER_COLUMNS, known_names
from host_pipeline.study.fields import MAX_REPAIR_HOURS, did_you_mean, shown
from host_pipeline.study.run_settings import Operations
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS
from host_pipeline.study.tables.schema import TIME

MAX_OPEN_ORDERS = 20_000
# What maintenance systems and their databases write in place of a date.
_NO_DATE = (
    r"(?i)^(-+|n/?a|nan|nat|null|none|#n/a|[0./\- :]+|9999-?12-?31.*|(31.12|12.31).9999.*|0001-01-01.*"
    r"|1899-12-3[01].*|1900-01-0[01].*|0?[01].0?[01].(1900|0001).*)$"
)
_DAYS = ("raised", "due", "failed", "completed", "earliest_start", "pinned")
_MOMENTS = ("raised", "failed", "completed")  # their time of day counts too
_NUMBERS = ("repair_hours", "hours_done", "due_spread_days")


def all_orders(study: Study, options: Operations, day: date, downloads: Downloads) -> pl.DataFrame:
    """Open or not. Beside the days in `_MOMENTS` are their times, under the same names with `_at`."""
    if options.work_orders is None:
        orders = WORK_ORDERS.from_rows(list(synthetic.work_orders(study.farm.turbines, options.seed, day)))
        return orders.with_columns(pl.lit(None, TIME).alias(f"{name}_at") for name in _MOMENTS)
    columns = {
        name: replace(each, setting=f'columns = {{ {name} = "..." }}', chosen=options.columns.get(name))
        for name, each in ORDER_COLUMNS.items()
        if name != "priority" or options.priority_usd_per_day
    }

    def parse(file: File) -> list[pl.DataFrame]:
        tables = tables_in(file, list(columns.values()), options, "operations")
        return those_that_fit(tables, lambda table: _read(table, columns, study, options))

    files = read_each([options.work_orders], parse, downloads, "operations", downloads.now.isoformat())
    if len(parts := [part for file in files for part in file]) > 1:
        problem = "holds several tables of orders. Give one as work_orders in [operations]."
        raise InputError(f"{shown(options.work_orders)}: {problem}")
    return parts[0]


def open_orders(
    study: Study,
    options: Operations,
    day: date,
    downloads: Downloads,
    known_by: datetime | None = None,
    is_live: bool = False,
) -> pl.DataFrame:
    """Those that are open on `day`, as far as is known by that time: by default, as the day begins.

    With `is_live` the time is the present, so an order that the file completes on the day itself has been completed.
    """
    zone = study.farm.zone
    known_by = known_by or datetime.combine(day, time(), zone).astimezone(UTC)
    last_known_day = min(day, known_by.astimezone(zone).date())

    def has_happened(name: str) -> pl.Expr:
        return (pl.col(name) <= last_known_day) & (pl.col(f"{name}_at") <= known_by).fill_null(True)

    # Work that is completed on the day, at no stated time, may still lie ahead.
    is_completed = has_happened("completed") & (
        (pl.col("completed") < day) | pl.col("completed_at").is_not_null() | is_live
    )
    # A status has no date, so where there is a day of completion, that tells more.
    is_over = pl.col("status").eq_missing(CANCELLED) | is_completed.fill_null(pl.col("status").eq_missing(CLOSED))
    # A failure that has no due day becomes known when it happens.
    is_known = has_happened("raised").fill_null(pl.col("due").is_not_null() | has_happened("failed").fill_null(True))
    known = all_orders(study, options, day, downloads).filter(is_known, ~is_over)
    if known.height > MAX_OPEN_ORDERS:
        raise InputError(
            f"{shown(options.work_orders or '')}: {known.height:,} orders are open on {day}, and the limit is "
            f"{MAX_OPEN_ORDERS:,}. Fill in completed for those that are done, or export only those due soon."
        )
    status = pl.when(pl.col("status") == HOLD).then("status")
    known = known.with_columns(pl.when(has_happened("failed")).then("failed"), status, completed=None)
    return WORK_ORDERS.conform(known).sort("raised", "order")


def _read(table: Table, columns: dict[str, Column], study: Study, options: Operations) -> pl.DataFrame:
    found, faults = _find(table, columns, study), Faults()
    cells = _without_notes(table.read(found.values()))
    text = pl.DataFrame({name: cells[column] for name, column in found.items()}).with_columns(line=cells.lines)
    values = {"turbine": known_names(text["turbine"], study.farm.places)}
    for name in (each for each in found if each != "status"):
        for line, cell in text.filter(pl.col(name).str.contains(ERROR_CELL))["line", name].rows():
            faults.found.append(table.fault(line, f'"{table.header[found[name]]}" is {cell}. Mend its formula.'))
    with faults:
        values |= _days(cells, {name: found[name] for name in _DAYS if name in found}, study)
    for name in (each for each in _NUMBERS if each in found):
        with faults:
            values[name] = read_hours(cells, found[name], name != "due_spread_days")
    if "type" in found:
        values["type"] = known_names(text["type"], study.task_types)
    if "priority" in found:
        values["priority"] = known_names(text["priority"], options.priority_usd_per_day)
        if free := sorted(set(text["priority"].filter(values["priority"].is_null())) - {""}):
            account.caution(f"{table.name}: priority_usd_per_day puts no cost on: {', '.join(free[:20])}.")
    if "status" in found:
        values["status"] = status_meanings(
            text["status"], {str(key): own for key, own in options.status.items()}, table.name
        )
    unread = {name: pl.lit(None) for name in WORK_ORDERS.columns if name not in found or name in _DAYS + _NUMBERS}
    orders = WORK_ORDERS.conform(text.with_columns(**unread | values))
    times = [
        values.get(f"{name}_at", pl.Series([None] * text.height, dtype=TIME)).alias(f"{name}_at") for name in _MOMENTS
    ]

    first_line: dict[str, tuple[int, dict[str, Any]]] = {}
    keep, hours_read = [], "repair_hours" in values or "repair_hours" not in found
    for order, written in zip(orders.iter_rows(named=True), text.iter_rows(named=True), strict=True):
        line, earlier = first_line.setdefault(order["order"].casefold(), (written["line"], order))
        keep.append(line == written["line"])
        problems = [each for each in _problems(order, written, study) if hours_read or "repair_hours" not in each]
        if order["order"] and earlier != order:
            problems.append(f'order "{order["order"]}" is also on line {line}. Give each order its own number.')
        faults.found += [table.fault(written["line"], problem) for problem in problems]
    faults.raise_any()
    named = ", ".join(f'{name} from "{table.header[column]}"' for name, column in found.items())
    account.fact(f"{table.name}: {sum(keep)} order(s), with {named}.")
    return orders.with_columns(times).filter(pl.Series(keep, dtype=pl.Boolean))


def _find(table: Table, columns: dict[str, Column], study: Study) -> dict[str, int]:
    """A column that the study names is not taken for another as well."""
    taken = {at for column in columns.values() if column.chosen for at in table.candidates(column)}
    options = {
        name: [at for at in table.candidates(each) if each.chosen or at not in taken] for name, each in columns.items()
    }
    options["type"] *= bool(study.task_types)  # many exports have a type column of their own
    if len(options["status"]) > 1 and not columns["status"].chosen:
        names = " or ".join(f'"{table.header[at]}"' for at in options["status"])
        account.assumption(
            f"{table.name}: the status could be {names}, so none is read. Choose with {columns['status'].setting}."
        )
        options["status"] = []
    needed, faults = ["order", "turbine", "due", *([] if options["type"] else ["repair_hours"])], Faults()
    for name, column in columns.items():
        with faults:
            if options[name]:
                table.only(column, options[name])
            elif name in needed or (column.chosen and name != "type"):
                raise table.absent(column)
    if not options["order"] and sum(map(bool, options.values())) < 3:
        raise OtherTableError("\n".join(map(str, faults.found)))
    faults.raise_any()
    if absent := [name for name in ("raised", "failed", "completed", "priority") if options.get(name) == []]:
        account.caution(f"{table.name} has no column for: {', '.join(absent)}. Those cells count as empty.")
    _note_unused(table, {name: next(iter(own), None) for name, own in options.items()})
    return {name: own[0] for name, own in options.items() if own}


def _days(cells: Cells, columns: dict[str, int], study: Study) -> dict[str, pl.Series]:
    """By the farm's clock, and any times of day under `_at`.

    They are read together, so that one which shows the order of day and month settles all.
    """
    spelled = (
        pl.concat([cells[column] for column in columns.values()]).str.replace(_NO_DATE, "").str.replace(ERROR_CELL, "")
    )
    parsed, days = parse_dates(cells.table, spelled, pl.concat([cells.lines] * len(columns))), {}
    for number, (name, column) in enumerate(columns.items()):
        own, zone = (
            parsed.slice(number * len(cells.lines), len(cells.lines)),
            header_of(cells.table.header[column]).zone,
        )
        days[name] = own["clock"].dt.date()
        # A column of nothing but midnights holds days, whatever offset its export has added.
        if (own["clock"] != own["clock"].dt.truncate("1d")).any():
            moments = to_utc(own, Zone(study.farm.timezone) if zone is None or zone.name == LOCAL else zone)
            local = moments.dt.convert_time_zone(study.farm.timezone)
            days[name] = local.dt.date().fill_null(days[name])
            days[f"{name}_at"] = pl.select(pl.when(local != local.dt.truncate("1d")).then(moments)).to_series()
    return days


def _note_unused(table: Table, at: dict[str, int | None]) -> None:
    """A misspelt column, or one that the planner trusts, must not pass unnoticed."""
    absent = [name for name, column in at.items() if column is None]
    others = table.read(column for column in range(len(table.header)) if column not in at.values()).frame.drop("line")
    if unused := [table.header[int(each.name)] or "(no name)" for each in others if (each != "").any()]:
        hints = [did_you_mean(header, absent, 0.75) for header in unused if header.casefold() not in absent]
        account.caution(
            f"{table.name}: these columns play no part in the plan: {', '.join(unused[:20])}.{''.join(hints)}"
        )


def _without_notes(cells: Cells) -> Cells:
    """Less comments and totals. An order may itself start with #, but then it has hours or a date."""
    first = pl.first()
    alone = pl.sum_horizontal(pl.exclude("line") != "") <= 1
    total = first.str.contains(r"(?i)^(totals?|sum)\b") & (pl.nth(1) == "")
    comment = first.str.starts_with("# ") & (pl.sum_horizontal(pl.exclude("line").str.contains(r"^\d")) == 0)
    return cells.filter(~(comment | total | (alone & first.str.contains(r"^#|^$|\D \w+ "))))


def read_hours(cells: Cells, column: int, has_unit: bool) -> pl.Series:
    """Also as 6 h or 6:30, whatever unit the header has. NaN for anything else."""
    text = cells[column].str.replace(r"(?i)^([\d.,]+) ?(h|hrs?|hours?)$", "$1")
    clock = text.str.extract_groups(r"^(\d+):([0-5]\d)(?::00)?$").struct.unnest().cast(pl.Float64, strict=False)
    plain = parse_numbers(Cells(cells.table, cells.frame.with_columns(text)), column, lenient=True)
    in_hours = plain.zip_with(text != cells[column], plain * (_hours_per_unit(cells.table, column) if has_unit else 1))
    return (clock["1"] + clock["2"] / 60).fill_null(in_hours)


def _hours_per_unit(table: Table, column: int) -> float:
    header = header_of(table.header[column])
    unit = header.unit if header.unit and header.unit.kind == "duration" else None
    if header.unknown_notes or (unit and unit.factor is None):
        problem = f'column "{header.text}" must be in hours or minutes. Convert it, and say so in the header.'
        raise table.fault(table.header_line, problem)
    return (unit and unit.factor) or 1


def _problems(order: dict[str, Any], written: dict[str, Any], study: Study) -> Iterator[str]:
    name = f'order "{order["order"]}"'
    if not order["order"]:
        yield "the order has no number. Give it one, or delete the row."
    if order["turbine"] is None:
        hint = did_you_mean(written["turbine"], study.farm.places) or " Correct it, or add it to farm.turbines."
        yield f'{name} is for turbine "{written["turbine"]}", which the farm does not have.{hint}'
    if written.get("type") and order["type"] is None:
        yield f'{name} has type "{written["type"]}". Use one of {", ".join(study.task_types)}, or leave it empty.'
    hours = order["repair_hours"]
    if hours is None and order["type"]:
        hours = study.task_types[order["type"]].repair_hours
    if hours is None or not 0 < hours <= MAX_REPAIR_HOURS:
        remedy = f"Give more than 0 and at most {MAX_REPAIR_HOURS} hours."
        yield f'{name} has repair_hours "{written.get("repair_hours", "")}". {remedy}'
    elif order["hours_done"] is not None and not order["completed"] and not 0 <= order["hours_done"] < math.inf:
        yield f'{name} has hours_done "{written["hours_done"]}". Give 0 or more hours, or leave it empty.'
    if not 0 <= (order["due_spread_days"] or 0) <= 365:
        yield f'{name} has a spread of "{written["due_spread_days"]}". Give 0 to 365 days.'
    if order["raised"] and order["completed"] and order["completed"] < order["raised"]:
        yield f"{name} was completed before it was raised. Correct one of the dates."
    if order["pinned"] and order["earliest_start"] and order["pinned"] < order["earliest_start"]:
        yield f"{name} is pinned to a day before its earliest start. Correct one of the dates."
