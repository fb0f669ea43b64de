"""The periods to come, with what each kind of vessel can deliver in each and what each task would take of that.

A *kind* is a set of vessels that can do the same work on the same days, whatever each of them costs.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.books.wages import wages_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.value.forecast_days import forecast_periods
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.periods import Periods, hop_minutes, joined
from host_pipeline.planning.value.season_days import season_periods
from host_pipeline.planning.value.waiting import Waiting, waiting_of

HOPS_PER_VISIT = 2.5  # a drop-off, a pick-up, and some waiting for the vessel
# Of a season's open days, a forecast misses or misjudges this share, times the chance that such a day is closed: the
# rougher the season, the more of its windows are marginal. Fitted to replays, as in docs/reference/benchmarks.md.
MISSED_SHARE = 0.8


class Stance(NamedTuple):
    """How much of the later days, and of jobs sharing a standstill, is counted on."""

    share_of_days: float  # beyond the forecast
    alone_share: float  # of a job's hours that stop its turbine by themselves, if it has a longer job to go with


# The expected cost is of the open work alone. Its share is fitted to replays.
AS_EXPECTED = Stance(1, 0.3)
# A plan leaves room for new failures, and does not put a job off in the hope of company. Measured as in
# docs/reference/benchmarks.md, "Tuned constants": this saves 0.4 points more than AS_EXPECTED.
# A share of 0.6 to 0.8 of the days does alike.
WITH_CAUTION = Stance(0.7, 1)


@dataclass(frozen=True, eq=False)
class Prospects:
    """The allocation's input: a `Costing` with the periods from `first_day` on, as one `Stance` counts on them."""

    costing: Costing
    stance: Stance
    first_day: int
    expected_open: Floats  # by task: how many open orders it is expected to stand for on that day
    allowed: Flags  # vessel by task by day
    waiting: Waiting
    hop_minutes: Floats  # by vessel: a transfer and a usual leg
    periods: Periods

    @cached_property
    def kind_of_vessel(self) -> Ints:
        """The number of each vessel's kind."""
        kinds: dict[tuple[int, bytes], int] = {}
        alike = zip(self.costing.problem.resources.first_alike, self.allowed, strict=True)
        return np.array([kinds.setdefault((first, days.tobytes()), len(kinds)) for first, days in alike])

    @cached_property
    def leads(self) -> Ints:
        """The first vessel of each kind, which stands for it."""
        return np.unique(self.kind_of_vessel, return_index=True)[1]

    @cached_property
    def possible(self) -> Flags:
        """Whether some vessel can take a task, by task and day."""
        return np.logical_or.reduce(self.allowed)  # type: ignore[no-any-return]

    @cached_property
    def overhead_minutes(self) -> Floats:
        """The crew's time that each visit takes besides its work, by vessel."""
        return HOPS_PER_VISIT * self.hop_minutes

    @cached_property
    def in_period(self) -> Floats:
        """A matrix by day and period, with 1 where the day lies in the period's stretch."""
        days = np.arange(self.costing.problem.days)[:, None]
        return ((self.periods.first_day <= days) & (days < self.periods.end_day)).astype(float)

    def days_by_period(self, by_day: Flags | Floats | Ints) -> Floats:
        """The sum over the days that are expected to be of each period. Periods replace days on the last axis."""
        total: Floats = by_day[..., : len(self.in_period)] @ self.in_period * self.periods.share
        return total

    def mean_by_period(self, by_day: Floats | Ints) -> Floats:
        """The mean over the days of each period's stretch. Periods replace days on the last axis."""
        mean: Floats = by_day[..., : len(self.in_period)] @ (self.in_period / self.in_period.sum(axis=0))
        return mean

    @cached_property
    def visit_minutes(self) -> Floats:
        """The longest visit, by kind, task and period, or 0 if there is none."""
        periods = self.periods
        leads = self.leads
        sails = (periods.trip_minutes * periods.trip_chance > 0)[leads, None]
        minutes: Floats = periods.visit_minutes[leads].astype(float) * (sails & (periods.visit_chance[leads] > 0))
        return minutes

    @cached_property
    def can_take(self) -> Flags:
        """Whether some period offers a visit, by vessel and task."""
        can: Flags = self.visit_minutes.max(axis=2, initial=0)[self.kind_of_vessel] > 0
        return can

    @cached_property
    def visit_chance(self) -> Floats:
        """The chance that the weather allows a visit, by kind, task and period."""
        chance: Floats = self.periods.visit_chance[self.leads].astype(float) * (self.visit_minutes > 0)
        return chance

    @cached_property
    def visits(self) -> Floats:
        """The number of visits that all of a task's work would take, by kind, task and period."""
        visits: Floats = np.maximum(self.costing.minutes[:, None] / self.visit_minutes.clip(1), 1)
        return visits

    @cached_property
    def wages_usd_per_minute(self) -> Floats:
        """The wages of each task's crews for a minute."""
        return wages_usd(self.costing.problem.costs, self.costing.crews / 60)

    @cached_property
    def standstill_usd_per_minute(self) -> Floats:
        """The revenue that a minute of the work itself loses, by kind, task and period."""
        stopped_for_it = self.waiting.running[:, self.periods.first_day] * self._stops_alone[:, None]
        usd: Floats = stopped_for_it * self.periods.standstill_usd_per_minute[self.leads]
        return usd

    @cached_property
    def _stops_alone(self) -> Floats:
        """The share of each task's hours that add to its turbine's standstill.

        Crews work alongside a longer job on the same turbine, if the two can be done at the same time.
        """
        costing = self.costing
        resources = self.costing.problem.resources
        share = costing.work_stops.astype(float)
        if self.stance.alone_share == 1 or min(len(resources.crew_free), resources.max_per_turbine or 2) < 2:
            return share
        minutes = costing.minutes * self.expected_open.clip(max=1) * costing.work_stops * (costing.down[:, 0] < 1)
        first_day = np.array([task.first_day for task in costing.problem.tasks])
        last_day = np.maximum(costing.life_days, first_day)
        for place in np.unique(costing.place_row):
            own = np.flatnonzero(costing.place_row == place)
            own = own[np.argsort(-minutes[own], kind="stable")]
            overlaps = (first_day[own, None] <= last_day[own]) & (first_day[own] <= last_day[own, None])
            share[own[np.tril(overlaps, -1).any(axis=1)]] *= self.stance.alone_share
        return share


