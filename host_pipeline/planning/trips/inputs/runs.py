"""Runs: what the search takes as its vessels. Usually each vessel has one, from port and back.

Once the day has begun, a vessel at sea goes on from where it is, and one that has left the farm may come back to fetch
crews whose own vessel cannot.
"""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip
from host_pipeline.farm.fleet.travel import leg_minutes
from host_pipeline.farm.rules.windows import spell_ends
from host_pipeline.planning.problem import Problem
from host_pipeline.study.sections.shifts import Shift


@dataclass(frozen=True)
class Run:
    """One vessel's way from where it is, in port or at sea, to its return to port.

    The search takes each run as a vessel. Its minutes count from the start of its shift.
    """

    vessel: int  # its entry in the fleet
    ready: int  # to leave port or, if it is at sea, to go on: the time of planning, unless it is out of service then
    back_by: int
    departed: int | None = None  # None while it is in port
    fetches_only: bool = False
    is_away: bool = False  # it is at sea, but out of service for so long that any vessel may fetch its crews
    # It cannot bring crews home within the limits. It does no work, takes them off while transfers are safe, and goes
    # home whatever their shift. If it is at sea already, it also does so whatever the sea.
    may_pass_limits: bool = False


def runs_of(problem: Problem, day: int, shift: Shift, has_teams_out: bool) -> tuple[Run, ...]:
    """The usual runs of a shift: at most one for each of its vessels, given what each has done so far."""
    resources = problem.resources
    state = problem.state
    calendar = problem.conditions.of_shift(shift).calendar
    runs = []
    for vessel in (at for at, each in enumerate(resources.fleet) if each.shift == shift):
        ready = int(resources.vessel_hours.ready[vessel, day])
        back_by = int(resources.vessel_hours.back_by[vessel, day])
        made = [trip for trip in state.so_far if trip.vessel == vessel and day == 0]
        if not made:
            if resources.vessel_free[vessel, day] or not state.so_far:
                runs.append(Run(vessel, ready, back_by))
        elif ready >= back_by:  # it is out for the rest of the day
            continue
        elif made[-1].back is None:
            departed = int(calendar.minute_of(made[-1].departure))
            for crew in made[-1].aboard_at_the_end:
                due_back = problem.due_back(state.trip_out(crew))
                back_by = min(back_by, int(calendar.minute_of(due_back)))
            fetches_only = len(made) > 1 or not resources.in_service[vessel]
            runs.append(Run(vessel, ready, back_by, departed, fetches_only, state.is_away(vessel)))
        elif has_teams_out and resources.in_service[vessel]:
            runs.append(Run(vessel, max(ready, int(calendar.minute_of(made[-1].back))), back_by, fetches_only=True))
    if has_teams_out:  # a vessel that has left on the next day's trip may be back only after this day's last hour
        return tuple(run for run in runs if run.departed is not None or run.ready < 60 * calendar.start_of(1))
    return tuple(runs)


def arrival_minutes(run: Run, places: Ints, problem: Problem, conditions: Conditions) -> Ints:
    """The earliest minute at which the run can begin a transfer at each place. `conditions` are of its shift."""
    resources = problem.resources
    calendar = conditions.calendar
    trip = problem.state.at_sea(run.vessel)
    passage = resources.terms(run.vessel, problem.calendar.day_of(calendar.first_day)).passage_minutes
    if run.departed is None or trip is None:
        arrival = np.full(len(places), run.ready + passage)
    elif not trip.stops:
        reaches_the_farm = run.departed + passage + _minutes_out(run, run.departed, problem)
        arrival = np.full(len(places), max(reaches_the_farm, run.ready))
    else:
        arrival = _from_the_last_stop(trip, run, places, problem)
    if run.ready and problem.state.so_far and calendar.first_day == problem.state.day:
        for other in (each for each in problem.state.so_far if each.stops):  # whose transfer may still be going on
            clear = int(calendar.minute_of(other.stops[-1].time)) + resources.transfer_minutes[other.vessel]
            is_there = places == other.stops[-1].place
            arrival[is_there] = np.maximum(arrival[is_there], clear)
    if run.may_pass_limits:  # if the sea is too rough already, it stands by until that passes
        calm_from = spell_ends(~conditions.within_limits[run.vessel], calendar)
        arrival = np.maximum(arrival, 60 * calm_from[(arrival // 60).clip(max=calendar.hours - 1)])
    return arrival.astype(np.int64)


def _minutes_out(run: Run, since: int, problem: Problem) -> int:
    """The minutes for which the run's vessel is out of service, and makes no way, from `since` until it is ready."""
    is_out = np.zeros(max(run.ready, since), dtype=bool)
    for absence in problem.state.absences:
        if absence.vessel == run.vessel:
            calendar = problem.conditions_of(run.vessel).calendar
            start = max(int(calendar.minute_of(absence.start)), 0)
            end = max(int(calendar.minute_of(absence.end)), 0)
            is_out[start:end] = True
    return int(is_out[since:].sum())


def _from_the_last_stop(trip: Trip, run: Run, places: Ints, problem: Problem) -> Ints:
    """The earliest arrival at each place, for a vessel that has made a stop.

    Once it has left that stop, it is taken to be somewhere on the way to the next one of the issued plan.
    """
    last = trip.stops[-1]
    calendar = problem.conditions_of(run.vessel).calendar
    issued = [stop for each in problem.state.issued if each.vessel == trip.vessel for stop in each.stops]
    heading_for = next((stop.place for stop in issued if stop.time > last.time), last.place)
    legs = leg_minutes(
        problem.resources.terms(trip.vessel), np.append([last.place, heading_for], places), problem.resources
    )
    from_last = legs[0, 2:]
    from_next = legs[1, 2:]
    free = int(calendar.minute_of(last.time)) + problem.resources.transfer_minutes[trip.vessel]
    now = run.ready
    free = free + _minutes_out(run, free, problem)
    if free >= now:
        return free + from_last
    by_the_next = max(free + legs[0, 1], now) + from_next
    # Wherever it is between the two stops, no place is further from it than from both.
    arrival: Ints = np.minimum(by_the_next, now + np.maximum(from_last, from_next))
    return arrival
