"""One day's trips, given what each task costs if it is put off."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from host_pipeline.farm.activities import Trip
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.trips.left_out import cost_of_adding
from host_pipeline.planning.trips.read_out import trips_of
from host_pipeline.planning.trips.records import Sea
from host_pipeline.planning.trips.sea import Chart, sea_of
from host_pipeline.planning.trips.search import GREEDY_PATIENCE, Effort, best_draft, greedy, with_jobs
from host_pipeline.planning.trips.stakes import Stakes, first_come_stakes

# A backtest's budget, which grows with the pairs of jobs that could change places.
ITERATIONS_PER_JOB, ITERATIONS_PER_PAIR, MOST_ITERATIONS = 2000, 60, 400_000
DAILY_FACTOR = 15  # which brings 150 orders within 1% of a search a hundred times as long: see `make bench`


@dataclass(frozen=True, eq=False)
class Choice:
    trips: list[Trip]
    cut_short: bool  # by the clock
    waiting_saves_usd: dict[str, float | None]  # as in Plan


def worthiest_trips(chart: Chart, stakes: Stakes, purpose: Purpose, seconds_left: Callable[[], float]) -> Choice:
    sea, ranked = sea_of(chart, stakes), chart.ranked(stakes)
    start = greedy(sea, ranked, patience=GREEDY_PATIENCE)
    effort = effort_for(len(ranked), purpose, is_today=chart.day == 0)
    draft = best_draft(sea, start, usual_usd(chart, stakes, sea), effort, seconds_left)
    saves_usd: dict[int, float | None] = {}
    if purpose is Purpose.DAILY_PLAN and chart.day == 0 and seconds_left():
        draft = with_jobs(sea, draft, ranked)
        saves_usd = cost_of_adding(sea, draft, ranked, seconds_left)
    by_name = {chart.costing.problem.tasks[chart.tasks[job]].name: usd for job, usd in saves_usd.items()}
    return Choice(trips_of(draft, chart), not seconds_left(), by_name)


def first_come_trips(chart: Chart) -> list[Trip]:
    stakes = first_come_stakes(chart.costing)
    return trips_of(greedy(sea_of(chart, stakes), chart.ranked(stakes)), chart)


def usual_usd(chart: Chart, stakes: Stakes, sea: Sea) -> float:
    """What a usual job is worth, among those that the search tries. It sets the scale of the temperatures."""
    return max(float(np.median(np.abs(stakes.promise_usd[chart.tasks[sea.draws]]))), 1)


def effort_for(jobs: int, purpose: Purpose, is_today: bool) -> Effort:
    """Tomorrow's trips only decide the bookings, and are searched again tomorrow."""
    iterations = min(max(ITERATIONS_PER_PAIR * jobs**2, ITERATIONS_PER_JOB * min(jobs, 4)), MOST_ITERATIONS)
    if purpose is Purpose.BACKTEST:
        return Effort(iterations if is_today else iterations // 5, drafts=1)
    if is_today:
        return Effort(DAILY_FACTOR * iterations, drafts=8, threads=8)
    return Effort(iterations, drafts=2, threads=2)
