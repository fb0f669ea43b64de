"""The charters of vessels that are called, and what their heavy work means for the crews' own."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.farm.orders import Hold, Order
from host_pipeline.study.fleet import CalledVessel
from host_pipeline.study.rotas import listed_days


@dataclass(frozen=True)
class Charter:
    """The days for which a called vessel is hired as a whole."""

    vessel: CalledVessel
    called: date | None  # the day of the call. None if the study fixes the charter
    first_day: date  # the vessel is on site from this day's start
    last_day: date  # the last day that is paid, as things stand
    leaves_after: date | None = None  # its release has been entered ahead, so it does no work after that day

    @property
    def cost_usd(self) -> float:
        return self.vessel.mobilization_usd + self.vessel.day_usd * ((self.last_day - self.first_day).days + 1)

    def owed_usd(self, day: date) -> float:
        """The part of the charter's cost that falls on that day or later."""
        if day <= self.first_day:
            return self.cost_usd
        return self.vessel.day_usd * max((self.last_day - day).days + 1, 0)

    def kept_through(self, day: date) -> "Charter":
        """The charter, extended to that day if it ends sooner."""
        return replace(self, last_day=max(self.last_day, day))


def called_on(day: date, vessel: CalledVessel) -> Charter:
    """The shortest charter that a call on that day gives, by the vessel's terms."""
    first_day = day + timedelta(vessel.mobilization_days)
    return Charter(vessel, day, first_day, first_day + timedelta(vessel.min_charter_days - 1))


def charter_of(called: date, first_day: date | None, last_day: date | None, vessel: CalledVessel) -> Charter:
    """A call's charter, by the vessel's terms unless days were agreed. A last day before the first counts as none."""
    first_day = first_day or called_on(called, vessel).first_day
    if last_day is None or last_day < first_day:
        last_day = first_day + timedelta(vessel.min_charter_days - 1)
    return Charter(vessel, called, first_day, last_day)


def fixed_charters(vessel: CalledVessel, first_day: date, days: int) -> list[Charter]:
    """A charter for each run of days in the vessel's `on_charter`, within `days` days from `first_day`."""
    edges = np.flatnonzero(np.diff(listed_days(vessel.on_charter, first_day, days), prepend=False, append=False))
    return [
        Charter(vessel, None, first_day + timedelta(first), first_day + timedelta(end - 1))
        for first, end in edges.reshape(-1, 2).tolist()
    ]


@dataclass(frozen=True)
class HeavyJob:
    """A heavy order, with the days on which its vessel is expected to work on it."""

    order: Order
    first_day: date
    last_day: date


def days_not_worth_running(jobs: Iterable[HeavyJob]) -> Iterable[tuple[tuple[int, ...], date, date]]:
    """The turbines that each heavy job's failure stops whatever the crews do, with the first day and the end of that.

    That time ends as the heavy job begins, since the crews must be done by then if the turbine is to run after it.
    """
    for job in jobs:
        order = job.order
        fails = order.first_late_day
        if order.work.can_fail and fails and not (order.due_spread_days or order.work.derates_to):
            yield order.stops, fails, job.first_day


def kept_clear(orders: Iterable[Order], jobs: Sequence[HeavyJob], today: date) -> tuple[Order, ...]:
    """The orders, with a hold on each at a place where a heavy job has begun or begins today."""
    holds = {
        job.order.place: Hold(today, max(job.last_day, today), f"heavy work on {job.order.name}")
        for job in jobs
        if job.first_day <= today
    }
    return tuple(
        replace(each, holds=(*each.holds, holds[each.place])) if each.place in holds else each for each in orders
    )


def days_on_site(charters: Iterable[Charter], vessels: Sequence[CalledVessel], calendar: Calendar) -> Flags:
    """Whether each called vessel is on site, by vessel and day."""
    on_site = np.zeros((len(vessels), calendar.days), dtype=bool)
    names = [vessel.name for vessel in vessels]
    for charter in charters:
        first = calendar.day_of(charter.first_day)
        last = calendar.day_of(charter.last_day)
        on_site[names.index(charter.vessel.name), max(first, 0) : max(last + 1, 0)] = True
    return on_site
