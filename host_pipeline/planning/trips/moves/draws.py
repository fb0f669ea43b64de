"""The random choices that moves share."""

import numpy as np

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_job, remove_job
from host_pipeline.planning.trips.records import NONE, Draft, Sea

Changed = tuple[int, int]  # the two vessels whose trips a move has changed
UNCHANGED: Changed = NONE, NONE
MOST_NEIGHBOURS = 6  # that one move looks at, which keeps it quick on a turbine with very many jobs


@compiled
def below(count: int) -> int:
    """A random whole number from 0 up to, but not including, `count`."""
    return int(np.random.random() * count)


@compiled
def coin() -> bool:
    return np.random.random() < 0.5


@compiled
def any_vessel(sea: Sea) -> int:
    """A random vessel among those to which some job is open."""
    return int(sea.in_play[below(len(sea.in_play))])


@compiled
def any_sailing(sea: Sea, draft: Draft, vessel: int) -> int:
    """A random vessel with stops. If the one drawn has none, it is `vessel`, which must have some."""
    other = any_vessel(sea)
    return other if draft.trips[other].stops else vessel


@compiled
def any_stay(draft: Draft, vessel: int) -> int:
    """A random stay of the vessel, which must have stops."""
    return int(draft.routes[vessel, below(draft.trips[vessel].stops)].stay)


@compiled
def any_job(sea: Sea) -> int:
    """A random job. The more that a job promises, the likelier it is."""
    return int(sea.draws[below(len(sea.draws))])


@compiled
def any_job_at(sea: Sea, place: int) -> int:
    first_job = sea.places[place].first_job
    end_job = sea.places[place].end_job
    return int(first_job + below(end_job - first_job))


@compiled
def any_job_of(draft: Draft, stay: int) -> int:
    """A random job of the stay. Earlier ones are likelier."""
    job = stay
    while draft.visits[job].next_job != NONE and coin():
        job = draft.visits[job].next_job
    return job


@compiled
def free_job(draft: Draft, job: int, vessel: int) -> int:
    """Makes the job wait. Returns the vessel that had it or, if it was waiting already, `vessel`."""
    had_it = draft.visits[job].vessel
    if had_it == NONE:
        return vessel
    remove_job(draft, job)
    return int(had_it)


@compiled
def bring_neighbours(sea: Sea, draft: Draft, stay: int) -> None:
    """Half of the time, adds some of the turbine's waiting jobs, which may be what makes a stay worthwhile."""
    if coin():
        place = sea.places[sea.jobs[stay].place]
        first_job = max(place.first_job, min(stay - MOST_NEIGHBOURS // 2, place.end_job - MOST_NEIGHBOURS))
        for job in range(first_job, min(first_job + MOST_NEIGHBOURS, place.end_job)):
            if draft.visits[job].vessel == NONE and coin():
                # A job that can be split goes last, where it takes the time that is left.
                goes_first = sea.jobs[job].shortest == sea.jobs[job].minutes
                stay = add_job(draft, stay, job, goes_first)
