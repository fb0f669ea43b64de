"""A job that can be split ends earlier or later, or takes all the time that there is again."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_job_of, any_stay, below, coin
from host_pipeline.planning.trips.records import DAY_END, Draft, Sea

MOST_MINUTES = 90


@compiled
def cut_visit(sea: Sea, draft: Draft, vessel: int) -> Changed:
    job = any_job_of(draft, any_stay(draft, vessel))
    if sea.jobs[job].shortest == sea.jobs[job].minutes:
        return UNCHANGED
    visit = draft.visits[job]
    if visit.until < DAY_END and coin():
        visit.until = DAY_END
    else:
        visit.until = visit.end + below(2 * MOST_MINUTES) - MOST_MINUTES
    return vessel, vessel
