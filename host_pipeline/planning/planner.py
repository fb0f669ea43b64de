"""Open tasks and expected conditions in, one day's plan out."""

from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.candidates import candidate_slots
from host_pipeline.planning.crewing import with_crews
from host_pipeline.planning.dominance import without_dominated
from host_pipeline.planning.greedy import Choice, first_come, most_urgent_first
from host_pipeline.planning.model import build_model
from host_pipeline.planning.problem import Plan, Problem, Trip, Visit
from host_pipeline.planning.risk import with_chances, with_risk_premium
from host_pipeline.planning.routing import route, unsafe_visits
from host_pipeline.planning.season import with_season_costs
from host_pipeline.planning.shortlist import shortlisted
from host_pipeline.planning.slots import WHOLE_DAY, Slots, join
from host_pipeline.planning.solvers import Solver, SolveRecord
from host_pipeline.planning.strategies import Strategy
from host_pipeline.planning.view import View


def plan_day(problem: Problem, strategy: Strategy, solver: Solver, outlook: bool = True) -> Plan:
    """Work that fits nowhere is reported, never an infeasible model.

    Without `outlook`, the plan is empty if nothing can happen today or tomorrow, which saves the solve.
    """
    solves: tuple[SolveRecord, ...] = ()
    while problem.tasks:
        view = View(problem, strategy)
        slots = _slots(view)
        if not outlook and not (slots.day < min(2, problem.days)).any():
            break
        plan, unsailable = _crewed(_chosen(view, slots, solver), view)
        solves += plan.solves
        if not unsailable:
            return replace(plan, solves=solves)
        # Leave the vessels another hour for their rounds. In the end no visit fits, so this stops.
        move_hours = problem.resources.move_hours + np.isin(np.arange(len(problem.resources.move_hours)), unsailable)
        problem = replace(problem, resources=replace(problem.resources, move_hours=move_hours))
    return Plan(solves=solves)


def _slots(view: View) -> Slots:
    slots, strategy = candidate_slots(view), view.strategy
    if view.problem.expected.uncertainty is not None:
        slots = with_chances(join([with_season_costs(each, view) for each in slots.by_task()]), view.problem)
        if strategy.weighs_weather_risk:
            slots = join([with_risk_premium(each, view) for each in slots.by_task()])
    if strategy.later_days == "by hour" and not strategy.commits_every_day:
        return shortlisted(slots, view)
    return without_dominated(slots, view)


def _chosen(view: View, slots: Slots, solver: Solver) -> Plan:
    if view.strategy.later_days == "none":
        return _unsolved(view, slots, first_come(view, slots))
    model = build_model(view, slots)
    solution, plans = solver.solve(model.milp, view.strategy.commits_every_day), []
    if (values := solution.values) is not None:
        hired, offered = values[model.vessel_days.variable] > 0.5, model.vessel_days
        vessel_days = frozenset(zip(offered.day[hired].tolist(), offered.vessel[hired].tolist(), strict=True))
        plan = Plan(vessel_days=vessel_days, expected_cost_usd=float((model.milp.cost - model.milp.steering) @ values))
        plans.append(_plan(view.problem, slots, np.flatnonzero(values[: len(slots)] > 0.5), plan))
    if solution.record.status != "optimal":
        plans.append(_unsolved(view, slots, most_urgent_first(view, slots)))
    best = min(plans, key=lambda plan: (len(plan.not_placed), plan.expected_cost_usd))
    return replace(best, solves=(solution.record,))


def _unsolved(view: View, slots: Slots, choice: Choice) -> Plan:
    """Its cost counts each slot by itself, without overtime."""
    taken, vessel_days = choice
    cost_usd = slots.cost_usd[taken].sum() + sum(view.vessel_usd[vessel, day] for day, vessel in vessel_days)
    return _plan(view.problem, slots, taken, Plan(vessel_days=vessel_days, expected_cost_usd=float(cost_usd)))


def _plan(problem: Problem, slots: Slots, taken: Ints, plan: Plan) -> Plan:
    visits, not_placed, left = [], [], [task.repair_hours for task in problem.tasks]
    for slot in taken[np.argsort(slots.work_from[taken], kind="stable")]:
        index, day, start = int(slots.task[slot]), int(slots.day[slot]), int(slots.start_hour[slot])
        if left[index] and day == problem.days:
            not_placed.append(problem.tasks[index])
        elif left[index]:  # visits come in a few lengths, so together they may offer more than is needed
            hours = min(int(slots.hours[slot]), left[index])
            left[index] -= hours
            timed, group, chance = (
                None if start == WHOLE_DAY else start,
                int(slots.group[slot]),
                float(slots.chance[slot]),
            )
            visits.append(Visit(problem.tasks[index], day, timed, hours, left[index] == 0, group, chance))
    used = {(visit.day, vessel) for visit in visits for vessel in problem.resources.groups[visit.group]}
    return replace(plan, visits=tuple(visits), not_placed=tuple(not_placed), vessel_days=plan.vessel_days & used)


def _crewed(plan: Plan, view: View) -> tuple[Plan, list[int]]:
    """The plan with crews and routes on the days that it commits to, and the days that cannot be sailed."""
    resources, conditions = view.problem.resources, view.problem.expected.conditions
    visits: list[Visit] = []
    trips: list[Trip] = []
    unsailable = []
    for day in sorted({visit.day for visit in plan.visits if visit.day < view.committed_days}):
        hired = {vessel for its_day, vessel in plan.vessel_days if its_day == day}
        crewed = with_crews([visit for visit in plan.visits if visit.day == day], hired, resources)
        visits += crewed
        for vessel in sorted({vessel for visit in crewed for vessel in visit.vessels}):
            trip = route(crewed, vessel, resources)
            if trip is None or unsafe_visits(trip, conditions, resources):
                assert resources.distance_m is not None, "without positions, every slot can be sailed"
                unsailable.append(day)
            else:
                trips.append(trip)
    visits += [visit for visit in plan.visits if visit.day >= view.committed_days]
    later = {(day, vessel) for day, vessel in plan.vessel_days if day >= view.committed_days}
    vessel_days = frozenset(later | {(trip.day, trip.vessel) for trip in trips})
    return replace(plan, visits=tuple(visits), trips=tuple(trips), vessel_days=vessel_days), unsailable
