"""Alerts about people at sea: crews that cannot be fetched or are not back, and each limit that a way home passes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime

import numpy as np

from host_pipeline.conditions.working_day import day_end
from host_pipeline.farm.activities import Span, Trip
from host_pipeline.farm.fleet.travel import leg_minutes
from host_pipeline.farm.fleet.vessel_words import words_for
from host_pipeline.farm.record.state import NotBack
from host_pipeline.farm.rules.safety import crews_out
from host_pipeline.farm.state import Team
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.study.settings import Study


def clock(moment: datetime, study: Study) -> str:
    """The moment as HH:MM, in the farm's time zone."""
    return f"{moment.astimezone(study.farm.zone):%H:%M}"


def crews_in_words(crews: Sequence[int], study: Study) -> str:
    """The word "crew" or "crews" with their labels. The crews are given as indices from 0."""
    return f"{'crew' if len(crews) == 1 else 'crews'} {study.crews.labels(crew + 1 for crew in crews)}"


def alerts_of(problem: Problem, whole_day: Plan) -> Iterator[str]:
    """The plan's alerts: teams that nobody can fetch and, once the day has begun, trips that pass a limit."""
    for team in whole_day.stranded:
        yield _stranded(team, problem)
    now = problem.state.now
    for trip in whole_day.trips:
        if now and trip.back and trip.back > now:
            yield from _outside_the_weather_limits(replace(trip, departure=max(trip.departure, now)), problem)
            yield from _past_its_time(trip, trip.back, whole_day.trips, problem)
            yield from _past_its_seats_or_reach(trip, now, problem)


def _stranded(team: Team, problem: Problem) -> str:
    study = problem.study
    state = problem.state
    vessel = study.fleet[team.vessel].name
    place = study.farm.places[team.place]
    cause = "no vessel has the seats and a safe transfer in what is left of the daylight"
    if outage := _outage(team.vessel, problem):
        cause = f"{vessel} is out from {clock(outage[0], study)}, and no other vessel has the seats and a safe window"
    elif state.at_sea(team.vessel) and not _has_a_transfer_left(team, problem):
        cause = "no safe transfer is left in the forecast and the daylight"
    return f"Nobody can fetch {crews_in_words(team.crews, study)} from {place}: {cause}. Arrange their rescue now."


