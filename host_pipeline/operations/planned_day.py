"""From what is known on a day, to its plan and what all the open work is expected to cost."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import polars as pl

from host_pipeline.conditions.forecasts.expectation import with_past_hours_open
from host_pipeline.conditions.forecasts.forecaster import Forecaster, make_forecaster
from host_pipeline.conditions.forecasts.what_came import recent_of
from host_pipeline.errors import InputError
from host_pipeline.farm.books.contract import ContractOutlook
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.tasks import Task, days_until_planned, tasks_on
from host_pipeline.operations import campaigns, from_shore
from host_pipeline.operations.inputs.known import Known, daily_settings
from host_pipeline.operations.past.contract_year import outlook_from
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.operations.situation import Situation, read_situation
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.planner import make_plan
from host_pipeline.planning.problem import MIN_LATER_DAYS, Problem, problem_of
from host_pipeline.planning.strategies import STRATEGIES, Strategy
from host_pipeline.planning.under_contract import expectation_under
from host_pipeline.planning.value.expected_cost import ExpectedCost, expected_cost
from host_pipeline.planning.value.view import OVERRUN_DAYS, due_days
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class PlannedDay:
    """The planner's result for one day, with what it was made from and what it is expected to cost."""

    situation: Situation
    forecaster: Forecaster
    strategy: Strategy
    advice: list[campaigns.Advice]
    problem: Problem  # the horizon, with the orders in planning
    from_midnight: Problem  # the horizon at real prices, with all orders as they stood when the day began
    view: Problem  # all the crews' open orders, and the days over which they are priced
    plan: Plan
    crews_cost: ExpectedCost
    from_shore_usd: float
    solver_note: str | None
    contract_outlook: ContractOutlook | None

    @property
    def heavy_usd(self) -> float:
        return round(sum(each.expected_usd for each in self.advice), 2)

    @property
    def expected_cost_usd(self) -> float:
        return round(self.crews_cost.usd + self.from_shore_usd + self.heavy_usd, 2)


def day_forecaster(study: Study, when: PlanTime, known: Known, days: int | None = None) -> Forecaster:
    """The forecaster for the planned day, which looks `days` ahead, or by default over the horizon."""
    frames = known.forecast, known.weather, known.prices, known.curves
    forecaster = make_forecaster(study, when.day, (days or _horizon_days(study)) + 1, *frames)
    recent = recent_of(known.recent, forecaster.calendar)
    return replace(forecaster, live_day=when.day, days_early=when.days_early, recent=recent)


def _horizon_days(study: Study) -> int:
    return max(study.planning.horizon_days, MIN_LATER_DAYS + 1)


def planned_day(
    study: Study, when: PlanTime, known: Known, record: Record, purpose: Purpose, fresh: bool = False
) -> PlannedDay:
    """Reads the day's situation, advises on campaigns, plans the crews' work and prices all open work.

    With `fresh`, it keeps nothing of the day's issued plan but what has happened.
    """
    _refuse_another_farm(study, known)
    day = when.day
    strategy = STRATEGIES[daily_settings(study)[0].strategy]
    horizon_days = _horizon_days(study)
    situation = read_situation(study, when, known.orders, known.log, record, fresh)
    standing = situation.standing
    horizon_ends = day + timedelta(horizon_days - 1)
    for_crews = tasks_on(day, (order for order in standing.state.orders if order.is_for_crews), study)
    in_notice = [task for task in for_crews if not days_until_planned(task, day, study)]

    view_days = due_days(for_crews, horizon_days) + OVERRUN_DAYS
    forecaster = day_forecaster(study, when, known, view_days)
    expected = forecaster.expect(day, view_days + 1, uncertain=True)
    expected = with_past_hours_open(expected, when.now) if when.now else expected
    outlook = outlook_from(known.contract_year, day, standing.state.orders, study)
    weighed = outlook if strategy.weighs_contract else None
    priced = expectation_under(weighed, expected, study)
    advice = campaigns.advise(
        standing.state.orders, situation.record.instructions, when, forecaster, strategy, horizon_ends, weighed
    )

    def problem_for(tasks: Sequence[Task], days: int) -> Problem:
        orders = tuple(task.order for task in tasks)
        state = replace(standing.state, orders=orders, heavy_jobs=campaigns.heavy_jobs(advice))
        return problem_of(study, state, priced.first(days + 1), days)

    problem = problem_for(in_notice, horizon_days)
    view = problem_for(for_crews, view_days)
    # With positions, work that is due beyond the horizon is planned to its due day.
    plan_days = due_days(in_notice, horizon_days) if problem.resources.routed else horizon_days
    to_plan = problem_for(in_notice, plan_days) if plan_days > horizon_days else problem
    with Solver(study.planning) as solver:
        plan = make_plan(to_plan, strategy, solver, purpose).up_to(horizon_ends)

    in_the_books = {order.name for order in standing.state.orders}
    if standing.so_far:
        in_the_books |= {visit.order for visit in standing.so_far.visits}
    at_day_start = [order for order in standing.at_day_start if order.name in in_the_books]
    from_midnight = replace(
        problem, tasks=tasks_on(day, at_day_start, study), expected=expected.first(horizon_days + 1)
    )
    cost = expected_cost(plan, problem, view, [order for order in at_day_start if order.is_for_crews], strategy)
    return PlannedDay(
        situation,
        forecaster,
        strategy,
        advice,
        problem,
        from_midnight,
        view,
        plan,
        cost,
        from_shore.expected_usd(standing, view, horizon_ends),
        solver.note,
        outlook,
    )


def _refuse_another_farm(study: Study, known: Known) -> None:
    """Raises an InputError if the inputs do not fit the study's turbines or task types.

    Stored inputs can be older than the study.
    """
    orders = pl.concat([each.select("turbine", "type") for each in (known.orders, known.log)])
    odd = set(study.farm.turbines) - set(known.curves["turbine"])
    odd |= set(orders["turbine"].drop_nulls()) - set(study.farm.assets)
    odd |= set(orders["type"].drop_nulls()) - set(study.task_types)
    if odd:
        raise InputError(
            f"{study.path}: its turbines or task types have changed since the day's inputs were stored "
            f"({', '.join(sorted(odd)[:5])}). Restore them, or plan the day from fresh inputs."
        )
