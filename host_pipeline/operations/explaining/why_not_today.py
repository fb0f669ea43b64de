"""Finds why each order waits: the first rule that closes today or, with none, what the planner found."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from host_pipeline.farm.activities import Visit
from host_pipeline.farm.fleet.charters import days_not_worth_running
from host_pipeline.farm.rules import obstacles
from host_pipeline.farm.so_far import visits_of
from host_pipeline.farm.tasks import Task, days_until_planned
from host_pipeline.operations.explaining.todays_weather import Today
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons import waiting
from host_pipeline.planning.reasons.no_place import locked_time_closed
from host_pipeline.planning.reasons.no_room import Room
from host_pipeline.planning.reasons.waiting import WhyNotToday
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.wanted_days import wanted_days

LEAST_GAIN_USD = 1  # less is rounding


def why_not_today(today: Today, plan: Plan, tasks: Sequence[Task]) -> dict[str, WhyNotToday]:
    """Why each task waits, by order.

    One that has a visit today gets what that leaves of its work. `plan` is of the whole day.
    """
    state = today.problem.state
    choices = _Choices(today.problem, plan)
    visits = [visit for visit in plan.visits if visit.day == state.day]
    today_minutes = _minutes_by_order(visits)
    done_minutes = _minutes_by_order(visits_of(state.so_far))
    finished = {visit.order.name for visit in visits if visit.finishes}
    reasons: dict[str, WhyNotToday] = {}
    for task in tasks:
        if task.name in today_minutes:
            to_come_minutes = today_minutes[task.name] - done_minutes.get(task.name, 0)
            reasons[task.name] = waiting.Continues(today_minutes[task.name], task.work_minutes - to_come_minutes)
        else:
            reasons[task.name] = _by_rule(task, today) or _blocked(task, finished) or choices.why_left(task)
    return reasons


def _minutes_by_order(visits: Iterable[Visit]) -> dict[str, int]:
    minutes: defaultdict[str, int] = defaultdict(int)
    for visit in visits:
        minutes[visit.order.name] += visit.minutes
    return dict(minutes)


def _blocked(task: Task, finished_today: set[str]) -> obstacles.BlockedByOrder | None:
    blockers = (each.name for each in task.blockers_on(0) if each.name not in finished_today)
    return next(map(obstacles.BlockedByOrder, blockers), None)


def not_in_planning(task: Task, problem: Problem) -> waiting.NotInPlanning | None:
    """When the task comes into planning, or None if it is in planning already."""
    if not (days := days_until_planned(task, problem.state.day, problem.study)):
        return None
    due_in_days = task.residual_life_days - 1
    return waiting.NotInPlanning(due_in_days, due_in_days - days, problem.resources.date_of(days))


def _by_rule(task: Task, today: Today) -> WhyNotToday | None:
    """Why a rule or the notice keeps the task from today, or None if today is open to it."""
    problem = today.problem
    if (hindrance := problem.find_obstacle(task, [0])) is None:
        return not_in_planning(task, problem) or locked_time_closed(task, 0, problem)
    match hindrance.obstacle:
        case obstacles.NoWindow():
            return today.why_closed(task, hindrance.vessels)
        case obstacles.VesselsUnavailable() as away:
            # The window of a vessel that is away counts the whole day, with the hours that are over.
            return replace(away, window_may_be_over=problem.state.now is not None)
        case obstacle:
            return obstacle


class _Choices:
    """What the strategy and its planner made of the tasks to which today is open."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self._problem = problem
        self._plan = plan
        self._strategy = STRATEGIES[daily_settings(problem.study)[0].strategy]
        self._room = Room(problem, plan)

    def why_left(self, task: Task) -> WhyNotToday:
        """Why the plan leaves a task for later, though today is open to it."""
        if heavy_work := self._heavy_work(task):
            return heavy_work
        if task.name in self._held_back:
            return self._strategy_waits(task)
        if task.name not in self._plan.waiting_saves_usd:
            return self._not_weighed()
        match self._plan.waiting_saves_usd[task.name]:
            case None:
                return self._room.shortage(task)
            case waiting.TurbineFull() | waiting.OutOfReach() as limit:
                return limit
            case saved_usd if saved_usd <= -LEAST_GAIN_USD:
                return waiting.GainForgone(-saved_usd, keeps_issued_plan=bool(self._problem.state.issued))
            case saved_usd:
                return waiting.WaitingSaves(max(saved_usd, 0))

    def _heavy_work(self, task: Task) -> waiting.TurbineAwaitsHeavyWork | None:
        """The reason of a task whose turbines await heavy work.

        None if they do not, or if the task is wanted for more than their revenue.
        """
        state = self._problem.state
        order = task.order
        pays_a_fee = bool(order.work.late_usd_per_day) and task.residual_life_days <= 0
        if pays_a_fee or order.priority_usd_per_day or task.pinned_day == 0 or not order.stops:
            return None
        for turbines, stops, until in days_not_worth_running(state.heavy_jobs):
            if stops <= state.day < until and set(order.stops) <= set(turbines):
                return waiting.TurbineAwaitsHeavyWork(until)
        return None

    @cached_property
    def _held_back(self) -> set[str]:
        """The orders that the strategy does not permit today."""
        problem = self._problem
        wanted = wanted_days(Costing(problem, self._strategy), problem.allowed_days)
        wanted_today = np.broadcast_to(wanted, (len(problem.tasks), problem.days))[:, 0]
        return {task.name for task, is_wanted in zip(problem.tasks, wanted_today, strict=True) if not is_wanted}

    def _strategy_waits(self, task: Task) -> waiting.StrategyWaits:
        if self._strategy.preventive_days == "last":
            return waiting.StrategyWaits(self._strategy.name, "last chance")
        return waiting.StrategyWaits(self._strategy.name, "failure" if task.overdue else "due")

    def _not_weighed(self) -> waiting.NotWeighed:
        on_duty = self._problem.resources.crew_free[:, 0]
        crews_out = int((self._room.busy & on_duty).sum())
        return waiting.NotWeighed(self._plan.cut_short, crews_out, int(on_duty.sum()))
