"""Chooses a day's trips: a greedy start, then annealing, then trials of doing without each vessel.

Its budget is counted in iterations and it is seeded, so plans repeat. The clock only cuts it short.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.trips import steps
from host_pipeline.planning.trips.records import DAY, JOB, MOST_JOBS, PLACE, TRADE, TRIP, VESSEL, WINDOW, Records, Sea

TEMPERATURES = 10  # the clock is read before each
HOT, WARM, COLD = 0.8, 0.3, 0.003  # as shares of what a usual job is worth
# A vessel may fill before it has to pay for itself. It bears some of its rate, so that the cheaper fills first.
WHILE_FILLING = 0.2
_FORCED_USD = 1e11


@dataclass(frozen=True, eq=False)
class Found:
    trips: Records
    worth_usd: float
    cut_short: bool = False


def prepare() -> None:
    """Compiles the search or loads it, which is no part of a plan's time."""
    day, jobs, places, vessels, trades = (np.zeros(1, kind) for kind in (DAY, JOB, PLACE, VESSEL, TRADE))
    table = np.zeros((1, 1), dtype=np.int64)
    sea = Sea(day, jobs, places, vessels, trades, np.zeros((1, 1), WINDOW), table[None], table, table)
    trips = greedy(sea, table[0, :0]).trips
    steps.anneal(sea, trips, trips, trips, table[0], 1.0, 1.0, 0, 0)
    steps.rebuild(sea, trips, trips[None], table[0], 1.0, 0, 0)


def greedy(sea: Sea, order: Ints) -> Found:
    """Each job in turn goes where it is worth most. Then the vessels that do not pay stay in port."""
    trips, trial, best = (np.zeros(len(sea.vessels), TRIP) for _ in range(3))
    found = Found(trips, steps.fill(sea, trips, trial, best, order, WHILE_FILLING))
    while trials := [_valued(sea, _without(found.trips, vessel)) for vessel in _sailing(found.trips)]:
        if (better := _best(*trials)).worth_usd < found.worth_usd:
            break
        found = better
    return found


def best_trips(sea: Sea, order: Ints, usual_usd: float, seconds_left: Callable[[], float], effort: float = 1) -> Found:
    """Never worse than the greedy trips. Jobs beyond those in `order` only fill what room is left at the end."""
    whole, sea = sea, sea._replace(jobs=sea.jobs[: len(order)], windows=sea.windows[:, : len(order)].copy())
    budget, rounds = (int(effort * each) for each in _budgets(len(sea.jobs)))
    seeds, vessel_of, usable = count(), np.zeros(len(sea.jobs), dtype=np.int64), sea.vessels["in_play"].copy()

    def anneal(start: Records, vessels: Ints, vessel_share: float, hottest: float, iterations: int) -> Found:
        trips, best = start.copy(), start.copy()
        sea.vessels["in_play"] = np.isin(np.arange(len(usable)), vessels)
        iterations = iterations * len(usable) // (TEMPERATURES * max(len(vessels), 1))  # some draw an idle vessel
        for temperature_usd in (*usual_usd * np.geomspace(hottest, COLD, TEMPERATURES - 1), 0.0):
            if len(vessels) and seconds_left():
                steps.anneal(
                    sea, trips, trips.copy(), best, vessel_of, vessel_share, temperature_usd, iterations, next(seeds)
                )
        sea.vessels["in_play"] = usable
        return _valued(sea, best)

    start = greedy(sea, order)
    found = anneal(start.trips, np.flatnonzero(usable), WHILE_FILLING, HOT, budget)
    in_play = np.flatnonzero(usable)
    while hired := [vessel for vessel in _sailing(found.trips) if sea.vessels["day_usd"][vessel]]:
        share = budget // (2 * len(hired))
        trials = {
            vessel: anneal(_without(found.trips, vessel), in_play[in_play != vessel], WHILE_FILLING, WARM, share)
            for vessel in hired
        }
        dropped = max(trials, key=lambda vessel: trials[vessel].worth_usd)
        if trials[dropped].worth_usd <= found.worth_usd:
            break
        found, in_play = trials[dropped], in_play[in_play != dropped]
    found = anneal(_best(start, found).trips, np.flatnonzero(usable), 1.0, WARM, budget // 2)
    spare, worth_usd = np.zeros((3, len(usable)), TRIP), found.worth_usd
    if seconds_left():
        worth_usd = steps.rebuild(sea, found.trips, spare, vessel_of, WHILE_FILLING, rounds, next(seeds))
    for job in _waiting(whole, found.trips) if effort == 1 else ():
        if seconds_left():
            worth_usd = steps.fill(whole, found.trips, found.trips.copy(), spare[0], np.array([job]), 1.0)
    return Found(found.trips, worth_usd, cut_short=not seconds_left())


def cost_of_adding(sea: Sea, found: Found, seconds_left: Callable[[], float]) -> dict[int, float | None]:
    """For each job that the trips leave out: how much less they would be worth with it. None if they have no room."""
    costs_usd: dict[int, float | None] = {}
    minutes, spare = sum(_worked(found.trips).values()), found.trips.copy()
    seats = np.minimum(
        sea.vessels["seats"] - found.trips["crews"], sea.trades["crews"].sum() - found.trips["crews"].sum()
    )
    for job in _waiting(sea, found.trips):
        if not seconds_left():
            break
        trips, pin_usd = found.trips.copy(), sea.jobs["pin_usd"][job]
        sea.jobs["pin_usd"][job] = _FORCED_USD
        worth_usd = steps.fill(sea, trips, trips.copy(), spare, np.array([job]), 1.0) - _FORCED_USD
        sea.jobs["pin_usd"][job], worked = pin_usd, _worked(trips)
        crews_are_taken = seats[sea.windows["closes"][:, job] >= 0].max() < sea.jobs["crews"][job]
        fits = worked.pop(job, 0) and not (crews_are_taken and sum(worked.values()) < minutes)
        costs_usd[job] = max(found.worth_usd - worth_usd, 0) if fits else None
    return costs_usd


def _worked(trips: Records) -> dict[int, int]:
    """Minutes by job."""
    in_use = np.arange(MOST_JOBS) < trips["job_count"][..., None]
    return dict(zip(trips["jobs"][in_use].tolist(), (trips["end"] - trips["start"])[in_use].tolist(), strict=True))


def _waiting(sea: Sea, trips: Records) -> list[int]:
    return sorted(set(range(len(sea.jobs))) - set(_worked(trips)))


def _budgets(jobs: int) -> tuple[int, int]:
    """Iterations of annealing, and rounds of ruin and recreate, which pays only on small days."""
    return min(max(60 * jobs**2, 1500 * min(jobs, 4)), 300_000), min(75 * jobs, 4800 // jobs**2)


def _best(*found: Found) -> Found:
    return max(found, key=lambda each: each.worth_usd)


def _sailing(trips: Records) -> Ints:
    return np.flatnonzero(trips["stops"])


def _without(trips: Records, vessel: int) -> Records:
    fewer = trips.copy()
    fewer[vessel] = np.zeros((), TRIP)
    return fewer


def _valued(sea: Sea, trips: Records) -> Found:
    return Found(trips, steps.fill(sea, trips, trips, trips, np.zeros(0, dtype=np.int64), 1.0))
