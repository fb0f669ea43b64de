"""A day as a master would sail it, who sees the weather two hours ahead, and has the day replanned if it is unsafe."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from host_pipeline.backtest.sailed import Sailed
from host_pipeline.conditions.calendar import HOUR, MINUTE
from host_pipeline.conditions.forecasts.expectation import with_hours_seen, with_past_hours_open
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Stop, Trip
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.fleet.travel import leg_minutes
from host_pipeline.farm.record.advance import advance
from host_pipeline.farm.record.for_issue import issued_day
from host_pipeline.farm.record.for_planning import DayStanding, standing_on
from host_pipeline.farm.record.issued import Remarks
from host_pipeline.farm.record.state import Record
from host_pipeline.farm.rules.safety import unsafe_hours
from host_pipeline.farm.so_far import VisitKey, visits_of, whole_day
from host_pipeline.farm.state import Team
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem, problem_of

LOOK_AHEAD = 2 * HOUR


def sailed_by_a_master(
    planned: Sequence[Trip], morning: Problem, record: Record, actual: Conditions, plan_for: Callable[[Problem], Plan]
) -> Sailed:
    """What becomes of the planned trips, if the day is replanned before each hour that is unsafe for them.

    `morning` is the problem that the trips were planned for, and `actual` begins on its day.
    """
    study = morning.study
    day = morning.state.day
    resources = morning.resources
    orders = {order.name: order for order in morning.orders}
    remarks: defaultdict[VisitKey, Remarks] = defaultdict(lambda: Remarks(""))
    hired = morning.state.booked | {(day, resources.fleet[trip.vessel].number) for trip in planned}
    trips = list(planned)
    hours_seen = 0
    now = actual.calendar.first_hour
    standing: DayStanding | None = None
    while (hour := _first_unsafe_hour(trips, hours_seen, actual, resources)) is not None:
        issued = issued_day(day, trips, now, standing, remarks, study)
        now = max(actual.calendar.time_of(hour) - LOOK_AHEAD, now)
        hours_seen = hour + 1
        standing = standing_on(day, now, advance(record, issued), orders, study)
        told = standing.state
        state = replace(
            morning.state,
            orders=told.orders,
            booked=hired,
            heavy_jobs=(),  # the morning's orders and conditions allow for them already
            now=now,
            so_far=told.so_far,
            teams_out=told.teams_out,
            issued=told.issued,
        )
        expected = with_past_hours_open(with_hours_seen(morning.expected, actual, hours_seen), now)
        plan = plan_for(problem_of(study, state, expected, morning.days))
        trips = _with_all_fetched(whole_day(state, plan.trips), plan.stranded, now, resources)
    return _outcome(planned, trips, morning, actual)


def _first_unsafe_hour(trips: Sequence[Trip], first: int, actual: Conditions, resources: Resources) -> int | None:
    return min(
        (hour for trip in trips for hour in unsafe_hours(trip, actual, resources) if hour >= first), default=None
    )


def _with_all_fetched(trips: list[Trip], stranded: Sequence[Team], now: datetime, resources: Resources) -> list[Trip]:
    """The trips with a last stop for each stranded team, since nobody is left on a turbine overnight.

    The team's own vessel takes it off, although no safe transfer is in sight.
    """
    for team in stranded:
        at = max(at for at, trip in enumerate(trips) if trip.vessel == team.vessel and trip.stops)
        trip = trips[at]
        terms = resources.terms(team.vessel)
        transfer = resources.transfer_minutes[team.vessel] * MINUTE
        last = trip.stops[-1]
        leg = int(leg_minutes(terms, np.array([last.place, team.place]), resources)[0, 1]) * MINUTE
        arrives = max(last.time + transfer, now) + leg
        stop = Stop(arrives, team.place, drops_off=False, crews=team.crews)
        trips[at] = replace(trip, stops=(*trip.stops, stop), back=stop.time + transfer + terms.passage_minutes * MINUTE)
    return trips


def _outcome(planned: Sequence[Trip], trips: Sequence[Trip], morning: Problem, actual: Conditions) -> Sailed:
    """The day's outcome from the trips as they were sailed.

    Work that may not be split counts only if it is finished. Crews that never left are paid for their visits.
    """
    splits = {task.name for task in morning.tasks if task.splits}
    at_sea = {crew for trip in trips for crew in trip.crews}
    in_vain = [visit for visit in visits_of(trips) if not (visit.finishes or visit.order.name in splits)]
    stayed_in = [visit for visit in visits_of(planned) if at_sea.isdisjoint(visit.crews)]
    sailed = [replace(trip, visits=tuple(each for each in trip.visits if each not in in_vain)) for trip in trips]
    return Sailed(
        trips=sailed,
        done=sorted(visits_of(sailed), key=lambda visit: visit.span),
        cancelled=[*stayed_in, *in_vain],
        rough_trips=sum(bool(unsafe_hours(trip, actual, morning.resources)) for trip in trips),
    )
