"""One shift's trips, given what each task costs if it is put off."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.state import Team
from host_pipeline.planning.plan import Purpose
from host_pipeline.planning.reasons.waiting import Trial
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.inputs.sea import sea_of, without_run
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.left_out import cost_of_adding
from host_pipeline.planning.trips.memory import issued_draft, least_gain_usd, remembering
from host_pipeline.planning.trips.read_out import homeward_trips, trips_of
from host_pipeline.planning.trips.records import NONE, Draft, Sea, empty_draft
from host_pipeline.planning.trips.rescue import SearchResult, rescued
from host_pipeline.planning.trips.search import (
    GREEDY_PATIENCE,
    RATE_SHARE_WHILE_FILLING,
    Effort,
    best_draft,
    greedy,
    sailing,
    with_jobs,
    worth_usd,
)

# A backtest's budget, which grows with the pairs of jobs that could change places. Very few jobs have too few pairs,
# so ITERATIONS_PER_JOB, for up to two jobs, sets a floor.
ITERATIONS_PER_JOB = 2000
ITERATIONS_PER_PAIR = 75
MOST_ITERATIONS = 400_000
# A daily plan gets a multiple of that budget. See `search_gap` and `replans` in `make bench`.
DAILY_FACTOR = 30  # brings 150 orders within about 1% of a far longer search. 15 left up to 1.5%
REPLAN_FACTOR = 10  # from issued trips that still fit the day, which have had the long search already
# A day of one or two jobs has a lower floor. With four jobs, half the usual floor already misses the best trips.
TINY_DAY_JOBS = 2
TINY_DAY_ITERATIONS = 600
SMALL_DAY_JOBS = 8  # with fewer, a run of annealing is too brief to be worth handing to a thread
# A needless booking for tomorrow is paid for, while a missing vessel can still be hired on the day. So tomorrow's
# vessels bear their whole rate even while they are being filled.
TOMORROWS_RATE_SHARE = 1.0
# A short search does better with more of it spent on the fleet, and a colder end.
SHORT_FLEET_SHARE = 0.5
SHORT_COLDEST = 0.007
LEAST_SHARE_OF_EFFORT = 0.25  # that any one shift gets. Not tuned
DEAR_FACTOR = 3  # times the cheapest rate. Smaller differences are within what a greedy plan misjudges


@dataclass(frozen=True, eq=False)
class ShiftTrips:
    """One shift's trips, with the teams that no vessel can fetch and what was found for each order that waits."""

    trips: list[Trip]
    stranded: tuple[Team, ...] = ()
    waiting_saves_usd: dict[str, Trial] = field(default_factory=dict)  # as in Plan


def worthiest_trips(chart: Chart, stakes: Stakes, purpose: Purpose, seconds_left: Callable[[], float]) -> ShiftTrips:
    """The best trips that the search finds for the chart's shift, with a rescue if a team is left out."""
    if not (len(chart.tasks) and chart.runs):
        return ShiftTrips(homeward_trips(chart), tuple(chart.teams))
    search = partial(_search, stakes=stakes, purpose=purpose, seconds_left=seconds_left)
    found = rescued(search(chart), search)
    chart, sea, draft = found
    saves_usd: dict[str, Trial] = {}
    if purpose is Purpose.DAILY_PLAN and chart.day == 0:
        for job, trial in cost_of_adding(sea, draft, chart.ranked(stakes), seconds_left).items():
            if chart.tasks[job] != NONE:
                saves_usd[chart.problem.tasks[chart.tasks[job]].name] = trial
    return ShiftTrips(trips_of(sea, draft, chart), found.stranded, saves_usd)


