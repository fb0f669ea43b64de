"""The open work by task type: what is left, when it should be finished, and how much of it will be late."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.tasks import days_until_planned
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.expected_cost import LEAST_LATE_ORDERS, ExpectedCost
from host_pipeline.planning.value.work_left import WorkValue
from host_pipeline.planning.wording.phrases import counted
from host_pipeline.study.tables.daily_plans import BACKLOG


def backlog(
    orders: Sequence[Order], rows: Mapping[str, Row], visits: Sequence[Visit], problem: Problem, left: WorkValue
) -> pl.DataFrame:
    """The `backlog` table, with a row for each task type.

    An order takes its day from the plan as far as the forecast reaches, and from the expected cost beyond.
    """
    planned = {job.order.name: job.last_day for job in problem.state.heavy_jobs}
    for visit in (each for each in visits if each.finishes):
        if problem.day_of(visit) < problem.expected.forecast_days or visit.order.name not in left.finish:
            planned[visit.order.name] = visit.day
    finish: dict[str, date | None] = {**left.finish, **planned}

    def late_chance(order: Order) -> float:
        if order.due is None:
            return 0
        if order.due < problem.state.day or planned.get(order.name, date.min) > order.due:
            return 1
        if order.failed or order.name not in left.late_chance:  # the value counts every failure as late
            return float((finish.get(order.name) or date.max) > order.due)
        return left.late_chance[order.name]

    of_type: defaultdict[str | None, list[Order]] = defaultdict(list)
    for order in orders:
        of_type[rows[order.name]["type"]].append(order)
    table = []
    kinds: list[str | None] = [*problem.study.task_types]
    if None in of_type:
        kinds.append(None)
    for kind in kinds:
        own = of_type[kind]
        days = [finish.get(order.name) for order in own]
        table.append(
            {
                "type": kind,
                "open": len(own),
                "begun": sum(order.started for order in own),
                "hours_left": round(sum(order.minutes_left for order in own) / 60, 2),
                "expected_finish": None if None in days else max(filter(None, days), default=None),
                "expected_late": round(sum(map(late_chance, own))),
            }
        )
    return BACKLOG.from_rows(table)


def notes(cost: ExpectedCost, view: Problem) -> Iterator[str]:
    """Notes on orders that too short a notice makes late, and on those for which no day is found."""
    study = view.study
    day = view.state.day
    if cost.late_for_short_notice >= LEAST_LATE_ORDERS:
        hidden = sum(days_until_planned(task, day, study) > 0 for task in view.tasks)
        remedy = "Raise notice_days in [planning]"
        if study.farm.positions:
            remedy += ", or remove it and" if study.planning.sets_notice else ", or"
            remedy += " give the orders an earliest_start"
        yield (
            f"With notice_days = {study.planning.notice_days}, the plan does not see {counted(hidden, 'order')} yet. "
            f"That is expected to make {counted(max(round(cost.late_for_short_notice), 1), 'order')} late that could "
            f"be in time. {remedy}."
        )
    if count := sum(finish is None for finish in cost.left.finish.values()):
        yield (
            f"No day is found for {counted(count, 'order')} by {view.calendar.date_of(view.days - 1)}. "
            "The expected cost counts the work, and the waiting until then."
        )
