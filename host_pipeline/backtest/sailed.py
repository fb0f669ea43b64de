"""What becomes of a day's trips in the weather that came, by the usual books: an unsafe hour cancels a whole visit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit, as_carried_out
from host_pipeline.farm.rules.safety import is_safe_on, unsafe_visits
from host_pipeline.farm.so_far import stays_of, visits_of
from host_pipeline.planning.problem import Problem


@dataclass(frozen=True)
class Sailed:
    """What became of one day's trips in the measured weather."""

    trips: Sequence[Trip] = ()  # that are paid for, also if all their visits are cancelled
    done: Sequence[Visit] = ()
    cancelled: Sequence[Visit] = ()  # their crews are paid, and their orders stay open
    rough_trips: int = 0  # that could not get their crews home within the limits


def trips_made(trips: Sequence[Trip], cancelled: Sequence[Visit]) -> list[Trip]:
    """The trips that left port: all but those of which every visit was cancelled."""
    dropped = set(cancelled)
    return [trip for trip in trips if not (trip.visits and dropped.issuperset(trip.visits))]


def sailed_or_cancelled(trips: Sequence[Trip], problem: Problem, actual: Conditions) -> Sailed:
    """The trips' outcome if each visit with an unsafe hour is cancelled, as is work that had to follow it."""
    unsafe = {visit for trip in trips for visit in unsafe_visits(trip, actual, problem.resources)}
    visits = visits_of(trips)
    # Work that had to follow an order's end cannot begin if a visit to that order is cancelled.
    left_open = {visit.order.name for visit in unsafe}
    blockers = {task.name: task.blockers for task in problem.tasks if task.blockers}
    if left_open:
        for visit in visits:
            last_day = problem.day_of(visit) + problem.resources.fleet[visit.vessels[0]].shift.days_later
            own = blockers.get(visit.order.name, ())
            if any(each.name in left_open and each.residual_life_days <= last_day for each in own):
                unsafe.add(visit)
    return Sailed(
        trips=[_as_sailed(trip, actual, problem) for trip in trips],
        done=visits_of(as_carried_out(trips, unsafe)),
        cancelled=[visit for visit in visits if visit in unsafe],
    )


def _as_sailed(trip: Trip, actual: Conditions, problem: Problem) -> Trip:
    """The trip without the stops of its unsafe stays, if its vessel takes a window for each stay."""
    resources = problem.resources
    if resources.fleet[trip.vessel].needs_one_window:
        return trip
    transfer = resources.transfer_minutes[trip.vessel] * MINUTE
    kept_aboard: set[tuple[datetime | None, int]] = set()
    for stay in stays_of([trip], resources.transfer_minutes):
        if stay.fetched and not is_safe_on(stay.team.place, stay.dropped, stay.fetched + transfer, trip.vessel, actual):
            kept_aboard |= {(time, crew) for time in (stay.dropped, stay.fetched) for crew in stay.team.crews}
    stops = (
        replace(stop, crews=tuple(crew for crew in stop.crews if (stop.time, crew) not in kept_aboard))
        for stop in trip.stops
    )
    return replace(trip, stops=tuple(stop for stop in stops if stop.crews))
