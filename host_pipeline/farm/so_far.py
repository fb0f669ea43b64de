"""A day that has begun: the issued trips as far as they have been followed, and those joined to the rest of the day."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import takewhile

from host_pipeline.conditions.calendar import HOUR, MINUTE, first_hour_of
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.state import Absence, Team, is_out
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class News:
    """How the day is known to differ from the issued plan."""

    absences: Sequence[Absence]
    work_ended: Mapping[str, datetime]  # by order: it was reported done, or put on hold
    finishes_at: Mapping[str, datetime]  # by order: by the hours that were reported left, if work goes on


@dataclass(frozen=True)
class Stay:
    """A team's time on a turbine, in some trips."""

    team: Team
    dropped: datetime
    fetched: datetime | None
    fetched_by: int | None  # a vessel
    visits: tuple[Visit, ...]


def stays_of(trips: Sequence[Trip], transfer_minutes: Sequence[int]) -> Iterator[Stay]:
    """Crews that are landed together are one team if they share any work. The minutes of a transfer are by vessel."""
    pick_ups = sorted(
        ((stop, trip.vessel) for trip in trips for stop in trip.stops if not stop.drops_off),
        key=lambda each: each[0].time,
    )
    for trip in trips:
        for stop in (each for each in trip.stops if each.drops_off):
            landed, waiting = stop.time + transfer_minutes[trip.vessel] * MINUTE, list(stop.crews)
            while waiting:
                crews = {waiting[0]}
                later = (each for each in pick_ups if waiting[0] in each[0].crews and each[0].time > stop.time)
                pick_up, vessel = next(later, (None, None))
                there = [
                    visit
                    for visit in sorted(trip.visits, key=lambda visit: visit.span)
                    if stop.time <= visit.span[0] and (pick_up is None or visit.span[0] < pick_up.time)
                ]
                for _ in stop.crews:  # each round may find a further crew
                    crews |= {
                        crew for visit in there if crews & set(visit.crews) for crew in visit.crews if crew in waiting
                    }
                visits = tuple(visit for visit in there if crews & set(visit.crews))
                team = Team(stop.place, tuple(sorted(crews)), trip.vessel, landed)
                yield Stay(team, stop.time, pick_up.time if pick_up else None, vessel, visits)
                waiting = [crew for crew in waiting if crew not in crews]


def as_followed(issued: Sequence[Trip], now: datetime, news: News, study: Study) -> tuple[list[Trip], list[Team]]:
    """The trips up to now, and the teams that are on turbines. A trip has no `back` until it has left the farm."""
    trips = [trip for each in issued if (trip := _stops_so_far(each, now, news.absences))]
    trips = [replace(trip, back=None) if _may_go_on(trip, now, news, study) else trip for trip in trips]
    begun, teams = dict[str, Visit](), []
    for stay in stays_of(trips, [study.transfer_minutes(vessel) for vessel in range(len(study.fleet))]):
        planned = [
            visit
            for visit in stay.visits
            if visit.span[0] < now and set(visit.crews_on(stay.team.vessel)) <= set(stay.team.crews)
        ]
        under_way = None
        for visit in planned:
            end = _end_of(visit, news, may_overrun=stay.fetched is None and visit is planned[-1])
            if (minutes := (min(end, now) - visit.span[0]) // MINUTE) > 0:
                begun[visit.order.name] = replace(visit, minutes=minutes)
                under_way = begun[visit.order.name] if end > now else None
        if stay.fetched is None:
            teams.append(replace(stay.team, under_way=under_way))
    visits = [tuple(begun[each.order.name] for each in trip.visits if each.order.name in begun) for trip in trips]
    return [replace(trip, visits=own) for trip, own in zip(trips, visits, strict=True)], teams


def _may_go_on(trip: Trip, now: datetime, news: News, study: Study) -> bool:
    """A vessel that stays offshore is still at the farm after its last stop, and may use the rest of its shift."""
    day_ends = first_hour_of(trip.day + timedelta(1), study.farm.zone)
    shift_ends = min(trip.departure + (study.crews.max_shift_hours or 25) * HOUR, day_ends)
    is_in_service = not is_out(news.absences, now, vessel=trip.vessel)
    return study.fleet[trip.vessel].stays_offshore and now < shift_ends and is_in_service


def _stops_so_far(trip: Trip, now: datetime, absences: Sequence[Absence]) -> Trip | None:
    """A vessel that is out at one of its stops makes none from then on, and a crew that is out is not landed."""
    crews = tuple(crew for crew in trip.crews if not is_out(absences, trip.departure, crew=crew))
    if now <= trip.departure or is_out(absences, trip.departure, vessel=trip.vessel) or (trip.crews and not crews):
        return None
    made = list(
        takewhile(lambda stop: stop.time < now and not is_out(absences, stop.time, vessel=trip.vessel), trip.stops)
    )
    aboard, stayed_in_port, stops = set(crews), set(trip.crews) - set(crews), []
    for stop in made:
        if stop.drops_off:
            moved = tuple(crew for crew in stop.crews if crew in aboard and not is_out(absences, stop.time, crew=crew))
        else:
            moved = tuple(crew for crew in stop.crews if crew not in aboard | stayed_in_port)
        aboard ^= set(moved)
        if moved:
            stops.append(replace(stop, crews=moved))
    return replace(trip, crews=crews, stops=tuple(stops), back=trip.back if len(made) == len(trip.stops) else None)


def _end_of(visit: Visit, news: News, may_overrun: bool) -> datetime:
    """A visit that was to finish its order runs on, if its crews report more to do and have no other job."""
    start, end = visit.span
    if reported := news.finishes_at.get(visit.order.name):
        end = reported if may_overrun and visit.finishes else min(end, reported)
    absences = (each.start for each in news.absences if each.crew in visit.crews and each.end > start)
    return min(end, news.work_ended.get(visit.order.name, end), *absences)


def whole_day(so_far: Sequence[Trip], to_come: Sequence[Trip]) -> list[Trip]:
    """Each trip to come goes on from that vessel's trip so far, if it is at sea, and so does work that is under way."""
    going_on = {visit.order.name: visit for trip in to_come for visit in trip.visits}
    begun = {visit.order.name for trip in so_far for visit in trip.visits}
    trips = [replace(trip, visits=tuple(_whole_visit(each, going_on) for each in trip.visits)) for trip in so_far]
    sailed = {crew for trip in so_far for crew in trip.crews}
    for trip in to_come:
        visits = tuple(visit for visit in trip.visits if visit.order.name not in begun)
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


def _whole_visit(begun: Visit, going_on: Mapping[str, Visit]) -> Visit:
    rest = going_on.get(begun.order.name)
    return begun if rest is None else replace(begun, minutes=begun.minutes + rest.minutes, finishes=rest.finishes)
