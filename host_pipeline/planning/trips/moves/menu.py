"""The moves, and how often each is tried."""

from enum import IntEnum, auto
from functools import cache

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.moves.change_turbine import change_turbine
from host_pipeline.planning.trips.moves.cut_visit import cut_visit
from host_pipeline.planning.trips.moves.delay_stay import delay_stay
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed
from host_pipeline.planning.trips.moves.drop_job import drop_job
from host_pipeline.planning.trips.moves.exchange_job import exchange_job
from host_pipeline.planning.trips.moves.join_stay import join_stay
from host_pipeline.planning.trips.moves.new_stay import new_stay
from host_pipeline.planning.trips.moves.relocate_stay import relocate_stay
from host_pipeline.planning.trips.moves.reorder_stop import reorder_stop
from host_pipeline.planning.trips.moves.replace_work import replace_work
from host_pipeline.planning.trips.moves.share_the_day import share_the_day
from host_pipeline.planning.trips.moves.shift_window import shift_window
from host_pipeline.planning.trips.moves.swap_stays import swap_stays
from host_pipeline.planning.trips.moves.swap_turbines import swap_turbines
from host_pipeline.planning.trips.moves.swap_vessels import swap_vessels
from host_pipeline.planning.trips.moves.take_the_day import take_the_day
from host_pipeline.planning.trips.moves.work_alongside import work_alongside
from host_pipeline.planning.trips.records import Draft, Sea


class Move(IntEnum):
    NEW_STAY = auto()
    REPLACE_WORK = auto()
    JOIN_STAY = auto()
    EXCHANGE_JOB = auto()
    WORK_ALONGSIDE = auto()
    SHARE_THE_DAY = auto()
    TAKE_THE_DAY = auto()
    CHANGE_TURBINE = auto()
    DROP_JOB = auto()
    REORDER_STOP = auto()
    SWAP_STAYS = auto()
    SWAP_TURBINES = auto()
    RELOCATE_STAY = auto()
    SWAP_VESSELS = auto()
    SHIFT_WINDOW = auto()
    CUT_VISIT = auto()
    DELAY_STAY = auto()


# Not tuned one by one. Moves that change what is done, or the order of the stops, get most tries.
TRIES = {
    Move.NEW_STAY: 8,
    Move.REPLACE_WORK: 14,
    Move.JOIN_STAY: 6,
    Move.EXCHANGE_JOB: 4,
    Move.WORK_ALONGSIDE: 8,
    Move.SHARE_THE_DAY: 12,
    Move.TAKE_THE_DAY: 6,
    Move.CHANGE_TURBINE: 5,
    Move.DROP_JOB: 4,
    Move.REORDER_STOP: 14,
    Move.SWAP_STAYS: 9,
    Move.SWAP_TURBINES: 5,
    Move.RELOCATE_STAY: 8,
    Move.SWAP_VESSELS: 1,
    Move.SHIFT_WINDOW: 4,
    Move.CUT_VISIT: 3,
    Move.DELAY_STAY: 2,
}


@cache
def menu() -> Ints:
    """The table from which moves are drawn, in which each move stands as often as it should be tried."""
    return np.repeat(np.array(list(TRIES), dtype=np.int64), list(TRIES.values()))


@compiled
def make_move(move: int, sea: Sea, draft: Draft, vessel: int) -> Changed:
    """Makes that move on the draft. A vessel without stops always gets a new stay in its place."""
    if move == Move.NEW_STAY or not draft.trips[vessel].stops:
        return new_stay(sea, draft, vessel)
    if move == Move.REPLACE_WORK:
        return replace_work(sea, draft, vessel)
    if move == Move.JOIN_STAY:
        return join_stay(sea, draft, vessel)
    if move == Move.EXCHANGE_JOB:
        return exchange_job(sea, draft, vessel)
    if move == Move.WORK_ALONGSIDE:
        return work_alongside(sea, draft, vessel)
    if move == Move.SHARE_THE_DAY:
        return share_the_day(sea, draft, vessel)
    if move == Move.TAKE_THE_DAY:
        return take_the_day(sea, draft, vessel)
    if move == Move.CHANGE_TURBINE:
        return change_turbine(sea, draft, vessel)
    if move == Move.DROP_JOB:
        return drop_job(sea, draft, vessel)
    if move == Move.REORDER_STOP:
        return reorder_stop(sea, draft, vessel)
    if move == Move.SWAP_STAYS:
        return swap_stays(sea, draft, vessel)
    if move == Move.SWAP_TURBINES:
        return swap_turbines(sea, draft, vessel)
    if move == Move.RELOCATE_STAY:
        return relocate_stay(sea, draft, vessel)
    if move == Move.SWAP_VESSELS:
        return swap_vessels(sea, draft, vessel)
    if move == Move.SHIFT_WINDOW:
        return shift_window(sea, draft, vessel)
    if move == Move.CUT_VISIT:
        return cut_visit(sea, draft, vessel)
    if move == Move.DELAY_STAY:
        return delay_stay(sea, draft, vessel)
    return UNCHANGED
