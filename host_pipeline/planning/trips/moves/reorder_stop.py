"""A drop-off or a pick-up comes earlier or later in the route, alone or with those that share its transfer."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import move_stop, position_of
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, below, coin
from host_pipeline.planning.trips.records import Draft, Sea

MOST_STOPS = 2  # half of the time, the stop passes no more than so many others


@compiled
def reorder_stop(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stops = draft.trips[vessel].stops
    first = last = below(stops)
    if coin():
        while draft.routes[vessel, first].shares_transfer:
            first -= 1
        while last + 1 < stops and draft.routes[vessel, last + 1].shares_transfer:
            last += 1
    # A stay's drop-off must remain before its pick-up.
    earliest = 0
    latest = stops - 1
    picks_up = draft.routes[vessel, first].picks_up
    for position in range(first, last + 1):
        partner = position_of(draft, vessel, draft.routes[vessel, position].stay, not picks_up)
        if picks_up:
            earliest = max(earliest, partner + 1)
        else:
            latest = min(latest, partner - 1)
    most_passed = MOST_STOPS if coin() else stops
    shift = 1 + below(most_passed)
    if coin():
        if first == earliest:
            return UNCHANGED
        for position in range(first, last + 1):
            move_stop(draft, vessel, position, position - min(shift, first - earliest))
    else:
        if last == latest:
            return UNCHANGED
        for position in range(last, first - 1, -1):
            move_stop(draft, vessel, position, position + min(shift, latest - last))
    return vessel, vessel
