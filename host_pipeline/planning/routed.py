"""A plan with positions. The later days price waiting, and the search builds the trips of today and of tomorrow."""

from collections.abc import Sequence
from dataclasses import replace

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.state import after_visits
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.later_days.allocation import allocate
from host_pipeline.planning.later_days.openings import openings
from host_pipeline.planning.later_days.outlook import lay_out
from host_pipeline.planning.later_days.prospects import prospects_from
from host_pipeline.planning.later_days.put_off import put_off_usd
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Plan, Purpose, SolveRecord
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.trips.day import first_come_trips, worthiest_trips
from host_pipeline.planning.trips.sea import Chart
from host_pipeline.planning.trips.stakes import Stakes, stakes_of

SMALL_BACKLOG = 25  # tasks, for which the outlook hires whole vessels. With more, that solve takes too long


def plan_with_trips(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    solver.start_clock()
    if strategy.commits_every_day:  # trips are built a day at a time, so hindsight commits to one like any other
        strategy = replace(strategy, commits_every_day=False, booked_is_paid=True)
    costing = Costing(problem, strategy)
    longest_minutes = openings(costing)
    if strategy.later_days == "none":
        usable = longest_minutes[..., 0] > 0
        return _plan(problem, first_come_trips(Chart(costing, 0, usable)) if usable.any() else [])

    # Tomorrow's trips are searched too, since its vessels are booked today.
    searched_days = min(2, problem.expected.forecast_days, problem.days)
    trips, records, saves_usd, left = list[Trip](), list[SolveRecord](), dict[str, float | None](), problem
    for day in range(searched_days):
        if not (usable := longest_minutes[..., day] > 0).any():
            continue
        stakes, record = priced_stakes(day, costing, longest_minutes, solver)
        choice = worthiest_trips(Chart(costing, day, usable), stakes, purpose, lambda: solver.seconds_left)
        records.append(replace(record, status="time_limit") if choice.cut_short else record)
        trips += choice.trips
        saves_usd |= choice.waiting_saves_usd
        if not (left := _after(left, choice.trips)).tasks:
            break
        if choice.trips and (day + 1 < searched_days or purpose is Purpose.DAILY_PLAN):
            costing = Costing(left, strategy)
            longest_minutes = openings(costing)
    later, unfinished = list[Visit](), list[Order]()
    if left.tasks and purpose is Purpose.DAILY_PLAN:
        prospects = prospects_from(searched_days, costing, longest_minutes)
        allocation = allocate(prospects, solver, whole_vessels=len(left.tasks) <= SMALL_BACKLOG)
        later, unfinished = lay_out(prospects, allocation.shares, lambda: solver.seconds_left)
        records.append(allocation.record)
    solves = tuple(sorted(records, key=lambda record: record.status == "time_limit"))
    return replace(_plan(problem, trips, later, unfinished), solves=solves, waiting_saves_usd=saves_usd)


def priced_stakes(day: int, costing: Costing, longest_minutes: Ints, solver: Solver) -> tuple[Stakes, SolveRecord]:
    """What is at stake on that day, at the prices that the backlog sets for the days after it."""
    prospects = prospects_from(day + 1, costing, longest_minutes)
    allocation = allocate(prospects, solver)
    return stakes_of(day, costing, put_off_usd(prospects, allocation.usd_per_crew_minute, day + 1)), allocation.record


def _after(problem: Problem, trips: Sequence[Trip]) -> Problem:
    """With the trips' work done. A task that has had its visit has kept its pin."""
    visits = [visit for trip in trips for visit in trip.visits]
    state, visited = after_visits(problem.state, visits), {visit.order.name for visit in visits}
    tasks = {task.name: task for task in problem.tasks}
    left = tuple(
        replace(tasks[order.name], order=order, pinned_day=None) if order.name in visited else tasks[order.name]
        for order in state.orders
    )
    return replace(problem, state=state, tasks=left)


def _plan(problem: Problem, trips: list[Trip], later: Sequence[Visit] = (), unfinished: Sequence[Order] = ()) -> Plan:
    """It commits to today's trips. Later visits name no crews, and carry their orders as they stand now."""
    today, orders = problem.state.day, {order.name: order for order in problem.orders}
    visits = [
        visit if visit.day == today else replace(visit, order=orders[visit.order.name], crews=(), vessels=())
        for visit in (*(visit for trip in trips for visit in trip.visits), *later)
    ]
    return Plan(
        tuple(sorted(visits, key=lambda visit: (visit.day, visit.start or problem.calendar.first_hour))),
        frozenset((visit.day, visit.group) for visit in visits),
        tuple(orders[order.name] for order in unfinished),
        trips=tuple(trip for trip in trips if trip.day == today),
    )
