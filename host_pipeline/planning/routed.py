"""A plan with positions. The later days price waiting, and the search builds the trips of today and of tomorrow."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.so_far import whole_day
from host_pipeline.farm.state import Team, after_visits
from host_pipeline.farm.tasks import with_blockers
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.outlook.layout import lay_out
from host_pipeline.planning.plan import Plan, Purpose, SolveRecord
from host_pipeline.planning.problem import Problem, after_trips
from host_pipeline.planning.reasons.waiting import Trial
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.trips.day import ShiftTrips, worthiest_trips
from host_pipeline.planning.trips.in_turn import trips_in_turn
from host_pipeline.planning.trips.inputs.chart import chart_of
from host_pipeline.planning.trips.inputs.stakes import Stakes, no_stakes, stakes_of
from host_pipeline.planning.value.bookings import Priced, priced_from, vessels_filled_on_the_first_day
from host_pipeline.planning.value.linear_model.allocation import SMALL_BACKLOG, Hiring, allocate
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.prospects import WITH_CAUTION, prospects_from
from host_pipeline.planning.value.put_off import put_off_usd
from host_pipeline.study.sections.shifts import Shift


def plan_with_trips(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """The plan for a study with positions: today's trips, tomorrow's vessels and, in a daily plan, the outlook."""
    solver.start_clock()
    if strategy.commits_every_day:  # trips are built a day at a time, so hindsight commits to one like any other
        strategy = replace(strategy, commits_every_day=False, booked_is_paid=True)
    if strategy.later_days == "none":
        today, _, _ = _plan_day(0, problem, strategy, solver, purpose)
        return replace(_plan(problem, today.trips), stranded=today.stranded)

    # Tomorrow's vessels are booked today. A daily plan searches its trips too, and a backtest only estimates them.
    searched_days = min(2, problem.expected.forecast_days, problem.days)
    if purpose is Purpose.BACKTEST:
        today, prices, left = _plan_day(0, problem, strategy, solver, purpose)
        books_tomorrow = searched_days > 1 and left.tasks
        return _booking_tomorrow(today, prices, problem, left if books_tomorrow else None, strategy, solver)
    choices: list[ShiftTrips] = []
    records: list[SolveRecord] = []
    left = problem
    for day in range(searched_days):
        choice, prices, left = _plan_day(day, left, strategy, solver, purpose)
        choices.append(choice)
        records += [each.allocation.record for each in prices]
        if not left.tasks:
            break
    later: list[Visit] = []
    unfinished: list[Order] = []
    if left.tasks:
        costing = Costing(left, strategy, keeps_float=strategy.weighs_weather_risk)
        prospects = prospects_from(searched_days, costing, openings(costing), WITH_CAUTION)
        hiring = Hiring.WHOLE_DAYS if len(left.tasks) <= SMALL_BACKLOG else Hiring.SHARED
        allocation = allocate(prospects, solver, hiring)
        later, unfinished = lay_out(prospects, allocation.shares.sum(axis=0), lambda: solver.seconds_left)
        records.append(allocation.record)
    plan = _plan(problem, [trip for choice in choices for trip in choice.trips], later, unfinished)
    return replace(
        plan,
        solves=_cut_short_last(records),
        waiting_saves_usd=choices[0].waiting_saves_usd,
        stranded=choices[0].stranded,
    )


def _booking_tomorrow(
    today: ShiftTrips, prices: list[Priced], problem: Problem, left: Problem | None, strategy: Strategy, solver: Solver
) -> Plan:
    """The plan of today's trips, which also books the vessels that the work `left` fills tomorrow."""
    plan = replace(_plan(problem, today.trips), stranded=today.stranded)
    vessels: list[int] = []
    if left and not prices:  # nothing could be done today
        costing = Costing(left, strategy, keeps_float=strategy.weighs_weather_risk)
        longest_minutes = openings(costing)
        if longest_minutes[..., 1].any():
            prices = [priced_from(1, costing, longest_minutes, solver)]
    if left and prices:
        vessels = vessels_filled_on_the_first_day(prices[-1], left.orders)
    booked = {(problem.calendar.date_of(1), problem.resources.fleet[vessel].number) for vessel in vessels}
    solves = _cut_short_last(each.allocation.record for each in prices)
    return replace(plan, vessel_days=plan.vessel_days | booked, solves=solves)


def _cut_short_last(records: Iterable[SolveRecord]) -> tuple[SolveRecord, ...]:
    """The records, with any that reached the time limit last, since a plan takes the status of its last solve."""
    return tuple(sorted(records, key=lambda record: record.status == "time_limit"))


def _plan_day(
    day: int, problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose
) -> tuple[ShiftTrips, list[Priced], Problem]:
    """One day's trips, the prices behind each shift's, and the problem that is left once the day is over.

    The shifts are planned in turn, each with the work that the earlier ones have left.
    """
    state = problem.state
    fleet = problem.resources.fleet
    trips: list[Trip] = []
    prices: list[Priced] = []
    trials: dict[str, Trial] = {}
    stranded: tuple[Team, ...] = ()

    def sailed_or_planned() -> list[Trip]:
        return whole_day(state, trips) if day == 0 else trips

    for shift in problem.study.all_shifts:
        own_teams = (team for team in state.teams_out if day == 0 and fleet[team.vessel].shift == shift)
        teams = (*own_teams, *stranded)
        if not _can_be_planned(shift, day, problem):
            stranded = teams
            continue
        of_others = [trip for trip in sailed_or_planned() if fleet[trip.vessel].shift != shift]
        after_others = after_trips(problem, of_others) if of_others else problem
        others_out = (team for team in state.teams_out if day == 0 and fleet[team.vessel].shift != shift)
        under_way = [team.under_way for team in others_out if team.under_way]
        left = _after_work(after_others, trips, first_day=day, under_way=under_way)
        costing = Costing(left, strategy, keeps_float=strategy.weighs_weather_risk)
        choice, priced = _plan_shift(day, shift, teams, costing, solver, purpose)
        trips = trips + choice.trips
        stranded = choice.stranded
        if priced:
            prices.append(priced)
        trials |= {name: _more_telling(trials.get(name), trial) for name, trial in choice.waiting_saves_usd.items()}
    after = _after_work(after_trips(problem, sailed_or_planned()), trips, first_day=day + 1)
    return ShiftTrips(trips, stranded, trials), prices, after


