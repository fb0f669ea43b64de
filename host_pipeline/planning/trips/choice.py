"""One day's trips, given what each task costs if it is put off."""

from collections.abc import Callable

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.costs import View
from host_pipeline.planning.days.put_off import STEPS, undone_usd
from host_pipeline.planning.plan import Trip
from host_pipeline.planning.trips.sea import Worth, sea_of, trips_of
from host_pipeline.planning.trips.search import best_trips, greedy

MOST_CANDIDATES = 200  # far more than a fleet does in a day
USUAL_VISIT_MINUTES = 480
TOMORROWS_EFFORT = 0.2  # its trips only decide the bookings, and are searched again tomorrow


def worthiest_trips(
    day: int, view: View, usable: Flags, put_off_usd: Floats, seconds_left: Callable[[], float]
) -> tuple[list[Trip], bool]:
    """The trips, and whether the clock cut the search short."""
    worth = worth_of(day, view, put_off_usd)
    promise_usd = _promise_usd(day, view, worth)
    crew_minutes = view.crews * (np.minimum(view.minutes, USUAL_VISIT_MINUTES) + 60)
    tasks, order = _by_place(view, np.lexsort((-promise_usd / crew_minutes, -worth.pin_usd)), usable)
    usual_usd, effort = max(float(np.median(np.abs(promise_usd[tasks]))), 1), TOMORROWS_EFFORT if day else 1
    found = best_trips(sea_of(view, day, tasks, usable, worth), order, usual_usd, seconds_left, effort)
    return trips_of(found.trips, view, day, tasks), found.cut_short


def first_come_trips(view: View, usable: Flags) -> list[Trip]:
    """A plain dispatcher: pins first, then orders as they arose, each with its longest visit, whatever it costs."""
    ranked = np.argsort(view.pinned_day != 0, kind="stable")
    haste = undone_usd(view, view.minutes[:, None]).max() * (2 - ranked.argsort() / len(ranked))
    part_usd = (haste * view.minutes)[:, None] * np.linspace(1, 0, STEPS + 1)
    worth = Worth(part_usd[:, 0] + haste, part_usd, np.zeros(len(haste)), counts_revenue=False)
    tasks, order = _by_place(view, ranked, usable)
    return trips_of(greedy(sea_of(view, 0, tasks, usable, worth), order).trips, view, 0, tasks)


def worth_of(day: int, view: View, put_off_usd: Floats) -> Worth:
    """A pin is worth more than all else together."""
    untouched = put_off_usd[:, [-1]]
    pin_usd = (untouched + undone_usd(view, view.minutes[:, None])).sum() * (view.pinned_day == day)
    return Worth(untouched[:, 0] - view.finish_usd[:, day], untouched - put_off_usd, pin_usd)


def _promise_usd(day: int, view: View, worth: Worth) -> Floats:
    """By task, roughly: what a usual visit is worth, before the vessel."""
    minutes = np.minimum(view.minutes, np.maximum(view.shortest_minutes, USUAL_VISIT_MINUTES))
    left = (STEPS * (1 - minutes / view.minutes)).round().astype(int)
    avoided = np.where(minutes == view.minutes, worth.finish_usd, worth.part_usd[np.arange(len(left)), left])
    standstill_usd = view.day_revenue_usd[:, day] / 24 * view.work_stops * (view.down[:, day] < 1)
    promise: Floats = avoided - minutes / 60 * (standstill_usd + view.crews * view.problem.costs.crew_hour_usd)
    return promise


def _by_place(view: View, ranked: Ints, usable: Flags) -> tuple[Ints, Ints]:
    """The candidates in the order of their places, and where each of the ranked ones then is."""
    ranked = ranked[usable[:, ranked].any(axis=0)][:MOST_CANDIDATES]
    order = np.argsort([view.problem.tasks[index].place for index in ranked], kind="stable")
    return ranked[order], order.argsort()
