"""A job gets a stay of its own, anywhere in the route."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_stay
from host_pipeline.planning.trips.moves.draws import Changed, any_job, below, bring_neighbours, coin, free_job
from host_pipeline.planning.trips.records import DAY_END, Draft, Sea


@compiled
def new_stay(sea: Sea, draft: Draft, vessel: int) -> Changed:
    job = any_job(sea)
    trip = draft.trips[vessel]
    other = free_job(draft, job, vessel)
    if not trip.stops:
        trip.leave_minute = 60 * below(sea.vessels[vessel].dusk // 60 + 1) if coin() else 0
        trip.back_minute = DAY_END
    one = below(trip.stops + 1)
    two = below(trip.stops + 1)
    add_stay(draft, vessel, job, min(one, two), max(one, two))
    bring_neighbours(sea, draft, job)
    return vessel, other
