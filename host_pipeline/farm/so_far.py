"""A day that has begun: the teams' stays on turbines, and the trips so far joined to the rest of the day."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.state import FarmState, Team

VisitKey = tuple[str, datetime | None]  # a visit's order and start, which stay as they are once it has begun


@dataclass(frozen=True)
class Stay:
    """A team's time on a turbine, from its drop-off to its pick-up, as read from trips."""

    team: Team
    dropped: datetime
    fetched: datetime | None  # None if none of the trips picks it up
    fetched_by: int | None  # the vessel that picks it up
    visits: tuple[Visit, ...]


def stays_of(trips: Sequence[Trip], transfer_minutes: Sequence[int]) -> Iterator[Stay]:
    """The stays in the trips. Crews that are landed together are one team if they share any work.

    `transfer_minutes` is by vessel.
    """
    pick_ups = sorted(
        ((stop, trip.vessel) for trip in trips for stop in trip.stops if not stop.drops_off),
        key=lambda each: each[0].time,
    )
    for trip in trips:
        for stop in (each for each in trip.stops if each.drops_off):
            landed = stop.time + transfer_minutes[trip.vessel] * MINUTE
            waiting = list(stop.crews)
            while waiting:
                crews = {waiting[0]}
                later = (each for each in pick_ups if waiting[0] in each[0].crews and each[0].time > stop.time)
                pick_up, vessel = next(later, (None, None))
                there = [
                    visit
                    for visit in sorted(trip.visits, key=lambda visit: visit.span)
                    if stop.time <= visit.span[0] and (pick_up is None or visit.span[0] < pick_up.time)
                ]
                for _ in stop.crews:  # each round may find a further crew that shares work with the team
                    shared = [visit for visit in there if crews & set(visit.crews)]
                    crews |= {crew for visit in shared for crew in visit.crews if crew in waiting}
                visits = tuple(visit for visit in there if crews & set(visit.crews))
                team = Team(stop.place, tuple(sorted(crews)), trip.vessel, landed)
                yield Stay(team, stop.time, pick_up.time if pick_up else None, vessel, visits)
                waiting = [crew for crew in waiting if crew not in crews]


def whole_day(state: FarmState, to_come: Sequence[Trip]) -> list[Trip]:
    """The day's trips from start to end: the state's trips so far, joined to those to come.

    A trip to come goes on from its vessel's trip so far, if the vessel is at sea. So does work that is under way.
    """
    rests = rests_under_way(state, to_come)

    def whole(begun: Visit) -> Visit:
        rest = rests.get((begun.order.name, begun.start))
        return begun.continued_by(rest) if rest else begun

    trips = [replace(trip, visits=tuple(map(whole, trip.visits))) for trip in state.so_far]
    sailed = {crew for trip in state.so_far for crew in trip.crews}
    for trip in to_come:
        visits = tuple(visit for visit in trip.visits if visit not in rests.values())
        at = next((at for at, each in enumerate(trips) if each.vessel == trip.vessel and each.back is None), None)
        if at is None:
            trips.append(replace(trip, visits=visits))
        else:
            before = trips[at]
            # A vessel that arrives at once may take further crews out.
            landed = {crew for stop in trip.stops if stop.drops_off for crew in stop.crews}
            crews = tuple(sorted({*before.crews, *landed - sailed}))
            trips[at] = replace(
                before, crews=crews, back=trip.back, stops=before.stops + trip.stops, visits=before.visits + visits
            )
    return sorted(trips, key=lambda trip: (trip.vessel, trip.departure))


def rests_under_way(state: FarmState, to_come: Sequence[Trip]) -> dict[VisitKey, Visit]:
    """What the trips to come add to each visit that is under way. Another team's visit to the order adds nothing."""
    return {
        (begun.order.name, begun.start): rest
        for begun in (team.under_way for team in state.teams_out if team.under_way)
        for trip in to_come
        for rest in trip.visits
        if rest.order.name == begun.order.name and not set(rest.crews).isdisjoint(begun.crews)
    }


def visits_of(trips: Iterable[Trip]) -> list[Visit]:
    """The visits of the trips, in the trips' order. A visit whose crews come from two vessels is listed once."""
    return list({(visit.order.name, visit.start): visit for trip in trips for visit in trip.visits}.values())
