"""The open heavy orders as jobs: what each costs by when it is done, and the order in which to do them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.farm.orders import Order
from host_pipeline.planning.campaigns.seasons import Seasons, at

NEVER = 1e9
# Not tuned. The standard deviation of the days that a run of jobs takes, over the square root of their mean.
SPREAD_PER_ROOT_DAY = 1.0
HASTE_USD_PER_DAY = 1.0  # of times that cost the same, take the earlier


@dataclass(frozen=True, eq=False)
class Job:
    """A heavy order, with when it is ready, what its waiting loses, and the days that it takes."""

    order: Order
    ready: float  # its part has come, and nothing holds it
    late_from: float  # or NEVER
    stops_from: float  # its turbines stand still from then until it is done. Or NEVER
    turbines: float  # that it stops, in turbines of the farm's mean size
    waiting_share: float  # of their revenue that is lost from `stops_from`: 1, unless it only derates them
    days: Floats  # that it takes, by the day on which the vessel turns to it
    haste_usd_per_day: float = HASTE_USD_PER_DAY  # steers, and is no money


def jobs_of(orders: Iterable[Order], today: date, seasons: Seasons) -> list[Job]:
    """The orders as jobs, less those that are on hold until further notice."""
    mean_mw = float(np.mean(seasons.study.farm.ratings_mw))
    now = seasons.time_of(today)
    jobs = []
    for order in orders:
        ready = max(order.ready, order.pinned or today, today)
        hold = order.hold_on(ready)
        while hold and hold.last_day < date.max:
            ready = hold.last_day + timedelta(1)
            hold = order.hold_on(ready)
        if hold is None:
            late_from = NEVER if order.first_late_day is None else max(seasons.time_of(order.first_late_day), now)
            stops_from: float
            if order.is_left_open:
                stops_from = now
            elif order.work.can_fail:
                stops_from = late_from
            else:
                stops_from = NEVER
            turbines = order.asset.rated_mw / mean_mw
            share = 1.0 if order.is_left_open else seasons.share_above(order.work.derates_to)
            days = seasons.job_days(order.work, order.total_minutes, order.minutes_left)
            jobs.append(Job(order, seasons.time_of(ready), late_from, stops_from, turbines, share, days))
    return jobs


def job_usd(job: Job, start: Floats, end: Floats, on_site: Floats | float, now: float, seasons: Seasons) -> Floats:
    """The cost from `now` on of a job that is done from `start` to `end`: lost revenue, fees and its own cost.

    The longer the vessel has been on site, the less sure the job's end is.
    """
    order = job.order
    work = job.order.work
    spread_days = np.sqrt(order.due_spread_days**2 + SPREAD_PER_ROOT_DAY**2 * np.maximum(end - on_site, 0.01))
    is_late = 1 / (1 + np.exp(np.clip(1.7 * (job.late_from - end) / spread_days, -50, 50)))  # close to the normal
    if job.late_from <= now and not order.due_spread_days:
        is_late = np.ones(np.shape(end))
    stopped_by_the_work = np.minimum(start + seasons.vessel.setup_hours / 24, end) if work.stops_turbine else end
    lost_usd = job.turbines * job.waiting_share * seasons.earned_usd(job.stops_from, stopped_by_the_work)
    lost_usd += job.turbines * seasons.earned_usd(stopped_by_the_work, end)
    late_usd = (work.late_usd_per_day or 0) * np.maximum(end - job.late_from, 0)
    waiting_usd = (order.priority_usd_per_day + job.haste_usd_per_day) * (end - now)
    usd: Floats = lost_usd + late_usd + waiting_usd + work.finishing_usd(is_late)
    return usd


def one_after_another(jobs: Sequence[Job], free: float) -> Iterator[tuple[Job, Floats, Floats]]:
    """Each job with its start and its end, if the vessel does them in that order from the time `free`."""
    end = np.asarray(float(free))
    for job in jobs:
        start = np.maximum(end, job.ready)
        end = start + at(start, job.days)
        yield job, start, end


def by_urgency(jobs: Iterable[Job], free: float) -> list[Job]:
    """The jobs sorted: begun work, then stopped turbines by their loss for each day of work, then the earliest due.

    Those that are not ready when the vessel is free come last.
    """

    def urgency(job: Job) -> tuple[float, bool, float, float]:
        loss = job.turbines * job.waiting_share / job.days[int(free)] if job.stops_from <= free else 0
        return max(job.ready, free), not job.order.started, -loss, job.late_from

    return sorted(jobs, key=urgency)


def best_order(jobs: Iterable[Job], free: float, now: float, seasons: Seasons) -> list[Job]:
    """The jobs by urgency, except that a turbine that would fail before its turn goes earlier, where that pays."""

    def usd(queue: Sequence[Job]) -> float:
        steps = list(one_after_another(queue, free))
        days_usd = seasons.vessel.day_usd * float(steps[-1][2])
        return days_usd + sum(float(job_usd(job, start, end, free, now, seasons)) for job, start, end in steps)

    best = by_urgency(jobs, free)
    begun = sum(job.order.started for job in best)
    last_end = max((end for *_, end in one_after_another(best, free)), default=0)
    for job in [each for each in best[begun:] if free < each.late_from < math.ceil(2 * last_end - free)]:
        others = [each for each in best if each is not job]
        same_or_earlier_turns = range(best.index(job), begun - 1, -1)
        best = min(([*others[:turn], job, *others[turn:]] for turn in same_or_earlier_turns), key=usd)
    return best
