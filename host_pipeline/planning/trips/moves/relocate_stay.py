"""A stay with all its jobs goes elsewhere, in its own route or in another vessel's."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import insert_stops, remove_stops
from host_pipeline.planning.trips.moves.draws import Changed, any_sailing, any_stay, below
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def relocate_stay(sea: Sea, draft: Draft, vessel: int) -> Changed:
    other = any_sailing(sea, draft, vessel)
    stay = any_stay(draft, other)
    remove_stops(draft, stay)
    stops = draft.trips[vessel].stops
    drop_off = below(stops + 1)
    # Most often its team is fetched again within a few stops, or right away.
    pick_up = drop_off + min(below(stops - drop_off + 1), below(stops - drop_off + 1))
    insert_stops(draft, vessel, stay, drop_off, pick_up)
    return vessel, other
