"""The turbines that stand still or are derated, and what each open order costs for a day of waiting."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.plant.derates import Derate, derate_of
from host_pipeline.farm.plant.loss import lost_mw
from host_pipeline.farm.plant.standstill import Cause, Standstill, last_of_each_stop, standstills_of
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.tables.daily_plans import STOPPED


@dataclass(frozen=True, eq=False)
class LossesAtDayStart:
    """What each turbine loses a day, and what each order costs for a day of waiting, as the day begins."""

    problem: Problem
    loss_usd: Floats  # by turbine, on a mean day of the forecast
    waiting_usd: dict[str, float]  # by order


def losses_at_day_start(tasks: Sequence[Task], problem: Problem) -> LossesAtDayStart:
    """The daily losses by turbine and by order.

    `tasks` are those open now, and the problem's are those that were open as the day began.
    """
    conditions = problem.mean_conditions.window(0, problem.expected.forecast_days)
    outages = {order.name: outage for order in problem.orders if (outage := order.outage_on(problem.state.day))}
    loss_usd = lost_mw(conditions.output_mw, outages.values(), conditions.spare_mw) @ conditions.price_usd_per_mwh
    loss_usd /= conditions.calendar.days

    def own_loss_usd(name: str) -> float:
        """The daily loss that the order's repair would end.

        A repair gives nothing back of turbines that a wider outage, or a stop in place of a derate, cuts off.
        """
        if (own := outages.get(name)) is None:
            return 0.0
        worse = (
            each
            for each in outages.values()
            if not each.cap_mw and (own.cap_mw or len(each.turbines) > len(own.turbines))
        )
        return float(loss_usd[list(set(own.turbines).difference(*(each.turbines for each in worse)))].sum())

    if not tasks:
        return LossesAtDayStart(problem, loss_usd, {})
    costing = Costing(replace(problem, tasks=tuple(tasks)), STRATEGIES["host-plus"])
    fees_usd = np.diff(costing.charges_usd[:, :2])[:, 0]  # what waiting from today to tomorrow adds
    waiting_usd = {task.name: own_loss_usd(task.name) + float(usd) for task, usd in zip(tasks, fees_usd, strict=True)}
    return LossesAtDayStart(problem, loss_usd, waiting_usd)


def _spans(visits: Iterable[Visit], problem: Problem) -> tuple[list[Standstill], list[Derate]]:
    """The standstills and derates if every visit goes ahead. Heavy work counts as far as it lies within the horizon."""
    visits_of: defaultdict[str, list[Visit]] = defaultdict(list)
    calendar = problem.calendar.window(0, problem.days)
    for visit in (
        *map(problem.timed, sorted(visits, key=lambda visit: (visit.day, visit.finishes))),
        *_heavy_visits(problem),
    ):
        visits_of[visit.order.name].append(visit)
    return (
        [each for order in problem.orders for each in standstills_of(order, visits_of[order.name], calendar)],
        [each for order in problem.orders if (each := derate_of(order, visits_of[order.name], calendar))],
    )


def _heavy_visits(problem: Problem) -> Iterator[Visit]:
    """Each heavy job as one visit, over all its expected days within the horizon."""
    calendar = problem.calendar
    for job in problem.state.heavy_jobs:
        first = calendar.day_of(job.first_day)
        last = calendar.day_of(job.last_day)
        if first < problem.days:
            start = calendar.start_of(first)
            end = calendar.start_of(min(last + 1, problem.days))
            day = calendar.date_of(min(last, problem.days - 1))
            yield Visit(job.order, day, calendar.time_of(start), 60 * (end - start), last < problem.days, group=0)


def stopped_turbines(losses: LossesAtDayStart, visits: Iterable[Visit]) -> pl.DataFrame:
    """The `stopped` table: each turbine that is stopped or derated as the day begins, and when it is back.

    A turbine runs again when no order stops it, so other work that overlaps its repair counts too. One that is only
    derated is listed until it runs at full power.
    """
    problem = losses.problem
    calendar = problem.calendar
    standstills, derates = _spans(visits, problem)
    held: defaultdict[int, dict[str, Order]] = defaultdict(dict)  # the orders that hold each turbine back
    for standstill in standstills:
        if standstill.first_minute == 0 and standstill.cause in (Cause.FAILED, Cause.BETWEEN_VISITS):
            for turbine in standstill.order.stops:
                held[turbine][standstill.order.name] = standstill.order
    last_of: dict[int, Standstill | Derate] = {**last_of_each_stop(standstills, 0)}
    rows = []
    standing_still = set(held)
    day_ends = calendar.minute_of(first_hour_of(calendar.date_of(1), calendar.timezone, problem.study.night_hours))
    for derate in sorted((each for each in derates if each.first_minute == 0), key=lambda each: each.end_minute):
        for turbine in set(derate.order.stops) - standing_still:
            held[turbine][derate.order.name] = derate.order
            last_of[turbine] = derate
    for turbine, orders in held.items():
        last = last_of[turbine]
        horizon = 60 * calendar.start_of(problem.days)
        day = int(calendar.day_of_hour[(last.end_minute - 1) // 60]) if last.end_minute < horizon else None
        # The end of a heavy job is only expected, and may lie beyond the horizon.
        heavy_ends = {job.last_day: job.order for job in problem.state.heavy_jobs if job.order.name in orders}
        if heavy_ends and (day is None or last.order.is_heavy):
            last = last._replace(order=heavy_ends[max(heavy_ends)])
            day = calendar.day_of(max(heavy_ends))
        is_of_this_plan = day is not None and not last.order.is_heavy and last.end_minute <= day_ends
        failures = [order.first_late_day for order in orders.values() if order.is_corrective_on(problem.state.day)]
        least_share = min(order.work.derates_to for order in orders.values())
        rows.append(
            {
                "turbine": problem.conditions.turbines[turbine],
                "order": last.order.name,
                "since": min(filter(None, failures), default=None),
                "loss_usd_per_day": round(float(losses.loss_usd[turbine]), 2),
                "expected_back": None if day is None else calendar.date_of(day),
                "back_at": calendar.moment_at(last.end_minute) if is_of_this_plan else None,
                "provisional": day is not None and (day >= problem.expected.forecast_days or last.order.is_heavy),
                "orders": list(dict.fromkeys([*orders, last.order.name])),
                "derated_to": None if turbine in standing_still else least_share,
            }
        )
    return STOPPED.from_rows(rows).sort("since", "turbine", nulls_last=True)
