"""Without positions, on a day that has begun: the work that goes on, and who fetches each team that is on a turbine."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from host_pipeline.conditions.calendar import HOUR, MINUTE
from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.farm.fleet.duty_hours import ALL_DAY_MINUTES
from host_pipeline.farm.orders import whole_hours
from host_pipeline.farm.rules.safety import is_safe_at_sea, is_safe_on, within_own_limits
from host_pipeline.farm.rules.windows import field_times, spell_ends
from host_pipeline.farm.state import Team, after_visits, is_out
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.sections.shifts import WHOLE_DAY


@dataclass
class Settled:
    """What becomes of the teams that are on turbines: the work that goes on, and who fetches each."""

    visits: list[Visit] = field(default_factory=list)  # the rest of those that are under way
    pick_ups: dict[int, list[Stop]] = field(default_factory=dict)  # by vessel at sea
    rescues: list[Trip] = field(default_factory=list)  # from port, for the teams of a vessel that is out
    stranded: list[Team] = field(default_factory=list)
    carried: dict[int, set[int]] = field(default_factory=dict)  # by vessel at sea: the crews that it must bring home
    home: dict[int, datetime] = field(default_factory=dict)  # by vessel at sea: when it can be back with those


def settle_teams(problem: Problem) -> Settled:
    """The work that goes on, and the pick-up of each team that is out.

    A vessel without the seats for another's crews goes back for them. If need be, it ends its own work for that.
    """
    settled = _settled(problem, work_goes_on=True)
    if settled.stranded or any(_is_late(trip, problem) for trip in settled.rescues):
        hurried = _settled(problem, work_goes_on=False)
        return min(settled, hurried, key=lambda each: (len(each.stranded), _last_return(each, problem)))
    return settled


def _is_late(rescue: Trip, problem: Problem) -> bool:
    """Whether the rescue brings some crew back after the end of its shift."""
    back = problem.calendar.minute_of(rescue.back or rescue.departure)
    return any(back > _shift_end(crew, problem) for crew in rescue.aboard_at_the_end)


def _last_return(settled: Settled, problem: Problem) -> datetime:
    return max((trip.back or trip.departure for trip in settled.rescues), default=problem.calendar.first_hour)


def _settled(problem: Problem, work_goes_on: bool) -> Settled:
    """One way to settle the teams: with the work under way going on, or ended now.

    Teams without their vessel are fetched first, since their shifts may end the others' work sooner.
    """
    state = problem.state
    settled = Settled()
    assert state.now is not None
    at_hand = [vessel for vessel in problem.resources.at_sea_since if _is_at_hand(vessel, problem)]
    own = [team for team in state.teams_out if team.vessel in at_hand]
    for trip in (each for each in state.so_far if each.back is None):
        landed = (crew for team in own if team.vessel == trip.vessel for crew in team.crews)
        settled.carried[trip.vessel] = {*trip.aboard_at_the_end, *landed}
    waiting = []
    for team in state.teams_out:
        if team in own:
            continue
        is_fetched = _fetch(team, settled, problem)
        if not is_fetched:
            waiting.append(team)
    for team in own:
        rest = _rest_of_visit(team, state.now, settled, problem) if work_goes_on else None
        if rest and rest not in settled.visits:  # a team from two vessels is met twice
            settled.visits.append(rest)
        is_fetched = _fetch(team, settled, problem, rest.span[1] if rest else None)
        if not is_fetched:
            settled.carried[team.vessel] -= set(team.crews)
            waiting.append(team)
    settled.home = {vessel: _back(vessel, settled.pick_ups.get(vessel, []), problem) for vessel in at_hand}
    for team in waiting:  # the vessels at sea can now come back for them from port
        is_fetched = _fetch(team, settled, problem)
        if not is_fetched:
            settled.stranded.append(team)
    return settled


def _shift_end(crew: int, problem: Problem) -> int:
    """The minute at which a crew that is out must be back in port."""
    return int(problem.calendar.minute_of(problem.due_back(problem.state.trip_out(crew))))


def _back(vessel: int, stops: Sequence[Stop], problem: Problem) -> datetime:
    """The time at which a vessel at sea is back in port, after those stops."""
    ready = problem.calendar.moment_at(int(problem.resources.vessel_hours.ready[vessel, 0]))
    leaves_farm = max((stop.time for stop in stops), default=ready)
    return leaves_farm + problem.resources.fleet[vessel].usual.passage_hours * HOUR


def _ready(vessel: int, problem: Problem) -> datetime | None:
    """The time from which the vessel can be used: now, or when it is back in service. None if that is not today."""
    hours = problem.resources.vessel_hours
    return problem.calendar.moment_at(int(hours.ready[vessel, 0])) if hours.any[vessel, 0] else None


def _is_at_hand(vessel: int, problem: Problem) -> bool:
    return _ready(vessel, problem) is not None and not problem.state.is_away(vessel)


def _home_by(vessel: int, settled: Settled, problem: Problem) -> int:
    """The minute at which the first shift ends among the crews that the vessel must bring home."""
    return min((_shift_end(crew, problem) for crew in settled.carried.get(vessel, ())), default=ALL_DAY_MINUTES)


def _rest_of_visit(team: Team, now: datetime, settled: Settled, problem: Problem) -> Visit | None:
    """The rest of the team's visit from now on, or None if it cannot go on.

    It goes on as long as it was to, or to its finish, unless the weather or somebody's hours end it sooner.
    """
    begun = team.under_way
    conditions = problem.conditions
    resources = problem.resources
    calendar = problem.calendar
    if begun is None:
        return None
    order = next((order for order in problem.orders if order.name == begun.order.name), None)
    if order is None or not all(each in settled.carried and _is_at_hand(each, problem) for each in begun.vessels):
        return None
    minute = int(calendar.minute_of(now))
    planned = [each for trip in problem.state.issued for each in trip.visits if each.order.name == order.name]
    ends = [
        minute + order.minutes_left,
        *(int(calendar.minute_of(each.span[1])) for each in planned if not each.finishes and each.span[1] > now),
    ]
    for crew, vessel in zip(begun.crews, begun.vessels, strict=True):
        safe = conditions.calm(vessel, order.place) & conditions.daylight & within_own_limits([order], conditions)[0]
        ends += [
            60 * int(spell_ends(safe, calendar)[minute // 60]),
            int(field_times(vessel, conditions, resources)[1, 0]),
        ]
        home_by = min(int(resources.crew_hours[WHOLE_DAY].back_by[crew, 0]), _home_by(vessel, settled, problem))
        ends.append(home_by - resources.terms(vessel).passage_minutes)
    minutes = min(ends) - minute
    if minutes <= 0:
        return None
    group = resources.group_of(begun.vessels[0])
    finishes = minutes == order.minutes_left
    return replace(begun, order=order, start=now, minutes=minutes, finishes=finishes, group=group, pauses=())


def _fetch(team: Team, settled: Settled, problem: Problem, work_ends: datetime | None = None) -> bool:
    """Enters the team's pick-up in `settled`, and returns whether any vessel can make it.

    The team's own vessel does, if it is at hand and can. Otherwise it is the one with the seats that can be there
    first.
    """
    tried = (_way(team, vessel, work_ends, settled, problem) for vessel in range(len(problem.resources.fleet)))
    ways = [way for way in tried if way]
    is_waited_for = set(team.crews) <= settled.carried.get(team.vessel, set())
    way = min(
        ways, key=lambda way: (not (is_waited_for and way.vessel == team.vessel), way.stops[-1].time), default=None
    )
    if way is None:
        return False
    if problem.state.at_sea(way.vessel) and way.vessel not in settled.home:
        settled.carried[team.vessel] = settled.carried.get(team.vessel, set()) - set(team.crews)
        settled.carried[way.vessel] |= set(team.crews)
        settled.pick_ups.setdefault(way.vessel, []).append(way.stops[-1])
    else:
        earlier = [trip for trip in settled.rescues if (trip.vessel, trip.departure) != (way.vessel, way.departure)]
        settled.rescues = [*earlier, way]
    return True


def _way(team: Team, vessel: int, work_ends: datetime | None, settled: Settled, problem: Problem) -> Trip | None:
    """The vessel's trip to the team's first safe transfer, or None if it has none today.

    From port, the vessel joins a rescue that has room, or follows it.
    """
    state = problem.state
    resources = problem.resources
    conditions = problem.conditions
    calendar = problem.calendar
    passage = resources.terms(vessel).passage_minutes * MINUTE
    seats = resources.fleet[vessel].crew_seats
    if (ready := _ready(vessel, problem)) is None:
        return None
    so_far = None if vessel in settled.home else state.at_sea(vessel)
    coming: tuple[Stop, ...] = ()  # the stops of the rescue that it joins
    if so_far:
        carried = settled.carried[vessel]
        # It has room for those that it took out, whatever the study now says.
        taken_out = len(so_far.crews) if vessel == team.vessel else 0
        if len(carried | set(team.crews)) > max(seats, len(carried), taken_out):
            return None
        first = max(ready, so_far.departure + passage, work_ends or ready)
    elif not resources.in_service[vessel] or len(team.crews) > seats:
        return None
    else:
        last = next((trip for trip in reversed(settled.rescues) if trip.vessel == vessel), None)
        if last and len(last.aboard_at_the_end) + len(team.crews) <= seats:
            first = last.stops[0].time
            coming = last.stops
        else:
            returns = (trip.back for trip in (*state.so_far, *settled.rescues) if trip.vessel == vessel and trip.back)
            first = max([settled.home.get(vessel, ready), *returns]) + passage
    later_hours = map(calendar.time_of, range(int(calendar.minute_of(first)) // 60 + 1, calendar.start_of(1)))
    times = [first] if coming else [first, *later_hours]
    for time in times:
        stops = (*coming, Stop(time, team.place, False, team.crews))
        trip = Trip(state.day, vessel, (), time - passage, time + passage, stops, ())
        is_in_service = not is_out(state.absences, time, vessel=vessel) and (
            so_far or calendar.minute_of(time + passage) <= resources.vessel_hours.back_by[vessel, 0]
        )
        # A transfer takes no time here, so work that has ended safely has its pick-up in the same minute.
        is_safe = time == work_ends or is_safe_on(team.place, time, time + MINUTE, vessel, conditions)
        if (is_in_service or time == work_ends) and is_safe and (so_far or is_safe_at_sea(trip, conditions, resources)):
            return trip
    return None


def problem_around(settled: Settled, problem: Problem) -> Problem:
    """The problem that is left: the settled work is done, its crews are busy until then, and rescuers are taken."""
    resources = problem.resources
    going_on = {visit.order.name for visit in settled.visits}
    state = after_visits(problem.state, settled.visits)
    tasks = {task.name: task for task in problem.tasks}
    left = []
    for order in state.orders:
        in_hours = replace(order, minutes_left=60 * whole_hours(order.minutes_left))
        has_had_its_visit = order.name in going_on or any(
            team.under_way and team.under_way.order.name == order.name for team in state.teams_out
        )
        task = replace(tasks[order.name], order=in_hours)
        if has_had_its_visit:
            task = replace(task, earliest_day=max(task.earliest_day, 1), pinned_day=None)
        left.append(task)
    ready = resources.crew_hours[WHOLE_DAY].ready.copy()
    vessel_free = resources.vessel_free.copy()
    crew_free = resources.crew_free.copy()
    for vessel, stops in settled.pick_ups.items():
        for stop in stops:
            ready[list(stop.crews), 0] = np.maximum(ready[list(stop.crews), 0], problem.calendar.minute_of(stop.time))
            # Another vessel's crews are only taken home.
            crew_free[[crew for crew in stop.crews if not resources.may_carry[vessel, crew, 0]], 0] = False
    crew_free[[crew for trip in settled.rescues for crew in trip.aboard_at_the_end], 0] = False
    vessel_free[np.array([trip.vessel for trip in settled.rescues], dtype=int), 0] = False
    crew_free[np.array([crew for team in settled.stranded for crew in team.crews], dtype=int), 0] = False
    hours = {WHOLE_DAY: replace(resources.crew_hours[WHOLE_DAY], ready=ready)}
    back_by = resources.vessel_hours.back_by.copy()
    for vessel in settled.carried:
        back_by[vessel, 0] = min(back_by[vessel, 0], _home_by(vessel, settled, problem))
    of_vessels = replace(resources.vessel_hours, back_by=back_by)
    taken = replace(resources, crew_hours=hours, vessel_hours=of_vessels, vessel_free=vessel_free, crew_free=crew_free)
    return replace(problem, state=state, tasks=tuple(left), resources=taken)


def joined(settled: Settled, plan: Plan, problem: Problem) -> Plan:
    """The plan joined with what is settled.

    Each vessel that is at sea goes on from now, with its pick-ups and any new visits, and then goes home.
    """
    state = problem.state
    resources = problem.resources
    new = {trip.vessel: trip for trip in plan.trips}
    assert state.now is not None
    trips = [*settled.rescues, *(trip for trip in plan.trips if not state.at_sea(trip.vessel))]
    for vessel in resources.at_sea_since:
        if _ready(vessel, problem) is None:
            continue
        stops = list(settled.pick_ups.get(vessel, ()))
        visits = [each for each in settled.visits if vessel in each.vessels]
        if vessel in new:
            stops += new[vessel].stops
            visits += new[vessel].visits
        stops.sort(key=lambda stop: (stop.time, stop.drops_off))
        so_far = state.at_sea(vessel)
        back = _back(vessel, stops, problem)
        assert so_far is not None
        trips.append(Trip(state.day, vessel, so_far.aboard_at_the_end, state.now, back, tuple(stops), tuple(visits)))
    return replace(
        plan,
        visits=(*settled.visits, *plan.visits),
        vessel_days=plan.vessel_days | {(trip.day, trip.vessel) for trip in trips},
        trips=tuple(sorted(trips, key=lambda trip: (trip.vessel, trip.departure))),
        stranded=tuple(settled.stranded),
    )
