"""A plan with positions. The later days price waiting, and the search builds the trips of today and of tomorrow."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.state import after_visits, back_in_port
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.outlook.layout import lay_out
from host_pipeline.planning.plan import Plan, Purpose, SolveRecord
from host_pipeline.planning.problem import Problem, after_rest
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.trips.chart import chart_of
from host_pipeline.planning.trips.day import Choice, worthiest_trips
from host_pipeline.planning.trips.in_turn import trips_in_turn
from host_pipeline.planning.trips.stakes import Stakes, no_stakes, stakes_of
from host_pipeline.planning.value.allocation import SMALL_BACKLOG, Hiring, allocate
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.prospects import WITH_CAUTION, prospects_from
from host_pipeline.planning.value.put_off import put_off_usd


def plan_with_trips(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    solver.start_clock()
    if strategy.commits_every_day:  # trips are built a day at a time, so hindsight commits to one like any other
        strategy = replace(strategy, commits_every_day=False, booked_is_paid=True)
    if strategy.later_days == "none":
        return _plan(problem, trips_in_turn(Costing(problem, strategy)))

    # Tomorrow's trips are searched too, since its vessels are booked today.
    searched_days = min(2, problem.expected.forecast_days, problem.days)
    choices, records, left = list[Choice](), list[SolveRecord](), problem
    for day in range(searched_days):
        choice, record = _plan_day(day, Costing(left, strategy, strategy.weighs_weather_risk), solver, purpose)
        choices.append(choice)
        records += [record] if record else []
        if not (left := _after(left, day, choice.trips)).tasks:
            break
    later, unfinished = list[Visit](), list[Order]()
    if left.tasks and purpose is Purpose.DAILY_PLAN:
        costing = Costing(left, strategy, strategy.weighs_weather_risk)
        prospects = prospects_from(searched_days, costing, openings(costing), WITH_CAUTION)
        allocation = allocate(
            prospects, solver, Hiring.WHOLE_DAYS if len(left.tasks) <= SMALL_BACKLOG else Hiring.SHARED
        )
        later, unfinished = lay_out(prospects, allocation.shares.sum(axis=0), lambda: solver.seconds_left)
        records.append(allocation.record)
    solves = tuple(sorted(records, key=lambda record: record.status == "time_limit"))
    plan = _plan(problem, [trip for choice in choices for trip in choice.trips], later, unfinished)
    return replace(plan, solves=solves, waiting_saves_usd=choices[0].waiting_saves_usd, stranded=choices[0].stranded)


def _plan_day(day: int, costing: Costing, solver: Solver, purpose: Purpose) -> tuple[Choice, SolveRecord | None]:
    problem, stakes, record = costing.problem, no_stakes(), None
    usable = np.zeros((len(problem.resources.fleet), 0), dtype=bool)
    is_under_way = day == 0 and bool(problem.state.so_far)
    if problem.tasks:
        longest_minutes = openings(costing)
        usable = longest_minutes[..., day] > 0
        if not (usable.any() or is_under_way):
            return Choice([]), None
        stakes, record = priced_stakes(day, costing, longest_minutes, solver)
    choice = worthiest_trips(chart_of(costing, day, usable), stakes, purpose, lambda: solver.seconds_left)
    return choice, record and (record if solver.seconds_left else replace(record, status="time_limit"))


def priced_stakes(day: int, costing: Costing, longest_minutes: Ints, solver: Solver) -> tuple[Stakes, SolveRecord]:
    """What is at stake on that day, at the prices that the backlog sets for the days after it."""
    prospects = prospects_from(day + 1, costing, longest_minutes, WITH_CAUTION)
    allocation = allocate(prospects, solver)
    return stakes_of(day, costing, put_off_usd(prospects, allocation.usd_per_crew_minute, day + 1)), allocation.record


def _after(problem: Problem, day: int, trips: Sequence[Trip]) -> Problem:
    """With that day over and its trips made. A task that has had its visit has kept its pin."""
    visits = [visit for trip in trips for visit in trip.visits]
    state, visited = after_visits(problem.state, visits), {visit.order.name for visit in visits}
    tasks, left = {task.name: task for task in problem.tasks}, []
    for order in state.orders:
        task = tasks[order.name]
        pinned_day = None if order.name in visited else task.pinned_day
        left.append(replace(task, order=order, earliest_day=max(task.earliest_day, day + 1), pinned_day=pinned_day))
    return after_rest(replace(problem, state=state, tasks=tuple(left)), back_in_port([*state.so_far, *trips]))


def _plan(problem: Problem, trips: list[Trip], later: Sequence[Visit] = (), unfinished: Sequence[Order] = ()) -> Plan:
    """It commits to today's trips. Later visits name no crews, and carry their orders as they stand now."""
    today, orders = problem.state.day, {order.name: order for order in problem.orders}
    visits = [
        visit if visit.day == today else replace(visit, order=orders[visit.order.name], crews=(), vessels=())
        for visit in (*(visit for trip in trips for visit in trip.visits), *later)
    ]
    return Plan(
        tuple(sorted(visits, key=lambda visit: (visit.day, visit.start or problem.calendar.first_hour))),
        frozenset((visit.day, visit.group) for visit in visits) | {(trip.day, trip.vessel) for trip in trips},
        tuple(orders[order.name] for order in unfinished),
        trips=tuple(trip for trip in trips if trip.day == today),
    )