def _can_be_planned(shift: Shift, day: int, problem: Problem) -> bool:
    """Whether the shift is worked on that day or has a trip out, and the next day's shift has not begun."""
    calendar = problem.conditions.of_shift(shift).calendar
    state = problem.state
    has_sailed = day == 0 and any(problem.resources.fleet[trip.vessel].shift == shift for trip in state.so_far)
    is_over = state.now is not None and state.now >= calendar.time_of(calendar.start_of(day + 1))
    return bool(has_sailed or shift.is_worked(calendar.date_of(day))[0]) and not is_over


def _more_telling(one: Trial, other: Trial) -> Trial:
    """The one of an order's trials in two shifts in which it comes nearest to being done."""
    figures = [each for each in (one, other) if isinstance(each, float)]
    return min(figures) if figures else one or other


def _plan_shift(
    day: int, shift: Shift, teams: tuple[Team, ...], costing: Costing, solver: Solver, purpose: Purpose
) -> tuple[ShiftTrips, Priced | None]:
    """One shift's trips, which also fetch `teams`, and the later days' prices if any were worked out."""
    problem = costing.problem
    stakes = no_stakes()
    priced = None
    longest_minutes = openings(costing) if problem.tasks else np.zeros((len(problem.resources.fleet), 0, day + 1), int)
    chart = chart_of(costing, day, shift, teams, longest_minutes[..., day] > 0)
    if not (chart.usable.any() or teams or any(run.departed is not None for run in chart.runs)):
        return ShiftTrips([]), None
    if costing.strategy.later_days == "none":
        return trips_in_turn(chart, longest_minutes[..., day].max(axis=1, initial=0), lambda: solver.seconds_left), None
    if problem.tasks:
        stakes, priced = priced_stakes(day, costing, longest_minutes, solver)
    choice = worthiest_trips(chart, stakes, purpose, lambda: solver.seconds_left)
    if priced and not solver.seconds_left:
        cut_short = replace(priced.allocation.record, status="time_limit")
        priced = replace(priced, allocation=replace(priced.allocation, record=cut_short))
    return choice, priced


def priced_stakes(day: int, costing: Costing, longest_minutes: Ints, solver: Solver) -> tuple[Stakes, Priced]:
    """What is at stake on that day, at the prices that the backlog sets for the days after it."""
    priced = priced_from(day + 1, costing, longest_minutes, solver)
    if_put_off_usd = put_off_usd(priced.prospects, priced.allocation.usd_per_crew_minute, day + 1)
    return stakes_of(day, costing, if_put_off_usd), priced


def _after_work(problem: Problem, trips: Sequence[Trip], first_day: int, under_way: Sequence[Visit] = ()) -> Problem:
    """The problem with those trips' work done, and no more work allowed before `first_day`.

    A task that has had a visit has kept its pin, and so is pinned no longer. A visit that is `under_way` counts, even
    if it is broken off at once.
    """
    visits = [*under_way, *(visit for trip in trips for visit in trip.visits)]
    visited = {visit.order.name: problem.day_of(visit) for visit in visits}
    if not visited and all(task.earliest_day >= first_day for task in problem.tasks):
        return problem
    state = after_visits(problem.state, (visit for trip in trips for visit in trip.visits))
    tasks = {task.name: task for task in problem.tasks}
    left = []
    for order in state.orders:
        task = replace(tasks[order.name], order=order, earliest_day=max(tasks[order.name].earliest_day, first_day))
        if (day := visited.get(order.name)) is not None:
            goes_on_from = day if task.splits else day + 1  # only work that may be split goes on in the next shift
            task = replace(task, earliest_day=max(task.earliest_day, goes_on_from), pinned_day=None)
        left.append(task)
    return replace(problem, state=state, tasks=with_blockers(left))


def _plan(problem: Problem, trips: list[Trip], later: Sequence[Visit] = (), unfinished: Sequence[Order] = ()) -> Plan:
    """The plan that commits to today's trips. Later visits name no crews, and carry their orders as they are now."""
    today = problem.state.day
    orders = {order.name: order for order in problem.orders}
    visits = [
        visit if visit.day == today else replace(visit, order=orders[visit.order.name], crews=(), vessels=())
        for visit in (*(visit for trip in trips for visit in trip.visits), *later)
    ]
    sailings = [*((visit.day, visit.group) for visit in visits), *((trip.day, trip.vessel) for trip in trips)]
    return Plan(
        tuple(sorted(visits, key=lambda visit: (visit.day, visit.start or problem.calendar.first_hour))),
        frozenset((day, problem.resources.fleet[vessel].number) for day, vessel in sailings),
        tuple(orders[order.name] for order in unfinished),
        trips=tuple(trip for trip in trips if trip.day == today),
    )
