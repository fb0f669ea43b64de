"""Puts waiting jobs where they are worth most, by trying every place in every route."""

from host_pipeline.arrays import Ints
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.edits import add_job, add_stay
from host_pipeline.planning.trips.judging.judge import REFUSED, judge
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Scratch, Sea

LEAST_GAIN_USD = 1e-6


@entry_point
def insert_each(sea: Sea, kept: Draft, trial: Draft, scratch: Scratch, jobs: Ints, patience: int) -> None:
    """Puts each waiting job in turn where it adds most to `kept`, if that pays.

    It gives up after `patience` jobs in a row that do not pay. `trial` must start as a copy of `kept`.
    """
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
            last_first = stops if stops else sea.vessels[vessel].dusk // 60  # a position, or an hour: see _place
            for first in range(last_first + 1):
                least_second = first - 1 if stops else 0
                for second in range(least_second, stops + 1):
                    if _place(sea, trial, vessel, job, first, second):
                        usd = judge(sea, kept, trial, scratch, vessel, vessel, most_usd + LEAST_GAIN_USD, False)
                        if usd > REFUSED:
                            most_usd = usd
                            best = (vessel, first, second)
        vessel, first, second = best
        if vessel == NONE:
            misses += 1
        else:
            misses = 0
            _place(sea, trial, vessel, job, first, second)
            judge(sea, kept, trial, scratch, vessel, vessel, REFUSED, True)


@compiled
def _place(sea: Sea, draft: Draft, vessel: int, job: int, first: int, second: int) -> bool:
    """Puts the job into the vessel's route in one way. Returns False if `first` and `second` stand for no way.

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
