"""Without positions, on a day that has begun: the work that goes on, and who fetches each team that is on a turbine."""

import math
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from host_pipeline.conditions.calendar import HOUR, MINUTE
from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.farm.orders import whole_hours
from host_pipeline.farm.safety import is_safe_at_sea, is_safe_on, within_wind_limit
from host_pipeline.farm.state import Team, after_visits
from host_pipeline.farm.travel import passage_minutes
from host_pipeline.farm.windows import field_times, spell_ends
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem


@dataclass
class Settled:
    visits: list[Visit] = field(default_factory=list)  # the rest of those that are under way
    pick_ups: dict[int, list[Stop]] = field(default_factory=dict)  # by vessel
    rescues: list[Trip] = field(default_factory=list)  # from port, for the teams of a vessel that is out
    stranded: list[Team] = field(default_factory=list)


def settle_teams(problem: Problem) -> Settled:
    state, settled = problem.state, Settled()
    assert state.now is not None
    for team in sorted(state.teams_out, key=lambda team: state.out_of_service(vessel=team.vessel)):
        if state.out_of_service(vessel=team.vessel):
            if not _rescue(team, state.now, settled, problem):
                settled.stranded.append(team)
        elif rest := _rest_of_visit(team, state.now, problem):
            settled.visits += [] if rest in settled.visits else [rest]  # a team from two vessels is met twice
            settled.pick_ups.setdefault(team.vessel, []).append(Stop(rest.span[1], team.place, False, team.crews))
        elif is_safe_on(team.place, state.now, state.now + MINUTE, team.vessel, problem.conditions):
            settled.pick_ups.setdefault(team.vessel, []).append(Stop(state.now, team.place, False, team.crews))
        else:
            settled.stranded.append(team)
    return settled


