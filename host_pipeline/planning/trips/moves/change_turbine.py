"""All of a vessel's teams on one turbine go to another, and each takes a job there if it finds one."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import replace_stay
from host_pipeline.planning.trips.moves.draws import UNCHANGED, Changed, any_job, any_stay, below, bring_neighbours
from host_pipeline.planning.trips.records import NONE, Draft, Sea


@compiled
def change_turbine(sea: Sea, draft: Draft, vessel: int) -> Changed:
    old_place = sea.jobs[any_stay(draft, vessel)].place
    new_place = sea.jobs[any_job(sea)].place
    if old_place == new_place:
        return UNCHANGED
    for stay in range(sea.places[old_place].first_job, sea.places[old_place].end_job):
        if draft.visits[stay].vessel == vessel and draft.visits[stay].stay == stay:
            first_job = sea.places[new_place].first_job
            jobs = sea.places[new_place].end_job - sea.places[new_place].first_job
            start = below(jobs)
            for turn in range(jobs):
                job = first_job + (start + turn) % jobs
                if draft.visits[job].vessel == NONE:
                    replace_stay(draft, stay, job)
                    break
    for stay in range(sea.places[new_place].first_job, sea.places[new_place].end_job):
        if draft.visits[stay].vessel == vessel and draft.visits[stay].stay == stay:
            bring_neighbours(sea, draft, stay)
    return vessel, vessel
