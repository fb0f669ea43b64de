"""A shift's trips for the strategies that weigh nothing: the orders go aboard in turn."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip
from host_pipeline.planning import dispatcher
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.trips.day import ShiftTrips, worthiest_trips
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.sea import sea_of
from host_pipeline.planning.trips.inputs.stakes import Stakes, no_stakes, stakes_in_turn
from host_pipeline.planning.trips.read_out import trips_of
from host_pipeline.planning.trips.records import NONE, Draft, Sea, empty_draft
from host_pipeline.planning.trips.search import greedy, with_jobs


def trips_in_turn(chart: Chart, longest_minutes: Ints, seconds_left: Callable[[], float]) -> ShiftTrips:
    """The trips that result when the orders go aboard one by one.

    Without rules of thumb, pins go first and then the orders as they arose. `longest_minutes` is the longest visit that
    each vessel can offer.
    """
    costing = chart.costing
    if any(run.departed is not None for run in chart.runs) or chart.teams:
        return _what_is_left_of_the_plan(chart, seconds_left)
    if not chart.runs:
        return ShiftTrips([])
    if costing.strategy.by_rules_of_thumb:
        return ShiftTrips(_one_vessel_after_another(chart, longest_minutes.tolist()))
    stakes = _stakes(costing)
    sea = sea_of(chart, stakes)
    return ShiftTrips(trips_of(sea, greedy(sea, chart.ranked(stakes)), chart))


def _stakes(costing: Costing) -> Stakes:
    """Stakes that rank the tasks by their place in the strategy's queue."""
    if costing.strategy.by_rules_of_thumb:
        return stakes_in_turn(costing, dispatcher.turns(costing))
    return stakes_in_turn(costing, np.argsort(costing.pinned_day != 0, kind="stable").argsort())


def _what_is_left_of_the_plan(chart: Chart, seconds_left: Callable[[], float]) -> ShiftTrips:
    """The trips once a vessel is out: each does as much of its issued work as fits, and all crews are fetched."""
    problem = chart.problem
    planned = np.zeros_like(chart.usable)
    for trip in chart.issued:
        orders = {visit.order.name for visit in trip.visits}
        planned[trip.vessel] |= np.array([task.name in orders for task in problem.tasks], dtype=bool)
    stakes = _stakes(chart.costing) if problem.tasks else no_stakes()
    stakes = replace(stakes, must_usd=max(float(stakes.finish_usd.sum()), stakes.must_usd))
    return worthiest_trips(replace(chart, usable=chart.usable & planned), stakes, Purpose.BACKTEST, seconds_left)


def _one_vessel_after_another(chart: Chart, window_minutes: list[int]) -> list[Trip]:
    """The trips by rules of thumb, which fill one vessel at a time.

    The vessel with the cheapest hour in the field fills first. Of those that are paid for already, the one with the
    longest window does.
    """
    stakes = _stakes(chart.costing)
    sea = sea_of(chart, stakes)
    queue = chart.ranked(stakes).tolist()
    sea.vessels["day_usd"] = sea.vessels["usd_per_minute"] = 0  # whether a trip pays is a rule here, and not a sum
    draft = empty_draft(sea)
    rates = [
        (chart.costing.vessel_usd[run.vessel, 0] + chart.terms(run.vessel).passages_usd + 1)
        / max(window_minutes[run.vessel], 1)
        for run in chart.runs
    ]
    for run in np.argsort(rates, kind="stable").tolist():
        draft.trips["laid_up"] = np.arange(len(chart.runs)) != run
        is_slow = chart.problem.resources.fleet[chart.runs[run].vessel].is_bound_by_stops
        filled = _filled(sea, draft, _nearest_first(queue, run, sea, chart) if is_slow else queue)
        visits = filled.visits
        jobs = np.flatnonzero(visits["vessel"] == run)
        minutes = visits["end"] - visits["start"]
        work = zip(chart.tasks[jobs].tolist(), minutes[jobs].tolist(), strict=True)
        if not dispatcher.is_trifle(list(work), chart.costing):
            draft = filled
    return trips_of(sea, draft, chart)


def _filled(sea: Sea, draft: Draft, queue: Iterable[int]) -> Draft:
    """The draft with each job of the queue that fits. A crew on a turbine goes on to do all else that fits there."""
    waiting = list(queue)
    while waiting:
        job = waiting.pop(0)
        if draft.visits["vessel"][job] != NONE:
            continue
        draft = with_jobs(sea, draft, np.array([job]))
        if draft.visits["vessel"][job] != NONE:
            there = [each for each in waiting if sea.jobs["place"][each] == sea.jobs["place"][job]]
            sea.jobs["only_in_stay"][there] = draft.visits["stay"][job]
            draft = with_jobs(sea, draft, np.array(there, dtype=np.int64))
            sea.jobs["only_in_stay"][there] = NONE
    return draft


def _nearest_first(queue: list[int], run: int, sea: Sea, chart: Chart) -> Iterator[int]:
    """The queue for a slow vessel: pins and stopped turbines, and then routine work near its last turbine first."""
    costing = chart.costing
    places = sea.jobs["place"]
    legs = sea.legs[sea.vessels["speed"][run]]
    is_routine = dispatcher.is_routine(costing)[chart.tasks]
    routine = [job for job in queue if is_routine[job]]
    last = queue[0]
    for job in queue:
        if not is_routine[job]:
            last = job
            yield job
    while routine:
        detour_days = dispatcher.DAYS_PER_LEG_MINUTE * legs[places[last], places[routine]]
        life_days = costing.life_days[chart.tasks[routine]]
        last = routine.pop(int(np.argmin(life_days + detour_days)))
        yield last
