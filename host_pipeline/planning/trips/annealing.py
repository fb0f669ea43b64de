"""Simulated annealing: random moves, of which it keeps the better and now and then a worse one."""

import math

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.judging.judge import judge
from host_pipeline.planning.trips.moves.draws import below
from host_pipeline.planning.trips.moves.menu import make_move
from host_pipeline.planning.trips.records import NONE, Draft, Scratch, Sea


@entry_point
def anneal(
    sea: Sea,
    kept: Draft,
    trial: Draft,
    best: Draft,
    scratch: Scratch,
    vessels: Ints,
    menu: Ints,
    temperatures_usd: Floats,
    iterations: int,
    seed: int,
) -> None:
    """Anneals `kept` in place, and leaves the best draft that it meets in `best`.

    It makes `iterations` moves at each temperature, each drawn from `menu` for one of `vessels`. `trial` must start as
    a copy of `kept`.
    """
    np.random.seed(seed)
    for temperature_usd in temperatures_usd:
        for _ in range(iterations):
            move = menu[below(len(menu))]
            drawn_vessel = vessels[below(len(vessels))]
            vessel, other = make_move(move, sea, trial, drawn_vessel)
            if vessel != NONE:
                least_usd = kept.totals[0].worth_usd + temperature_usd * math.log(1 - np.random.random())
                trial_usd = judge(sea, kept, trial, scratch, vessel, other, least_usd, True)
                if trial_usd > best.totals[0].worth_usd:
                    _copy(kept, best)


@compiled
def _copy(source: Draft, target: Draft) -> None:
    for vessel in range(len(source.trips)):
        target.trips[vessel] = source.trips[vessel]
        for position in range(source.trips[vessel].stops):
            target.routes[vessel, position] = source.routes[vessel, position]
    for job in range(len(source.visits)):
        target.visits[job] = source.visits[job]
        for seat in range(source.teams.shape[1]):
            target.teams[job, seat] = source.teams[job, seat]
    for crew in range(len(source.carriers)):
        target.carriers[crew] = source.carriers[crew]
    target.totals[0] = source.totals[0]