def _search(chart: Chart, stakes: Stakes, purpose: Purpose, seconds_left: Callable[[], float]) -> SearchResult:
    """One whole search of a chart. A replan starts from the issued trips, and keeps them unless it gains enough."""
    sea = sea_of(chart, stakes)
    ranked = chart.ranked(stakes)
    if not len(ranked):
        return SearchResult(chart, sea, empty_draft(sea))
    kept = None
    if chart.issued_visits or chart.teams:
        sea = remembering(sea, chart, usual_usd(chart, stakes, sea))
        kept = issued_draft(sea, chart)
    # Two starts, since the issued trips may no longer fit the day at all.
    in_play = _without_hopeless_vessels(sea, ranked, kept)
    rate_share = RATE_SHARE_WHILE_FILLING if chart.day == 0 else TOMORROWS_RATE_SHARE
    filled = greedy(in_play, ranked, GREEDY_PATIENCE, rate_share)
    start = filled if kept is None else max(filled, kept, key=worth_usd)
    effort = effort_for(len(ranked), purpose, is_today=chart.day == 0, is_replan=start is kept)
    effort = replace(effort, iterations=int(effort.iterations * _share_of_effort(chart)))
    draft = best_draft(in_play, start, usual_usd(chart, stakes, in_play), effort, seconds_left)
    if purpose is Purpose.DAILY_PLAN and seconds_left():
        draft = with_jobs(sea, draft, ranked)
    if kept is not None and worth_usd(draft) - worth_usd(kept) <= least_gain_usd(sea):
        draft = kept
    return SearchResult(chart, sea, draft)


def _share_of_effort(chart: Chart) -> float:
    """The share of the day's iterations that this shift gets.

    Shifts share them by their crews, since the crews decide how many stays there are to arrange.
    """
    if len(chart.problem.study.all_shifts) == 1:
        return 1
    crews_of_the_day = max(int(chart.problem.resources.crews[chart.day]), 1)
    return max(chart.crews_on_duty / crews_of_the_day, LEAST_SHARE_OF_EFFORT)


def _without_hopeless_vessels(sea: Sea, ranked: Ints, kept: Draft | None) -> Sea:
    """The sea with all work closed to each far dearer vessel that a greedy plan cannot pay for at half its rate.

    Such a vessel would otherwise take a share of the moves, and so change the trips of the others.
    """
    rates_usd = np.where(np.isin(np.arange(len(sea.vessels)), sea.in_play), sea.vessels["day_usd"], 0)
    is_dear = rates_usd > DEAR_FACTOR * rates_usd.min(initial=np.inf, where=rates_usd > 0)
    for run in sorted(np.flatnonzero(is_dear).tolist(), key=lambda run: -rates_usd[run]):
        if kept is None or run not in sailing(kept):
            at_half_rate = sea.vessels.copy()
            without = without_run(sea, run, ranked)
            at_half_rate["day_usd"][run] /= 2
            with_it = greedy(sea._replace(vessels=at_half_rate), ranked)
            if run not in sailing(with_it) or worth_usd(with_it) <= worth_usd(greedy(without, ranked)):
                sea = without
    return sea


def usual_usd(chart: Chart, stakes: Stakes, sea: Sea) -> float:
    """What a usual job is worth, among those that the search tries. It sets the scale of the temperatures."""
    tasks = chart.tasks[sea.draws]
    tasks = tasks[tasks != NONE]
    if not len(tasks):
        return 1
    return max(float(np.median(np.abs(stakes.promise_usd[tasks]))), 1)


def effort_for(jobs: int, purpose: Purpose, is_today: bool, is_replan: bool = False) -> Effort:
    """The search's budget for so many jobs.

    Tomorrow's trips get less, since they only decide the bookings and are searched again tomorrow. Their share is not
    tuned.
    """
    iterations = min(max(ITERATIONS_PER_PAIR * jobs**2, ITERATIONS_PER_JOB * min(jobs, 2)), MOST_ITERATIONS)
    if purpose is Purpose.BACKTEST:
        effort = Effort(iterations, 1, fleet_share=SHORT_FLEET_SHARE, coldest=SHORT_COLDEST)
    elif is_today:
        iterations = TINY_DAY_ITERATIONS if jobs <= TINY_DAY_JOBS else iterations
        effort = Effort((REPLAN_FACTOR if is_replan else DAILY_FACTOR) * iterations, drafts=8, threads=8)
    else:
        effort = Effort(iterations, drafts=2, threads=2)
    if jobs < SMALL_DAY_JOBS:
        effort = replace(effort, threads=1)
    return effort if is_today else replace(effort, rate_share_while_filling=TOMORROWS_RATE_SHARE)
