"""Two stays change places, in one route or between two vessels'."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import exchange_stops
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_sailing, any_stay
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def swap_stays(sea: Sea, draft: Draft, vessel: int) -> Changed:
    other = any_sailing(sea, draft, vessel)
    one = any_stay(draft, vessel)
    two = any_stay(draft, other)
    if one == two:
        return UNCHANGED
    exchange_stops(draft, one, two)
    return vessel, other
