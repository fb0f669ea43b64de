"""Finds a day's trips: a greedy start, a choice of the vessels that pay, and annealing of several drafts.

Its budget is counted in iterations, and every run of annealing has its own seed. So plans repeat, on any number of
cores. The clock only cuts it short.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from itertools import count

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.planning.trips.annealing import anneal
from host_pipeline.planning.trips.insertion import insert_each
from host_pipeline.planning.trips.judging.judge import REFUSED, try_change
from host_pipeline.planning.trips.moves.menu import menu
from host_pipeline.planning.trips.records import NONE, Draft, Sea, copy_of, empty_draft, new_scratch

# Measured as in docs/reference/benchmarks.md, "Tuned constants": the gap to the best known trips, here 0.9%.
# Temperatures are shares of what a usual job is worth. Starting at 0.1 leaves 1.5%, and starting at 0.6 or ending at
# 0.1 widens the gap by 0.1 and 0.8 points against starting at 0.3 and ending at 0.05.
# HOT starts the filling of the fleet, and WARM every later cooling. Each falls to COLD, and ends with a run at 0.
HOT = 0.3
WARM = 0.16
COLD = 0.02
TEMPERATURES = 16  # in one cooling, with the clock read before each. 12 and 40 do alike
BRIEF_ITERATIONS = 50_000  # take some milliseconds, so such a cooling reads the clock only once
FLEET_SHARE = 0.12  # of the budget, for choosing the vessels. 0.08 and 0.25 do alike
RENEWED_SHARE = 0.25  # of the drafts, after each temperature. A half leaves 1.1%
# Not tuned. A vessel may fill before it has to pay for itself. It bears some of its rate, so the cheaper fills first.
RATE_SHARE_WHILE_FILLING = 0.2
GREEDY_PATIENCE = 50  # jobs in a row that do not pay, after which the annealing is left to try the rest


@dataclass(frozen=True)
class Effort:
    """The budget and the settings of one search."""

    iterations: int  # over all drafts. Each round of laying up after the first adds half the fleet's share
    drafts: int  # how many are annealed side by side
    threads: int = 1
    fleet_share: float = FLEET_SHARE
    rate_share_while_filling: float = RATE_SHARE_WHILE_FILLING
    coldest: float = COLD


def worth_usd(draft: Draft) -> float:
    return float(draft.totals["worth_usd"][0])


def sailing(draft: Draft) -> list[int]:
    """The vessels that have stops in the draft."""
    vessels: list[int] = np.flatnonzero(draft.trips["stops"]).tolist()
    return vessels


def with_jobs(sea: Sea, draft: Draft, jobs: Ints, patience: int | None = None) -> Draft:
    """A copy of the draft, in which each of the jobs in turn has gone where it is worth most, if that pays."""
    kept = copy_of(draft)
    insert_each(sea, kept, copy_of(kept), new_scratch(sea), jobs, patience or len(jobs))
    return kept


def greedy(sea: Sea, ranked: Ints, patience: int | None = None, rate_share: float = RATE_SHARE_WHILE_FILLING) -> Draft:
    """A draft in which the jobs go aboard in their order, and the vessels that then do not pay stay in port."""
    filled = with_jobs(sea, _at_rate_share(sea, empty_draft(sea), rate_share), ranked, patience)
    best = _at_rate_share(sea, filled, 1)
    while fewer := [_without(sea, best, vessel) for vessel in sailing(best)]:
        trial = max(fewer, key=worth_usd)
        if worth_usd(trial) < worth_usd(best):
            break
        best = trial
    return best


def best_draft(sea: Sea, start: Draft, usual_usd: float, effort: Effort, seconds_left: Callable[[], float]) -> Draft:
    """The best draft that annealing finds. It is never worse than `start`."""
    with ThreadPoolExecutor(min(effort.threads, os.cpu_count() or 1)) as pool:
        annealer = _Annealer(sea, usual_usd, effort.coldest, seconds_left, pool if effort.threads > 1 else None)
        fleets = _fleets_worth_trying(sea, start, annealer, effort)
        starts = [fleets[number % len(fleets)] for number in range(effort.drafts)]
        iterations = int((1 - effort.fleet_share) * effort.iterations)
        return max([start, *annealer.cool(starts, WARM, iterations, renews=True)], key=worth_usd)


@cache
def _temperatures(hottest: float, coldest: float) -> Floats:
    """The temperatures of one cooling, as shares of a usual job's worth. The last is 0."""
    return np.append(np.geomspace(hottest, coldest, TEMPERATURES - 1), 0.0)


