"""A replay beside the dates that the farm recorded. The export has no hours, so both sides count whole days."""

from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.plant.loss import lost_mw


def beside_the_record(
    export: pl.DataFrame, orders: Mapping[str, Order], done: Sequence[Visit], last_day: date, actual: Conditions
) -> list[dict[str, object]]:
    """A row for each completed order of the export, with its recorded and its replayed outcome.

    `orders` are as the books see them. One that the replay leaves undone counts until `last_day`.
    """
    first_day = actual.calendar.first_day
    completed = export.filter(pl.col("completed").is_not_null()).to_dicts()
    finished = {visit.order.name: visit.day for visit in done if visit.finishes}
    own = []
    rows: list[dict[str, object]] = []
    for row in completed:
        order = orders[row["order"]]
        own.append(order)
        since = max(order.first_late_day or order.raised or first_day, first_day)
        facts = {name: row[name] for name in ("order", "turbine", "type", "completed")}
        rows.append(facts | {"since": since, "replayed": finished.get(order.name)})
    if not rows:
        return rows
    ends = {
        "recorded": [row["completed"] for row in completed],
        "replayed": [finished.get(order.name, last_day) for order in own],
    }
    for side, last_days in ends.items():
        stopped = [
            _days(order.first_late_day if order.work.can_fail else None, end, first_day)
            for order, end in zip(own, last_days, strict=True)
        ]
        lost_usd = _revenue_usd(own, stopped, actual)
        for result, row, end, days, usd in zip(rows, completed, last_days, stopped, lost_usd, strict=True):
            first_late_day = date.fromordinal(row["due"].toordinal() + 1) if row["due"] else None
            late = _days(first_late_day, end, first_day)
            result |= {f"{side}_days_stopped": len(days), f"{side}_days_late": len(late), f"{side}_lost_usd": usd}
    return rows


def _days(first: date | None, last: date, first_day: date) -> range:
    """The days from `first` through `last`, counted from the scenario's first day and without those before it."""
    return range(max((first - first_day).days, 0), (last - first_day).days + 1) if first else range(0)


def _revenue_usd(orders: Sequence[Order], stopped: Sequence[range], actual: Conditions) -> list[float]:
    """The revenue that each order loses on the days on which it stops turbines.

    A turbine's day counts once, for the order that stopped it first. Days past the data count as average days.
    """
    calendar = actual.calendar
    usd = np.zeros(len(orders))
    changes = sorted({calendar.days, *(day for days in stopped for day in (days.start, days.stop))})
    for first, end in pairwise(changes):
        # An order that derates bears only what the stopped turbines leave.
        own = sorted(
            (at for at, days in enumerate(stopped) if first in days),
            key=lambda at: (orders[at].outage.cap_mw > 0, stopped[at].start),
        )
        span = actual.window(first, end - first) if first < calendar.days else actual
        if own:
            outages = [orders[at].outage for at in own]
            lost_usd = lost_mw(span.output_mw, outages, span.spare_mw) @ span.price_usd_per_mwh
            lost_usd *= (end - first) / span.calendar.days
            for at in own:
                usd[at] += lost_usd[list(orders[at].stops)].sum()
                lost_usd[list(orders[at].stops)] = 0
    return [round(each, 2) for each in usd.tolist()]
