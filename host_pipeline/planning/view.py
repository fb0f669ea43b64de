"""A problem as one strategy sees it: which days go by the hour, and what a standstill costs."""

from collections import Counter
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.strategies import Strategy


class View:
    """The first axis of every array is the task, unless it says otherwise."""

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self.problem, self.strategy = problem, strategy
        facts = np.array(
            [(task.turbine, task.repair_hours, task.work.crews, task.work.splits) for task in problem.tasks]
        )
        self.turbine: Ints = facts[:, 0]
        self.hours: Ints = facts[:, 1]
        self.crews: Ints = facts[:, 2]
        self.splits: Flags = facts[:, 3] > 0
        self.pinned_day: Ints = np.array([-1 if task.pinned_day is None else task.pinned_day for task in problem.tasks])
        self.shortest_hours: Ints = np.array([task.shortest_visit_hours for task in problem.tasks])
        # The days whose slots have a start hour.
        self.timed_days = min(problem.expected.forecast_days, problem.days) if strategy.later_days == "by hour" else 1
        # The days that are carried out as planned. On these, every slot exists and curtailment is exact.
        self.committed_days = problem.days if strategy.commits_every_day else 1

    @cached_property
    def output_mw(self) -> Floats:
        expected = self.problem.expected
        corrected = expected.uncertainty if self.strategy.weighs_weather_risk else None
        return (corrected or expected.conditions).output_mw[self.turbine]

    @cached_property
    def revenue_usd(self) -> Floats:
        """What each hour's standstill costs. A day without start hours has its revenue spread evenly."""
        conditions, calendar = self.problem.expected.conditions, self.problem.calendar
        price, starts, lengths = conditions.price_usd_per_mwh, calendar.day_starts[:-1], np.diff(calendar.day_starts)
        hourly_usd = np.add.reduceat(self.output_mw, starts, axis=1) * (np.add.reduceat(price, starts) / lengths**2)
        revenue = np.repeat(hourly_usd, lengths, axis=1)
        exact, timed = calendar.start_of(self.committed_days), calendar.start_of(self.timed_days)
        revenue[:, :timed] = self.output_mw[:, :timed] * price[:timed]
        if exact < timed:  # each task may count on the curtailed output, as if it were alone
            hours = slice(exact, timed)
            revenue[:, hours] = np.maximum(self.output_mw[:, hours] - conditions.spare_mw[hours], 0) * price[hours]
        return revenue

    @cached_property
    def day_revenue_usd(self) -> Floats:
        by_day: Floats = np.add.reduceat(self.revenue_usd, self.problem.calendar.day_starts[:-1], axis=1)
        return by_day

    @cached_property
    def shares_turbine(self) -> Flags:
        """Its turbine's standstill is not the sum of its slots', and so needs variables of its own."""
        tasks = self.problem.tasks
        counts = Counter(task.turbine for task in tasks if not task.merges_into)
        held = {task.turbine for task in tasks if stops_once_started(task)}
        return np.array([counts[task.turbine] > 1 or task.turbine in held for task in tasks])

    @cached_property
    def vessel_usd(self) -> Floats:
        """Vessel by day."""
        resources, rate = self.problem.resources, self.strategy.planning_vessel_day_usd
        rates = np.array([[vessel.day_usd if rate is None else rate] for vessel in resources.fleet], dtype=float)
        return np.where(resources.booked & self.strategy.booked_is_paid, 0.0, rates)

    @cached_property
    def failed(self) -> Floats:
        """For each day and the one past the last, the chance that the turbine has failed by its start."""
        tasks, days = self.problem.tasks, np.arange(self.problem.calendar.days + 1)
        chance = (days >= np.array([[max(task.residual_life_days, task.overdue)] for task in tasks])).astype(float)
        for index, task in enumerate(tasks):
            if task.life_spread_days and self.strategy.weighs_life_spread and not chance[index, 0]:
                survives = log_ndtr((task.residual_life_days - days - 0.5) / task.life_spread_days)
                chance[index] = -np.expm1(survives - survives[0])  # it is known to run today
        return chance

    @cached_property
    def down(self) -> Floats:
        """The same for standing still while the task is open."""
        return np.maximum(
            self.failed, [[task.started and not task.work.runs_between_visits] for task in self.problem.tasks]
        )

    @cached_property
    def down_from(self) -> Ints:
        """The hour from which that is certain."""
        hours: Ints = self.problem.calendar.day_starts[(self.down[:, :-1] < 1).sum(axis=1)]
        return hours


def stops_once_started(task: Task) -> bool:
    return task.work.splits and not task.work.runs_between_visits and not task.started
