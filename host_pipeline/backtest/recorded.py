"""A replay beside the dates that the farm recorded. The export has no hours, so both sides count whole days."""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.ledger import energy_lost_mwh
from host_pipeline.farm.orders import Order


def beside_the_record(
    export: pl.DataFrame, orders: Mapping[str, Order], done: Sequence[Visit], last_day: date, actual: Conditions
) -> list[dict[str, object]]:
    """A row for each completed order. `orders` are as the books see them.

    One that the replay leaves undone counts to its `last_day`.
    """
    first_day, completed = actual.calendar.first_day, export.filter(pl.col("completed").is_not_null()).to_dicts()
    finished, own = {visit.order.name: visit.day for visit in done if visit.finishes}, []
    rows: list[dict[str, object]] = []
    for row in completed:
        own.append(order := orders[row["order"]])
        since = max(order.first_late_day or order.raised or first_day, first_day)
        facts = {name: row[name] for name in ("order", "turbine", "type", "completed")}
        rows.append(facts | {"since": since, "replayed": finished.get(order.name)})
    ends = {
        "recorded": [row["completed"] for row in completed],
        "replayed": [finished.get(order.name, last_day) for order in own],
    }
    for side, last_days in ends.items() if rows else ():
        stopped = [
            _days(order.first_late_day if order.work.can_fail else None, end, first_day)
            for order, end in zip(own, last_days, strict=True)
        ]
        lost_usd = _revenue_usd(own, stopped, actual)
        for result, row, end, days, usd in zip(rows, completed, last_days, stopped, lost_usd, strict=True):
            late = _days(row["due"] and date.fromordinal(row["due"].toordinal() + 1), end, first_day)
            result |= {f"{side}_days_stopped": len(days), f"{side}_days_late": len(late), f"{side}_lost_usd": usd}
    return rows


def _days(first: date | None, last: date, first_day: date) -> range:
    """Counted from the scenario's first day. Those before it are no part of the replay."""
    return range(max((first - first_day).days, 0), (last - first_day).days + 1) if first else range(0)


def _revenue_usd(orders: Sequence[Order], stopped: Sequence[range], actual: Conditions) -> list[float]:
    """By order. A turbine's day counts once, for the order that stopped it first. Days past the data count as usual."""
    calendar = actual.calendar
    days = max(calendar.days, *(each.stop for each in stopped))
    bearer = np.full((len(actual.turbines), days), len(orders))  # by turbine and day. The last stands for none
    for index in sorted(range(len(orders)), key=lambda index: stopped[index].start, reverse=True):
        bearer[np.ix_(orders[index].stops, stopped[index])] = index
    day_usd: Floats = np.array([calendar.sum_by_day(mw * actual.price_usd_per_mwh) for mw in actual.output_mw])
    is_stopped = bearer[:, : calendar.days] < len(orders)
    lost_mwh = energy_lost_mwh(60 * is_stopped.astype(np.int8)[:, calendar.day_of_hour], actual)
    # Curtailed output makes up for a part of each day's loss.
    share = calendar.sum_by_day(lost_mwh * actual.price_usd_per_mwh) / (day_usd * is_stopped).sum(axis=0).clip(1e-9)
    usual_usd = np.repeat(day_usd.mean(axis=1, keepdims=True), days - calendar.days, axis=1)
    lost_usd = np.bincount(bearer.ravel(), np.hstack([day_usd * share, usual_usd]).ravel(), len(orders) + 1)
    return [round(usd, 2) for usd in lost_usd[:-1].tolist()]
