"""A team does another job on its turbine, in place of one of its own."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_job, remove_job
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_job_at, any_job_of, any_stay, free_job
from host_pipeline.planning.trips.records import NONE, Draft, Sea


@compiled
def exchange_job(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stay = any_stay(draft, vessel)
    job = any_job_at(sea, sea.jobs[stay].place)
    own = any_job_of(draft, stay)
    if draft.visits[job].vessel != NONE and draft.visits[job].stay == stay:
        return UNCHANGED
    other = free_job(draft, job, vessel)
    add_job(draft, stay, job, own == stay)
    remove_job(draft, own)
    return vessel, other