def _as_counted_on(season: Periods, stance: Stance) -> Periods:
    """A season's periods, less the open days that forecasts miss and the days that the stance does not count on."""
    trip, visit = (chance * (1 - MISSED_SHARE * (1 - chance)) for chance in (season.trip_chance, season.visit_chance))
    return replace(season, share=stance.share_of_days * season.share, trip_chance=trip, visit_chance=visit)


def prospects_from(
    first_day: int,
    costing: Costing,
    longest_minutes: Ints,
    stance: Stance,
    due_days: int | None = None,
    expected_open: Floats | None = None,
) -> Prospects:
    """The prospects from `first_day` on: the forecast's days one by one, and then the season's stretches.

    `longest_minutes` are the openings. All work falls due within `due_days`, by default the problem's days.
    """
    problem = costing.problem
    hops = hop_minutes(costing.problem)
    waiting = waiting_of(costing, longest_minutes)
    first_unseen_day = max(min(problem.expected.forecast_days, problem.days), first_day)
    if costing.strategy.later_days == "all open":
        first_unseen_day = first_day
        longest_minutes = openings(costing, in_any_weather=True)
    seasons = season_periods(first_unseen_day, due_days or problem.days, costing, longest_minutes)
    if problem.expected.uncertainty and costing.strategy.learns_from_season:
        seasons = [_as_counted_on(each, stance) for each in seasons]
    periods = joined([forecast_periods(range(first_day, first_unseen_day), costing, longest_minutes, hops), *seasons])
    expected_open = np.ones(len(problem.tasks)) if expected_open is None else expected_open
    return Prospects(costing, stance, first_day, expected_open, longest_minutes > 0, waiting, hops, periods)
