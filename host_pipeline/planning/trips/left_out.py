"""Tries each job that a draft leaves out, which says why that order waits."""

from collections.abc import Callable

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.reasons.waiting import OutOfReach, Trial, TurbineFull
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Sea
from host_pipeline.planning.trips.search import with_jobs, worth_usd

_FORCING_USD = 1e9  # a bonus that gets a job aboard wherever it fits


def cost_of_adding(sea: Sea, draft: Draft, jobs: Ints, seconds_left: Callable[[], float]) -> dict[int, Trial]:
    """For each of the jobs that waits: how much less the draft would be worth with it.

    A job that has no room gets the one limit that keeps it out, or None. Jobs are left off once the time is up.
    """
    own = sea._replace(jobs=sea.jobs.copy())
    trials: dict[int, Trial] = {}
    for job in jobs[draft.visits["vessel"][jobs] == NONE].tolist():
        if not seconds_left():
            break
        cost_usd = _cost_usd(own, draft, job)
        trials[job] = _limit_in_the_way(own, draft, job) if cost_usd is None else cost_usd
    return trials


def _cost_usd(sea: Sea, draft: Draft, job: int) -> float | None:
    """How much less the draft is worth with the job forced in. None if the job has no room.

    A job also has no room if it would only take the time of other work, on crews that are out.
    """
    bonus_usd = float(sea.jobs["bonus_usd"][job])
    sea.jobs["bonus_usd"][job] += _FORCING_USD
    with_it = with_jobs(sea, draft, np.array([job]))
    sea.jobs["bonus_usd"][job] = bonus_usd
    if with_it.visits["vessel"][job] == NONE:
        return None
    in_port = np.isin(np.flatnonzero(draft.carriers == NONE), sea.crew_order).sum()
    free_seats = np.minimum(sea.vessels["seats"] - draft.trips["crews"], in_port)
    is_open_to = sea.windows["closes"][:, job] != NONE  # by vessel
    has_free_crews = free_seats[is_open_to].max(initial=0) >= sea.jobs["crews"][job]
    takes_time = _minutes(with_it).sum() - _minutes(with_it)[job] < _minutes(draft).sum()
    if takes_time and not has_free_crews:
        return None
    return worth_usd(draft) - (worth_usd(with_it) - _FORCING_USD)


def _limit_in_the_way(sea: Sea, draft: Draft, job: int) -> TurbineFull | OutOfReach | None:
    """The limit without which the job would have room, if lifting one is enough."""
    most_crews = int(sea.day["most_per_turbine"][0])
    reach_minutes = int(sea.vessels["reach"].min())
    if most_crews < len(sea.crews) and (crews_there := _crews_at(sea, draft, sea.jobs["place"][job])):
        day = sea.day.copy()
        day["most_per_turbine"] = len(sea.crews)
        if _cost_usd(sea._replace(day=day), draft, job) is not None:
            return TurbineFull(crews_there, most_crews)
    if reach_minutes < DAY_END:
        vessels = sea.vessels.copy()
        vessels["reach"] = DAY_END
        if _cost_usd(sea._replace(vessels=vessels), draft, job) is not None:
            return OutOfReach(reach_minutes)
    return None


def _crews_at(sea: Sea, draft: Draft, place: int) -> int:
    """The number of different crews that are landed at the place over the whole day."""
    stays = draft.visits["stay"][(draft.visits["vessel"] != NONE) & (sea.jobs["place"] == place)]
    return len({crew for stay in stays for crew in draft.teams[stay, : draft.visits["team_size"][stay]]})


def _minutes(draft: Draft) -> Ints:
    """The length of each job's visit, by job. It is 0 for a job that waits."""
    return np.where(draft.visits["vessel"] == NONE, 0, draft.visits["end"] - draft.visits["start"])
