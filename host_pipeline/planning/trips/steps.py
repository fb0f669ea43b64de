"""The compiled steps of the search: inserting one job where it is worth most, and a run of annealing."""

import math
from collections.abc import Callable

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.trips.compiled import SOURCE_DIGEST, compiled, entry_point
from host_pipeline.planning.trips.edits import add_job, add_stay
from host_pipeline.planning.trips.moves import below, change, ruin
from host_pipeline.planning.trips.records import HOURS, Records, Sea
from host_pipeline.planning.trips.timing import place_of, settle
from host_pipeline.planning.trips.worth import worth_usd

RECREATE_DRAWS = 12


@compiled
def _insert_best(sea: Sea, trips: Records, trial: Records, best: Records, job: int, vessel_share: float) -> None:
    most_usd, chosen = worth_usd(sea, trips, vessel_share), -1
    for vessel in range(len(trips)):
        stops, window = trips[vessel].stops, sea.windows[vessel, job]
        if not sea.vessels[vessel].in_play or window.closes < window.opens:
            continue
        # An empty trip tries each hour to leave. Any other tries each pair of positions, and each stay to join.
        for option in range((stops + 1) * (stops + 2) if stops else HOURS):
            first, second = divmod(option, stops + 2)
            trip = trial[vessel]
            if not stops:
                if 60 * (option + 1) + sea.vessels[vessel].passage <= sea.day[0].dawn:
                    continue
                trip.leave_hour, trip.back_hour = option, HOURS
                added = add_stay(trip, job, 0, 0) >= 0
            elif first <= second <= stops:
                added = add_stay(trip, job, first, second) >= 0
            elif first < stops < second and place_of(sea, trip, trip.route[first] >> 1) == sea.jobs[job].place:
                stay = trip.route[first] >> 1
                added = add_job(trip, stay, trip.job_count[stay] * (trip.route[first] & 1), job)
            else:
                continue
            if added and settle(sea, trial, vessel):
                usd = worth_usd(sea, trial, vessel_share)
                if usd > most_usd + 1e-6:
                    most_usd, chosen, best[vessel] = usd, vessel, trial[vessel]
            trial[vessel] = trips[vessel]
    if chosen >= 0:
        trips[chosen] = best[chosen]
        trial[chosen] = best[chosen]


@compiled
def _copy(source: Records, target: Records, vessel: int, other: int) -> None:
    target[vessel] = source[vessel]
    if other != vessel:
        target[other] = source[other]


@compiled
def _copy_all(source: Records, target: Records) -> None:
    for vessel in range(len(source)):
        target[vessel] = source[vessel]


@compiled
def _note_jobs(trips: Records, vessel_of: Ints) -> None:
    for job in range(len(vessel_of)):
        vessel_of[job] = -1
    for vessel in range(len(trips)):
        trip = trips[vessel]
        for stop in range(trip.stops):
            stay = trip.route[stop] >> 1
            for turn in range(trip.job_count[stay]):
                vessel_of[trip.jobs[stay, turn]] = vessel


def _steps(digest: str) -> tuple[Callable[..., float], ...]:
    def fill(sea: Sea, trips: Records, trial: Records, best: Records, jobs: Ints, vessel_share: float) -> float:
        """Inserts each job in turn, if that pays. Returns what the trips are worth at the vessels' real rates."""
        len(digest)
        for job in jobs:
            _insert_best(sea, trips, trial, best, job, vessel_share)
        return worth_usd(sea, trips, 1.0)

    def anneal(
        sea: Sea,
        trips: Records,
        trial: Records,
        best: Records,
        vessel_of: Ints,
        vessel_share: float,
        temperature_usd: float,
        iterations: int,
        seed: int,
    ) -> float:
        """Moves `trips` on, and keeps the best that it meets in `best`. `trial` starts as a copy of `trips`."""
        len(digest)
        np.random.seed(seed)
        _note_jobs(trips, vessel_of)
        now_usd, most_usd = worth_usd(sea, trips, vessel_share), worth_usd(sea, best, vessel_share)
        for _ in range(iterations):
            vessel = below(len(trips))
            if not sea.vessels[vessel].in_play:
                continue
            other = change(sea, trial, vessel, vessel_of)
            trial[vessel].crews = 0
            if (other == vessel or settle(sea, trial, other)) and settle(sea, trial, vessel):
                usd = worth_usd(sea, trial, vessel_share)
                if usd >= now_usd + temperature_usd * math.log(1 - np.random.random()):
                    now_usd = usd
                    _copy(trial, trips, vessel, other)
                    _note_jobs(trips, vessel_of)
                    if usd > most_usd + 1e-6:
                        most_usd = usd
                        _copy_all(trips, best)
                    continue
            _copy(trips, trial, vessel, other)
        return most_usd

    def rebuild(
        sea: Sea, trips: Records, spare: Records, vessel_of: Ints, filling_share: float, rounds: int, seed: int
    ) -> float:
        """Ruin and recreate, which packs a tight trip better than single moves do. `spare` is three sets of trips."""
        len(digest)
        np.random.seed(seed)
        ruined, trial, best = spare[0], spare[1], spare[2]
        most_usd = worth_usd(sea, trips, 1.0)
        for _ in range(rounds):
            _copy_all(trips, ruined)
            if ruin(sea, ruined):
                _copy_all(ruined, trial)
                _note_jobs(ruined, vessel_of)
                share = 1.0 if np.random.random() < 0.5 else filling_share
                for _ in range(RECREATE_DRAWS):
                    job = below(len(vessel_of))
                    if vessel_of[job] < 0:
                        vessel_of[job] = 0
                        _insert_best(sea, ruined, trial, best, job, share)
                usd = worth_usd(sea, ruined, 1.0)
                if usd >= most_usd:
                    most_usd = usd
                    _copy_all(ruined, trips)
        return most_usd

    return entry_point(fill), entry_point(anneal), entry_point(rebuild)


fill, anneal, rebuild = _steps(SOURCE_DIGEST)
