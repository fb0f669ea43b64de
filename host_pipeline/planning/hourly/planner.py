"""A plan without positions, as in the paper: one MILP chooses today's start hours and the later days."""

import math
from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Trip, Visit, trips_of_visits
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.crewing import with_crews
from host_pipeline.planning.hourly.greedy import SlotChoice, by_rules_of_thumb, first_come, most_urgent_first
from host_pipeline.planning.hourly.model.formulation import build_model
from host_pipeline.planning.hourly.slots.candidates import at_locked_times, candidate_slots, usable_days
from host_pipeline.planning.hourly.slots.dominance import without_dominated
from host_pipeline.planning.hourly.slots.risk import with_chances, with_risk_premium
from host_pipeline.planning.hourly.slots.season import with_season_costs
from host_pipeline.planning.hourly.slots.shortlist import shortlisted
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots, join
from host_pipeline.planning.hourly.slots.teams import with_teams
from host_pipeline.planning.hourly.under_way import joined, problem_around, settle_teams
from host_pipeline.planning.hourly.waiting_saves import waiting_saves_usd
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy
from host_pipeline.study.sections.shifts import WHOLE_DAY


def plan_by_the_hour(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """The plan for a study without positions.

    Once the day has begun, what is under way is settled first, and the MILP plans around it.
    """
    if not problem.state.so_far:
        return _with_crews_that_can_sail(problem, strategy, solver, purpose)
    settled = settle_teams(problem)
    rest = problem_around(settled, problem)
    plan = _with_crews_that_can_sail(rest, strategy, solver, purpose) if rest.tasks else Plan()
    return joined(settled, plan, problem)


def _with_crews_that_can_sail(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """The plan in which every crew's hours cover the whole of its trip today.

    The model holds a crew's hours against its own visits, but the crew is aboard for its vessel's whole trip.
    One whose hours do not cover that trip stays in, and the day is planned again.
    """
    plan = _solve(problem, strategy, solver, purpose)
    resources = problem.resources
    state = problem.state
    hours = resources.crew_hours[WHOLE_DAY]
    minute_of = problem.calendar.minute_of
    cannot_sail = [
        crew
        for trip in plan.trips
        if trip.day == state.day and resources.vessel_travels[trip.vessel] and not state.at_sea(trip.vessel)
        for crew in trip.crews
        if hours.ready[crew, 0] > max(math.ceil(minute_of(trip.departure)), 0)
        or hours.back_by[crew, 0] < math.floor(minute_of(trip.back or trip.departure))
    ]
    if not resources.crew_free[cannot_sail, 0].any():
        return plan
    crew_free = resources.crew_free.copy()
    crew_free[cannot_sail, 0] = False
    return _with_crews_that_can_sail(
        replace(problem, resources=replace(resources, crew_free=crew_free)), strategy, solver, purpose
    )


def _solve(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """The plan that the MILP gives, or a greedy one for a strategy without later days.

    If the solve runs out of time, the better of its plan and a greedy one is taken.
    """
    is_daily = purpose is Purpose.DAILY_PLAN
    needs_outlook = is_daily or strategy.commits_every_day
    solver.start_clock()
    costing = Costing(problem, strategy)
    usable = usable_days(costing)
    if not needs_outlook and not any(days[:, :2].any() for days in usable):
        return Plan()
    every_slot = _with_uncertainty(at_locked_times(candidate_slots(costing, usable), costing), costing)
    slots = with_teams(_pruned(every_slot, costing), costing)
    if not needs_outlook and not (slots.day < min(2, problem.days)).any():
        return Plan()
    if strategy.later_days == "none":
        choose = by_rules_of_thumb if strategy.by_rules_of_thumb else first_come
        return _unsolved(costing, slots, choose(costing, slots))
    model = build_model(costing, slots)
    solution = solver.solve(model.milp, strategy.commits_every_day)
    plans = []
    if (values := solution.values) is not None:
        offered = model.vessel_days
        hired = values[offered.hired] > 0.5
        vessel_days = frozenset(zip(offered.day[hired].tolist(), offered.vessel[hired].tolist(), strict=True))
        cost_usd = float((model.milp.cost - model.milp.steering) @ values)
        plans.append(_plan(costing, slots, (np.flatnonzero(values[: len(slots)] > 0.5), vessel_days), cost_usd))
    if solution.record.status != "optimal":
        plans.append(_unsolved(costing, slots, most_urgent_first(costing, slots)))
    best = min(plans, key=lambda plan: (len(plan.not_placed), -_pins_kept(plan), plan.objective_usd))
    if is_daily and values is not None and solution.record.status == "optimal":
        today = with_teams(every_slot.take(every_slot.day == 0), costing)
        is_taken = values[: len(slots)] > 0.5
        best = replace(best, waiting_saves_usd=waiting_saves_usd(costing, slots, is_taken, today, solver))
    return replace(best, solves=(solution.record,))


def _pins_kept(plan: Plan) -> int:
    return sum(visit.day == visit.order.pinned for visit in plan.visits)


def _with_uncertainty(slots: Slots, costing: Costing) -> Slots:
    """The slots with their chances and, as far as the strategy weighs them, the costs of season and risk."""
    if costing.problem.expected.uncertainty is not None:
        slots = with_chances(join([with_season_costs(each, costing) for each in slots.by_task()]), costing.problem)
        if costing.strategy.weighs_weather_risk:
            slots = join([with_risk_premium(each, costing) for each in slots.by_task()])
    return slots


def _pruned(slots: Slots, costing: Costing) -> Slots:
    if costing.strategy.later_days == "by hour" and not costing.strategy.commits_every_day:
        return shortlisted(slots, costing)
    return without_dominated(slots, costing)


def _unsolved(costing: Costing, slots: Slots, choice: SlotChoice) -> Plan:
    """The plan of a greedy choice. Its cost counts each slot by itself, without overtime."""
    taken, vessel_days = choice
    cost_usd = slots.cost_usd[taken].sum() + sum(costing.vessel_usd[vessel, day] for day, vessel in vessel_days)
    return _plan(costing, slots, choice, float(cost_usd))


def _plan(costing: Costing, slots: Slots, choice: SlotChoice, cost_usd: float) -> Plan:
    """The plan of the chosen slots, with crews and trips on the days that it commits to."""
    problem = costing.problem
    calendar = costing.problem.calendar
    taken, chosen_vessel_days = choice
    hired = frozenset((calendar.date_of(day), vessel) for day, vessel in chosen_vessel_days)
    teams: dict[Visit, Ints] = {}
    not_placed = []
    left = [task.repair_hours for task in problem.tasks]
    for slot in taken[np.argsort(slots.work_from[taken], kind="stable")]:
        index = int(slots.task[slot])
        day = int(slots.day[slot])
        start = int(slots.start_hour[slot])
        if left[index] and day == problem.days:
            not_placed.append(problem.orders[index])
        elif left[index]:  # visits come in a few lengths, so together they may offer more than is needed
            hours = min(int(slots.hours[slot]), left[index])
            left[index] -= hours
            visit = Visit(
                problem.orders[index],
                calendar.date_of(day),
                start=None if start == ANY_HOUR else calendar.time_of(start),
                minutes=60 * hours,
                finishes=left[index] == 0,
                group=int(slots.group[slot]),
                chance=float(slots.chance[slot]),
            )
            teams[visit] = slots.team[slot]
    visits: list[Visit] = []
    trips: list[Trip] = []
    for when in sorted({visit.day for visit in teams if problem.day_of(visit) < costing.committed_days}):
        on_day = {visit: team for visit, team in teams.items() if visit.day == when}
        crewed = with_crews(on_day, {vessel for its_day, vessel in hired if its_day == when}, problem.resources)
        visits += crewed
        trips += trips_of_visits(crewed, problem.resources.fleet)
    later = [visit for visit in teams if problem.day_of(visit) >= costing.committed_days]
    used = hired & {(visit.day, vessel) for visit in later for vessel in problem.resources.groups[visit.group]}
    vessel_days = used | {(trip.day, trip.vessel) for trip in trips}
    return Plan((*visits, *later), vessel_days, tuple(not_placed), trips=tuple(trips), objective_usd=cost_usd)
