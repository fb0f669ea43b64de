"""Today's trips for the strategies that weigh nothing: the orders go aboard in turn."""

from collections.abc import Iterable, Iterator

import numpy as np

from host_pipeline.farm.activities import Trip
from host_pipeline.planning import dispatcher
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.trips.chart import Chart, chart_of
from host_pipeline.planning.trips.read_out import trips_of
from host_pipeline.planning.trips.records import NONE, Draft, Sea, empty_draft
from host_pipeline.planning.trips.sea import sea_of
from host_pipeline.planning.trips.search import greedy, with_jobs
from host_pipeline.planning.trips.stakes import stakes_in_turn
from host_pipeline.planning.value.openings import openings


def trips_in_turn(costing: Costing) -> list[Trip]:
    """Without rules of thumb, pins go first and then the orders as they arose."""
    longest_minutes = openings(costing)[..., 0]  # vessel by task
    if not longest_minutes.any():
        return []
    chart = chart_of(costing, 0, longest_minutes > 0)
    if costing.strategy.by_rules_of_thumb:
        return _one_vessel_after_another(chart, longest_minutes.max(axis=1).tolist())
    stakes = stakes_in_turn(costing, np.argsort(costing.pinned_day != 0, kind="stable").argsort())
    sea = sea_of(chart, stakes)
    return trips_of(sea, greedy(sea, chart.ranked(stakes)), chart)


def _one_vessel_after_another(chart: Chart, window_minutes: list[int]) -> list[Trip]:
    """The vessel with the cheapest hour in the field fills first. Of those that are paid for, the longest window."""
    stakes = stakes_in_turn(chart.costing, dispatcher.turns(chart.costing))
    sea, queue = sea_of(chart, stakes), chart.ranked(stakes).tolist()
    sea.vessels["day_usd"], draft = 0, empty_draft(sea)  # whether a trip pays is a rule here, and not a sum
    rates = [(chart.costing.vessel_usd[run.vessel, 0] + 1) / max(window_minutes[run.vessel], 1) for run in chart.runs]
    for run in np.argsort(rates, kind="stable").tolist():
        draft.trips["laid_up"] = np.arange(len(chart.runs)) != run
        is_slow = sea.vessels["stays_offshore"][run]
        filled = _filled(sea, draft, _nearest_first(queue, run, sea, chart) if is_slow else queue)
        visits, jobs = filled.visits, np.flatnonzero(filled.visits["vessel"] == run)
        work = zip(chart.tasks[jobs].tolist(), (visits["end"] - visits["start"])[jobs].tolist(), strict=True)
        if not dispatcher.is_trifle(list(work), chart.costing):
            draft = filled
    return trips_of(sea, draft, chart)


def _filled(sea: Sea, draft: Draft, queue: Iterable[int]) -> Draft:
    """A crew that is sent to a turbine goes on to do all else that fits there."""
    waiting = list(queue)
    while waiting:
        if draft.visits["vessel"][job := waiting.pop(0)] != NONE:
            continue
        draft = with_jobs(sea, draft, np.array([job]))
        if draft.visits["vessel"][job] != NONE:
            there = [each for each in waiting if sea.jobs["place"][each] == sea.jobs["place"][job]]
            sea.jobs["only_in_stay"][there] = draft.visits["stay"][job]
            draft = with_jobs(sea, draft, np.array(there, dtype=np.int64))
            sea.jobs["only_in_stay"][there] = NONE
    return draft


def _nearest_first(queue: list[int], run: int, sea: Sea, chart: Chart) -> Iterator[int]:
    """For a slow vessel. After pins and stopped turbines, it takes routine work near its last turbine first."""
    costing, places, legs = chart.costing, sea.jobs["place"], sea.legs[sea.vessels["speed"][run]]
    is_routine = dispatcher.is_routine(costing)[chart.tasks]
    routine, last = [job for job in queue if is_routine[job]], queue[0]
    for last in (job for job in queue if not is_routine[job]):
        yield last
    while routine:
        detour_days = dispatcher.DAYS_PER_LEG_MINUTE * legs[places[last], places[routine]]
        yield (last := routine.pop(int(np.argmin(costing.life_days[chart.tasks[routine]] + detour_days))))
