"""What can be wrong with an order. The faults of one that is over must not stop today's plan."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from host_pipeline.arrays import Row
from host_pipeline.errors import Faults
from host_pipeline.sources.orders.operations import is_over, one_order
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.vocabulary import share_of
from host_pipeline.study.fields import MAX_REPAIR_HOURS, did_you_mean
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class OrderRow:
    """One row of the export: its cells as they are written and as they are read, and what is wrong with them."""

    line: int
    written: Mapping[str, str]
    read: Row
    cell_problems: Sequence[str]


def checked_orders(rows: Sequence[OrderRow], table: Table, study: Study, faults: Faults) -> list[Row]:
    """One row for each order, with its operations combined and what is wrong with it under `fault`.

    The faults of an order that is not over also go to `faults`.
    """
    by_order: dict[str | int, list[OrderRow]] = {}
    for row in rows:
        key = row.read["order"].casefold() or row.line  # a row without a number stands alone
        by_order.setdefault(key, []).append(row)
    orders = []
    for own in by_order.values():
        operations: dict[str, OrderRow] = {}
        problems = []
        for row in own:
            earlier = operations.setdefault(row.written.get("operation", ""), row)
            problems += [(row.line, problem) for problem in _conflicts(row, earlier, own[0])]
        order = one_order([row.read for row in operations.values()])
        to_do = [row for row in own if not is_over(row.read)]
        for row in to_do or own:
            problems += [(row.line, problem) for problem in (*row.cell_problems, *_problems(row, study))]
        problems += [(row.line, _wrong_hours(row)) for row in _without_hours(order, to_do or own, study)]
        if len(own) > len(operations) and not problems:
            problems += _unread_differences(own, table)
        found = [table.fault(line, problem) for line, problem in sorted(problems, key=lambda each: each[0])]
        orders.append(order | {"fault": "\n".join(map(str, found)) or None})
        if to_do:
            faults.found += found
    return orders


def _conflicts(row: OrderRow, same_operation: OrderRow, first: OrderRow) -> Iterator[str]:
    """The ways in which a row contradicts an earlier row of its order. A row that is simply repeated counts once."""
    name = f'order "{row.read["order"]}"'
    if row is not same_operation and row.read != same_operation.read:
        yield (
            f"{name} is also on line {same_operation.line}. Give each order its own number or, if these are its "
            "operations, number them in a column operation."
        )
    elif any(row.read[each] != first.read[each] for each in ("turbine", "type")):
        yield f"{name} is also on line {first.line}, for another turbine or type. Give each its own number."


def _unread_differences(rows: Sequence[OrderRow], table: Table) -> list[tuple[int, str]]:
    """The line and the problem, in a list, of the first row that repeats another but for a column that is not read.

    Such rows may be operations, whose hours would add up. If that column holds times, as of two exports that were
    joined, they are repeats.
    """
    cells = {row.line: [cell.strip() for cell in next(table.raw.rows(row.line))[1]] for row in rows}
    first: dict[str | None, OrderRow] = {}  # by operation
    for row in rows:
        same = first.setdefault(row.written.get("operation"), row)
        earlier = same.line
        spellings = set(zip(same.written.values(), row.written.values(), strict=True))
        pairs = enumerate(zip_longest(cells[earlier], cells[row.line], fillvalue=""))
        differing = [at for at, pair in pairs if pair[0] != pair[1] and pair not in spellings]
        if names := [table.header[at] for at in differing if at < len(table.header) and not table.holds(at, "date")]:
            problem = (
                f'order "{row.read["order"]}" is also on line {earlier}, and differs only under "{names[0]}". If the '
                f'rows are its operations, set columns = {{ operation = "{names[0]}" }} in [{table.section}]. '
                "If they are repeats, delete that column."
            )
            return [(row.line, problem)]
    return []


def _problems(row: OrderRow, study: Study) -> Iterator[str]:
    """What is wrong with one row's values, each with its remedy."""
    order = row.read
    written = row.written
    name = f'order "{row.read["order"]}"'
    if not order["order"]:
        yield "the order has no number. Give it one, or delete the row."
    if order["turbine"] is None:
        hint = did_you_mean(written["turbine"], study.farm.assets) or " Correct it, or add it to the farm's turbines."
        yield f'{name} is for turbine "{written["turbine"]}", which the farm does not have.{hint}'
    if written.get("type") and order["type"] is None:
        yield f'{name} has type "{written["type"]}". Use one of {", ".join(study.task_types)}, or leave it empty.'
    if not (order["repair_hours"] or 0) >= 0:
        yield _wrong_hours(row)
    if order["hours_done"] is not None and not order["completed"] and not 0 <= order["hours_done"] < math.inf:
        yield f'{name} has hours_done "{written["hours_done"]}". Give 0 or more hours, or leave it empty.'
    if problem := derate_problem(written.get("derated_to", ""), order["type"], study):
        yield f"{name} {problem}"
    if not 0 <= (order["due_spread_days"] or 0) <= 365:
        yield f'{name} has a spread of "{written["due_spread_days"]}". Give 0 to 365 days.'
    if order["raised"] and order["completed"] and order["completed"] < order["raised"]:
        yield f"{name} was completed before it was raised. Correct one of the dates."
    if order["pinned"] and order["earliest_start"] and order["pinned"] < order["earliest_start"]:
        yield f"{name} is pinned to a day before its earliest start. Correct one of the dates."


def derate_problem(cell: str, type_name: str | None, study: Study) -> str | None:
    """What is wrong with a derate, and the remedy, worded to follow the order's name. None if it is sound."""
    share = share_of(cell)
    if share is not None and math.isnan(share):
        return f'has derated_to "{cell}". Give a share of its rating, as 0.5 or 50%, or leave it empty.'
    if not study.can_plan(study.work_of(type_name, True, share)):
        return "is derated, which only trips that are routed can weigh. Add [farm.positions], or empty derated_to."
    return None


def _without_hours(order: Row, rows: Sequence[OrderRow], study: Study) -> Sequence[OrderRow]:
    """The rows to blame if an order lacks usable hours.

    One of several operations may take 0 hours, as a milestone does, but must say so.
    """
    hours = order["repair_hours"]
    if hours is None:
        return [] if order["type"] and study.task_types[order["type"]].repair_hours else rows
    if hours == 0 or hours > MAX_REPAIR_HOURS:
        return rows[:1]
    return [row for row in rows if row.read["repair_hours"] is None]


def _wrong_hours(row: OrderRow) -> str:
    problem = f'order "{row.read["order"]}" has repair_hours "{row.written.get("repair_hours", "")}".'
    return f"{problem} Give more than 0 and at most {MAX_REPAIR_HOURS} hours."
