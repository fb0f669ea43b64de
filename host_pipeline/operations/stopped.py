"""The turbines that stand still, and what each open order costs for a day of waiting."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.timetable import clock
from host_pipeline.study.tables.daily_plans import STOPPED


@dataclass(frozen=True, eq=False)
class Standing:
    """How things stand as the day begins."""

    problem: Problem
    down: list[Task]  # those that hold their turbines still
    revenue_usd: Floats  # by turbine, on a mean day of the forecast
    waiting_usd: dict[str, float]  # by order


def standing_of(tasks: Sequence[Task], problem: Problem) -> Standing:
    if not tasks:
        return Standing(problem, [], np.zeros(0), {})
    costing, days = (
        Costing(replace(problem, tasks=tuple(tasks)), STRATEGIES["host-plus"]),
        problem.expected.forecast_days,
    )
    conditions, down = problem.expected.conditions, costing.down[:, 0] == 1

    def usual_day_usd(output_mw: Floats) -> Floats:
        hourly_usd = np.maximum(output_mw - conditions.spare_mw, 0) * conditions.price_usd_per_mwh
        day_usd: Floats = hourly_usd[:, : problem.calendar.start_of(days)].sum(axis=1) / days
        return day_usd

    waiting_usd = down * usual_day_usd(costing.output_mw) + np.diff(costing.charges_usd[:, :2])[:, 0]
    by_order = dict(zip((task.name for task in tasks), waiting_usd.tolist(), strict=True))
    return Standing(
        problem, [tasks[at] for at in np.flatnonzero(down).tolist()], usual_day_usd(costing.turbine_output_mw), by_order
    )


def stopped_turbines(standing: Standing, plan: Plan, orders: dict[str, Any]) -> pl.DataFrame:
    problem, calendar, held = standing.problem, standing.problem.calendar, defaultdict(list)
    finishes = {visit.task.name: visit for visit in plan.visits if visit.finishes}
    for task in standing.down:
        for turbine in task.stops:
            held[turbine].append(task)

    def back(task: Task) -> tuple[int, int]:
        """The day, and the minute if that is known."""
        visit = finishes.get(task.name)
        return (problem.days, 0) if visit is None else (visit.day, 0 if visit.day else visit.span[1])

    rows = []
    for turbine, tasks in held.items():
        last, past_due = max(tasks, key=back), [orders[task.name] for task in tasks if task.residual_life_days <= 0]
        day, minute = back(last)
        rows.append(
            {
                "turbine": problem.expected.conditions.turbines[turbine],
                "order": last.name,
                "since": min((each["failed"] or each["due"] + timedelta(1) for each in past_due), default=None),
                "loss_usd_per_day": round(float(standing.revenue_usd[turbine]), 2),
                "expected_back": calendar.date_of(day) if day < problem.days else None,
                "back_at": None if day else clock(minute, calendar),
                "provisional": problem.expected.forecast_days <= day < problem.days,
                "orders": [task.name for task in tasks],
            }
        )
    return STOPPED.from_rows(rows).sort("since", "turbine", nulls_last=True)
