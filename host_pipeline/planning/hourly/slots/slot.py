"""Slots: the ways in which a task can be visited, each with the cost that does not depend on other tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from itertools import pairwise

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, running_total
from host_pipeline.farm.books.wages import wages_usd
from host_pipeline.planning.costs import Costing

ANY_HOUR = -1


@dataclass(frozen=True, eq=False)
class Slots:
    """Parallel arrays, one entry per slot. Each task has a slot on day `Problem.days`: not placed."""

    task: Ints
    group: Ints
    day: Ints
    start_hour: Ints  # or ANY_HOUR
    hours: Ints
    finishes: Flags
    work_from: Ints  # a whole-day slot's work counts from midnight
    open_until: Ints  # if it finishes the task: the hour until which a failure lasts
    fixed_usd: Floats  # task, crews and any premium for risk
    lost_usd: Floats  # revenue, if no other task stops the turbine
    chance: Floats
    team: Ints  # by trade: the crews that it takes

    def __len__(self) -> int:
        return len(self.task)

    @property
    def cost_usd(self) -> Floats:
        return self.fixed_usd + self.lost_usd

    def take(self, which: Flags | Ints | slice) -> "Slots":
        """The slots that a mask, indices or a slice select."""
        return Slots(*(getattr(self, name)[which] for name in _FIELDS))

    def by_task(self) -> list["Slots"]:
        """One part for each task. The slots must be in the order of the tasks."""
        bounds = np.searchsorted(self.task, np.arange(self.task[-1] + 2))
        return [self.take(slice(first, end)) for first, end in pairwise(bounds)]


_FIELDS = [field.name for field in fields(Slots)]


def join(parts: Sequence[Slots]) -> Slots:
    return Slots(*(np.concatenate([getattr(part, name) for part in parts]) for name in _FIELDS))


def costed(
    costing: Costing, task: Ints, group: Ints, day: Ints, start_hour: Ints, hours: Ints, finishes: Flags
) -> Slots:
    """Slots made of those parallel arrays, each with its own cost and lost revenue, and a chance of 1."""
    problem = costing.problem
    calendar = costing.problem.calendar
    whole_day = start_hour == ANY_HOUR
    work_from = np.where(whole_day, calendar.day_starts[day], start_hour)
    day_end = calendar.day_starts[np.minimum(day + 1, problem.days)]
    work_until = np.minimum(work_from + hours, day_end)
    open_until = np.where(whole_day, day_end, work_until)

    total_usd = running_total(costing.place_revenue_usd)[costing.place_row]
    starts = calendar.day_starts
    down = costing.down[task, day]
    before_day_usd = running_total(np.diff(total_usd[:, starts]) * costing.down[:, :-1])[task, day]
    while_down_usd = before_day_usd + down * (total_usd[task, open_until] - total_usd[task, starts[day]])
    at_work_usd = costing.work_stops[task] * (total_usd[task, work_until] - total_usd[task, work_from])
    lost_usd = (1 - down) * at_work_usd + finishes * while_down_usd

    fixed_usd = finishes * costing.finish_usd[task, day] + wages_usd(problem.costs, 1.0 * costing.crews[task] * hours)
    sure = np.ones(len(day))
    team = costing.crews[task, None]
    return Slots(task, group, day, start_hour, hours, finishes, work_from, open_until, fixed_usd, lost_usd, sure, team)
