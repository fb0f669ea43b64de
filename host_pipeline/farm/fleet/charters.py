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
    vessel: CalledVessel
    called: date | None  # None if the study fixes it
    first_day: date  # on site from its start
    last_day: date  # that is paid, as things stand
    leaves_after: date | None = None  # its release has been entered ahead, so it does no work after that day

    @property
    def cost_usd(self) -> float:
        return self.vessel.mobilization_usd + self.vessel.day_usd * ((self.last_day - self.first_day).days + 1)

    def owed_usd(self, day: date) -> float:
        """The part of its cost that falls on that day or later."""
        if day <= self.first_day:
            return self.cost_usd
        return self.vessel.day_usd * max((self.last_day - day).days + 1, 0)

    def kept_through(self, day: date) -> "Charter":
        return replace(self, last_day=max(self.last_day, day))


def called_on(day: date, vessel: CalledVessel) -> Charter:
    first_day = day + timedelta(vessel.mobilization_days)
    return Charter(vessel, day, first_day, first_day + timedelta(vessel.min_charter_days - 1))


def charter_of(called: date, first_day: date | None, last_day: date | None, vessel: CalledVessel) -> Charter:
    """By the vessel's terms, unless other days are agreed. A last day before the first counts as none."""
    first_day = first_day or called_on(called, vessel).first_day
    if last_day is None or last_day < first_day:
        last_day = first_day + timedelta(vessel.min_charter_days - 1)
    return Charter(vessel, called, first_day, last_day)


def fixed_charters(vessel: CalledVessel, first_day: date, days: int) -> list[Charter]:
    """Each run of days under its `on_charter`, within so many days."""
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
    """Turbines, with the first day and the end of a time in which they stand still whatever the crews do.

    It ends as the heavy job begins, since the crews must be done by then if the turbine is to run after it.
    """
    for job in jobs:
        order = job.order
        if (
            order.work.can_fail
            and (fails := order.first_late_day)
            and not (order.due_spread_days or order.work.derates_to)
        ):
            yield order.stops, fails, job.first_day


def kept_clear(orders: Iterable[Order], jobs: Sequence[HeavyJob], today: date) -> tuple[Order, ...]:
    """No crew is sent to a place at which a heavy job has begun, or begins today."""
    holds = {
        job.order.place: Hold(today, max(job.last_day, today), f"heavy work on {job.order.name}")
        for job in jobs
        if job.first_day <= today
    }
    return tuple(
        replace(each, holds=(*each.holds, holds[each.place])) if each.place in holds else each for each in orders
    )


def days_on_site(charters: Iterable[Charter], vessels: Sequence[CalledVessel], calendar: Calendar) -> Flags:
    """Vessel by day."""
    on_site = np.zeros((len(vessels), calendar.days), dtype=bool)
    names = [vessel.name for vessel in vessels]
    for charter in charters:
        first = calendar.day_of(charter.first_day)
        last = calendar.day_of(charter.last_day)
        on_site[names.index(charter.vessel.name), max(first, 0) : max(last + 1, 0)] = True
    return on_site
