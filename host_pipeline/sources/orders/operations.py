"""An order that the maintenance system exports as several operations, each on its own row."""

from collections.abc import Callable, Sequence
from typing import Any

from host_pipeline.arrays import Row
from host_pipeline.sources.orders.status import CANCELLED, CLOSED, HOLD

_COMBINED_BY: dict[str, Callable[[list[Any]], Any]] = {
    **dict.fromkeys(("repair_hours", "hours_done"), sum),
    **dict.fromkeys(("earliest_start", "completed", "completed_at"), max),
    **dict.fromkeys(("due", "pinned", "raised", "raised_at", "failed", "failed_at", "derated_to"), min),
}


def is_over(row: Row) -> bool:
    """Whether an order or operation is completed, closed or cancelled."""
    return row["completed"] is not None or row["status"] in (CANCELLED, CLOSED)


def one_order(operations: Sequence[Row]) -> Row:
    """One order from its operations that are still to do: their hours add up, and each date is the strictest.

    If all are over, those that were not cancelled count or, failing that, all of them.
    """
    if len(operations) == 1:
        return operations[0]
    to_do = [row for row in operations if not is_over(row)]
    counted = to_do or [row for row in operations if row["status"] != CANCELLED] or operations
    order = dict(counted[0])
    for name, rule in _COMBINED_BY.items():
        values = [row[name] for row in counted if row[name] is not None]
        order[name] = rule(values) if values else None
    if any(row["status"] == HOLD for row in counted):
        order["status"] = HOLD
    return order
