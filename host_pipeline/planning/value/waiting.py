"""What each day costs while a task is open, where several tasks may keep the same turbine from running."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.wages import dearest_wages_usd, paid_passage_hours
from host_pipeline.planning.costs import Costing

DELAY_USD_PER_DAY = 0.01  # of days that cost the same, take the earlier
FIRST_WORK_MINUTES = 60  # after dawn, about when a crew has landed
# Not tuned. Work left at the horizon must cost clearly more than its dearest way of being done, or it would be left.
UNDONE_FACTOR = 2


@dataclass(frozen=True, eq=False)
class Waiting:
    """Task by day."""

    usd: Floats  # the revenue that it is to blame for, if it stays open all day
    begun_usd: Floats  # the same once it has had a visit, after which some tasks keep their turbine stopped
    running: Floats  # the share of its turbines that would run but for the work on it


def waiting_of(costing: Costing, openings: Ints) -> Waiting:
    """A turbine runs again only when every task that holds it down is finished.

    The slowest of them bears the whole loss, since finishing the others sooner gains nothing. After the day on which
    it could be finished, each other task bears 1 / (the number of holders) as well, so the blame can exceed the loss.
    """
    problem, days = costing.problem, np.arange(costing.problem.days)
    could_finish_on = (openings.max(axis=0).cumsum(axis=1) < costing.minutes[:, None]).sum(axis=1)
    holders = set(np.flatnonzero(costing.down[:, 0] == 1).tolist())
    turbines, blame, free = np.zeros(len(problem.tasks)), *np.zeros((2, len(problem.tasks), len(days)))
    for tasks, block in costing.blocks.items():
        own, held_by = list(tasks), [task for task in tasks if task in holders]
        turbines[own] += len(block)
        if not held_by:
            blame[own] += len(block)
            free[own] += len(block)
            continue
        last_day = could_finish_on[held_by].max()
        slowest = [task for task in held_by if could_finish_on[task] == last_day]
        blame[slowest] += len(block) / len(slowest)
        blame[[task for task in tasks if task not in slowest]] += len(block) / len(held_by) * (days > last_day)
        free[own] += len(block) * (days >= last_day)
    blamed_usd = costing.day_revenue_usd[:, days] * blame / turbines.clip(1)[:, None]
    down = costing.down[:, days]
    return Waiting(
        usd=down * blamed_usd + DELAY_USD_PER_DAY,
        begun_usd=np.maximum(down, costing.stays_down[:, None]) * blamed_usd + DELAY_USD_PER_DAY,
        running=(1 - down) * free / turbines.clip(1)[:, None],
    )


def first_work_minute(costing: Costing) -> Ints:
    """By day: the minute of the day at which work is taken to begin."""
    problem = costing.problem
    dawn = problem.conditions.dawn_and_dusk[0] - 60 * problem.calendar.day_starts[:-1]
    minutes: Ints = dawn[: problem.days] + FIRST_WORK_MINUTES
    return minutes


def undone_usd(costing: Costing, share_left: Floats) -> Floats:
    """Task by share: what it costs to have that share of its work left at the horizon."""
    problem, fleet = costing.problem, costing.problem.resources.fleet
    team_hour_usd = dearest_wages_usd(problem.costs, 1.0 * costing.crews)
    trip_usd = max(each.day_usd for each in fleet) + max(map(paid_passage_hours, fleet)) * team_hour_usd + 1
    further_trips_usd = costing.splits * trip_usd / problem.resources.regular_hours
    hour_usd = team_hour_usd + costing.place_revenue_usd.max(axis=1)[costing.place_row] + further_trips_usd
    dearest_usd = trip_usd[:, None] + (hour_usd * costing.minutes / 60)[:, None] * share_left
    undone: Floats = costing.finish_usd[:, [problem.days]] + UNDONE_FACTOR * dearest_usd
    return undone
