"""When to call: each week's call against waiting on, while further turbines fail at the yearly rates.

The state is the number of turbines that have failed since today. Costs run far into the future, so only their
differences mean anything.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.fleet.charters import Charter
from host_pipeline.planning.campaigns.jobs import SPREAD_PER_ROOT_DAY, Job, by_urgency, job_usd
from host_pipeline.planning.campaigns.seasons import DAYS_AHEAD, YEAR_DAYS, Seasons, at

STEP_DAYS = 7
LOOK_AHEAD_DAYS = 2 * YEAR_DAYS  # by which it is called at the latest
FAILURES = np.arange(41)  # the states. It is called before there are more


class CallTiming(NamedTuple):
    call: int | None  # the time, if nothing more fails. None: it waits for the charter that is fixed
    usd: float


@dataclass(frozen=True, eq=False)
class Future:
    """What one vessel can expect."""

    seasons: Seasons
    failures_per_day: float  # of the types that it does, on the whole farm
    usual_job_days: Floats  # of those, by the day on which the vessel turns to one

    @cached_property
    def _idle(self) -> tuple[Ints, Floats]:
        """Times, and the cost from each on if no order is open then."""
        times = np.arange(0, DAYS_AHEAD - YEAR_DAYS, STEP_DAYS)
        idle_usd = np.zeros(len(times))
        if self.failures_per_day:
            campaign_usd, leaves = self._campaign([], 0, *self._call_at(times))
            usd = campaign_usd[-1]
            for step in range(len(times) - 2, -1, -1):  # a campaign ends later than its call, where the cost is known
                waiting_usd = self._waiting_usd(times[step], times[step + 1], usd)
                usd = np.minimum(waiting_usd, campaign_usd[step] + np.interp(leaves[step], times, idle_usd))
                idle_usd[step] = usd[0] = waiting_usd[0]  # nobody calls for nothing
        return times, idle_usd

    def idle_usd(self, time: Floats, fixed: Charter | None = None) -> Floats:
        """From that time on, with no order open. Failures may also wait for a charter that is fixed."""
        usd: Floats = np.interp(time, *self._idle)
        if fixed is None:
            return usd
        comes = self.seasons.time_of(fixed.first_day)
        leaves = self.seasons.time_of(fixed.last_day) + 1
        failures = self.failures_per_day * np.maximum(comes - time, 0)
        done = comes + at(comes, self.usual_job_days) * (failures + 1) / 2
        waiting_usd = failures * self.seasons.earned_usd((time + comes) / 2, done)
        return np.minimum(usd, waiting_usd + self.idle_usd(np.maximum(time, leaves)))

    def best_call(self, jobs: Sequence[Job], now: float, first: int, latest: int, fixed: Charter | None) -> CallTiming:
        """From the time `first` on, and no later than `latest`. Job costs count from `now`."""
        if not jobs:
            return CallTiming(None, float(self.idle_usd(np.asarray(first), fixed)))
        times = self._times_to_decide(first, min(latest, first + LOOK_AHEAD_DAYS))
        if fixed and (comes := self.seasons.time_of(fixed.first_day)) <= first + LOOK_AHEAD_DAYS:
            vessel = self.seasons.vessel
            last_call = max(comes - vessel.mobilization_days - vessel.min_charter_days, first)
            times = np.append(times[times < last_call], last_call)
            calling_usd = self.calling_usd(jobs, now, times, fixed)
            calling_usd[-1] = self.on_charter_usd(jobs, now, last_call, fixed)
        else:
            calling_usd = self.calling_usd(jobs, now, times, None)
            fixed = None
        usd = calling_usd[-1]
        call = None if fixed else int(times[-1])
        for step in range(len(times) - 2, -1, -1):
            waiting_usd = self._waiting_usd(times[step], times[step + 1], usd)
            call = int(times[step]) if calling_usd[step, 0] <= waiting_usd[0] else call
            usd = np.minimum(waiting_usd, calling_usd[step])
        return CallTiming(call, float(usd[0]))

    def sure_call_usd(self, jobs: Sequence[Job], now: int, call: int, fixed: Charter | None) -> float:
        """If it is called at that time, whatever fails until then."""
        return float(self._waiting_usd(now, call, self.calling_usd(jobs, now, np.array([call]), fixed)[0])[0])

    def calling_usd(self, jobs: Sequence[Job], now: float, times: Ints, fixed: Charter | None) -> Floats:
        """By time of the call and state: the campaign, and all that follows it."""
        campaign_usd, leaves = self._campaign(jobs, now, *self._call_at(times))
        return campaign_usd + self.idle_usd(leaves, fixed)

    def on_charter_usd(self, jobs: Sequence[Job], now: float, time: int, fixed: Charter) -> Floats:
        """By state at that time, if the work waits for the charter, which is paid for anyway."""
        comes = self.seasons.time_of(fixed.first_day)
        days = (fixed.last_day - fixed.first_day).days + 1
        usd, leaves = self._campaign(jobs, now, np.array([[time]]), np.array([[max(comes, time)]]), days)
        remaining_usd: Floats = (usd + self.idle_usd(leaves))[0] - fixed.cost_usd
        return remaining_usd

    def _times_to_decide(self, first: int, last: int) -> Ints:
        """The first, and then the same weekday, so that the day to decide by stays put as the days pass."""
        next_step = first + STEP_DAYS - (self.seasons.first_day.toordinal() + first) % STEP_DAYS
        return np.append(first, np.arange(next_step, last + 1, STEP_DAYS))

    def _call_at(self, times: Ints) -> tuple[Ints, Ints, int]:
        vessel = self.seasons.vessel
        return times[:, None], times[:, None] + vessel.mobilization_days, vessel.min_charter_days

    def _waiting_usd(self, time: int, until: int, then_usd: Floats) -> Floats:
        """By state: the loss of the turbines that have failed since today, and then the cost in the next state."""
        expected = self.failures_per_day * float(until - time)
        earned_usd = self.seasons.earned_by_day_usd
        usd: Floats = (FAILURES + expected / 2) * (earned_usd[until] - earned_usd[time]) + _chances(expected) @ then_usd
        return usd

    def _campaign(
        self, jobs: Sequence[Job], now: float, called: Ints, comes: Ints, paid_days: int
    ) -> tuple[Floats, Floats]:
        """By call and state: its cost, and when the vessel leaves. The open jobs go first, and later failures after."""
        seasons = self.seasons
        vessel = self.seasons.vessel
        rate = self.failures_per_day
        on_site = comes.astype(float)
        usd = np.zeros(comes.shape)
        free = on_site
        for job in by_urgency(jobs, float(on_site[0, 0])):
            start = np.maximum(free, job.ready)
            end = start + at(start, job.days)
            idle_usd = vessel.day_usd * np.maximum(start - np.maximum(free, on_site + paid_days), 0)
            doing_usd = job_usd(job, start, end, on_site, now, seasons)
            leaving_usd = self._left_usd(job, now, free)
            is_done = (idle_usd == 0) | (doing_usd + idle_usd <= leaving_usd)
            usd = usd + np.where(is_done, doing_usd, leaving_usd)
            free = np.where(is_done, end, free)

        job_days = at(free, self.usual_job_days)
        waiting = FAILURES + rate * (comes - called)
        further = waiting + rate * np.maximum(paid_days, free - on_site + waiting * job_days)
        job_days = at(free + further * job_days / 2, self.usual_job_days)
        lost_usd = (FAILURES + waiting) / 2 * seasons.earned_usd(called.astype(float), on_site)
        lost_usd += waiting * seasons.earned_usd(on_site, free)
        lost_usd += further * seasons.earned_usd(free, free + job_days * (np.maximum(further, 1) + 1) / 2)
        days = _expected_days(free - on_site + further * job_days, paid_days)
        return usd + lost_usd + vessel.mobilization_usd + vessel.day_usd * days, on_site + days

    def _left_usd(self, job: Job, now: float, free: Floats) -> Floats:
        """Roughly, if its part is too late for this campaign: it gets a call of its own, or joins a later one."""
        vessel = self.seasons.vessel
        options = []
        for wait_days in (0, YEAR_DAYS / 2)[: 2 if self.failures_per_day * YEAR_DAYS >= 1 else 1]:
            start = np.maximum(job.ready, free + vessel.min_charter_days + vessel.mobilization_days) + wait_days
            days = at(start, job.days)
            own_call_usd = vessel.mobilization_usd + vessel.day_usd * np.maximum(days, vessel.min_charter_days)
            vessel_usd = vessel.day_usd * days if wait_days else own_call_usd
            options.append(job_usd(job, start, start + days, start, now, self.seasons) + vessel_usd)
        cheapest_usd: Floats = np.min(options, axis=0)
        return cheapest_usd


def _expected_days(work_days: Floats, least_days: int) -> Floats:
    """The mean of the larger of the two, where the weather makes the first uncertain."""
    scale = SPREAD_PER_ROOT_DAY * np.sqrt(work_days + 0.01) / 1.7
    days: Floats = least_days + scale * np.logaddexp(0, (work_days - least_days) / scale)
    return days


@cache
def _chances(expected_failures: float) -> Floats:
    """From each state to each, with Poisson's chances. The last state also stands for more."""
    further = np.cumprod([math.exp(-expected_failures), *(expected_failures / FAILURES[1:])])
    chances: Floats = np.triu(further[np.abs(FAILURES - FAILURES[:, None])])
    chances[:, -1] += 1 - chances.sum(axis=1)
    return chances


def future_of(seasons: Seasons, expects_failures: bool) -> Future:
    study = seasons.study
    rates = []
    job_days = []
    for name, kind in study.task_types.items():
        if expects_failures and kind.failures_per_year and seasons.vessel.name in (kind.vessels or ()):
            minutes = study.planned_minutes(study.hours_of(name, None))
            rates.append(kind.failures_per_year * len(study.farm.assets_of(kind)) / YEAR_DAYS)
            job_days.append(seasons.job_days(study.work_of(name, failed=True), minutes, minutes))
    return Future(seasons, sum(rates), np.average(job_days, axis=0, weights=rates) if rates else np.zeros(DAYS_AHEAD))
