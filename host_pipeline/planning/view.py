"""A problem as one strategy sees it: which days go by the hour, and what a standstill costs."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from host_pipeline.arrays import Floats
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.strategies import Strategy


@dataclass(frozen=True, eq=False)
class View:
    problem: Problem
    strategy: Strategy

    @cached_property
    def timed_days(self) -> int:
        """The days whose slots have a start hour."""
        by_hour = self.strategy.later_days == "by hour"
        return min(self.problem.expected.forecast_days, self.problem.days) if by_hour else 1

    @cached_property
    def committed_days(self) -> int:
        """The days that are carried out as planned. On these, every slot exists and curtailment is exact."""
        return self.problem.days if self.strategy.commits_every_day else 1

    @cached_property
    def rows(self) -> dict[int, int]:
        """Each turbine that has a task, and its row in the arrays here."""
        return {turbine: row for row, turbine in enumerate(dict.fromkeys(task.turbine for task in self.problem.tasks))}

    @cached_property
    def output_mw(self) -> Floats:
        expected = self.problem.expected
        corrected = expected.uncertainty if self.strategy.weighs_weather_risk else None
        return (corrected or expected.conditions).output_mw[list(self.rows)]

    @cached_property
    def revenue_usd(self) -> Floats:
        """What each hour's standstill costs. A day without start hours has its revenue spread evenly."""
        conditions, calendar = self.problem.expected.conditions, self.problem.calendar
        price, starts, lengths = (conditions.price_usd_per_mwh, calendar.day_starts[:-1], np.diff(calendar.day_starts))
        hourly_usd = np.add.reduceat(self.output_mw, starts, axis=1) * (np.add.reduceat(price, starts) / lengths**2)
        revenue = np.repeat(hourly_usd, lengths, axis=1)
        exact, timed = calendar.start_of(self.committed_days), calendar.start_of(self.timed_days)
        revenue[:, :timed] = self.output_mw[:, :timed] * price[:timed]
        if exact < timed:  # each task may count on the curtailed output, as if it were alone
            hours = slice(exact, timed)
            revenue[:, hours] = np.maximum(self.output_mw[:, hours] - conditions.spare_mw[hours], 0) * price[hours]
        return revenue

    @cached_property
    def shared_turbines(self) -> frozenset[int]:
        """Turbines whose standstill is not the sum of its slots', and so needs variables of its own."""
        tasks = self.problem.tasks
        counts = Counter(task.turbine for task in tasks if not task.merges_into)
        several = {turbine for turbine, count in counts.items() if count > 1}
        return frozenset(several | {task.turbine for task in tasks if stops_once_started(task)})

    @cached_property
    def vessel_usd(self) -> Floats:
        """Vessel by day."""
        resources, rate = self.problem.resources, self.strategy.planning_vessel_day_usd
        rates = np.array([[vessel.day_usd if rate is None else rate] for vessel in resources.fleet], dtype=float)
        return np.where(resources.booked & self.strategy.booked_is_paid, 0.0, rates)

    def failed_by(self, task: Task) -> Floats:
        """For each day and the one past the last, the chance that the turbine has failed by its start."""
        days = np.arange(self.problem.calendar.days + 1)
        life, spread = task.residual_life_days, task.life_spread_days
        if life <= 0 and not task.overdue:
            return np.ones(len(days))
        if spread == 0 or not self.strategy.weighs_life_spread:
            return (days >= max(life, 1)).astype(float)
        survives = log_ndtr((life - days - 0.5) / spread)
        chance: Floats = -np.expm1(survives - survives[0])  # it is known to run today
        return chance

    def down_by(self, task: Task) -> Floats:
        """The same for standing still while the task is open."""
        held = task.started and not task.work.runs_between_visits
        return np.maximum(self.failed_by(task), float(held))


def stops_once_started(task: Task) -> bool:
    return task.work.splits and not task.work.runs_between_visits and not task.started
