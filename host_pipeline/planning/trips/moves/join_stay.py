"""A team also does another job on its turbine, before its others or after them."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_job
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_job_at, any_stay, coin, free_job
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def join_stay(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stay = any_stay(draft, vessel)
    job = any_job_at(sea, sea.jobs[stay].place)
    if job == stay:
        return UNCHANGED
    other = free_job(draft, job, vessel)
    add_job(draft, stay, job, coin())
    return vessel, other