class _Annealer:
    """Anneals several drafts side by side, and gives each run of annealing the next seed."""

    def __init__(
        self,
        sea: Sea,
        usual_usd: float,
        coldest: float,
        seconds_left: Callable[[], float],
        pool: ThreadPoolExecutor | None,
    ) -> None:
        self._sea = sea
        self._usual_usd = usual_usd
        self._coldest = coldest
        self._seconds_left = seconds_left
        self._map = pool.map if pool else map
        self._seeds = count()
        self._menu = menu()

    def cool(self, starts: Sequence[Draft], hottest: float, iterations: int, renews: bool = False) -> list[Draft]:
        """The best draft that each start leads to. With `renews`, the worst give way to copies of the best."""
        drafts = [copy_of(each) for each in starts]
        bests = [copy_of(each) for each in starts]
        each_run = iterations // (TEMPERATURES * len(starts))
        is_brief = iterations <= BRIEF_ITERATIONS and not (renews and len(starts) > 1)
        batches = 1 if is_brief else TEMPERATURES  # the clock is read before each
        for temperatures in _temperatures(hottest, self._coldest).reshape(batches, -1):
            if not self._seconds_left():
                break
            runs = [
                (draft, best, temperatures, each_run, next(self._seeds))
                for draft, best in zip(drafts, bests, strict=True)
            ]
            list(self._map(self._run, *zip(*runs, strict=True)))
            renewed = int(RENEWED_SHARE * len(drafts))
            if renews and renewed:
                drafts.sort(key=worth_usd, reverse=True)
                drafts[-renewed:] = map(copy_of, drafts[:renewed])
        return bests

    def _run(self, draft: Draft, best: Draft, temperatures: Floats, iterations: int, seed: int) -> None:
        sea = self._sea
        vessels = sea.in_play[~draft.trips["laid_up"][sea.in_play]]
        if len(vessels):
            temperatures_usd = temperatures * self._usual_usd
            anneal(
                sea,
                draft,
                copy_of(draft),
                best,
                new_scratch(sea),
                vessels,
                self._menu,
                temperatures_usd,
                iterations,
                seed,
            )


def _fleets_worth_trying(sea: Sea, start: Draft, annealer: _Annealer, effort: Effort) -> list[Draft]:
    """The two best drafts that are found by varying which vessels sail.

    Single moves seldom fill a vessel or empty one. So all are filled, and laid up one by one while that pays.
    """
    iterations = int(effort.fleet_share * effort.iterations)
    filling = _at_rate_share(sea, start, effort.rate_share_while_filling)
    filled = annealer.cool([filling] * min(effort.drafts, 2), HOT, iterations // 2)
    found = [max((_at_rate_share(sea, each, 1) for each in filled), key=worth_usd)]
    while hired := [vessel for vessel in sailing(found[-1]) if sea.vessels["day_usd"][vessel]]:
        laid_up = (_without(sea, found[-1], vessel, lays_up=True) for vessel in hired)
        fewer = [_at_rate_share(sea, each, effort.rate_share_while_filling) for each in laid_up]
        refilled = annealer.cool(fewer, WARM, iterations // 2)
        found.append(max((_at_rate_share(sea, each, 1) for each in refilled), key=worth_usd))
        if worth_usd(found[-1]) <= worth_usd(found[-2]):
            break
    for draft in found:
        draft.trips["laid_up"] = False
    return sorted([start, *found], key=worth_usd, reverse=True)[:2]


def _at_rate_share(sea: Sea, draft: Draft, share: float) -> Draft:
    """A copy of the draft whose worth counts that share of the vessels' rates."""
    changed = copy_of(draft)
    rates_usd = sea.vessels["day_usd"][sailing(draft)].sum()
    changed.totals["worth_usd"] += (changed.totals["rate_share"] - share) * rates_usd
    changed.totals["rate_share"] = share
    return changed


def _without(sea: Sea, draft: Draft, vessel: int, lays_up: bool = False) -> Draft:
    """A copy of the draft in which the vessel has no stops. With `lays_up`, no move may give it any."""
    kept = copy_of(draft)
    trial = copy_of(draft)
    trial.trips["stops"][vessel] = 0
    trial.trips["laid_up"][vessel] = lays_up
    trial.visits["vessel"][trial.visits["vessel"] == vessel] = NONE
    try_change(sea, kept, trial, new_scratch(sea), vessel, vessel, REFUSED, True)
    return kept
