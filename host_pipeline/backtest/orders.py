"""The work that arises in one scenario: listed in the study, or drawn from yearly rates."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from host_pipeline.conditions.daylight import longest_single_visit_minutes
from host_pipeline.planning.problem import Task
from host_pipeline.sources.providers.noise import generator
from host_pipeline.study.run_settings import Failure, PlannedTask
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class Order:
    """Days count from the scenario's first. `task` is what a planner is told; `failure_day` is the truth.

    For work that runs late, it is the first late day.
    """

    task: Task
    known_day: int
    failure_day: int

    def on_day(self, day: int, minutes_left: int) -> Task:
        task, failed = self.task, self.failure_day <= day
        life = 0 if failed else task.residual_life_days - day
        return replace(
            task,
            residual_life_days=life,
            work_minutes=minutes_left,
            started=minutes_left < task.work_minutes,
            earliest_day=max(task.earliest_day - day, 0),
            pinned_day=None if task.pinned_day is None or task.pinned_day < day else task.pinned_day - day,
            overdue=life <= 0 and not failed,
            merges_into=(),
        )

    def has_failed(self, day: int) -> bool:
        return self.task.work.late_usd_per_day is None and day >= self.failure_day

    def in_hindsight(self) -> Task:
        earliest_day = max(self.known_day, self.task.earliest_day)
        return replace(self.task, residual_life_days=self.failure_day, life_spread_days=0, earliest_day=earliest_day)


def scenario_orders(study: Study, scenario: date) -> list[Order]:
    """In the order in which they become known."""
    listed: list[PlannedTask | Failure] = [
        *study.tasks,
        *sorted(study.failures, key=lambda failure: failure.after_days),
    ]
    entries = [*listed, *_drawn(study, scenario)]
    longest_minutes = longest_single_visit_minutes(study, scenario)
    orders = [
        _order(study, scenario, entry, name, longest_minutes)
        for entry, name in zip(entries, _names(entries), strict=True)
    ]
    plain = [at for at, entry in enumerate(listed) if not entry.type and _is_plain(orders[at].task)]
    failures = [at for at in plain if isinstance(listed[at], Failure)]
    for turbine in {orders[at].task.place for at in failures}:
        own = [at for at in plain if orders[at].task.place == turbine]
        _merge(orders, [at for at in own if at not in failures], [at for at in own if at in failures])
    return sorted(orders, key=lambda order: order.known_day)


def _is_plain(task: Task) -> bool:
    return not (task.work.splits or task.earliest_day or task.priority_usd_per_day) and task.pinned_day is None


def _merge(orders: list[Order], tasks: list[int], failures: list[int]) -> None:
    """A failure turns its turbine's task corrective, if that is still open. Of several tasks, the next one due."""

    def nearness(at: int) -> tuple[bool, int, int]:
        days = orders[at].task.residual_life_days - orders[failures[0]].failure_day
        return days < 0, abs(days), orders[at].task.work_minutes

    chain = sorted(tasks, key=nearness)[:1]
    for at in failures:
        orders[at] = replace(
            orders[at], task=replace(orders[at].task, merges_into=tuple(orders[each].task.name for each in chain))
        )
        for each in chain:
            day = min(orders[each].failure_day, orders[at].failure_day)
            orders[each] = Order(orders[each].task, min(orders[each].known_day, day), day)
        chain.append(at)


def _names(entries: list[PlannedTask | Failure]) -> Iterator[str]:
    taken = Counter(entry.name for entry in entries)
    for entry in entries:
        name = stem = (
            entry.name or f"{entry.turbine} {entry.type or ('failure' if isinstance(entry, Failure) else 'task')}"
        )
        while not entry.name and taken[name]:
            taken[stem] += 1
            name = f"{stem} {taken[stem]}"
        taken[name] = taken[name] or 1
        yield name


def _order(study: Study, scenario: date, entry: PlannedTask | Failure, name: str, longest_minutes: list[int]) -> Order:
    hours = study.hours_of(entry.type, entry.repair_hours)
    task = Task(
        name,
        study.farm.places.index(entry.turbine),
        study.farm.stopped_with(entry.turbine),
        0,
        study.planned_minutes(hours),
        study.work_of(entry.type, hours, longest_minutes, isinstance(entry, Failure)),
        earliest_day=entry.earliest_day,
        priority_usd_per_day=entry.priority_usd_per_day,
    )
    if isinstance(entry, Failure):
        return Order(replace(task, residual_life_days=entry.after_days), entry.after_days, entry.after_days)
    life = failure_day = entry.residual_life_days
    if entry.life_spread_days and life:
        failure_day = max(
            round(generator(study.backtest.seed, "life", scenario, name).normal(life, entry.life_spread_days)), 1
        )
    known_at_once = entry.pinned_day is not None or entry.priority_usd_per_day
    notice_day = 0 if known_at_once else max(life - study.planning.notice_days, 0)
    task = replace(task, residual_life_days=life, life_spread_days=entry.life_spread_days, pinned_day=entry.pinned_day)
    return Order(task, min(notice_day, failure_day), failure_day)


def _drawn(study: Study, scenario: date) -> Iterator[PlannedTask | Failure]:
    """Failures come at random. Services fall due evenly, turbine after turbine, each with full notice."""
    days, turbines = study.backtest.operating_days or 0, study.farm.turbines
    for name, kind in study.task_types.items():
        for turbine in turbines:
            random = generator(study.backtest.seed, "failures", scenario, name, turbine)
            for day in np.repeat(np.arange(days), random.poisson(kind.failures_per_year / 365, days)):
                yield Failure(turbine=turbine, type=name, after_days=int(day))
        count, notice = (
            round(kind.services_per_year * len(turbines) * days / 365),
            min(study.planning.notice_days, days),
        )
        for number in range(count):
            due = notice + (days - notice) * (number + 1) // count
            yield PlannedTask(turbine=turbines[number % len(turbines)], type=name, residual_life_days=due)
