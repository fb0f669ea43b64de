"""How far the work on an order has got: by the export, the log's reports, and the visits that were planned."""

from collections.abc import Sequence
from dataclasses import replace

from host_pipeline.farm.orders import Order
from host_pipeline.farm.record.events import Entry, Listing
from host_pipeline.farm.record.issued import IssuedPlan, IssuedVisit

ROUNDING_MINUTES = 1  # hours are entered to two decimals


def as_reported(order: Order, minutes_left: int, is_after_work: bool) -> Order:
    """The order with the minutes that a report says are left.

    A figure for an order that nobody has worked on is only a new estimate, and leaves its turbine running.
    """
    is_started = order.started or (is_after_work and abs(minutes_left - order.total_minutes) > ROUNDING_MINUTES)
    total_minutes = max(order.total_minutes, minutes_left) if is_started else minutes_left or order.total_minutes
    return replace(order, minutes_left=minutes_left, total_minutes=total_minutes, started=is_started)


def follows_work(report: Entry, minutes_left: int, visits: Sequence[IssuedVisit]) -> bool:
    """Whether some work came before the report. A visit after which as much is left as before was called off."""
    before = [visit for visit in visits if visit.start < report.entered]
    if not before:
        return bool(visits) and visits[0].was_started
    return before[-1].was_started or abs(minutes_left - before[-1].minutes_before) > ROUNDING_MINUTES


def is_on_record(
    visit: IssuedVisit, plan: IssuedPlan | None, order: Order, report: Entry | None, listing: Listing | None
) -> bool:
    """Whether the log or the export says what became of the visit. `order` is as they have it.

    A figure from before the visit does not. Nor does one that its plan knew of, as of an overrun at noon.
    """
    if report and not report.hours:
        return True
    if report:
        time = report.entered
    elif listing and order.started and order.minutes_left < visit.minutes_before:  # the export has moved on since
        time = listing.since
    else:
        return False
    return time >= visit.end or (time > visit.start and plan is not None and not plan.knew_of(time))


def after_visit(order: Order, visit: IssuedVisit, report: Entry | None) -> Order:
    """The order with the visit's work done, less any of that work that its progress counts already."""
    if report:
        minutes_left = order.minutes_left - visit.minutes_after(report.entered)
    elif order.started and order.minutes_left < visit.minutes_before:  # the export has moved on since
        minutes_left = min(order.minutes_left, visit.minutes_before - visit.minutes)
    else:
        minutes_left = order.minutes_left - visit.minutes
    is_finished = minutes_left <= (ROUNDING_MINUTES if visit.finishes else 0)
    has_kept_its_pin = order.pinned == visit.day
    return replace(
        order,
        minutes_left=0 if is_finished else minutes_left,
        started=True,
        pinned=None if has_kept_its_pin else order.pinned,
        lock=None if has_kept_its_pin else order.lock,
    )
