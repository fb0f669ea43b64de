"""Two vessels take each other's routes."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import give_to
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_vessel
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def swap_vessels(sea: Sea, draft: Draft, vessel: int) -> Changed:
    other = any_vessel(sea)
    trip = draft.trips[vessel]
    other_trip = draft.trips[other]
    if other == vessel or other_trip.laid_up:
        return UNCHANGED
    for position in range(max(trip.stops, other_trip.stops)):
        one = draft.routes[vessel, position]
        two = draft.routes[other, position]
        one.stay, two.stay = two.stay, one.stay
        one.picks_up, two.picks_up = two.picks_up, one.picks_up
        one.not_before, two.not_before = two.not_before, one.not_before
    trip.stops, other_trip.stops = other_trip.stops, trip.stops
    trip.leave_minute, other_trip.leave_minute = other_trip.leave_minute, trip.leave_minute
    trip.back_minute, other_trip.back_minute = other_trip.back_minute, trip.back_minute
    for each in (vessel, other):
        for position in range(draft.trips[each].stops):
            give_to(draft, each, draft.routes[each, position].stay)
    return vessel, other
