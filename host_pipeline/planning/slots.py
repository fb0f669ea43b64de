"""Slots: the ways in which a task can be visited, each with the cost that does not depend on other tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, running_total
from host_pipeline.planning.view import View

WHOLE_DAY = -1


@dataclass(frozen=True, eq=False)
class Slots:
    """Parallel arrays, one entry per slot. Each task has a slot on day `Problem.days`: not placed."""

    task: Ints
    group: Ints
    day: Ints
    start_hour: Ints  # or WHOLE_DAY
    hours: Ints
    finishes: Flags
    work_from: Ints  # a whole-day slot's work counts from midnight
    open_until: Ints  # if it finishes the task: the hour until which a failure lasts
    fixed_usd: Floats  # task, crews and any premium for risk
    lost_usd: Floats  # revenue, if no other task stops the turbine
    chance: Floats

    def __len__(self) -> int:
        return len(self.task)

    @property
    def cost_usd(self) -> Floats:
        return self.fixed_usd + self.lost_usd

    def take(self, which: Flags | Ints) -> "Slots":
        return Slots(*(getattr(self, name)[which] for name in _FIELDS))


_FIELDS = [field.name for field in fields(Slots)]


def join(parts: Sequence[Slots]) -> Slots:
    return Slots(*(np.concatenate([getattr(part, name) for part in parts]) for name in _FIELDS))


def costed(view: View, index: int, group: Ints, day: Ints, start_hour: Ints, hours: Ints, finishes: Flags) -> Slots:
    problem, calendar = view.problem, view.problem.calendar
    task, whole_day, placed = problem.tasks[index], start_hour == WHOLE_DAY, day < problem.days
    work_from = np.where(whole_day, calendar.day_starts[day], start_hour)
    day_end = calendar.day_starts[np.minimum(day + 1, problem.days)]
    work_until = np.minimum(work_from + hours, day_end)
    open_until = np.where(whole_day, day_end, work_until)

    revenue, down = view.revenue_usd[view.rows[task.turbine]], view.down_by(task)[calendar.day_of_hour]
    while_down, while_up = running_total(revenue * down), running_total(revenue * (1 - down))
    lost_usd = while_up[work_until] - while_up[work_from] + finishes * while_down[open_until]

    work, failed = task.work, np.where(placed, view.failed_by(task)[day], 1.0)
    task_usd = finishes * (work.preventive_usd + failed * (work.corrective_usd - work.preventive_usd))
    fixed_usd = task_usd + problem.costs.crew_hour_usd * work.crews * hours
    tasks, sure = np.full(len(day), index), np.ones(len(day))
    return Slots(tasks, group, day, start_hour, hours, finishes, work_from, open_until, fixed_usd, lost_usd, sure)
