"""A job waits for another day."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import remove_job
from host_pipeline.planning.trips.moves.draws import Changed, any_job_of, any_stay
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def drop_job(sea: Sea, draft: Draft, vessel: int) -> Changed:
    remove_job(draft, any_job_of(draft, any_stay(draft, vessel)))
    return vessel, vessel
