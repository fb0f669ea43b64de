"""The rows of the work-order file as orders."""

from datetime import date
from typing import Any

from host_pipeline.farm.orders import Order
from host_pipeline.study.sections.run_settings import OrderFile
from host_pipeline.study.settings import Study

OVERRUN_MINUTES = 60  # the work that is taken to be left of an order that has used up its estimate


def order_of(study: Study, options: OrderFile, row: dict[str, Any], day: date) -> Order:
    """The order that a row describes, as it stands on `day`.

    An order past its due day counts as failed, unless its due day has a spread or its work may run late.
    """
    work = study.work_of(row["type"], bool(row["failed"]), row["derated_to"])
    hours = _hours(study, row)
    # Work that may run late, and is late already, is so for certain.
    is_certain = row["failed"] or not row["due"] or (row["due"] < day and not work.can_fail)
    return Order(
        row["order"],
        study.farm.assets[row["turbine"]],
        work,
        total_minutes=study.planned_minutes(hours),
        minutes_left=OVERRUN_MINUTES if has_overrun(study, row) else study.planned_minutes(hours - _hours_done(row)),
        started=bool(_hours_done(row)),
        raised=row["raised"],
        due=row["due"],
        due_spread_days=0 if is_certain else row["due_spread_days"] or 0,
        failed=row["failed"],
        earliest_start=row["earliest_start"],
        part_arrives=row.get("part_arrives"),  # earlier releases stored none
        pinned=row["pinned"],
        priority_usd_per_day=options.priority_usd_per_day.get(row.get("priority") or "", 0),
    )


def _hours(study: Study, row: dict[str, Any]) -> float:
    return study.hours_of(row["type"], row["repair_hours"])


def _hours_done(row: dict[str, Any]) -> float:
    return float(row["hours_done"] or 0)


def has_overrun(study: Study, row: dict[str, Any]) -> bool:
    """Whether the order has used up its estimated hours."""
    return _hours_done(row) >= _hours(study, row)


def overrun_note(study: Study, row: dict[str, Any]) -> str:
    return (
        f"{row['order']} has {_hours_done(row):g} h done of the {_hours(study, row):g} h estimated, and is still open. "
        f"The plan takes {OVERRUN_MINUTES / 60:g} h to remain. Enter the hours left in the log, or fill in completed."
    )
