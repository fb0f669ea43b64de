"""The planner's own file of work orders. It is only ever read."""

import logging
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.locations import read_each
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.noise import generator
from host_pipeline.sources.tabular.dates import parse_dates
from host_pipeline.sources.tabular.headers import Column, bracketed
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, Table, open_table
from host_pipeline.sources.tabular.units import DURATION, unit_named
from host_pipeline.sources.turbines import TURBINE, known_names
from host_pipeline.study.fields import MAX_REPAIR_HOURS, did_you_mean
from host_pipeline.study.plan_tables import WORK_ORDERS
from host_pipeline.study.runs import Operations
from host_pipeline.study.settings import Study

log = logging.getLogger(__name__)

MOST_FAULTS_SHOWN = 30
_ON = r"( (date|day|on|at|by))?$"
_COLUMNS = {
    "order": Column("order number", r"^((work ?)?order|wo)( (id|no|nr|number))?$"),
    "turbine": TURBINE,
    "description": Column("description", r"^(short )?description$"),
    "type": Column("task type", r"^(task )?type$"),
    "raised": Column("day raised", rf"^(date )?(raised|created|reported|opened){_ON}"),
    "due": Column("due day", rf"^(date )?(due|deadline){_ON}"),
    "failed": Column("day of failure", rf"^(date )?(failed|failure){_ON}"),
    "completed": Column("day completed", rf"^(date )?(completed|completion|closed|finished){_ON}"),
    "earliest_start": Column("earliest start", rf"^earliest( start)?{_ON}"),
    "pinned": Column("pinned day", rf"^pinned( to)?{_ON}"),
    "priority": Column("priority", r"^((work ?)?order |wo )?priority$"),
    "repair_hours": Column("repair hours", r"^(repair( (hours?|time|h))?|(estimated )?hours|duration( (h|hours))?)$"),
    "hours_done": Column("hours done", r"^hours (done|worked)$"),
    "due_spread_days": Column("spread of the due day", r"^(due |life )?spread( days)?$"),
}
_DAYS = ("raised", "due", "failed", "completed", "earliest_start", "pinned")
_NUMBERS = ("repair_hours", "hours_done", "due_spread_days")
_SAMPLE_WORK = ("Pitch hydraulics", "Yaw brake", "Converter fan", "Gearbox oil filter", "Slip ring", "Anemometer")


def open_orders(study: Study, options: Operations, day: date, downloads: Downloads) -> pl.DataFrame:
    """Raised by `day` and not completed before it. What the file says of later days is not yet known."""
    if options.work_orders is None:
        orders = WORK_ORDERS.from_rows(list(_sample(study, options.seed, day)))
    else:
        version = downloads.now.isoformat()
        parts = read_each(
            [options.work_orders], lambda file: _read(file, study, options), downloads, "operations", version
        )
        if len(parts) > 1:
            raise InputError(f"{options.work_orders}: holds several files. Give one as work_orders in [operations].")
        orders = parts[0]
    is_open = (pl.col("raised") <= day).fill_null(True) & (pl.col("completed") >= day).fill_null(True)
    known = orders.filter(is_open).with_columns(pl.when(pl.col("failed") <= day).then("failed"), completed=None)
    return WORK_ORDERS.conform(known).sort("raised", "order")


def _read(file: File, study: Study, options: Operations) -> pl.DataFrame:
    columns = {name: each for name, each in _COLUMNS.items() if name != "priority" or options.priority_usd_per_day}
    table = open_table(file, list(columns.values()), options, "operations")
    at = {name: table.find(column) for name, column in columns.items()}
    at["type"] = at["type"] if study.task_types else None  # many exports have a type column of their own
    for name in ("order", "turbine", "due", *([] if at["type"] is not None else ["repair_hours"])):
        table.require(_COLUMNS[name])
    if absent := [name for name in ("raised", "failed", "completed", "priority") if at.get(name, 0) is None]:
        log.warning("%s has no column for: %s. Those cells count as empty.", file.name, ", ".join(absent))
    _note_unused(table, at)
    cells = _without_notes(table.read(at.values()))
    found = {name: column for name, column in at.items() if column is not None}
    text = pl.DataFrame({name: cells[column] for name, column in found.items()}).with_columns(line=cells.lines)

    # Dates are read together, so that one which shows the order of day and month settles the others.
    days = [name for name in _DAYS if name in found]
    spelled = pl.concat([text[name] for name in days]).str.replace(r"(?i)^(-+|n/?a|nan|nat|null|none|#n/a)$", "")
    parsed = parse_dates(table, spelled, pl.concat([cells.lines] * len(days)))["clock"].dt.date()
    values = {name: parsed.slice(number * text.height, text.height) for number, name in enumerate(days)}
    values |= {name: _hours(cells, found[name]) for name in _NUMBERS if name in found}
    values["turbine"] = known_names(text["turbine"], study.farm.places)
    if "type" in found:
        values["type"] = known_names(text["type"], study.task_types)
    if "priority" in found:
        values["priority"] = known_names(text["priority"], options.priority_usd_per_day)
        if free := sorted(set(text["priority"].filter(values["priority"].is_null())) - {""}):
            log.warning("%s: priority_usd_per_day puts no cost on: %s.", file.name, ", ".join(free[:20]))
    orders = text.with_columns(**values, **{name: pl.lit(None) for name in WORK_ORDERS.columns if name not in found})
    orders = WORK_ORDERS.conform(orders)

    first_line: dict[str, tuple[int, dict[str, Any]]] = {}
    faults, keep = [], []
    for order, written in zip(orders.iter_rows(named=True), text.iter_rows(named=True), strict=True):
        line, earlier = first_line.setdefault(order["order"].casefold(), (written["line"], order))
        keep.append(line == written["line"])
        problems = list(_problems(order, written, study))
        if order["order"] and earlier != order:
            problems.append(f'order "{order["order"]}" is also on line {line}. Give each order its own number.')
        faults += [str(table.fault(written["line"], problem)) for problem in problems]
    if faults:
        more = [f"... and {len(faults) - MOST_FAULTS_SHOWN} more."] if len(faults) > MOST_FAULTS_SHOWN else []
        raise InputError("\n".join(faults[:MOST_FAULTS_SHOWN] + more))
    return orders.filter(pl.Series(keep, dtype=pl.Boolean))


