"""What each task costs if it is put off: it takes the later days that suit it, as they come, at their price."""

from itertools import groupby

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.costs import View
from host_pipeline.planning.days.prospects import Period, Prospects

STEPS = 16  # of the work left
UNDONE_FACTOR = 2  # work left at the horizon costs this many times its dearest way of being done


def put_off_usd(prospects: Prospects, usd_per_crew_minute: Floats) -> Floats:
    """Task by step of work left, from almost none to all: its expected cost from the prospects' first day on."""
    view = prospects.view
    left = view.minutes[:, None] * np.linspace(0, 1, STEPS + 1)
    begun = view.stays_down[:, None] & (np.arange(STEPS + 1) < STEPS)
    cost_usd, possible = undone_usd(view, left), prospects.allowed.any(axis=0)
    by_days = groupby(enumerate(prospects.periods), key=lambda each: each[1].days)
    for days, periods in reversed([(days, list(own)) for days, own in by_days]):
        visits = [_Visit(prospects, period, left, begun, usd_per_crew_minute[:, index]) for index, period in periods]
        for day in reversed(days):
            waiting = np.where(begun, view.day_revenue_usd[:, [day]], view.waiting_usd[:, [day]])
            if_waiting = waiting + cost_usd
            finishing = finishing_usd(view, day, left, waiting)
            going_on = cost_usd + np.where(view.stays_down[:, None], view.day_revenue_usd[:, [day]], waiting)
            saved = sum(each.saves_usd(if_waiting, finishing, going_on) for each in visits)
            cost_usd = if_waiting - saved * possible[:, [day]]
    return cost_usd


class _Visit:
    """The longest visit that a period offers, for each task and step of work left."""

    def __init__(self, prospects: Prospects, period: Period, left: Floats, begun: Flags, price: Floats) -> None:
        view, (minutes, chance) = prospects.view, prospects.best_visit(period)
        worked = np.minimum(left, minutes[:, None])
        running, stopped = (work_usd_per_minute(view, period, down) for down in (view.down[:, period.days.start], 1))
        self._cost_usd = worked * np.where(begun, stopped[:, None], running[:, None])
        self._cost_usd += (worked + prospects.overhead_minutes) * (view.crews * price)[:, None]
        self._chance = (period.share * chance * (minutes > 0))[:, None]
        self._finishes = left <= minutes[:, None] + 1e-9
        steps = STEPS * (left - worked) / view.minutes[:, None]
        below = steps.astype(int).clip(max=STEPS - 1)
        self._below, self._part = below + (STEPS + 1) * np.arange(len(left))[:, None], steps - below

    def saves_usd(self, if_waiting: Floats, finishing: Floats, going_on: Floats) -> Floats:
        rest = going_on.take(self._below) * (1 - self._part) + going_on.take(self._below + 1) * self._part
        if_working = self._cost_usd + np.where(self._finishes, finishing, rest)
        saved: Floats = self._chance * np.maximum(if_waiting - if_working, 0)
        return saved


def finishing_usd(view: View, day: int, minutes: Floats | Ints, waiting: Floats) -> Floats:
    """On that day, with the part of the day's waiting that passes before the work is done."""
    dawn = view.problem.expected.conditions.dawn_and_dusk[0, day] - 60 * view.problem.calendar.start_of(day)
    return view.finish_usd[:, [day]] + waiting * np.minimum((dawn + 60 + minutes) / (24 * 60), 1)


def work_usd_per_minute(view: View, period: Period, down: Floats | float) -> Floats:
    standstill_usd = (1 - down) * view.work_stops * period.standstill_usd_per_minute
    usd: Floats = standstill_usd + view.crews * view.problem.costs.crew_hour_usd / 60
    return usd


def undone_usd(view: View, minutes: Floats | Ints) -> Floats:
    """For those minutes of each task's work."""
    problem, fleet = view.problem, view.problem.resources.fleet
    crews_usd = view.crews * (problem.costs.crew_hour_usd + problem.costs.overtime_hour_usd)
    trip_usd = max(each.day_usd for each in fleet) + 2 * max(each.passage_hours for each in fleet) * crews_usd + 1
    hour_usd = crews_usd + view.peak_revenue_usd + view.splits * trip_usd / problem.resources.regular_hours
    undone: Floats = view.finish_usd[:, [problem.days]] + UNDONE_FACTOR * (
        trip_usd[:, None] + hour_usd[:, None] * minutes / 60
    )
    return undone
