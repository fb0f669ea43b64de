"""What each task costs if it is put off: it takes the later days that suit it, as they come, at their price."""

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.planning.costs import View
from host_pipeline.planning.days.backlog.prospects import Prospects

STEPS = 16  # of the work left
UNDONE_FACTOR = 2  # work left at the horizon costs this many times its dearest way of being done


def put_off_usd(prospects: Prospects, usd_per_crew_minute: Floats) -> Floats:
    """Task by step of work left, from almost none to all: its expected cost from the prospects' first day on.

    Backwards from the horizon. On each day the task waits, or takes the longest visit that the day turns out to offer.
    """
    view, periods, days = prospects.view, prospects.periods, np.arange(prospects.view.problem.days)
    left = view.minutes[:, None] * np.linspace(0, 1, STEPS + 1)
    begun = view.stays_down[:, None] & (np.arange(STEPS + 1) < STEPS)

    # Period by task by step.
    longest, chance = (each.T[..., None] for each in prospects.best_visit)
    worked, finishes = np.minimum(left, longest), left <= longest + 1e-9
    running_usd, stopped_usd = work_usd_per_minute(prospects).T[..., None], _crews_usd_per_minute(view)
    visit_usd = worked * np.where(begun, stopped_usd, running_usd)
    visit_usd += (worked + prospects.overhead_minutes) * (view.crews * (usd_per_crew_minute * prospects.packing).T)[
        ..., None
    ]
    chance = chance * (longest > 0) * periods.share[:, None, None]
    rest = STEPS * (left - worked) / view.minutes[:, None]
    below = rest.astype(int).clip(max=STEPS - 1)
    part, below = rest - below, below + (STEPS + 1) * np.arange(len(left))[:, None]

    # Day by task by step.
    waiting, revenue_usd = view.waiting_usd.T[..., None], view.day_revenue_usd.T[days, :, None]
    waiting, under_way = np.where(begun, revenue_usd, waiting), np.where(view.stays_down[:, None], revenue_usd, waiting)
    finishing = view.finish_usd.T[days, :, None] + waiting * day_passed(view, days[:, None, None], left)
    possible = np.logical_or.reduce(prospects.allowed).T[..., None]

    cost_usd = undone_usd(view, left)
    firsts, ends = np.searchsorted(periods.end_day, days, "right"), np.searchsorted(periods.first_day, days, "right")
    for day in range(days[-1], periods.first_day.min(initial=len(days)) - 1, -1):
        own, going_on = slice(firsts[day], ends[day]), (cost_usd + under_way[day]).ravel()
        lower = going_on[below[own]]
        after = np.where(finishes[own], finishing[day], lower + part[own] * (going_on[below[own] + 1] - lower))
        cost_usd = cost_usd + waiting[day]
        cost_usd -= possible[day] * (chance[own] * np.maximum(cost_usd - visit_usd[own] - after, 0)).sum(axis=0)
    return cost_usd


def day_passed(view: View, days: Ints, minutes: Floats | Ints) -> Floats:
    """The share of the day that has gone by when so much work is done."""
    dawn = view.problem.expected.conditions.dawn_and_dusk[0, days] - 60 * view.problem.calendar.day_starts[days]
    passed: Floats = np.minimum((dawn + 60 + minutes) / (24 * 60), 1)
    return passed


def _crews_usd_per_minute(view: View) -> Floats:
    return (view.crews[:, None] * view.problem.costs.crew_hour_usd / 60).astype(float)


def work_usd_per_minute(prospects: Prospects) -> Floats:
    """Task by period."""
    view, periods = prospects.view, prospects.periods
    stops = (1 - view.down[:, periods.first_day]) * view.work_stops[:, None]
    usd: Floats = stops * periods.standstill_usd_per_minute + _crews_usd_per_minute(view)
    return usd


def undone_usd(view: View, minutes: Floats | Ints) -> Floats:
    """For those minutes of each task's work."""
    problem, fleet = view.problem, view.problem.resources.fleet
    crews_usd = view.crews * (problem.costs.crew_hour_usd + problem.costs.overtime_hour_usd)
    trip_usd = max(each.day_usd for each in fleet) + 2 * max(each.passage_hours for each in fleet) * crews_usd + 1
    hour_usd = crews_usd + view.peak_revenue_usd + view.splits * trip_usd / problem.resources.regular_hours
    dearest_usd = trip_usd[:, None] + hour_usd[:, None] * minutes / 60
    undone: Floats = view.finish_usd[:, [problem.days]] + UNDONE_FACTOR * dearest_usd
    return undone