def _rest_of_visit(team: Team, now: datetime, problem: Problem) -> Visit | None:
    """It goes on as long as it was to, or to its finish, unless the weather or somebody's hours end it sooner."""
    begun, conditions, resources, calendar = team.under_way, problem.conditions, problem.resources, problem.calendar
    order = next((order for order in problem.orders if begun and order.name == begun.order.name), None)
    if begun is None or order is None or any(problem.state.out_of_service(vessel=each) for each in begun.vessels):
        return None
    minute = int(calendar.minute_of(now))
    planned = [each for trip in problem.state.issued for each in trip.visits if each.order.name == order.name]
    ends = [
        minute + order.minutes_left,
        *(int(calendar.minute_of(each.span[1])) for each in planned if not each.finishes),
    ]
    for crew, vessel in zip(begun.crews, begun.vessels, strict=True):
        safe = conditions.calm(vessel, order.place) & conditions.daylight & within_wind_limit([order], conditions)[0]
        ends += [
            60 * int(spell_ends(safe, calendar)[minute // 60]),
            int(field_times(vessel, conditions, resources)[1, 0]),
        ]
        ends.append(int(resources.crew_hours.back_by[crew, 0]) - passage_minutes(vessel, resources))
    if (minutes := min(ends) - minute) <= 0:
        return None
    group = resources.group_of(begun.vessels[0])
    return replace(begun, order=order, start=now, minutes=minutes, finishes=minutes == order.minutes_left, group=group)


def _rescue(team: Team, now: datetime, settled: Settled, problem: Problem) -> bool:
    """By a vessel at the farm that has the seats, or else by one that leaves port for it in the first safe hour."""
    state, resources, conditions = problem.state, problem.resources, problem.conditions
    in_service = [vessel for vessel in range(len(resources.fleet)) if resources.in_service[vessel]]
    for vessel in sorted(in_service, key=lambda vessel: state.at_sea(vessel) is None):
        passage, so_far = passage_minutes(vessel, resources) * MINUTE, state.at_sea(vessel)
        coming = [stop for trip in settled.rescues if trip.vessel == vessel for stop in trip.stops]
        carried = {
            *(so_far.aboard_at_the_end if so_far else ()),
            *(crew for stop in (*coming, *settled.pick_ups.get(vessel, ())) for crew in stop.crews),
        }
        if len(carried) + len(team.crews) > resources.fleet[vessel].crew_seats:
            continue
        if so_far:
            stop = Stop(max(now, so_far.departure + passage), team.place, False, team.crews)
            if is_safe_on(team.place, stop.time, stop.time + MINUTE, vessel, conditions):
                settled.pick_ups.setdefault(vessel, []).append(stop)
                return True
            continue
        ready = max([now, *(trip.back for trip in state.so_far if trip.vessel == vessel and trip.back)])
        later_hours = map(
            problem.calendar.time_of,
            range(math.ceil(problem.calendar.minute_of(ready) / 60), problem.calendar.start_of(1)),
        )
        for departure in [coming[0].time - passage] if coming else (ready, *later_hours):
            stop = Stop(departure + passage, team.place, False, team.crews)
            trip = Trip(state.day, vessel, (), departure, stop.time + passage, (*coming, stop), ())
            if is_safe_at_sea(trip, conditions, resources) and is_safe_on(
                team.place, stop.time, stop.time + MINUTE, vessel, conditions
            ):
                settled.rescues = [each for each in settled.rescues if each.vessel != vessel] + [trip]
                return True
    return False


def problem_around(settled: Settled, problem: Problem) -> Problem:
    """With that work done, its crews busy until it ends, and the vessels that go to the rescue taken."""
    resources, going_on = problem.resources, {visit.order.name for visit in settled.visits}
    state, tasks, left = after_visits(problem.state, settled.visits), {task.name: task for task in problem.tasks}, []
    for order in state.orders:
        in_hours = replace(order, minutes_left=60 * whole_hours(order.minutes_left))
        has_had_its_visit = order.name in going_on or any(
            team.under_way and team.under_way.order.name == order.name for team in state.teams_out
        )
        task = replace(tasks[order.name], order=in_hours)
        left.append(
            replace(task, earliest_day=max(task.earliest_day, 1), pinned_day=None) if has_had_its_visit else task
        )
    ready, vessel_free, crew_free = (
        resources.crew_hours.ready.copy(),
        resources.vessel_free.copy(),
        resources.crew_free.copy(),
    )
    for visit in settled.visits:
        ready[list(visit.crews), 0] = problem.calendar.minute_of(visit.span[1])
    vessel_free[np.array([trip.vessel for trip in settled.rescues], dtype=int), 0] = False
    crew_free[np.array([crew for team in settled.stranded for crew in team.crews], dtype=int), 0] = False
    hours = replace(resources.crew_hours, ready=ready)
    taken = replace(resources, crew_hours=hours, vessel_free=vessel_free, crew_free=crew_free)
    return replace(problem, state=state, tasks=tuple(left), resources=taken)


def joined(settled: Settled, plan: Plan, problem: Problem) -> Plan:
    """Each vessel that is at sea goes on from now, with its pick-ups and any new visits, and then goes home."""
    state, resources, new = problem.state, problem.resources, {trip.vessel: trip for trip in plan.trips}
    assert state.now is not None
    trips = [*settled.rescues, *(trip for trip in plan.trips if not state.at_sea(trip.vessel))]
    for vessel in (each for each in resources.at_sea_since if not state.out_of_service(vessel=each)):
        stops = [*settled.pick_ups.get(vessel, ()), *(new[vessel].stops if vessel in new else ())]
        stops.sort(key=lambda stop: (stop.time, stop.drops_off))
        visits = [
            *(each for each in settled.visits if vessel in each.vessels),
            *(new[vessel].visits if vessel in new else ()),
        ]
        so_far, passage = state.at_sea(vessel), resources.fleet[vessel].passage_hours * HOUR
        assert so_far is not None
        back = (stops[-1].time if stops else state.now) + passage
        trips.append(Trip(state.day, vessel, so_far.aboard_at_the_end, state.now, back, tuple(stops), tuple(visits)))
    return replace(
        plan,
        visits=(*settled.visits, *plan.visits),
        vessel_days=plan.vessel_days | {(trip.day, trip.vessel) for trip in trips},
        trips=tuple(trips),
        stranded=tuple(settled.stranded),
    )
