"""A team goes to another job, in place of one of its stays."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import replace_stay
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_job, any_stay, bring_neighbours, free_job
from host_pipeline.planning.trips.records import NONE, Draft, Sea


@compiled
def replace_work(sea: Sea, draft: Draft, vessel: int) -> Changed:
    job = any_job(sea)
    stay = any_stay(draft, vessel)
    if draft.visits[job].vessel != NONE and draft.visits[job].stay == stay:
        return UNCHANGED
    other = free_job(draft, job, vessel)
    replace_stay(draft, stay, job)
    bring_neighbours(sea, draft, job)
    return vessel, other
