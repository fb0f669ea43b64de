"""What work, waiting and a standstill cost, as one strategy sees them. Both levels of the planner use these."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.strategies import Strategy

DELAY_USD_PER_DAY = 0.01  # of days that cost the same, take the earlier


class Costing:
    """The first axis of every array is the task, unless it says otherwise."""

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self.problem, self.strategy = problem, strategy
        facts = np.array([_facts(task) for task in problem.tasks]).T
        self.minutes: Ints = facts[0]
        self.shortest_minutes: Ints = facts[1]
        self.crews: Ints = facts[2]
        self.splits: Flags = facts[3] > 0
        self.work_stops: Flags = facts[4] > 0
        self.pinned_day: Ints = facts[5]  # -1 for none
        self.life_days: Ints = facts[6]
        self.hours: Ints = -(-self.minutes // 60)
        self.shortest_hours: Ints = -(-self.shortest_minutes // 60)
        # The days whose weather and revenue count hour by hour.
        self.timed_days = min(problem.expected.forecast_days, problem.days) if strategy.later_days == "by hour" else 1
        # The days that are carried out as planned. On these, every slot exists and curtailment is exact.
        self.committed_days = problem.days if strategy.commits_every_day else 1
        self.committed_hours = problem.calendar.start_of(self.committed_days)
        self.is_curtailed = bool(problem.expected.conditions.spare_mw[: self.committed_hours].any())

    @cached_property
    def turbine_output_mw(self) -> Floats:
        """Turbine by hour."""
        expected = self.problem.expected
        corrected = expected.uncertainty if self.strategy.weighs_weather_risk else None
        return (corrected or expected.conditions).output_mw

    def output_of(self, sets: Sequence[Sequence[int]]) -> Floats:
        """By hour, for each set of turbines."""
        output_mw = self.turbine_output_mw[[turbines[0] if turbines else 0 for turbines in sets]]
        for index, turbines in enumerate(sets):
            if len(turbines) != 1:
                output_mw[index] = self.turbine_output_mw[list(turbines)].sum(axis=0)
        return output_mw

    def revenue_of(self, output_mw: Floats) -> Floats:
        """What each hour's standstill costs. A day without start hours has its revenue spread evenly."""
        conditions, calendar = self.problem.expected.conditions, self.problem.calendar
        price, starts, lengths = conditions.price_usd_per_mwh, calendar.day_starts[:-1], np.diff(calendar.day_starts)
        hourly_usd = np.add.reduceat(output_mw, starts, axis=1) * (np.add.reduceat(price, starts) / lengths**2)
        revenue = np.repeat(hourly_usd, lengths, axis=1)
        exact, timed = self.committed_hours, calendar.start_of(self.timed_days)
        revenue[:, :timed] = output_mw[:, :timed] * price[:timed]
        if exact < timed:  # each task may count on the curtailed output, as if it were alone
            hours = slice(exact, timed)
            revenue[:, hours] = np.maximum(output_mw[:, hours] - conditions.spare_mw[hours], 0) * price[hours]
        return revenue

    @cached_property
    def output_mw(self) -> Floats:
        return self.output_of([task.stops for task in self.problem.tasks])

    @cached_property
    def revenue_usd(self) -> Floats:
        return self.revenue_of(self.output_mw)

    @cached_property
    def day_revenue_usd(self) -> Floats:
        by_day: Floats = np.add.reduceat(self.revenue_usd, self.problem.calendar.day_starts[:-1], axis=1)
        return by_day

    @cached_property
    def blocks(self) -> dict[tuple[int, ...], list[int]]:
        """The turbines that the same tasks stop, by those tasks."""
        tasks_of: dict[int, list[int]] = {}
        for index, task in enumerate(self.problem.tasks):
            for turbine in task.stops:
                tasks_of.setdefault(turbine, []).append(index)
        blocks: dict[tuple[int, ...], list[int]] = {}
        for turbine, tasks in tasks_of.items():
            blocks.setdefault(tuple(tasks), []).append(turbine)
        return blocks

    @cached_property
    def shares_turbine(self) -> Flags:
        """Its turbines' standstill is not the sum of its slots', and so needs variables of its own."""
        tasks, shares = self.problem.tasks, np.zeros(len(self.problem.tasks), dtype=bool)
        for block in self.blocks:
            own = [tasks[index] for index in block]
            if sum(not task.merges_into for task in own) > 1 or any(map(stops_once_started, own)):
                shares[list(block)] = True
        return shares

    @cached_property
    def shared_blocks(self) -> dict[tuple[int, ...], list[int]]:
        shares = self.shares_turbine.tolist()
        return {tasks: turbines for tasks, turbines in self.blocks.items() if any(shares[task] for task in tasks)}

    @cached_property
    def vessel_usd(self) -> Floats:
        """Vessel by day."""
        resources = self.problem.resources
        rates = np.array([[self.strategy.day_usd(vessel)] for vessel in resources.fleet], dtype=float)
        return np.where(resources.chartered | (resources.booked & self.strategy.booked_is_paid), 0.0, rates)

    @cached_property
    def past_due(self) -> Floats:
        """For each day and the one past the last, the chance that the task's life has run out by its start."""
        tasks, days = self.problem.tasks, np.arange(self.problem.calendar.days + 1)
        chance = (days >= np.array([[max(task.residual_life_days, task.overdue)] for task in tasks])).astype(float)
        for index, task in enumerate(tasks):
            if task.life_spread_days and self.strategy.weighs_life_spread and not chance[index, 0]:
                from scipy.special import log_ndtr  # loading SciPy takes longer than most plans

                survives = log_ndtr((task.residual_life_days - days - 0.5) / task.life_spread_days)
                chance[index] = -np.expm1(survives - survives[0])  # it is known to run today
        return chance

    @cached_property
    def can_fail(self) -> Flags:
        return np.array([task.work.late_usd_per_day is None for task in self.problem.tasks])

    @cached_property
    def failed(self) -> Floats:
        """The same for the turbine having failed."""
        return self.past_due * self.can_fail[:, None]

    @cached_property
    def down(self) -> Floats:
        """The same for standing still while the task is open."""
        return np.maximum(
            self.failed, [[task.started and not task.work.runs_between_visits] for task in self.problem.tasks]
        )

    @cached_property
    def stays_down(self) -> Flags:
        return np.array([stops_once_started(task) for task in self.problem.tasks])

    @cached_property
    def waiting_usd(self) -> Floats:
        """The revenue lost on a day that the task stays open. Those that hold one turbine down share its loss."""
        places, down_now = np.array([task.place for task in self.problem.tasks]), self.down[:, 0] == 1
        sharing = np.where(down_now, np.bincount(places, down_now)[places], 1)
        waiting: Floats = (self.down[:, :-1] * self.day_revenue_usd)[:, : self.problem.days] / sharing[:, None]
        return waiting + DELAY_USD_PER_DAY

    @cached_property
    def peak_revenue_usd(self) -> Floats:
        """Of any hour."""
        peak: Floats = self.revenue_usd.max(axis=1)
        return peak

    @cached_property
    def down_from(self) -> Ints:
        """The hour from which that is certain."""
        hours: Ints = self.problem.calendar.day_starts[(self.down[:, :-1] < 1).sum(axis=1)]
        return hours

    @cached_property
    def charges_usd(self) -> Floats:
        """By the day on which the task is finished: its late days, that one included, and its days open before."""
        late, priority = np.array(
            [(task.work.late_usd_per_day or 0, task.priority_usd_per_day) for task in self.problem.tasks], dtype=float
        ).T[..., None]
        charges: Floats = late * self.past_due.cumsum(axis=1) + priority * np.arange(self.past_due.shape[1])
        return charges

    @cached_property
    def finish_usd(self) -> Floats:
        """The same with the task's own cost. A task that finds no day counts as failed, if it can fail."""
        preventive, corrective = np.array(
            [(task.work.preventive_usd, task.work.corrective_usd) for task in self.problem.tasks]
        ).T[..., None]
        failed = np.where(np.arange(self.failed.shape[1]) < self.problem.days, self.failed, self.can_fail[:, None])
        finish: Floats = preventive + failed * (corrective - preventive) + self.charges_usd
        return finish


def _facts(task: Task) -> tuple[int, ...]:
    work, pin = task.work, -1 if task.pinned_day is None else task.pinned_day
    shortest = task.shortest_visit_minutes
    return task.work_minutes, shortest, work.crews, work.splits, work.stops_turbine, pin, task.residual_life_days


def stops_once_started(task: Task) -> bool:
    return task.work.splits and not task.work.runs_between_visits and not task.started
