"""A state and expected conditions in, one day's plan out."""

from host_pipeline.farm.safety import unsafe_visits
from host_pipeline.planning.hourly.planner import plan_by_the_hour
from host_pipeline.planning.milp.solvers import SolveError, Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy


def make_plan(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """Work that fits nowhere is reported, never an infeasible model."""
    if not problem.tasks:
        return Plan()
    if problem.resources.routed:
        # Loading the compiled search takes a second, which a study without positions is spared.
        from host_pipeline.planning.compiled import compiling_is_free
        from host_pipeline.planning.routed import plan_with_trips

        with compiling_is_free(solver.extend_clock):
            plan = plan_with_trips(problem, strategy, solver, purpose)
    else:
        plan = plan_by_the_hour(problem, strategy, solver, purpose)
    for trip in plan.trips:
        if unsafe := unsafe_visits(trip, problem.conditions, problem.resources):
            names = ", ".join(sorted(visit.order.name for visit in unsafe))
            raise SolveError(f"The plan was withheld: it breaks a weather or daylight limit for {names}. Report this.")
    return plan
