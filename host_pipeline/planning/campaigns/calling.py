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
    """The best time to call a vessel, and the expected cost from then on."""

    call: int | None  # the time, if nothing more fails. None: it waits for the charter that is fixed
    usd: float


@dataclass(frozen=True, eq=False)
class Future:
    """What one called vessel can expect, the seasons and further failures, and what calling it would then cost."""

    seasons: Seasons
    failures_per_day: float  # of the types that it does, on the whole farm
    usual_job_days: Floats  # of those, by the day on which the vessel turns to one

    @cached_property
    def _idle(self) -> tuple[Ints, Floats]:
        """Weekly times, and the cost from each on if no order is open then."""
        times = np.arange(0, DAYS_AHEAD - YEAR_DAYS, STEP_DAYS)
        idle_usd = np.zeros(len(times))
        if self.failures_per_day:
            campaign_usd, leaves = self._campaign([], 0, *self._call_at(times))
            usd = campaign_usd[-1]
            for step in range(len(times) - 2, -1, -1):  # a campaign ends later than its call, where the cost is known
                waiting_usd = self._waiting_usd(times[step], times[step + 1], usd)
                usd = np.minimum(waiting_usd, campaign_usd[step] + np.interp(leaves[step], times, idle_usd))
                usd[0] = waiting_usd[0]  # nobody calls for nothing
                idle_usd[step] = waiting_usd[0]
        return times, idle_usd

    def idle_usd(self, time: Floats, fixed: Charter | None = None) -> Floats:
        """The cost from that time on, with no order open. Failures may also wait for a charter that is fixed."""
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
        """The cheapest time to call, from `first` on and no later than `latest`. Job costs count from `now`."""
        if not jobs:
            return CallTiming(None, float(self.idle_usd(np.asarray(first), fixed)))
        times = self._times_to_decide(first, min(latest, first + LOOK_AHEAD_DAYS))
        if fixed and self.seasons.time_of(fixed.first_day) <= first + LOOK_AHEAD_DAYS:
            comes = self.seasons.time_of(fixed.first_day)
            vessel = self.seasons.vessel
            last_call = max(comes - vessel.mobilization_days - vessel.min_charter_days, first)
            times = np.append(times[times < last_call], last_call)
            calling_usd = self.calling_usd(jobs, now, times, fixed)
            calling_usd[-1] = self.on_charter_usd(jobs, now, last_call, fixed)
            call: int | None = None
        else:
            calling_usd = self.calling_usd(jobs, now, times, None)
            call = int(times[-1])
        usd = calling_usd[-1]
        for step in range(len(times) - 2, -1, -1):
            waiting_usd = self._waiting_usd(times[step], times[step + 1], usd)
            if calling_usd[step, 0] <= waiting_usd[0]:
                call = int(times[step])
            usd = np.minimum(waiting_usd, calling_usd[step])
        return CallTiming(call, float(usd[0]))

    def sure_call_usd(self, jobs: Sequence[Job], now: int, call: int, fixed: Charter | None) -> float:
        """The expected cost if the vessel is called at the time `call`, whatever fails until then."""
        then_usd = self.calling_usd(jobs, now, np.array([call]), fixed)[0]
        return float(self._waiting_usd(now, call, then_usd)[0])

    def calling_usd(self, jobs: Sequence[Job], now: float, times: Ints, fixed: Charter | None) -> Floats:
        """The cost of the campaign and of all that follows it, by time of the call and state."""
        campaign_usd, leaves = self._campaign(jobs, now, *self._call_at(times))
        return campaign_usd + self.idle_usd(leaves, fixed)

    def on_charter_usd(self, jobs: Sequence[Job], now: float, time: int, fixed: Charter) -> Floats:
        """The cost if the work waits for the fixed charter, which is paid for anyway, by state at that time."""
        comes = self.seasons.time_of(fixed.first_day)
        days = (fixed.last_day - fixed.first_day).days + 1
        usd, leaves = self._campaign(jobs, now, np.array([[time]]), np.array([[max(comes, time)]]), days)
        remaining_usd: Floats = (usd + self.idle_usd(leaves))[0] - fixed.cost_usd
        return remaining_usd

    def _times_to_decide(self, first: int, last: int) -> Ints:
        """The times at which to weigh a call: `first`, and then weekly until `last`.

        The later ones fall on a fixed weekday, so that the day to decide by stays put as the days pass.
        """
        next_step = first + STEP_DAYS - (self.seasons.first_day.toordinal() + first) % STEP_DAYS
        return np.append(first, np.arange(next_step, last + 1, STEP_DAYS))

    def _call_at(self, times: Ints) -> tuple[Ints, Ints, int]:
        """The arguments of `_campaign` for calls at those times: the call, the arrival and the paid days."""
        vessel = self.seasons.vessel
        return times[:, None], times[:, None] + vessel.mobilization_days, vessel.min_charter_days

    def _waiting_usd(self, time: int, until: int, then_usd: Floats) -> Floats:
        """The cost of not calling from `time` to `until`, by state.

        That is the loss of the turbines that have failed since today, and then `then_usd` in the next state.
        """
        expected = self.failures_per_day * float(until - time)
        earned_usd = self.seasons.earned_by_day_usd
        usd: Floats = (FAILURES + expected / 2) * (earned_usd[until] - earned_usd[time]) + _chances(expected) @ then_usd
        return usd

    def _campaign(
        self, jobs: Sequence[Job], now: float, called: Ints, comes: Ints, paid_days: int
    ) -> tuple[Floats, Floats]:
        """A campaign's cost, and the time at which the vessel leaves, each by call and state.

        The open jobs go first, and later failures after.
        """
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
        """The rough cost of a job whose part is too late for this campaign: it gets its own call, or joins a later."""
        vessel = self.seasons.vessel
        options = []
        waits_days: list[float] = [0]
        if self.failures_per_day * YEAR_DAYS >= 1:  # only then is there a later campaign to count on
            waits_days.append(YEAR_DAYS / 2)
        for wait_days in waits_days:
            start = np.maximum(job.ready, free + vessel.min_charter_days + vessel.mobilization_days) + wait_days
            days = at(start, job.days)
            own_call_usd = vessel.mobilization_usd + vessel.day_usd * np.maximum(days, vessel.min_charter_days)
            vessel_usd = vessel.day_usd * days if wait_days else own_call_usd
            options.append(job_usd(job, start, start + days, start, now, self.seasons) + vessel_usd)
        cheapest_usd: Floats = np.min(options, axis=0)
        return cheapest_usd


