"""What each task costs if it is put off: it takes the later days that suit it, as they come, at their price."""

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.backlog.prospects import Prospects

STEPS = 16  # of the work left
UNDONE_FACTOR = 2  # work left at the horizon costs this many times its dearest way of being done


def put_off_usd(prospects: Prospects, usd_per_crew_minute: Floats) -> Floats:
    """Task by step of work left, from almost none to all: its expected cost from the prospects' first day on.

    Backwards from the horizon. On each day the task waits, or takes the longest visit that the day turns out to offer.
    """
    costing, periods, days = prospects.costing, prospects.periods, np.arange(prospects.costing.problem.days)
    left = costing.minutes[:, None] * np.linspace(0, 1, STEPS + 1)
    begun = costing.stays_down[:, None] & (np.arange(STEPS + 1) < STEPS)

    # Period by task by step.
    longest, chance = (each.T[..., None] for each in prospects.best_visit)
    worked, finishes = np.minimum(left, longest), left <= longest + 1e-9
    running_usd, stopped_usd = work_usd_per_minute(prospects).T[..., None], _crews_usd_per_minute(costing)
    visit_usd = worked * np.where(begun, stopped_usd, running_usd)
    visit_usd += (worked + prospects.overhead_minutes) * (costing.crews * (usd_per_crew_minute * prospects.packing).T)[
        ..., None
    ]
    chance = chance * (longest > 0) * periods.share[:, None, None]
    rest = STEPS * (left - worked) / costing.minutes[:, None]
    below = rest.astype(int).clip(max=STEPS - 1)
    part, below = rest - below, below + (STEPS + 1) * np.arange(len(left))[:, None]

    # Day by task by step.
    waiting, revenue_usd = costing.waiting_usd.T[..., None], costing.day_revenue_usd.T[days, :, None]
    waiting, under_way = (
        np.where(begun, revenue_usd, waiting),
        np.where(costing.stays_down[:, None], revenue_usd, waiting),
    )
    finishing = costing.finish_usd.T[days, :, None] + waiting * day_passed(costing, days[:, None, None], left)
    possible = np.logical_or.reduce(prospects.allowed).T[..., None]

    cost_usd = undone_usd(costing, left)
    firsts, ends = np.searchsorted(periods.end_day, days, "right"), np.searchsorted(periods.first_day, days, "right")
    for day in range(days[-1], periods.first_day.min(initial=len(days)) - 1, -1):
        own, going_on = slice(firsts[day], ends[day]), (cost_usd + under_way[day]).ravel()
        lower = going_on[below[own]]
        after = np.where(finishes[own], finishing[day], lower + part[own] * (going_on[below[own] + 1] - lower))
        cost_usd = cost_usd + waiting[day]
        cost_usd -= possible[day] * (chance[own] * np.maximum(cost_usd - visit_usd[own] - after, 0)).sum(axis=0)
    return cost_usd


def day_passed(costing: Costing, days: Ints, minutes: Floats | Ints) -> Floats:
    """The share of the day that has gone by when so much work is done."""
    dawn = costing.problem.expected.conditions.dawn_and_dusk[0, days] - 60 * costing.problem.calendar.day_starts[days]
    passed: Floats = np.minimum((dawn + 60 + minutes) / (24 * 60), 1)
    return passed


def _crews_usd_per_minute(costing: Costing) -> Floats:
    return (costing.crews[:, None] * costing.problem.costs.crew_hour_usd / 60).astype(float)


def work_usd_per_minute(prospects: Prospects) -> Floats:
    """Task by period."""
    costing, periods = prospects.costing, prospects.periods
    stops = (1 - costing.down[:, periods.first_day]) * costing.work_stops[:, None]
    usd: Floats = stops * periods.standstill_usd_per_minute + _crews_usd_per_minute(costing)
    return usd


def undone_usd(costing: Costing, minutes: Floats | Ints) -> Floats:
    """For those minutes of each task's work."""
    problem, fleet = costing.problem, costing.problem.resources.fleet
    crews_usd = costing.crews * (problem.costs.crew_hour_usd + problem.costs.overtime_hour_usd)
    trip_usd = max(each.day_usd for each in fleet) + 2 * max(each.passage_hours for each in fleet) * crews_usd + 1
    hour_usd = crews_usd + costing.peak_revenue_usd + costing.splits * trip_usd / problem.resources.regular_hours
    dearest_usd = trip_usd[:, None] + hour_usd[:, None] * minutes / 60
    undone: Floats = costing.finish_usd[:, [problem.days]] + UNDONE_FACTOR * dearest_usd
    return undone
