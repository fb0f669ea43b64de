"""What work, waiting and a standstill are expected to cost, as one strategy sees them. Both planners use these."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.orders import Order, late_chances
from host_pipeline.farm.plant.loss import passing_share, unsold_mw
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy
from host_pipeline.study.sections.farm_rules import Work

NO_PIN = -1
# Plans price closed days one by one, but a storm can close the last fortnight of a campaign. So work with a long window
# keeps float: in the last days of it, each costs a share of the late fee. That steers, and is no money.
FLOAT_SHARE_OF_WINDOW = 0.2
WINDOW_WITHOUT_FLOAT_DAYS = 30
FLOAT_SHARE_OF_FEE = 0.3


class Costing:
    """A `Problem` as one strategy prices it: arrays of what work, waiting and standstill cost.

    The first axis of every array is the task, unless its docstring says otherwise. With `keeps_float`, finishing in the
    last days of a long window carries a penalty.
    """

    def __init__(self, problem: Problem, strategy: Strategy, keeps_float: bool = False) -> None:
        self._keeps_float = keeps_float
        self.problem = problem
        self.strategy = strategy
        tasks = problem.tasks
        self.minutes: Ints = np.array([task.work_minutes for task in tasks], dtype=np.int64)
        self.shortest_minutes: Ints = np.array([task.shortest_visit_minutes for task in tasks])
        self.hours: Ints = -(-self.minutes // 60)  # rounded up
        self.shortest_hours: Ints = -(-self.shortest_minutes // 60)
        self.crews: Ints = np.array([task.work.crews for task in tasks])
        self.splits: Flags = np.array([task.splits for task in tasks])
        self.work_stops: Flags = np.array([task.work.stops_turbine for task in tasks], dtype=bool)
        self.pinned_day: Ints = np.array([NO_PIN if task.pinned_day is None else task.pinned_day for task in tasks])
        self.life_days: Ints = np.array([task.residual_life_days for task in tasks])
        conditions = problem.mean_conditions if strategy.weighs_weather_risk else problem.conditions
        self.turbine_output_mw = conditions.output_mw  # turbine by hour
        # The days whose weather and revenue count hour by hour.
        self.timed_days = min(problem.expected.forecast_days, problem.days) if strategy.later_days == "by hour" else 1
        # The days that are carried out as planned. On these, every slot exists and curtailment is exact.
        self.committed_days = problem.days if strategy.commits_every_day else 1
        self.committed_hours = problem.calendar.start_of(self.committed_days)
        self.is_curtailed = bool(problem.conditions.spare_mw[: self.committed_hours].any())

    def output_of(self, sets: Sequence[Sequence[int]]) -> Floats:
        """The summed output of each set of turbines, by set and hour."""
        output_mw = self.turbine_output_mw[[turbines[0] if turbines else 0 for turbines in sets]]
        for index, turbines in enumerate(sets):
            if len(turbines) != 1:
                output_mw[index] = self.turbine_output_mw[list(turbines)].sum(axis=0)
        return output_mw

    def revenue_of(self, output_mw: Floats) -> Floats:
        """The revenue that losing each row of output costs, by row and hour.

        A day without start hours has its revenue spread evenly.
        """
        conditions = self.problem.conditions
        calendar = self.problem.calendar
        price = conditions.price_usd_per_mwh
        starts = calendar.day_starts[:-1]
        lengths = np.diff(calendar.day_starts)
        hourly_usd = np.add.reduceat(output_mw, starts, axis=1) * (np.add.reduceat(price, starts) / lengths**2)
        revenue = np.repeat(hourly_usd, lengths, axis=1)
        exact = self.committed_hours
        timed = calendar.start_of(self.timed_days)
        revenue[:, :timed] = output_mw[:, :timed] * price[:timed]
        if exact < timed:  # each task may count on the curtailed output, as if it were alone
            hours = slice(exact, timed)
            revenue[:, hours] = unsold_mw(output_mw[:, hours], conditions.spare_mw[hours]) * price[hours]
        return revenue

    @cached_property
    def _stops_by_place(self) -> dict[str, tuple[int, ...]]:
        return {order.asset.name: order.stops for order in self.problem.orders}

    @cached_property
    def place_row(self) -> Ints:
        """Each task's row in the arrays by place, which have one for each turbine, structure or cable with a task."""
        rows = {place: row for row, place in enumerate(self._stops_by_place)}
        return np.array([rows[order.asset.name] for order in self.problem.orders])

    @cached_property
    def place_output_mw(self) -> Floats:
        """The output of the turbines that stand still while a place does, by place and hour."""
        return self.output_of(list(self._stops_by_place.values()))

    @cached_property
    def place_revenue_usd(self) -> Floats:
        """The revenue that a place's standstill loses, by place and hour."""
        return self.revenue_of(self.place_output_mw)

    @cached_property
    def day_revenue_usd(self) -> Floats:
        """The revenue that a whole day's standstill of a task's place loses, by task and day."""
        return self.problem.calendar.sum_by_day(self.place_revenue_usd)[self.place_row]

    @cached_property
    def blocks(self) -> dict[tuple[int, ...], list[int]]:
        """The turbines, grouped by the tasks that stop them: from a tuple of tasks to its turbines."""
        tasks_of: dict[int, list[int]] = {}
        for index, order in enumerate(self.problem.orders):
            for turbine in order.stops:
                tasks_of.setdefault(turbine, []).append(index)
        blocks: dict[tuple[int, ...], list[int]] = {}
        for turbine, tasks in tasks_of.items():
            blocks.setdefault(tuple(tasks), []).append(turbine)
        return blocks

    @cached_property
    def shares_turbine(self) -> Flags:
        """Whether each task's standstill needs variables of its own, since it is not the sum of its slots'.

        That is so where several tasks stop the same turbine, or where a turbine stays down between visits.
        """
        tasks = self.problem.tasks
        shares = np.zeros(len(self.problem.tasks), dtype=bool)
        for block in self.blocks:
            own = [tasks[index] for index in block]
            if sum(not task.order.merges_into for task in own) > 1 or any(task.stays_down for task in own):
                shares[list(block)] = True
        return shares

    @cached_property
    def shared_blocks(self) -> dict[tuple[int, ...], list[int]]:
        """The blocks that have a task which shares a turbine."""
        shares = self.shares_turbine.tolist()
        return {tasks: turbines for tasks, turbines in self.blocks.items() if any(shares[task] for task in tasks)}

    @cached_property
    def vessel_usd(self) -> Floats:
        """The cost that using a vessel adds, by vessel and day."""
        resources = self.problem.resources
        is_paid = resources.chartered | (resources.booked & self.strategy.booked_is_paid)
        first_shift_usd = np.where(is_paid, 0.0, resources.by_day(self.strategy.day_usd))
        return np.where(resources.sails_in_another_shift, self.shift_usd, first_shift_usd)

    @cached_property
    def shift_usd(self) -> Floats:
        """The cost of each shift after a vessel's first of the day, by vessel and day."""
        return self.problem.resources.by_day(lambda terms: terms.shift_usd)

    @cached_property
    def blocking(self) -> list[tuple[int, int]]:
        """The pairs of tasks in which the first, once past due, must be finished before the second is worked on."""
        tasks = self.problem.tasks
        index = {task.name: at for at, task in enumerate(tasks)}
        return [(index[each.name], at) for at, task in enumerate(tasks) for each in task.blockers if each.name in index]

    @cached_property
    def past_due(self) -> Floats:
        """The chance that a task is past due as a day begins, by task and day, with one day after the last."""
        tasks = self.problem.tasks
        days = np.arange(self.problem.calendar.days + 1)
        # A strategy that ignores the spread expects a turbine that has outlived its due day to fail tomorrow.
        first_late_day = np.maximum(self.life_days, [task.overdue for task in tasks])
        chance = (days >= first_late_day[:, None]).astype(float)
        for index, order in enumerate(self.problem.orders):
            if order.due_spread_days and self.strategy.weighs_life_spread:
                chance[index] = late_chances(order, self.problem.state.day, len(days))
        return chance

    @cached_property
    def can_fail(self) -> Flags:
        return np.array([task.work.can_fail for task in self.problem.tasks])

    @cached_property
    def failed(self) -> Floats:
        """The chance that a task's turbine has failed as a day begins, by task and day, with one after the last."""
        return self.past_due * self.can_fail[:, None]

    @cached_property
    def down(self) -> Floats:
        """The chance that a task keeps its turbines stopped while open, by task and day, with one after the last."""
        is_left_open = [order.is_left_open for order in self.problem.orders]
        down: Floats = np.maximum(self.failed * ~self.derates[:, None], np.array(is_left_open)[:, None])
        for blocker, blocked in self.blocking:  # the repair has to wait for it
            if self.problem.orders[blocker].stops == self.problem.orders[blocked].stops:
                down[blocker] = np.maximum(down[blocker], down[blocked] * self.past_due[blocker])
        return down

    @cached_property
    def derates(self) -> Flags:
        """Whether each task's failure caps its turbines' output, and does not stop them."""
        return np.array([task.work.derates_to > 0 for task in self.problem.tasks], dtype=bool)

    @cached_property
    def derated(self) -> Floats:
        """The chance that a task caps its turbines while open, by task and day, with one day after the last."""
        derated: Floats = self.failed * self.derates[:, None] * (1 - self.down)
        return derated

    @cached_property
    def derate_loss_usd(self) -> Floats:
        """The expected cost of a task's derate if it is open all day, by task and day. Light wind costs nothing."""
        loss_usd = np.zeros((len(self.derates), self.problem.calendar.days))
        own = np.flatnonzero(self.derates)
        if len(own):
            held_back_mw = np.array([self._above_its_cap_mw(task) for task in own.tolist()])
            loss_usd[own] = self.problem.calendar.sum_by_day(self.revenue_of(held_back_mw)) * self.derated[own, :-1]
        return loss_usd

    def _above_its_cap_mw(self, task: int) -> Floats:
        """The output that a task's derate holds back, by hour.

        Beyond the forecast only the mean output is known, so the season's past hours spread it.
        """
        problem = self.problem
        outage = self.problem.orders[task].outage
        output_mw = self.place_output_mw[self.place_row[task]]
        uncertainty = problem.expected.uncertainty
        above_mw: Floats = output_mw * (1 - passing_share(output_mw, outage.cap_mw))
        far = slice(problem.calendar.start_of(problem.expected.forecast_days), None)
        if uncertainty is None:  # as if it ran at its rating or not at all
            above_mw[far] = output_mw[far] * (1 - problem.tasks[task].work.derates_to)
            return above_mw
        means_mw, of_hour = np.unique(output_mw[far], return_inverse=True)
        past_mw = means_mw[:, None] * uncertainty.climate.output_ratio.ravel()
        above_mw[far] = (past_mw * (1 - passing_share(past_mw, outage.cap_mw))).mean(axis=1)[of_hour]
        return above_mw

    @cached_property
    def stays_down(self) -> Flags:
        """Whether each task's turbines run now, but will stand still between its visits."""
        return np.array([task.stays_down for task in self.problem.tasks])

    @cached_property
    def down_from(self) -> Ints:
        """The hour from which each task is certain to stop its turbines for as long as it is open."""
        hours: Ints = self.problem.calendar.day_starts[(self.down[:, :-1] < 1).sum(axis=1)]
        return hours

    @cached_property
    def _fees_usd_per_day(self) -> Floats:
        """The daily fees, in two rows by task: for being late, and for the task's priority."""
        fees = [(order.work.late_usd_per_day or 0, order.priority_usd_per_day) for order in self.problem.orders]
        return np.array(fees, dtype=float).T

    @cached_property
    def charges_usd(self) -> Floats:
        """A task's fees for lateness and priority, by task and finishing day. That day counts if it is late."""
        late_usd, priority_usd = self._fees_usd_per_day[..., None]
        charges: Floats = late_usd * self.past_due.cumsum(axis=1) + priority_usd * np.arange(self.past_due.shape[1])
        return charges

    def charged_before_usd(self, day: int) -> Floats:
        """The part of each task's `charges_usd` that falls before that day, if the task is still open then."""
        late_usd, priority_usd = self._fees_usd_per_day
        charged: Floats = late_usd * self.past_due[:, :day].sum(axis=1) + priority_usd * day
        return charged

    @cached_property
    def finish_usd(self) -> Floats:
        """A task's own cost and its fees, by task and finishing day. A task that finds no day counts as past due."""
        late = np.where(np.arange(self.past_due.shape[1]) < self.problem.days, self.past_due, 1.0)
        finish_usd = self.charges_usd.copy()
        tasks_of_work: dict[Work, list[int]] = defaultdict(list)
        for index, task in enumerate(self.problem.tasks):
            tasks_of_work[task.work].append(index)
        for work, own in tasks_of_work.items():
            finish_usd[own] += work.finishing_usd(late[own])
        return finish_usd + self._float_usd() if self._keeps_float else finish_usd

    @cached_property
    def float_days(self) -> Floats:
        """The number of days before each task is due that a plan tries to keep free. 0 without `keeps_float`."""
        if not self._keeps_float:
            return np.zeros(len(self.problem.orders))
        return np.array([float_days(order) for order in self.problem.orders], dtype=float)

    def _float_usd(self) -> Floats:
        """The penalty for the days of float that a task has used up, by task and finishing day."""
        days = self.float_days[:, None]
        used_days = (np.arange(self.past_due.shape[1]) - self.life_days[:, None] + days).clip(0, days)
        usd: Floats = FLOAT_SHARE_OF_FEE * self._fees_usd_per_day[0, :, None] * used_days
        return usd


def float_days(order: Order) -> float:
    """The days of an order's float: a share of its window, from its earliest start to its due day."""
    if not (order.due and order.earliest_start):
        return 0
    window_days = (order.due - max(order.earliest_start, order.raised or order.earliest_start)).days
    return FLOAT_SHARE_OF_WINDOW * max(window_days - WINDOW_WITHOUT_FLOAT_DAYS, 0)