def _expected_days(work_days: Floats, least_days: int) -> Floats:
    """The days that a charter is expected to last: the mean of the larger of `work_days` and `least_days`.

    The weather makes `work_days` uncertain.
    """
    scale = SPREAD_PER_ROOT_DAY * np.sqrt(work_days + 0.01) / 1.7
    days: Floats = least_days + scale * np.logaddexp(0, (work_days - least_days) / scale)
    return days


@cache
def _chances(expected_failures: float) -> Floats:
    """The chance of going from each state to each, with Poisson failures. The last state also stands for more."""
    further = np.cumprod([math.exp(-expected_failures), *(expected_failures / FAILURES[1:])])
    chances: Floats = np.triu(further[np.abs(FAILURES - FAILURES[:, None])])
    chances[:, -1] += 1 - chances.sum(axis=1)
    return chances


def future_of(seasons: Seasons, expects_failures: bool) -> Future:
    """The future of the seasons' vessel. With `expects_failures`, its task types fail at their yearly rates."""
    study = seasons.study
    rates = []
    job_days = []
    for name, kind in study.task_types.items():
        if expects_failures and kind.failures_per_year and seasons.vessel.name in (kind.vessels or ()):
            minutes = study.planned_minutes(study.hours_of(name, None))
            rates.append(kind.failures_per_year * len(study.farm.assets_of(kind)) / YEAR_DAYS)
            job_days.append(seasons.job_days(study.work_of(name, failed=True), minutes, minutes))
    return Future(seasons, sum(rates), np.average(job_days, axis=0, weights=rates) if rates else np.zeros(DAYS_AHEAD))
