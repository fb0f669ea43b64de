"""A plan with positions. The days model prices waiting, and the search builds the trips of today and of tomorrow."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.backlog.allocation import allocate
from host_pipeline.planning.days.backlog.outlook import lay_out
from host_pipeline.planning.days.backlog.prospects import prospects_from
from host_pipeline.planning.days.backlog.put_off import put_off_usd
from host_pipeline.planning.days.solvers import Solver
from host_pipeline.planning.expected_cost import expected_cost_usd
from host_pipeline.planning.plan import Plan, SolveRecord, Trip, Visit
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.rules.openings import openings
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.trips.choice import first_come_trips, worthiest_trips
from host_pipeline.planning.trips.search import prepare

SMALL_BACKLOG = 25  # tasks, for which the outlook hires whole vessels


def plan_with_trips(problem: Problem, strategy: Strategy, solver: Solver, outlook: bool, explain: bool) -> Plan:
    prepare()
    solver.start_clock()
    if strategy.commits_every_day:
        strategy = replace(strategy, commits_every_day=False, booked_is_paid=True)
    whole = Costing(problem, strategy)
    longest = openings(whole)
    if strategy.later_days == "none":
        usable = longest[..., 0] > 0
        trips = first_come_trips(whole, usable) if usable.any() else []
        return _plan(whole, trips, [], _left_after(problem.tasks, trips), [])

    # Tomorrow's trips are searched too, since its vessels are booked today.
    searched_days = min(2, problem.expected.forecast_days, problem.days)
    costing, trips, records, left = whole, [], list[SolveRecord](), problem.tasks
    saves_usd: dict[str, float | None] = {}
    for day in range(searched_days):
        if not (usable := longest[..., day] > 0).any():
            continue
        prospects = prospects_from(day + 1, costing, longest)
        allocation = allocate(prospects, solver)
        later_usd = put_off_usd(prospects, allocation.usd_per_crew_minute)
        choice = worthiest_trips(day, costing, usable, later_usd, lambda: solver.seconds_left, explain and not day)
        records.append(replace(allocation.record, status="time_limit") if choice.cut_short else allocation.record)
        trips += (found := choice.trips)
        saves_usd |= choice.waiting_saves_usd
        if not (left := _left_after(left, found)):
            break
        if found and (outlook or not day):
            costing = Costing(replace(problem, tasks=left), strategy)
            longest = openings(costing)
    later, unfinished = list[Visit](), list[Task]()
    if left and outlook:
        prospects = prospects_from(searched_days, costing, longest)
        allocation = allocate(prospects, solver, whole_vessels=len(left) <= SMALL_BACKLOG)
        later, unfinished = lay_out(prospects, allocation.shares)
        records.append(allocation.record)
    return replace(_plan(whole, trips, later, unfinished, records), waiting_saves_usd=saves_usd)


def _left_after(tasks: Sequence[Task], trips: Iterable[Trip]) -> tuple[Task, ...]:
    worked = {visit.task.name: visit.minutes for trip in trips for visit in trip.visits}
    return tuple(
        replace(task, work_minutes=task.work_minutes - worked[task.name], started=True, pinned_day=None)
        if task.name in worked
        else task
        for task in tasks
        if worked.get(task.name) != task.work_minutes
    )


def _plan(
    costing: Costing, trips: list[Trip], later: list[Visit], unfinished: Sequence[Task], records: list[SolveRecord]
) -> Plan:
    tasks = {task.name: task for task in costing.problem.tasks}
    visits = [visit for trip in trips for visit in trip.visits] + later
    visits = [
        replace(visit, task=tasks[visit.task.name], crews=(), vessels=()) if visit.day else visit for visit in visits
    ]
    plan = Plan(
        tuple(sorted(visits, key=lambda visit: (visit.day, visit.start_minute or 0))),
        frozenset((visit.day, visit.group) for visit in visits),
        tuple(tasks[task.name] for task in unfinished),
        solves=tuple(sorted(records, key=lambda record: record.status == "time_limit")),
        trips=tuple(trip for trip in trips if trip.day == 0),
    )
    return replace(plan, expected_cost_usd=expected_cost_usd(plan, costing))
