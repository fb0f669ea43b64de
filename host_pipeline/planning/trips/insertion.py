"""Puts waiting jobs where they are worth most, by trying every place in every route."""

from host_pipeline.arrays import Ints
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.edits import add_job, add_stay
from host_pipeline.planning.trips.judging.judge import REFUSED, judge
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Scratch, Sea

LEAST_GAIN_USD = 1e-6


@entry_point
def insert_each(sea: Sea, kept: Draft, trial: Draft, scratch: Scratch, jobs: Ints, patience: int) -> None:
    """In turn, if that pays. It gives up after `patience` jobs in a row that do not."""
    misses = 0
    for job in jobs:
        if kept.visits[job].vessel != NONE or misses == patience:
            continue
        most_usd = kept.totals[0].worth_usd
        best = (NONE, 0, 0)
        for vessel in range(len(kept.trips)):
            stops = kept.trips[vessel].stops
            window = sea.windows[vessel, job]
            if kept.trips[vessel].laid_up or window.closes < window.opens:
                continue
            for first in range(stops + 1 if stops else sea.vessels[vessel].dusk // 60 + 1):
                for second in range(first - 1, stops + 1) if stops else range(1):
                    if _place(sea, trial, vessel, job, first, second):
                        usd = judge(sea, kept, trial, scratch, vessel, vessel, most_usd + LEAST_GAIN_USD, False)
                        if usd > REFUSED:
                            most_usd = usd
                            best = (vessel, first, second)
        vessel, first, second = best
        misses = misses + 1 if vessel == NONE else 0
        if vessel != NONE:
            _place(sea, trial, vessel, job, first, second)
            judge(sea, kept, trial, scratch, vessel, vessel, REFUSED, True)


@compiled
def _place(sea: Sea, draft: Draft, vessel: int, job: int, first: int, second: int) -> bool:
    """Makes one of the tries, unless there is no such one.

    In an empty route, `first` is the hour at which to leave. Otherwise the two are the positions of the drop-off and
    the pick-up. A pick-up before the drop-off stands for joining the stay of the stop at `first`.
    """
    trip = draft.trips[vessel]
    if not trip.stops:
        trip.leave_minute = 60 * first
        trip.back_minute = DAY_END
        add_stay(draft, vessel, job, 0, 0)
    elif first <= second:
        add_stay(draft, vessel, job, first, second)
    elif first < trip.stops and sea.jobs[draft.routes[vessel, first].stay].place == sea.jobs[job].place:
        add_job(draft, draft.routes[vessel, first].stay, job, not draft.routes[vessel, first].picks_up)
    else:
        return False
    return True
