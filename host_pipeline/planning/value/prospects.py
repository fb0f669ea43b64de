"""The periods to come, with what the fleet can deliver in each and what each task would take of that."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.wages import wages_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.value.forecast_days import forecast_periods
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.periods import Periods, hop_minutes, joined
from host_pipeline.planning.value.season_days import season_periods
from host_pipeline.planning.value.waiting import Waiting, waiting_of

# A drop-off, a pick-up, and some waiting for the vessel. Measured as in docs/benchmarks.md, "Tuned constants",
# this saves 33.0%, where 1.5 saves 32.4% and 3.5 saves 32.0%.
HOPS_PER_VISIT = 2.5


@dataclass(frozen=True, eq=False)
class Prospects:
    costing: Costing
    allowed: Flags  # vessel by task by day
    waiting: Waiting
    hop_minutes: Floats  # by vessel: a transfer and a usual leg
    periods: Periods

    @cached_property
    def possible(self) -> Flags:
        """Task by day: some vessel can take it."""
        return np.logical_or.reduce(self.allowed)  # type: ignore[no-any-return]

    @cached_property
    def overhead_minutes(self) -> float:
        """Of a crew's time, for each visit."""
        return HOPS_PER_VISIT * float(self.hop_minutes.mean())

    @cached_property
    def in_period(self) -> Floats:
        """Day by period: 1 if the day is in it."""
        days = np.arange(self.costing.problem.days)[:, None]
        return ((self.periods.first_day <= days) & (days < self.periods.end_day)).astype(float)

    def mean_by_period(self, by_day: Floats | Ints) -> Floats:
        """Days on the last axis become periods."""
        mean: Floats = by_day[..., : len(self.in_period)] @ (self.in_period / self.in_period.sum(axis=0))
        return mean

    @cached_property
    def seat_minutes(self) -> Floats:
        """Vessel by period: the minutes, of work and overhead, that each crew aboard can expect from a trip."""
        # Crews land in turn and are fetched in turn, so on average each loses one hop for every other crew.
        queue_minutes = (self.costing.problem.resources.seats.max(axis=1) - 1) * self.hop_minutes
        longest = self.periods.trip_minutes
        # The floor of a half keeps the queue on a large vessel from taking the whole of a short day.
        minutes = np.maximum(longest - queue_minutes[:, None], longest / 2) + self.overhead_minutes
        expected: Floats = minutes * self.periods.trip_chance * (longest > 0)
        return expected

    @cached_property
    def packing(self) -> Floats:
        """Task by period: the crew minutes that it takes for each that it uses.

        If the rest of a crew's day is too short for any task, the tasks that fill the day take that as well.
        """
        costing, overhead = self.costing, self.overhead_minutes
        day_minutes = (self.seat_minutes / self.periods.trip_chance.clip(1e-9)).max(axis=0)
        one_visit = costing.minutes[:, None] + overhead
        used = one_visit * (day_minutes // one_visit).clip(1)
        wastes = ~costing.splits[:, None] & (day_minutes - used < costing.shortest_minutes.min() + overhead)
        return np.where(wastes, np.maximum(day_minutes / used, 1), 1)

    @cached_property
    def best_visit(self) -> tuple[Floats, Floats]:
        """Task by period: the minutes and the chance of a visit on the vessel that promises most."""
        minutes, chance = self.periods.visit_minutes, self.periods.visit_chance
        best = (minutes * chance).argmax(axis=0)[None]
        return np.take_along_axis(minutes, best, 0)[0].astype(float), np.take_along_axis(chance, best, 0)[0].astype(
            float
        )

    @cached_property
    def wages_usd_per_minute(self) -> Floats:
        """By task: for its crews."""
        return wages_usd(self.costing.problem.costs, self.costing.crews / 60)

    @cached_property
    def standstill_usd_per_minute(self) -> Floats:
        """Task by period: the revenue that the work itself loses."""
        stopped_for_it = self.waiting.running[:, self.periods.first_day] * self.costing.work_stops[:, None]
        usd: Floats = stopped_for_it * self.periods.standstill_usd_per_minute
        return usd


def prospects_from(first_day: int, costing: Costing, longest_minutes: Ints) -> Prospects:
    """`longest_minutes` are the openings."""
    problem, hops, waiting = costing.problem, hop_minutes(costing.problem), waiting_of(costing, longest_minutes)
    first_unseen_day = max(min(problem.expected.forecast_days, problem.days), first_day)
    if costing.strategy.later_days == "all open":
        first_unseen_day, longest_minutes = first_day, openings(costing, in_any_weather=True)
    periods = joined(
        forecast_periods(range(first_day, first_unseen_day), costing, longest_minutes, hops),
        season_periods(first_unseen_day, costing, longest_minutes),
    )
    return Prospects(costing, longest_minutes > 0, waiting, hops, periods)
