"""One called vessel's decisions on one day: whether to call it or, once it is called, which jobs it does."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from host_pipeline.farm.fleet.charters import Charter, HeavyJob, called_on
from host_pipeline.farm.orders import Order
from host_pipeline.planning.campaigns.calling import LOOK_AHEAD_DAYS, Future
from host_pipeline.planning.campaigns.jobs import Job, best_order, by_urgency, job_usd, jobs_of, one_after_another
from host_pipeline.planning.campaigns.seasons import at

MONTH_DAYS = 30


@dataclass(frozen=True, eq=False)
class VesselStanding:
    """How things stand for one called vessel on one day: its open orders and its charters."""

    day: date
    orders: Sequence[Order]  # that only it can do, and that are open
    charter: Charter | None = None  # that has been called, or has begun
    fixed: Charter | None = None  # the next that the study fixes
    busy_days: float = 0  # from the day's start until it is free for another job
    last_call: date | None = None  # once no more work will arise: the latest that leaves time to do the rest


@dataclass(frozen=True, eq=False)
class Campaign:
    """A called vessel's planned charter, with the jobs that it does."""

    charter: Charter | None  # to its expected last day. None if there is nothing to call for
    jobs: tuple[HeavyJob, ...] = ()  # in their order. Other orders wait for a later campaign

    def is_called_on(self, day: date) -> bool:
        return self.charter is not None and self.charter.called == day


def plan_campaign(standing: VesselStanding, future: Future, weighs_costs: bool) -> Campaign:
    """The vessel's present or next campaign, as it is planned on the standing's day.

    Without `weighs_costs`, the vessel is called at the first stopped turbine, and does all that is ready.
    """
    seasons = future.seasons
    now = seasons.time_of(standing.day)
    jobs = jobs_of(standing.orders, standing.day, seasons)
    charter = standing.charter
    if charter is None:
        call = _best_call(jobs, standing, future) if weighs_costs else _first_stop(jobs, standing, future)
        charter = standing.fixed if call is None else called_on(seasons.date_of(call), seasons.vessel)
        if charter is None:
            return Campaign(None)
    free = max(now + standing.busy_days, seasons.time_of(charter.first_day))
    queue = best_order(jobs, free, now, seasons) if weighs_costs else by_urgency(jobs, free)
    if charter.leaves_after:  # the days until then are paid
        charter = charter.kept_through(charter.leaves_after)
    if weighs_costs:
        count = _jobs_that_pay(queue, free, charter, standing, future)
    else:
        count = _jobs_that_are_ready(queue, free, charter, future)
    steps = [
        HeavyJob(job.order, seasons.date_of(float(start)), seasons.date_of(float(end)))
        for job, start, end in one_after_another(queue[:count], free)
    ]
    steps = [step for step in steps if step.last_day <= (charter.leaves_after or date.max)]
    return Campaign(charter.kept_through(steps[-1].last_day) if steps else charter, tuple(steps))


def extra_usd(standing: VesselStanding, future: Future) -> tuple[float, float]:
    """The expected cost, beyond that of the best timing, of calling today and of calling a month from today."""
    now = future.seasons.time_of(standing.day)
    jobs = jobs_of(standing.orders, standing.day, future.seasons)
    costs_usd = [future.sure_call_usd(jobs, now, now + days, standing.fixed) for days in (0, MONTH_DAYS)]
    least_usd = min(future.best_call(jobs, now, now, _latest(standing, future), standing.fixed).usd, *costs_usd)
    return costs_usd[0] - least_usd, costs_usd[1] - least_usd


def _latest(standing: VesselStanding, future: Future) -> int:
    """The latest time at which the vessel may be called."""
    return future.seasons.time_of(standing.last_call or standing.day + timedelta(LOOK_AHEAD_DAYS))


def _best_call(jobs: Sequence[Job], standing: VesselStanding, future: Future) -> int | None:
    now = future.seasons.time_of(standing.day)
    return future.best_call(jobs, now, now, _latest(standing, future), standing.fixed).call


def _first_stop(jobs: Sequence[Job], standing: VesselStanding, future: Future) -> int | None:
    """The time to call at the first stopped turbine, or None if there is no job or a fixed charter comes too soon.

    Work that runs late counts as stopped. The vessel does not come before the job's part.
    """
    seasons = future.seasons
    vessel = future.seasons.vessel
    now = future.seasons.time_of(standing.day)
    latest = now if standing.last_call else now + LOOK_AHEAD_DAYS
    calls = (max(min(job.late_from, job.stops_from, latest), job.ready - vessel.mobilization_days) for job in jobs)
    if (call := min(calls, default=None)) is None:
        return None
    leaves = max(call, now) + vessel.mobilization_days + vessel.min_charter_days
    return None if standing.fixed and leaves > seasons.time_of(standing.fixed.first_day) else int(max(call, now))


def _jobs_that_are_ready(queue: Sequence[Job], free: float, charter: Charter, future: Future) -> int:
    """The number of the queue's jobs that the vessel does, if it waits for a part only on days that are paid."""
    paid_until = future.seasons.time_of(charter.last_day) + 1
    for count, (job, _start, end) in enumerate(one_after_another(queue, free)):
        if job.ready > free and job.ready >= paid_until:
            return count
        free = float(end)
    return len(queue)


def _jobs_that_pay(
    queue: Sequence[Job], free: float, charter: Charter, standing: VesselStanding, future: Future
) -> int:
    """The number of the queue's jobs that the vessel does.

    Beyond the days that are paid, each job is weighed against a later campaign.
    """
    seasons = future.seasons
    now = future.seasons.time_of(standing.day)
    paid_until = seasons.time_of(charter.last_day) + 1
    steps = list(one_after_another(queue, free))
    surely = sum(float(end) <= paid_until or job.order.started for job, _, end in steps)
    if surely == len(queue):
        return surely
    # A turbine that fails while the vessel stays on is repaired at once, which takes days too.
    job_days = float(at(free, future.usual_job_days))
    failure_usd = job_days * seasons.vessel.day_usd + float(seasons.earned_usd(free, free + job_days))
    costs_usd = []
    for count in range(surely, len(queue) + 1):
        leaves = max(paid_until, math.ceil(steps[count - 1][2] if count else free))
        staying_usd = (leaves - paid_until) * (seasons.vessel.day_usd + future.failures_per_day * failure_usd)
        done_usd = sum(float(job_usd(job, start, end, free, now, seasons)) for job, start, end in steps[:count])
        later = future.best_call(queue[count:], now, leaves, max(_latest(standing, future), leaves), standing.fixed)
        costs_usd.append(staying_usd + done_usd + later.usd)
    return surely + int(np.argmin(costs_usd))
