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
    iterations = min(max(60 * jobs**2, 2000 * min(jobs, 4)), 400_000)
    if purpose is Purpose.BACKTEST:
        return Effort(iterations if is_today else iterations // 5, drafts=1)
    return Effort(20 * iterations, drafts=16, threads=8) if is_today else Effort(2 * iterations, drafts=2, threads=2)