def _has_a_transfer_left(team: Team, problem: Problem) -> bool:
    """Whether weather and daylight alone still allow a transfer today, with an hour for the vessel to get there."""
    conditions = problem.conditions_of(team.vessel)
    calendar = conditions.calendar
    hours = slice(int(calendar.minute_of(problem.state.now or calendar.first_hour)) // 60 + 2, calendar.start_of(1))
    return bool((conditions.calm(team.vessel, team.place) & conditions.working_hours[team.vessel])[hours].any())


def _outage(vessel: int, problem: Problem) -> Span | None:
    """The vessel's present outage, or else its next one today. None if it has neither."""
    outage = problem.state.outage(vessel, problem.state.now or problem.calendar.first_hour)
    return outage if outage and outage[0] < day_end(problem.study, problem.state.day) else None


def _outside_the_weather_limits(to_come: Trip, problem: Problem) -> Iterator[str]:
    """Alerts for the rest of a trip that the forecast puts outside its vessel's limits.

    A vessel that stays offshore needs its limits only while it has crews on a turbine.
    """
    study = problem.study
    conditions = problem.conditions
    hours = problem.calendar.hours_touched
    vessel = study.fleet[to_come.vessel]
    back = to_come.back or to_come.departure
    if vessel.needs_one_window:
        if (
            study.travels(to_come.vessel)
            and not conditions.limits.passage_ok[to_come.vessel, hours(to_come.departure, back)].all()
        ):
            yield (
                f"{vessel.name} cannot be {words_for(vessel).home} before {clock(back, study)}, and the forecast is "
                "outside its limits before then. Tell the master now."
            )
        return
    for stop, start, end in crews_out(to_come, problem.resources):
        if not conditions.calm(to_come.vessel, stop.place, hours(start, end)).all():
            yield (
                f"{vessel.name} cannot fetch {crews_in_words(stop.crews, study)} from "
                f"{study.farm.places[stop.place]} before {clock(stop.time, study)}, and the forecast is outside its "
                "limits before then. Tell the master and the crews now."
            )


def _past_its_time(trip: Trip, back: datetime, trips: Sequence[Trip], problem: Problem) -> Iterator[str]:
    """Alerts for a trip that is back after its vessel goes out of service, or after its crews' shift ends."""
    study = problem.study
    vessel = problem.study.fleet[trip.vessel]
    if (outage := _outage(trip.vessel, problem)) and trip.departure < outage[0] < back <= outage[1]:
        yield (
            f"{vessel.name} is out from {clock(outage[0], study)}, but cannot be {words_for(vessel).home} before "
            f"{clock(back, study)}."
        )
    due_back = {crew: problem.due_back(each) for each in trips for crew in each.crews}
    if late := [crew for crew in trip.aboard_at_the_end if back > due_back[crew]]:
        yield (
            f"{vessel.name} brings {crews_in_words(late, study)} back at {clock(back, study)}, after the end of "
            "the shift. No earlier way home was found."
        )


def _past_its_seats_or_reach(trip: Trip, now: datetime, problem: Problem) -> Iterator[str]:
    """Alerts for a trip that brings back more crews than it has seats, or leaves a crew out of reach."""
    study = problem.study
    vessel = problem.study.fleet[trip.vessel]
    reach_minutes = problem.resources.max_reach_minutes
    aboard = trip.aboard_at_the_end
    if len(aboard) > vessel.crew_seats and study.travels(trip.vessel):
        yield (
            f"{vessel.name} brings {crews_in_words(aboard, study)} back, though the study now gives it seats for "
            f"{vessel.crew_seats}. It had room for them when it left. Tell the master now."
        )
    if not (reach_minutes and problem.resources.routed):
        return
    landed: dict[int, int] = {}  # the place of each crew that is on a turbine
    for stop in trip.stops:
        if stop.drops_off:
            landed |= dict.fromkeys(stop.crews, stop.place)
        else:
            landed = {crew: place for crew, place in landed.items() if crew not in stop.crews}
        places = np.array([stop.place, *landed.values()])
        minutes_to_crews = leg_minutes(problem.resources.terms(trip.vessel), places, problem.resources)[0, 1:]
        far = [crew for crew, minutes in zip(landed, minutes_to_crews, strict=True) if minutes > reach_minutes]
        if far and stop.time >= now:
            yield (
                f"{vessel.name} is more than {reach_minutes:g} minutes from {crews_in_words(far, study)} at "
                f"{clock(stop.time, study)}, to fetch others. Tell the master and the crews now."
            )
            return


def left_on_turbines(not_back: Mapping[int, NotBack], study: Study) -> Iterator[str]:
    """Alerts for the crews that an earlier day has not fetched."""
    for (day, place, _), crews in _by_place(not_back):
        if place:
            yield (
                f"There is no return on record for {crews_in_words(crews, study)}, left on {place} on {day}. Make "
                "sure that they are safe, and enter back in the log. Until then they are given no trip."
            )


def still_aboard(not_back: Mapping[int, NotBack], study: Study) -> Iterator[str]:
    """Notes for the crews with no return on record since their vessel went out of service."""
    for (day, place, vessel), crews in _by_place(not_back):
        if not place:
            yield (
                f"There is no return on record for {crews_in_words(crews, study)}, aboard {vessel} since it went "
                f"out of service on {day}. Enter back in the log, for them or for {vessel}. Until then they are given "
                "no trip."
            )


def _by_place(not_back: Mapping[int, NotBack]) -> Iterable[tuple[tuple[date, str | None, str], list[int]]]:
    """The crews that are not back, as indices from 0, grouped by day, place and vessel."""
    crews = defaultdict(list)
    for crew, where in sorted(not_back.items()):
        crews[where.day, where.place, where.vessel].append(crew - 1)
    return crews.items()
