"""What all the crews' open work is expected to cost, to its end, given the day's plan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from host_pipeline.farm.orders import Order
from host_pipeline.farm.so_far import whole_day
from host_pipeline.farm.tasks import days_until_planned
from host_pipeline.planning.costs import float_days
from host_pipeline.planning.hourly.plan_cost import planned_usd
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem, after_trips
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.value.linear_model.allocation import SMALL_BACKLOG, Hiring
from host_pipeline.planning.value.today import left_after, todays_usd
from host_pipeline.planning.value.view import due_days
from host_pipeline.planning.value.work_left import OpenWork, WorkValue, grouped, value_of

LEAST_LATE_ORDERS = 0.5  # fewer that are expected round to none
MOST_HIDDEN_ORDERS = 500  # that are not in planning, and are priced one by one. An export may hold years of them


@dataclass(frozen=True)
class ExpectedCost:
    """The expected cost of the crews' open work, in two parts: what the plan does, and what it leaves."""

    planned_usd: float  # of the day's trips or, without positions, of all that the plan finishes
    left: WorkValue  # of the other work
    late_for_short_notice: float  # how many more orders will be late because some are not in planning yet

    @property
    def usd(self) -> float:
        return self.planned_usd + self.left.usd


def expected_cost(
    plan: Plan, problem: Problem, view: Problem, at_day_start: Sequence[Order], strategy: Strategy
) -> ExpectedCost:
    """The expected cost of all the crews' open work, if the plan is followed.

    `problem` is the horizon, with the orders in planning. `view` has every open order, and far more days.

    `at_day_start` also has the orders that the day's trips have finished so far.
    """
    day = view.state.day
    horizon_ends = problem.calendar.date_of(problem.days - 1)
    orders = [order.held_at_most_to(horizon_ends) for order in view.orders]
    if problem.resources.routed:
        usd = todays_usd(at_day_start, plan.trips, problem)
        left = left_after(orders, plan.trips)
        first_day = 1
        view = after_trips(view, whole_day(view.state, plan.trips))
    else:
        not_placed = {order.name for order in plan.not_placed}
        placed = {order.name for order in problem.orders} - not_placed
        left = [
            OpenWork(each, first_day=problem.days if each.name in not_placed else 0)
            for each in orders
            if each.name not in placed
        ]
        names_left = {each.order.name for each in left}
        usd = planned_usd(plan, [each for each in at_day_start if each.name not in names_left], problem, strategy)
        first_day = 0

    # Failures are not counted, so that a new one does not change how the other work is priced.
    hiring = Hiring.PER_VISIT if sum(not order.failed for order in orders) <= SMALL_BACKLOG else Hiring.SHARED
    last_due = due_days(view.tasks, problem.days)
    value = partial(value_of, first_day=first_day, due_days=last_due, view=view, strategy=strategy, hiring=hiring)
    enters = {task.name: min(days_until_planned(task, day, view.study), last_due) for task in view.tasks}
    hidden = [replace(each, first_day=enters[each.order.name]) for each in left if enters[each.order.name]]
    if len(hidden) > MOST_HIDDEN_ORDERS:
        hidden = grouped(hidden)
    seen = [each for each in left if not enters[each.order.name]]
    as_planned = value([*seen, *hidden])
    if problem.resources.routed and strategy.weighs_weather_risk and any(map(float_days, orders)):
        value = partial(value, keeps_float=True)
        as_planned = replace(value([*seen, *hidden]), usd=as_planned.usd)
    late_for_short_notice = 0.0
    if sum(chance for name, chance in as_planned.late_chance.items() if enters[name]) >= LEAST_LATE_ORDERS:
        if_seen = value([*seen, *(replace(each, first_day=0) for each in hidden)])
        late_for_short_notice = sum(as_planned.late_chance.values()) - sum(if_seen.late_chance.values())
    return ExpectedCost(usd, as_planned, late_for_short_notice)
