"""A second team lands with one that is on a turbine anyway, so that one standstill serves both."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_stay, position_of, remove_stay
from host_pipeline.planning.trips.moves.draws import (
    UNCHANGED,
    Changed,
    any_job_at,
    any_stay,
    below,
    bring_neighbours,
    coin,
    free_job,
)
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def work_alongside(sea: Sea, draft: Draft, vessel: int) -> Changed:
    stay = any_stay(draft, vessel)
    job = any_job_at(sea, sea.jobs[stay].place)
    if job == stay:
        return UNCHANGED
    other = free_job(draft, job, vessel)
    given_up = any_stay(draft, vessel)
    if given_up != stay and coin():  # which frees a crew for it
        remove_stay(draft, given_up)
    drop_off = position_of(draft, vessel, stay, False)
    pick_up = position_of(draft, vessel, stay, True)
    if coin():
        pick_up = drop_off + 1 + below(draft.trips[vessel].stops - drop_off)
    add_stay(draft, vessel, job, drop_off, pick_up)
    bring_neighbours(sea, draft, job)
    return vessel, other
