"""Puts the repair of a stopped turbine before routine work on it, in case the day is cut short.

The turbine stands still until both are done, so the planners see no difference between the two orders of work.
"""

from dataclasses import replace
from itertools import pairwise

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.farm.so_far import rests_under_way
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem


def with_repairs_first(plan: Plan, problem: Problem) -> Plan:
    """The same plan, in which a team that does routine work and then a repair on one turbine does the repair first."""
    while pair := _routine_before_a_repair(plan, problem):
        trips = tuple(_with_repair_first(trip, *pair) for trip in plan.trips)
        swapped = _swapped(*pair)
        plan = replace(plan, visits=tuple(swapped.get(visit, visit) for visit in plan.visits), trips=trips)
    return plan


def _routine_before_a_repair(plan: Plan, problem: Problem) -> tuple[Visit, Visit] | None:
    """The first two visits that can change places at no cost, and should."""
    under_way = rests_under_way(problem.state, plan.trips).values()
    for trip in plan.trips:
        movable = [visit for visit in trip.visits if _can_move(visit) and visit not in under_way]
        movable.sort(key=lambda visit: (visit.crews, visit.span))
        for earlier, later in pairwise(movable):
            is_one_team = (earlier.crews, earlier.vessels) == (later.crews, later.vessels)
            is_one_place = earlier.order.place == later.order.place
            follows_at_once = earlier.span[1] == later.span[0]
            # A route's stops have their times from its legs, so none of them can move.
            is_tied_to_the_route = problem.resources.routed and any(_is_at_end(stop, earlier) for stop in trip.stops)
            can_swap = is_one_team and is_one_place and follows_at_once and not is_tied_to_the_route
            if can_swap and _ends_a_stop(later) and not _is_repair(earlier):
                return earlier, later
    return None


def _can_move(visit: Visit) -> bool:
    """Whether no rule ties the visit to its hours."""
    order = visit.order
    return not (order.work.own_limits or order.work.blocks_work or order.lock_on(visit.day).start)


def _is_repair(visit: Visit) -> bool:
    return visit.order.is_corrective_on(visit.day) and not visit.order.due_spread_days


def _ends_a_stop(visit: Visit) -> bool:
    """Whether the visit repairs turbines that stand still. A derated one earns, so the hour of its repair matters."""
    return _is_repair(visit) and not visit.order.work.derates_to


def _is_at_end(stop: Stop, visit: Visit) -> bool:
    """Whether the stop moves any of the visit's crews as the visit ends."""
    return stop.time == visit.span[1] and not set(stop.crews).isdisjoint(visit.crews)


def _swapped(routine: Visit, repair: Visit) -> dict[Visit, Visit]:
    """Each of the two visits, with what it becomes once the repair goes first."""
    repair_ends = routine.span[0] + repair.minutes * MINUTE
    return {repair: replace(repair, start=routine.start), routine: replace(routine, start=repair_ends)}


def _with_repair_first(trip: Trip, routine: Visit, repair: Visit) -> Trip:
    """The trip with the two visits swapped. Without positions, the stops between them move too."""
    if routine not in trip.visits:
        return trip
    swapped = _swapped(routine, repair)
    visits = sorted((swapped.get(visit, visit) for visit in trip.visits), key=lambda visit: visit.span)
    if not any(_is_at_end(stop, routine) for stop in trip.stops):
        return replace(trip, visits=tuple(visits))
    repair_ends = swapped[repair].span[1]
    stops = [replace(stop, time=repair_ends) if _is_at_end(stop, routine) else stop for stop in trip.stops]
    stops.sort(key=lambda stop: (stop.time, stop.drops_off))
    return replace(trip, visits=tuple(visits), stops=tuple(stops))
