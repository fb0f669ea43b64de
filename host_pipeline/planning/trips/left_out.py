"""What it would cost to add each job that a draft leaves out, which says why that order waits."""

from collections.abc import Callable

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.trips.records import NONE, Draft, Sea
from host_pipeline.planning.trips.search import with_jobs, worth_usd

_FORCING_USD = 1e9


def cost_of_adding(sea: Sea, draft: Draft, jobs: Ints, seconds_left: Callable[[], float]) -> dict[int, float | None]:
    """For each of the jobs that waits: how much less the draft would be worth with it. None if it has no room.

    Work that would only take the time of other work, on crews that are all out, has no room.
    """
    forced, costs_usd = sea._replace(jobs=sea.jobs.copy()), dict[int, float | None]()
    in_port = np.isin(np.flatnonzero(draft.carriers == NONE), sea.crew_order).sum()
    free_seats = np.minimum(sea.vessels["seats"] - draft.trips["crews"], in_port)
    for job in jobs[draft.visits["vessel"][jobs] == NONE].tolist():
        if not seconds_left():
            break
        forced.jobs["bonus_usd"][job] += _FORCING_USD
        with_it = with_jobs(forced, draft, np.array([job]))
        forced.jobs["bonus_usd"][job] = sea.jobs["bonus_usd"][job]
        has_free_crews = free_seats[sea.windows["closes"][:, job] != NONE].max(initial=0) >= sea.jobs["crews"][job]
        takes_time = _minutes(with_it).sum() - _minutes(with_it)[job] < _minutes(draft).sum()
        fits = with_it.visits["vessel"][job] != NONE and (has_free_crews or not takes_time)
        costs_usd[job] = max(worth_usd(draft) - (worth_usd(with_it) - _FORCING_USD), 0) if fits else None
    return costs_usd


def _minutes(draft: Draft) -> Ints:
    """By job: of its visit."""
    return np.where(draft.visits["vessel"] == NONE, 0, draft.visits["end"] - draft.visits["start"])
