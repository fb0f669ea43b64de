"""A team gives up one of two stays, and the other takes its time."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import move_stop, position_of, remove_stay
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, below, bring_neighbours, coin
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def take_the_day(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stops = draft.trips[vessel].stops
    middle = below(stops - 1)
    pick_up = draft.routes[vessel, middle]
    drop_off = draft.routes[vessel, middle + 1]
    if not pick_up.picks_up or drop_off.picks_up:
        return UNCHANGED
    earlier = pick_up.stay
    later = drop_off.stay
    if coin():
        move_stop(draft, vessel, middle, position_of(draft, vessel, later, True))
        remove_stay(draft, later)
        bring_neighbours(sea, draft, earlier)
    else:
        move_stop(draft, vessel, middle + 1, position_of(draft, vessel, earlier, False))
        remove_stay(draft, earlier)
        bring_neighbours(sea, draft, later)
    return vessel, vessel
