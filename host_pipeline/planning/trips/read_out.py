"""Reads trips back from a draft of the search."""

from dataclasses import replace

from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.planning.chances import visit_chance
from host_pipeline.planning.trips.records import NONE, Draft
from host_pipeline.planning.trips.sea import Chart
from host_pipeline.planning.trips.search import sailing


def trips_of(draft: Draft, chart: Chart) -> list[Trip]:
    return [_trip(draft, chart, vessel) for vessel in sailing(draft)]


def _trip(draft: Draft, chart: Chart, vessel: int) -> Trip:
    calendar, record = chart.conditions.calendar, draft.trips[vessel]
    departure, back = calendar.moment_at(int(record["departure"])), calendar.moment_at(int(record["back"]))
    aboard = tuple((draft.carriers == vessel).nonzero()[0].tolist())
    trip, stops = Trip(calendar.first_day, vessel, aboard, departure, back, stops=()), list[Stop]()
    visits_of: dict[int, tuple[Visit, ...]] = {}
    for call in draft.routes[vessel, : record["stops"]]:
        stay = int(call["stay"])
        team = tuple(draft.teams[stay, : draft.visits["team_size"][stay]].tolist())
        if not call["picks_up"]:
            visits_of[stay] = _visits(draft, chart, stay, team, trip)
        visits = visits_of[stay]
        if call["shares_transfer"]:
            before = stops.pop()
            team, visits = before.crews + team, before.visits + visits
        time = calendar.moment_at(int(call["minute"]))
        stops.append(Stop(time, visits[0].order.place, not call["picks_up"], tuple(sorted(team)), visits))
    return replace(trip, stops=tuple(stops))


def _visits(draft: Draft, chart: Chart, stay: int, team: tuple[int, ...], trip: Trip) -> tuple[Visit, ...]:
    problem, visits, job = chart.costing.problem, [], stay
    while job != NONE:
        order, record = problem.orders[chart.tasks[job]], draft.visits[job]
        minutes, crews = int(record["end"] - record["start"]), tuple(sorted(team[: order.work.crews]))
        visit = Visit(
            order,
            trip.day,
            start=chart.conditions.calendar.moment_at(int(record["start"])),
            minutes=minutes,
            finishes=minutes == order.minutes_left,
            group=trip.vessel,
            crews=crews,
            vessels=(trip.vessel,) * len(crews),
        )
        visits.append(replace(visit, chance=visit_chance(visit, trip.vessel, (trip.departure, trip.back), problem)))
        job = int(record["next_job"])
    return tuple(visits)