def _note_unused(table: Table, at: dict[str, int | None]) -> None:
    """A misspelt column, or a status that the planner trusts, must not pass unnoticed."""
    absent = [name for name, column in at.items() if column is None]
    others = table.read(column for column in range(len(table.header)) if column not in at.values()).frame.drop("line")
    if unused := [table.header[int(each.name)] or "(no name)" for each in others if (each != "").any()]:
        hints = [did_you_mean(header, absent, 0.75) for header in unused if header.casefold() not in absent]
        log.warning(
            "%s: these columns play no part in the plan: %s.%s", table.name, ", ".join(unused[:20]), "".join(hints)
        )


def _without_notes(cells: Cells) -> Cells:
    """Less comments and totals. An order may itself start with #, but then it has hours or a date."""
    first = pl.first()
    alone = pl.sum_horizontal(pl.exclude("line") != "") <= 1
    total = first.str.contains(r"(?i)^(totals?|sum)\b") & (pl.nth(1) == "")
    comment = first.str.starts_with("# ") & (pl.sum_horizontal(pl.exclude("line").str.contains(r"^\d")) == 0)
    return cells.filter(~(comment | total | (alone & first.str.contains(r"^#|^$|\D \w+ "))))


def _hours(cells: Cells, column: int) -> pl.Series:
    """Also as 6 h or 6:30, whatever unit the header has. NaN for anything else."""
    text = cells[column].str.replace(r"(?i)^([\d.,]+) ?(h|hrs?|hours?)$", "$1")
    clock = text.str.extract_groups(r"^(\d+):([0-5]\d)(?::00)?$").struct.unnest().cast(pl.Float64)
    plain = parse_numbers(Cells(cells.table, cells.frame.with_columns(text)), column, lenient=True)
    in_hours = plain.zip_with(text != cells[column], plain * _hours_per_unit(cells.table, column))
    return (clock["1"] + clock["2"] / 60).fill_null(in_hours)


def _hours_per_unit(table: Table, column: int) -> float:
    if _COLUMNS["due_spread_days"].matches(header := table.header[column]):
        return 1
    units = [unit_named(note, DURATION) for note in bracketed(header)]
    if units and not any(units):  # a day could be a shift, or 24 hours
        raise table.fault(
            table.header_line, f'column "{header}" must be in hours or minutes. Convert it, and say so in the header.'
        )
    return next((unit.factor for unit in units if unit), 1)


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
    elif order["hours_done"] is not None and not order["completed"] and not 0 <= order["hours_done"] < hours:
        yield f'{name} has hours_done "{written["hours_done"]}" of {hours:g}. Lower it, or fill in completed.'
    if not 0 <= (order["due_spread_days"] or 0) <= 365:
        yield f'{name} has a spread of "{written["due_spread_days"]}". Give 0 to 365 days.'
    if order["raised"] and order["completed"] and order["completed"] < order["raised"]:
        yield f"{name} was completed before it was raised. Correct one of the dates."
    if order["pinned"] and order["earliest_start"] and order["pinned"] < order["earliest_start"]:
        yield f"{name} is pinned to a day before its earliest start. Correct one of the dates."


def _sample(study: Study, seed: int, day: date) -> Iterator[dict[str, object]]:
    """Each turbine gets an order about every month, whatever the date."""
    this_month = day.toordinal() // 30
    for number, turbine in enumerate(study.farm.turbines, 1):
        for month in range(this_month - 2, this_month + 1):
            random = generator(seed, "orders", turbine, month)
            raised = date.fromordinal(month * 30 + int(random.integers(30)))
            life_days, failed = int(random.integers(10, 30)), random.random() < 0.15
            yield {
                "order": f"WO-{month % 1000:03d}-{number:02d}",
                "turbine": turbine,
                "description": _SAMPLE_WORK[random.integers(len(_SAMPLE_WORK))],
                "raised": raised,
                "due": None if failed else raised + timedelta(life_days),
                "failed": raised if failed else None,
                "completed": raised + timedelta(3 if failed else life_days - 3),
                "repair_hours": float(random.integers(2, 9)),
            }
