"""Open tasks and expected conditions in, one day's plan out."""

from host_pipeline.planning.days.hourly import plan_by_the_hour
from host_pipeline.planning.days.solvers import SolveError, Solver
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.rules.limits import unsafe_visits
from host_pipeline.planning.strategies import Strategy


def make_plan(
    problem: Problem, strategy: Strategy, solver: Solver, outlook: bool = True, explain: bool = False
) -> Plan:
    """Work that fits nowhere is reported, never an infeasible model.

    Without `outlook`, the plan may leave out what comes after tomorrow, which saves time.
    With `explain`, it also says what waiting saves on each task that it leaves for later.
    """
    if not problem.tasks:
        return Plan()
    if problem.resources.routed:
        # Loading the compiled search takes a second, which a study without positions is spared.
        from host_pipeline.planning.routed import plan_with_trips

        plan = plan_with_trips(problem, strategy, solver, outlook, explain)
    else:
        plan = plan_by_the_hour(problem, strategy, solver, outlook, explain)
    for trip in plan.trips:
        if unsafe := unsafe_visits(trip, problem.expected.conditions, problem.resources):
            names = ", ".join(sorted(visit.task.name for visit in unsafe))
            raise SolveError(f"The plan was withheld: it breaks a weather or daylight limit for {names}. Report this.")
    return plan
