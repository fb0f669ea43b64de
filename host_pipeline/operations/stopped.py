"""The turbines that stand still, and what each open order costs for a day of waiting."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.standstill import Cause, Standstill, last_of_each_stop, standstills_of
from host_pipeline.farm.tasks import Task
from host_pipeline.operations.todays_weather import any_task
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.study.tables.daily_plans import STOPPED


@dataclass(frozen=True, eq=False)
class Standing:
    """How things stand as the day begins."""

    problem: Problem
    revenue_usd: Floats  # by turbine, on a mean day of the forecast
    waiting_usd: dict[str, float]  # by order


def standing_of(tasks: Sequence[Task], problem: Problem) -> Standing:
    if not tasks:
        tasks = [any_task(1)]  # turbines may have been stopped earlier in the day
    costing, days = (
        Costing(replace(problem, tasks=tuple(tasks)), STRATEGIES["host-plus"]),
        problem.expected.forecast_days,
    )
    conditions, down = problem.expected.conditions, costing.down[:, 0] == 1

    def usual_day_usd(output_mw: Floats) -> Floats:
        hourly_usd = np.maximum(output_mw - conditions.spare_mw, 0) * conditions.price_usd_per_mwh
        day_usd: Floats = hourly_usd[:, : problem.calendar.start_of(days)].sum(axis=1) / days
        return day_usd

    waiting_usd = (
        down * usual_day_usd(costing.place_output_mw)[costing.place_row] + np.diff(costing.charges_usd[:, :2])[:, 0]
    )
    by_order = dict(zip((task.name for task in tasks), waiting_usd.tolist(), strict=True))
    return Standing(problem, usual_day_usd(costing.turbine_output_mw), by_order)


def _standstills(whole_day: Plan, problem: Problem) -> list[Standstill]:
    """If every visit goes ahead. Heavy work counts as far as it lies within the horizon."""
    visits_of = defaultdict[str, list[Visit]](list)
    for visit in (*map(problem.timed, sorted(whole_day.visits, key=lambda visit: visit.day)), *_heavy_visits(problem)):
        visits_of[visit.order.name].append(visit)
    calendar = problem.calendar.window(0, problem.days)
    return [each for order in problem.orders for each in standstills_of(order, visits_of[order.name], calendar)]


def _heavy_visits(problem: Problem) -> Iterator[Visit]:
    """Each job as one, over all its expected days."""
    calendar = problem.calendar
    for job in problem.state.heavy_jobs:
        first, last = calendar.day_of(job.first_day), calendar.day_of(job.last_day)
        if first < problem.days:
            start, end = calendar.start_of(first), calendar.start_of(min(last + 1, problem.days))
            day = calendar.date_of(min(last, problem.days - 1))
            yield Visit(job.order, day, calendar.time_of(start), 60 * (end - start), last < problem.days, group=0)


def stopped_turbines(standing: Standing, whole_day: Plan) -> pl.DataFrame:
    """A turbine runs again when no order stops it, so other work that overlaps its repair counts too."""
    problem, calendar = standing.problem, standing.problem.calendar
    standstills = _standstills(whole_day, problem)
    held: dict[int, dict[str, Order]] = defaultdict(dict)
    for standstill in standstills:
        if standstill.first_minute == 0 and standstill.cause in (Cause.FAILED, Cause.BETWEEN_VISITS):
            for turbine in standstill.order.stops:
                held[turbine][standstill.order.name] = standstill.order
    rows, last_of = [], last_of_each_stop(standstills, 0)
    for turbine, orders in held.items():
        last, horizon = last_of[turbine], 60 * calendar.start_of(problem.days)
        day = int(calendar.day_of_hour[(last.end_minute - 1) // 60]) if last.end_minute < horizon else None
        # The end of a heavy job is only expected, and may lie beyond the horizon.
        heavy_ends = {job.last_day: job.order for job in problem.state.heavy_jobs if job.order.name in orders}
        if heavy_ends and (day is None or last.order.is_heavy):
            last, day = last._replace(order=heavy_ends[max(heavy_ends)]), calendar.day_of(max(heavy_ends))
        failures = [order.first_late_day for order in orders.values() if order.is_corrective_on(problem.state.day)]
        rows.append(
            {
                "turbine": problem.conditions.turbines[turbine],
                "order": last.order.name,
                "since": min(filter(None, failures), default=None),
                "loss_usd_per_day": round(float(standing.revenue_usd[turbine]), 2),
                "expected_back": None if day is None else calendar.date_of(day),
                "back_at": calendar.moment_at(last.end_minute) if day == 0 and not last.order.is_heavy else None,
                "provisional": day is not None and (day >= problem.expected.forecast_days or last.order.is_heavy),
                "orders": list(dict.fromkeys([*orders, last.order.name])),
            }
        )
    return STOPPED.from_rows(rows).sort("since", "turbine", nulls_last=True)
