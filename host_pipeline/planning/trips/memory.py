"""A replan's memory: the issued trips as a draft to start from, and what it is worth to keep to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from host_pipeline.farm.so_far import stays_of
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.judging.judge import REFUSED, try_change
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Sea, copy_of, empty_draft, new_scratch
from host_pipeline.planning.trips.search import with_jobs

# What a visit is worth for staying as it was issued: this share of a usual job's worth, up to a limit. Measured with
# `python -m benchmarks.speed replans`, these meet its three targets.
KEEP_SHARE = 0.3
MOST_KEEP_USD = 1000
LEAST_GAIN_SHARE = 0.1  # of all the visits' rewards for being kept: a change must gain more than that


@dataclass(frozen=True)
class _IssuedStay:
    """A stay of the issued plan that is still to come, or still to be ended."""

    jobs: tuple[int, ...]  # a fetch first, if its team is out already
    dropped: int
    fetched: int


def remembering(sea: Sea, chart: Chart, usual_usd: float) -> Sea:
    """The sea with a reward on each issued visit for keeping its vessel, its crews and its start."""
    jobs = sea.jobs.copy()
    run_of_vessel = {run.vessel: number for number, run in reversed(list(enumerate(chart.runs)))}
    for job, visit in chart.issued_visits.items():
        jobs["issued_vessel"][job] = run_of_vessel.get(visit.vessels[0], NONE)
        jobs["issued_start"][job] = chart.minute_of(visit.span[0])
        jobs["keep_usd"][job] = min(KEEP_SHARE * usual_usd, MOST_KEEP_USD)
    return sea._replace(jobs=jobs)


def least_gain_usd(sea: Sea) -> float:
    """The gain that a replan must exceed to change the issued trips, since everyone must read a revision.

    It grows with the number of issued visits. Work under way counts as issued too.
    """
    visits = np.count_nonzero(sea.jobs["keep_usd"]) + np.count_nonzero(sea.jobs["is_fetch"])
    keep_usd = sea.jobs["keep_usd"].max() or MOST_KEEP_USD * KEEP_SHARE
    return float(LEAST_GAIN_SHARE * visits * keep_usd)


def issued_draft(sea: Sea, chart: Chart) -> Draft:
    """A draft with as much of the issued trips as can still be sailed. Other work gives way to the fetches."""
    draft = empty_draft(sea)
    ends = _issued_ends(chart)
    for run, stays in _issued_stays(chart).items():
        if whole := _with_route(sea, draft, run, stays, ends):
            draft = whole
            continue
        fitting: set[int] = set()
        fitted = draft
        jobs = [job for stay in stays for job in stay.jobs]
        for job in sorted(jobs, key=lambda job: not sea.jobs["is_fetch"][job]):
            tried = {*fitting, job}
            fewer = [replace(stay, jobs=tuple(each for each in stay.jobs if each in tried)) for stay in stays]
            if trial := _with_route(sea, draft, run, [stay for stay in fewer if stay.jobs], ends):
                fitting = tried
                fitted = trial
        draft = fitted
    return with_jobs(sea, draft, np.array(list(chart.fetches), dtype=np.int64)) if chart.fetches else draft


def _issued_ends(chart: Chart) -> dict[int, int]:
    """The minute at which each issued visit that leaves its job unfinished was to end, by job."""
    visits = [visit for trip in chart.issued for visit in trip.visits if not visit.finishes]
    visits = [visit for visit in visits if chart.minute_of(visit.span[1]) > chart.now]  # others are taken up again
    return {
        chart.job_of_order[each.order.name]: chart.minute_of(each.span[1])
        for each in visits
        if each.order.name in chart.job_of_order
    }


def _issued_stays(chart: Chart) -> dict[int, list[_IssuedStay]]:
    """The issued stays that are not over, by the run that is to fetch their team."""
    by_run: dict[int, list[_IssuedStay]] = {}
    for stay in stays_of(chart.issued, chart.problem.resources.transfer_minutes):
        stay_jobs = (chart.job_of_order.get(each.order.name) for each in stay.visits)
        jobs = [job for job in stay_jobs if job is not None and job in chart.issued_visits]
        out = [
            (job, team)
            for job, team in chart.fetches.items()
            if (team.place, team.landed) == (stay.team.place, stay.team.landed) and team.crews[0] in stay.team.crews
        ]
        if out:
            fetch, team = out[0]
            going_on = [
                chart.job_of_order[chart.problem.tasks[task].name]
                for task, its in chart.under_way.items()
                if its is team
            ]
            jobs = [fetch, *going_on, *jobs]
        if not jobs or stay.fetched is None:
            continue
        fetched = chart.minute_of(stay.fetched)
        runs = [
            number
            for number, run in enumerate(chart.runs)
            if run.vessel == stay.fetched_by and run.ready <= max(fetched, chart.now)
        ]
        if runs:
            issued = _IssuedStay(tuple(jobs), chart.minute_of(stay.dropped), fetched)
            by_run.setdefault(runs[-1], []).append(issued)
    return by_run


def _with_route(sea: Sea, draft: Draft, run: int, stays: Sequence[_IssuedStay], ends: dict[int, int]) -> Draft | None:
    """The draft with those stays for a run that has none, in their issued order. None if that cannot be sailed."""
    kept = copy_of(draft)
    trial = copy_of(draft)
    drop_offs = [(stay.dropped, False, stay.jobs[0]) for stay in stays]
    pick_ups = [(stay.fetched, True, stay.jobs[0]) for stay in stays]
    stops = drop_offs + pick_ups
    if len(stops) > trial.routes.shape[1]:
        return None
    # At one minute, as with transfers that take no time, a team is fetched before it is landed again.
    for position, (minute, picks_up, first_job) in enumerate(sorted(stops, key=lambda stop: (stop[0], not stop[1]))):
        stop = trial.routes[run, position]
        stop["stay"] = first_job
        stop["picks_up"] = picks_up
        stop["not_before"] = 0 if picks_up else minute
    trial.trips["stops"][run] = len(stops)
    for stay in stays:
        for job, next_job in zip(stay.jobs, (*stay.jobs[1:], NONE), strict=True):
            visit = trial.visits[job]
            visit["vessel"] = run
            visit["stay"] = stay.jobs[0]
            visit["next_job"] = next_job
            visit["until"] = ends.get(job, DAY_END)
    usd = try_change(sea, kept, trial, new_scratch(sea), run, run, REFUSED, True)
    return kept if usd > REFUSED else None
