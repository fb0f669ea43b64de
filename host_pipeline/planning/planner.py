"""The way into planning: `make_plan` picks the planner for a `Problem`, and checks the plan that it returns."""

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.errors import InputError
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.rules.safety import is_safe_at_sea, is_safe_on, unsafe_visits
from host_pipeline.planning.continuity import with_familiar_crews
from host_pipeline.planning.dispatcher import in_chosen_windows
from host_pipeline.planning.hourly.planner import plan_by_the_hour
from host_pipeline.planning.milp.solvers import SolveError, Solver
from host_pipeline.planning.plan import Plan, Purpose
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.repair_first import with_repairs_first
from host_pipeline.planning.strategies import Strategy

MAX_HOURLY_PAIRS = 40_000  # of an order and a kind of vessel. The MILP has some hundred slots for each


def make_plan(problem: Problem, strategy: Strategy, solver: Solver, purpose: Purpose) -> Plan:
    """The day's plan under that strategy. Work that fits nowhere is reported, and never makes a model infeasible."""
    if not (problem.tasks or problem.state.so_far):
        return Plan()
    _refuse_too_many_slots(problem)
    seen = in_chosen_windows(problem) if strategy.by_rules_of_thumb else problem
    if problem.resources.routed:
        # Loading the compiled search takes a second, which a study without positions is spared.
        from host_pipeline.planning.compiled import compiling_is_free
        from host_pipeline.planning.routed import plan_with_trips

        with compiling_is_free(solver.extend_clock):
            plan = plan_with_trips(seen, strategy, solver, purpose)
    else:
        plan = plan_by_the_hour(seen, strategy, solver, purpose)
    if problem.resources.routed or purpose is Purpose.DAILY_PLAN:  # the paper's backtests stay as they are solved
        plan = with_repairs_first(plan, problem)
    for trip in plan.trips:
        _vet(trip, problem)
    return with_familiar_crews(plan, problem)


def _refuse_too_many_slots(problem: Problem) -> None:
    orders = len(problem.tasks)
    groups = len(problem.resources.groups)
    if not problem.resources.routed and orders * groups > MAX_HOURLY_PAIRS:
        raise InputError(
            f"{problem.study.path}: {orders:,} orders are in planning on {problem.state.day}, for {groups} "
            f"kind(s) of vessel. Without positions, the limit for the one times the other is {MAX_HOURLY_PAIRS:,}. "
            "Add [farm.positions], or lower notice_days in [planning]."
        )


def _vet(trip: Trip, problem: Problem) -> None:
    """Raises SolveError if the trip breaks a weather or daylight limit.

    A vessel that is at sea must come home in whatever weather there is, but then it does no more work.
    """
    conditions = problem.conditions
    resources = problem.resources
    transfer = resources.transfer_minutes[trip.vessel] * MINUTE
    faults = sorted(visit.order.name for visit in unsafe_visits(trip, conditions, resources))
    if not all(is_safe_on(stop.place, stop.time, stop.time + transfer, trip.vessel, conditions) for stop in trip.stops):
        faults.append("a transfer")
    if trip.departure != problem.state.now and not is_safe_at_sea(trip, conditions, resources):
        faults.append("the passage")
    if faults:
        raise SolveError(
            f"The plan was withheld: it breaks a weather or daylight limit for {', '.join(faults)}. Report this."
        )
