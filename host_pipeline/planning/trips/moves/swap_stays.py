"""Two stays change places, in one route or between two vessels'."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import give_to, hand_over_stops
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_stay, below
from host_pipeline.planning.trips.records import NONE, Draft, Sea


@compiled
def swap_stays(sea: Sea, draft: Draft, vessel: int) -> Changed:
    other = below(len(draft.trips))
    if not draft.trips[other].stops:
        other = vessel
    one, two = any_stay(draft, vessel), any_stay(draft, other)
    if one == two:
        return UNCHANGED
    hand_over_stops(draft, vessel, one, NONE)
    hand_over_stops(draft, other, two, one)
    hand_over_stops(draft, vessel, NONE, two)
    give_to(draft, other, one)
    give_to(draft, vessel, two)
    return vessel, other
