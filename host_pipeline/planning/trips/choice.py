"""One day's trips, given what each task costs if it is put off."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.backlog.put_off import STEPS, undone_usd
from host_pipeline.planning.plan import Trip
from host_pipeline.planning.trips.sea import Worth, sea_of, trips_of
from host_pipeline.planning.trips.search import best_trips, cost_of_adding, greedy

MOST_CANDIDATES = 200  # far more than a fleet does in a day
USUAL_VISIT_MINUTES = 480
TOMORROWS_EFFORT = 0.2  # its trips only decide the bookings, and are searched again tomorrow


@dataclass(frozen=True, eq=False)
class Choice:
    trips: list[Trip]
    cut_short: bool  # by the clock
    waiting_saves_usd: dict[str, float | None]  # as in Plan


def worthiest_trips(
    day: int, costing: Costing, usable: Flags, put_off_usd: Floats, seconds_left: Callable[[], float], explain: bool
) -> Choice:
    worth = worth_of(day, costing, put_off_usd)
    promise_usd = _promise_usd(day, costing, worth)
    crew_minutes = costing.crews * (np.minimum(costing.minutes, USUAL_VISIT_MINUTES) + 60)
    tasks, order = _by_place(costing, np.lexsort((-promise_usd / crew_minutes, -worth.pin_usd)), usable)
    usual_usd = max(float(np.median(np.abs(promise_usd[tasks[order]]))), 1)
    sea = sea_of(costing, day, tasks, usable, worth)
    found = best_trips(sea, order, usual_usd, seconds_left, TOMORROWS_EFFORT if day else 1)
    saves_usd = cost_of_adding(sea, found, seconds_left) if explain else {}
    by_name = {costing.problem.tasks[tasks[job]].name: usd for job, usd in saves_usd.items()}
    return Choice(trips_of(found.trips, costing, day, tasks), not seconds_left(), by_name)


def first_come_trips(costing: Costing, usable: Flags) -> list[Trip]:
    """A plain dispatcher: pins first, then orders as they arose, each with its longest visit, whatever it costs."""
    ranked = np.argsort(costing.pinned_day != 0, kind="stable")
    haste = undone_usd(costing, costing.minutes[:, None]).max() * (2 - ranked.argsort() / len(ranked))
    part_usd = (haste * costing.minutes)[:, None] * np.linspace(1, 0, STEPS + 1)
    worth = Worth(part_usd[:, 0] + haste, part_usd, np.zeros(len(haste)), counts_revenue=False)
    tasks, order = _by_place(costing, ranked, usable)
    return trips_of(greedy(sea_of(costing, 0, tasks, usable, worth), order).trips, costing, 0, tasks)


def worth_of(day: int, costing: Costing, put_off_usd: Floats) -> Worth:
    """A pin is worth more than all else together. Its work gains too, so that it seeks a window that will hold."""
    pinned, undone = costing.pinned_day == day, undone_usd(costing, costing.minutes[:, None])
    untouched = put_off_usd[:, [-1]] + pinned[:, None] * undone
    pin_usd = (untouched + undone).sum() * pinned
    return Worth(untouched[:, 0] - costing.finish_usd[:, day], untouched - put_off_usd, pin_usd)


def _promise_usd(day: int, costing: Costing, worth: Worth) -> Floats:
    """By task, roughly: what a usual visit is worth, before the vessel."""
    minutes = np.minimum(costing.minutes, np.maximum(costing.shortest_minutes, USUAL_VISIT_MINUTES))
    left = (STEPS * (1 - minutes / costing.minutes)).round().astype(int)
    avoided = np.where(minutes == costing.minutes, worth.finish_usd, worth.part_usd[np.arange(len(left)), left])
    standstill_usd = costing.day_revenue_usd[:, day] / 24 * costing.work_stops * (costing.down[:, day] < 1)
    promise: Floats = avoided - minutes / 60 * (standstill_usd + costing.crews * costing.problem.costs.crew_hour_usd)
    return promise


def _by_place(costing: Costing, ranked: Ints, usable: Flags) -> tuple[Ints, Ints]:
    """The candidates in the order of their places, then the rest; and where each candidate is, by rank."""
    candidates, rest = np.split(ranked[usable[:, ranked].any(axis=0)], [MOST_CANDIDATES])
    order = np.argsort([costing.problem.tasks[index].place for index in candidates], kind="stable")
    return np.append(candidates[order], rest), order.argsort()
