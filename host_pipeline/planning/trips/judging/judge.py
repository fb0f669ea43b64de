"""Judges a change. The search holds two drafts: one that it has kept, and a trial that differs in a trip or two."""

import math

from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.judging.crewing import choose_crews, release_crews
from host_pipeline.planning.trips.judging.crowding import keeps_its_distances
from host_pipeline.planning.trips.judging.lost_revenue import recount_standstill
from host_pipeline.planning.trips.judging.timing import set_times
from host_pipeline.planning.trips.judging.worth import add_up, value_trip
from host_pipeline.planning.trips.records import NONE, Draft, Scratch, Sea

REFUSED = -math.inf


@compiled
def judge(
    sea: Sea, kept: Draft, trial: Draft, scratch: Scratch, vessel: int, other: int, least_usd: float, keep: bool
) -> float:
    """Returns the trial's worth, or REFUSED if it cannot be sailed or is worth less than `least_usd`.

    The two vessels, which may be the same, are those whose trips differ. Afterwards the drafts are equal again: to the
    trial if it passes and is to be kept, and otherwise to the kept one.
    """
    low = min(vessel, other)
    high = max(vessel, other)
    vessels = range(low, high + 1, max(high - low, 1))  # just those one or two, without allocating a list
    changed = 0  # how many jobs scratch.changed_jobs holds
    for each in vessels:
        changed = _list_jobs(kept, each, scratch, changed)
        changed = _list_jobs(trial, each, scratch, changed)
    usd = REFUSED
    is_crewed = False
    if _can_be_timed(sea, trial, scratch, vessels):
        for each in vessels:
            value_trip(sea, trial, each)
        recount_standstill(sea, kept, trial, scratch, changed)
        # Most changes fail by now, so the slower checks come last. Real crews can only lower the worth.
        if add_up(sea, trial) >= least_usd:
            is_crewed = True
            if _can_be_crewed(sea, trial, scratch, vessels) and add_up(sea, trial) >= least_usd:
                usd = trial.totals[0].worth_usd
    source, target = (trial, kept) if keep and usd > REFUSED else (kept, trial)
    for each in vessels:
        target.trips[each] = source.trips[each]
        for position in range(source.trips[each].stops):
            target.routes[each, position] = source.routes[each, position]
    for job in scratch.changed_jobs[:changed]:
        target.visits[job] = source.visits[job]
    if is_crewed:
        _copy_crews_and_totals(source, target, scratch, changed)
    return usd


@compiled
def _list_jobs(draft: Draft, vessel: int, scratch: Scratch, listed: int) -> int:
    """Adds the trip's jobs to the changed ones, and returns how many those now are."""
    for position in range(draft.trips[vessel].stops):
        stop = draft.routes[vessel, position]
        job = NONE if stop.picks_up else stop.stay
        while job != NONE:
            scratch.changed_jobs[listed] = job
            listed = listed + 1
            job = draft.visits[job].next_job
    return listed


@compiled
def _can_be_timed(sea: Sea, trial: Draft, scratch: Scratch, vessels: range) -> bool:
    """Sets the times of those vessels' trips.

    Returns whether they keep the rules, with no more crews than there are.
    """
    for vessel in vessels:
        if not set_times(sea, trial, scratch, vessel):
            return False
    crews = 0
    for trip in trial.trips:
        crews += trip.crews
    return bool(crews <= sea.day[0].crews)


@compiled
def _can_be_crewed(sea: Sea, trial: Draft, scratch: Scratch, vessels: range) -> bool:
    """Chooses the crews of those vessels' trips, and values them anew. Returns whether they keep the rules."""
    for vessel in vessels:
        release_crews(sea, trial, vessel)
    for vessel in vessels:
        if not (keeps_its_distances(sea, trial, vessel) and choose_crews(sea, trial, scratch, vessel)):
            return False
        value_trip(sea, trial, vessel)
    return True


@compiled
def _copy_crews_and_totals(source: Draft, target: Draft, scratch: Scratch, changed: int) -> None:
    for job in scratch.changed_jobs[:changed]:
        for seat in range(source.teams.shape[1]):
            target.teams[job, seat] = source.teams[job, seat]
    for crew in range(len(source.carriers)):
        target.carriers[crew] = source.carriers[crew]
    target.totals[0] = source.totals[0]


@entry_point
def try_change(
    sea: Sea, kept: Draft, trial: Draft, scratch: Scratch, vessel: int, other: int, least_usd: float, keep: bool
) -> float:
    """Calls `judge` from Python."""
    return judge(sea, kept, trial, scratch, vessel, other, least_usd, keep)
