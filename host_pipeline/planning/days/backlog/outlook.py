"""From the days model's shares of work to visits on named days and vessels, each crew's day filled like a bin."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.planning.days.backlog.prospects import Prospects
from host_pipeline.planning.plan import Visit
from host_pipeline.planning.problem import Task

LEAST_SHARE = 0.05  # of a task's work, to count as a wish for that period


@dataclass(frozen=True, eq=False)
class _Offer:
    """What one day offers."""

    visit_minutes: Floats  # vessel by task
    visit_chance: Floats
    counted_on: bool  # beyond the forecast, only the season's share of days is


@dataclass
class _Outing:
    """One vessel's day."""

    busy_minutes: list[float] = field(default_factory=list)  # by crew
    teams: int = 0


def lay_out(prospects: Prospects, shares: Floats) -> tuple[list[Visit], list[Task]]:
    """The visits, and the tasks left unfinished. Pins choose first, by their choice of vessels; then early work."""
    costing, offers = prospects.costing, _offers(prospects)
    enough = np.where(costing.splits, LEAST_SHARE, shares.max(axis=1, initial=LEAST_SHARE))
    wished = (shares >= enough[:, None]) @ prospects.days_of.T > 0
    book, lives = _Book(prospects, offers), np.array([task.residual_life_days for task in costing.problem.tasks])
    counted_on = [day for day, offer in offers.items() if offer.counted_on]
    start = np.where(wished.any(axis=1), wished.argmax(axis=1), 0 if not shares.any() else costing.problem.days)
    visits, unfinished = [], []
    pinned = np.isin(costing.pinned_day, list(offers))
    vessels = prospects.allowed[:, np.arange(len(shares)), costing.pinned_day * pinned].sum(axis=0) * pinned
    for index in np.lexsort((lives, start, vessels, ~pinned)).tolist():
        task, pin = costing.problem.tasks[index], costing.pinned_day[index]
        last = np.flatnonzero(wished[index]).max(initial=-1)
        days = [day for day in offers if day == pin or (day in counted_on and (wished[index, day] or day > last))]
        own = book.visits_on(index, days)
        if not (own and own[-1].finishes):
            # Tomorrow would book a vessel for weather that nobody knows.
            own = book.visits_on(index, [day for day in offers if day > 1 or day == pin or day in counted_on])
        book.enter(index, own)
        visits += own
        unfinished += [task] * (not (own and own[-1].finishes))
    return visits, unfinished


def _offers(prospects: Prospects) -> dict[int, _Offer]:
    offers, periods, forecast_days = (
        dict[int, _Offer](),
        prospects.periods,
        prospects.costing.problem.expected.forecast_days,
    )
    for days in dict.fromkeys(map(range, periods.first_day, periods.end_day)):
        kinds = periods.first_day == days.start
        minutes, share = periods.visit_minutes[..., kinds].max(axis=2).round(), periods.share[kinds].sum()
        chance = periods.visit_chance[..., kinds] @ periods.share[kinds]
        known = [day for day in days if day > 1 or day < forecast_days]
        spread = np.diff(np.ceil(np.arange(len(known) + 1) * share - 1e-9)) > 0
        offers |= {day: _Offer(minutes, chance, day in known and spread[known.index(day)]) for day in days}
    return offers


class _Book:
    """What the vessels and crews have taken on so far."""

    def __init__(self, prospects: Prospects, offers: dict[int, _Offer]) -> None:
        self._prospects, self._offers, self._costing = prospects, offers, prospects.costing
        self._outings: dict[int, dict[int, _Outing]] = defaultdict(dict)  # by day and vessel
        self._skilled_minutes: dict[tuple[int, str | None], float] = defaultdict(float)
        self._longest = {day: offer.visit_minutes.max(axis=1).tolist() for day, offer in offers.items()}
        self._possible = np.logical_or.reduce(prospects.allowed)

    def visits_on(self, index: int, days: Iterable[int]) -> list[Visit]:
        task, visits = self._costing.problem.tasks[index], []
        left = task.work_minutes
        for day in days:
            if left and self._possible[index, day] and (found := self._room(index, day, left)):
                vessel, minutes = found
                left, chance = left - minutes, float(self._offers[day].visit_chance[vessel, index])
                visits.append(Visit(task, day, None, minutes, not left, vessel, chance))
        return visits

    def enter(self, index: int, visits: Iterable[Visit]) -> None:
        for visit in visits:
            outing, work = self._outings[visit.day].setdefault(visit.group, _Outing()), visit.task.work
            taken = visit.minutes + self._prospects.overhead_minutes
            room = self._longest[visit.day][visit.group] - visit.minutes
            team = sorted((busy for busy in outing.busy_minutes if busy <= room), reverse=True)[: work.crews]
            for busy in team:
                outing.busy_minutes.remove(busy)
            new = [self._queue_minutes(visit.group, outing)] * (work.crews - len(team))
            outing.busy_minutes += [busy + taken for busy in team + new]
            outing.teams += bool(new)
            self._skilled_minutes[visit.day, work.skill] += taken * work.crews

    def _queue_minutes(self, vessel: int, outing: _Outing) -> float:
        """A further team lands after the others, and is fetched before them."""
        return float(2 * outing.teams * self._prospects.hop_minutes[vessel])

    def _room(self, index: int, day: int, left: int) -> tuple[int, int] | None:
        """A vessel and the minutes that it has room for: one that sails anyway, or else the best value."""
        task, resources, offer = self._costing.problem.tasks[index], self._costing.problem.resources, self._offers[day]
        outings, work, options = self._outings[day], task.work, []
        ashore = resources.crews[day] - sum(len(each.busy_minutes) for each in outings.values())
        for vessel, longest in enumerate(self._longest[day]):
            outing = outings.get(vessel) or _Outing()
            spare = min(ashore, resources.seats[vessel, day] - len(outing.busy_minutes), work.crews)
            busy = sorted(outing.busy_minutes + [self._queue_minutes(vessel, outing)] * spare)
            if len(busy) < work.crews or not self._prospects.allowed[vessel, index, day]:
                continue
            minutes = min(longest - busy[work.crews - 1], offer.visit_minutes[vessel, index], left)
            for pool, crews in resources.skill_pools.items() if work.skill else ():
                if work.skill in pool:
                    free_minutes = crews[day] * longest - sum(self._skilled_minutes[day, skill] for skill in pool)
                    minutes = min(minutes, free_minutes / work.crews)
            if minutes >= min(task.shortest_visit_minutes, left):
                expected_minutes = offer.visit_minutes[vessel, index] * offer.visit_chance[vessel, index]
                rate = (
                    0 if vessel in outings else (self._costing.vessel_usd[vessel, day] + 1) / max(expected_minutes, 1)
                )
                options.append((rate, -int(minutes), vessel))
        return (min(options)[2], -min(options)[1]) if options else None
