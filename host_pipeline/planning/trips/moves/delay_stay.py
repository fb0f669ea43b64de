"""A drop-off waits, for lighter wind or for other work on its turbine, or no longer does."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import position_of
from host_pipeline.planning.trips.moves.draws import Changed, any_stay, below, coin
from host_pipeline.planning.trips.records import Draft, Sea

MOST_MINUTES = 120


@compiled
def delay_stay(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stay = any_stay(draft, vessel)
    stop = draft.routes[vessel, position_of(draft, vessel, stay, False)]
    if stop.not_before and coin():
        stop.not_before = 0
    else:
        stop.not_before = stop.minute + below(2 * MOST_MINUTES) - MOST_MINUTES // 2
    return vessel, vessel
