"""A drop-off or a pick-up comes earlier or later in the route."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import move_stop, position_of
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, below
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def reorder_stop(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stops = draft.trips[vessel].stops
    position = below(stops)
    stop = draft.routes[vessel, position]
    partner = position_of(draft, vessel, stop.stay, not stop.picks_up)
    first, last = (partner + 1, stops - 1) if stop.picks_up else (0, partner - 1)
    if first == last:
        return UNCHANGED
    new_position = first + below(last - first)  # any but its own
    move_stop(draft, vessel, position, new_position + (new_position >= position))
    return vessel, vessel
