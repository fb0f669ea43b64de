"""Puts the repair of a stopped turbine before routine work on it, in case the day is cut short.

The turbine stands still until both are done, so the planners see no difference between the two orders of work.
"""

from dataclasses import replace
from itertools import pairwise

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.activities import Trip, Visit, trips_of_visits
from host_pipeline.farm.so_far import rests_under_way
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem


def with_repairs_first(plan: Plan, problem: Problem) -> Plan:
    """The same plan, in which a team that does routine work and then a repair on one turbine does the repair first."""
    while pair := _routine_before_a_repair(plan, problem):
        routine, repair = pair
        moved = {
            repair: replace(repair, start=routine.start),
            routine: replace(routine, start=routine.span[0] + repair.minutes * MINUTE),
        }
        trips = tuple(_with_visits_moved(trip, moved, problem) for trip in plan.trips)
        plan = replace(plan, visits=tuple(moved.get(visit, visit) for visit in plan.visits), trips=trips)
    return plan


def _routine_before_a_repair(plan: Plan, problem: Problem) -> tuple[Visit, Visit] | None:
    """The first two visits that can change places at no cost, and should."""
    under_way = rests_under_way(problem.state, plan.trips).values()
    for trip in plan.trips:
        movable = [visit for visit in trip.visits if _can_move(visit) and visit not in under_way]
        movable.sort(key=lambda visit: (visit.crews, visit.span))
        for earlier, later in pairwise(movable):
            is_one_stay = earlier.crews == later.crews and earlier.order.place == later.order.place
            follows_at_once = earlier.span[1] == later.span[0]
            if is_one_stay and follows_at_once and _ends_a_stop(later) and not _is_repair(earlier):
                return earlier, later
    return None


def _can_move(visit: Visit) -> bool:
    """Whether no rule ties the visit to its hours."""
    order = visit.order
    return not (order.work.own_limits or order.work.blocks_work or order.lock_on(visit.day).start)


def _is_repair(visit: Visit) -> bool:
    return visit.order.is_corrective_on(visit.day) and not visit.order.due_spread_days


def _ends_a_stop(visit: Visit) -> bool:
    """Whether the visit repairs stopped turbines. A derated one earns, so the hour of its repair has a price."""
    return _is_repair(visit) and not visit.order.work.derates_to


def _with_visits_moved(trip: Trip, moved: dict[Visit, Visit], problem: Problem) -> Trip:
    if moved.keys().isdisjoint(trip.visits):
        return trip
    visits = sorted((moved.get(visit, visit) for visit in trip.visits), key=lambda visit: visit.span)
    if problem.resources.routed:
        return replace(trip, visits=tuple(visits))
    # Without positions each visit has its own two stops.
    stops = next(each.stops for each in trips_of_visits(visits, problem.resources.fleet) if each.vessel == trip.vessel)
    return replace(trip, visits=tuple(visits), stops=stops)
