"""The work on two turbines changes places, each with all the teams that its vessel has there."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import exchange_stops, insert_stops, position_of, remove_stops
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_sailing, any_stay
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def swap_turbines(sea: Sea, draft: Draft, vessel: int) -> Changed:
    other = any_sailing(sea, draft, vessel)
    one = any_stay(draft, vessel)
    two = any_stay(draft, other)
    if sea.jobs[one].place == sea.jobs[two].place:
        return UNCHANGED
    exchange_stops(draft, one, two)
    for host, old_vessel in ((one, vessel), (two, other)):
        place = sea.places[sea.jobs[host].place]
        new_vessel = draft.visits[host].vessel
        for stay in range(place.first_job, place.end_job):
            if stay != host and draft.visits[stay].vessel == old_vessel and draft.visits[stay].stay == stay:
                remove_stops(draft, stay)
                drop_off = position_of(draft, new_vessel, host, False)
                pick_up = position_of(draft, new_vessel, host, True)
                insert_stops(draft, new_vessel, stay, drop_off, pick_up)
    return vessel, other
