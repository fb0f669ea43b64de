"""What is at stake in each task on one day: the cost that working on it avoids."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.books.wages import wages_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.value.put_off import STEPS
from host_pipeline.planning.value.waiting import undone_usd

# Long jobs of one type are worth much the same, so all would be begun and none finished. A visit loses up to this share
# of its worth while jobs that are further on could fill the crews. It steers, and is no money. On 62 services, 23 are
# then finished in the first two months in place of none, for 0.7% more.
QUEUE_SHARE = 0.3
# These two only rank the tasks, for the order in which the search tries them.
USUAL_VISIT_MINUTES = 480
USUAL_OVERHEAD_MINUTES = 60


@dataclass(frozen=True, eq=False)
class Stakes:
    """What working on each task on one day is worth: the cost of putting it off that this avoids.

    Arrays are by task.
    """

    finish_usd: Floats  # avoided by finishing it
    part_usd: Floats  # avoided by leaving each step of its work, from almost none to all
    pin_usd: Floats  # for any visit
    promise_usd: Floats  # roughly, what a usual visit is worth before the vessel
    rank_usd: Floats  # the higher, the sooner it is tried
    must_usd: float = 1e6  # more than all else together, as a pin is
    counts_revenue: bool = True


def stakes_of(day: int, costing: Costing, put_off_usd: Floats) -> Stakes:
    """The stakes on that day, given what it costs to put off each task, by task and step of its work left.

    A pin is worth more than all else together. Its work gains too, so that it seeks a window that will hold.
    """
    pinned = costing.pinned_day == day
    undone = undone_usd(costing, np.ones(1))[:, 0]
    untouched_usd = put_off_usd[:, STEPS] + pinned * undone
    finish_usd = untouched_usd - costing.finish_usd[:, day]
    part_usd = untouched_usd[:, None] - put_off_usd
    part_usd *= 1 - QUEUE_SHARE * _queue_ahead(day, costing)[:, None] ** 2  # squared, so that a few ahead do little
    must_usd = float((untouched_usd + undone).sum())
    pin_usd = must_usd * pinned

    minutes = np.minimum(costing.minutes, np.maximum(costing.shortest_minutes, USUAL_VISIT_MINUTES))
    step_left = (STEPS * (1 - minutes / costing.minutes)).round().astype(int)
    avoided_usd = np.where(minutes == costing.minutes, finish_usd, part_usd[np.arange(len(minutes)), step_left])
    standstill_usd = costing.day_revenue_usd[:, day] / 24 * costing.work_stops * (costing.down[:, day] < 1)
    promise_usd = avoided_usd - minutes / 60 * (standstill_usd + wages_usd(costing.problem.costs, 1.0 * costing.crews))
    for blocker, task in costing.blocking:  # finishing it opens the way. That steers, and is no money
        if costing.life_days[blocker] <= day:
            finish_usd[blocker] += max(promise_usd[task], 0)
    crew_minutes = costing.crews * (minutes + USUAL_OVERHEAD_MINUTES)
    rank_usd = pin_usd + promise_usd / crew_minutes
    return Stakes(finish_usd, part_usd, pin_usd, promise_usd, rank_usd, must_usd)


def _queue_ahead(day: int, costing: Costing) -> Floats:
    """For each task, the share of the day's crews that like tasks would fill which are further on and due no later."""
    problem = costing.problem
    ahead = np.zeros(len(costing.minutes))
    in_queue = costing.splits & (costing.down[:, day] < 1) & (costing.pinned_day < 0)
    may_go_on = np.any([allowed[:, day] for allowed in problem.allowed_days], axis=0)
    for begun in np.flatnonzero(in_queue & may_go_on & [order.started for order in problem.orders]):
        is_behind = (costing.minutes > costing.minutes[begun]) & (costing.life_days >= costing.life_days[begun])
        is_alike = [task.work == problem.tasks[begun].work for task in problem.tasks]
        ahead += costing.crews[begun] * (in_queue & is_behind & is_alike)
    share: Floats = np.minimum(ahead / max(problem.resources.crews[day], 1), 1)
    return share


def no_stakes() -> Stakes:
    """The stakes of a day without tasks, on which there are only crews to fetch."""
    return Stakes(np.zeros(0), np.zeros((0, STEPS + 1)), np.zeros(0), np.zeros(0), np.zeros(0))


def stakes_in_turn(costing: Costing, turn: Ints) -> Stakes:
    """Stakes under which each task gets its longest visit, whatever that costs. `turn` is its place in the queue."""
    haste_usd_per_minute = undone_usd(costing, np.ones(1)).max() * (2 - turn / len(turn))
    part_usd = (haste_usd_per_minute * costing.minutes)[:, None] * np.linspace(1, 0, STEPS + 1)
    finish_usd = part_usd[:, 0] + haste_usd_per_minute
    return Stakes(finish_usd, part_usd, np.zeros(len(turn)), finish_usd, haste_usd_per_minute, counts_revenue=False)
