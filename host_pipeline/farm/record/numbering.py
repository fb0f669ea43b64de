"""Conversion between the record's trips and a planner's, which number vessels, places and crews from 0."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date

from host_pipeline.farm.activities import Stop, Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.record.issued import IssuedStop, IssuedTrip, IssuedVessel, IssuedVisit, Remarks
from host_pipeline.study.settings import Study


def issued_vessels(study: Study, day: date) -> tuple[IssuedVessel, ...]:
    return tuple(
        IssuedVessel(
            each.name,
            each.on(day).passage_minutes,
            study.travels(at),
            each.stays_offshore,
            each.launched_from,
            study.transfer_minutes(at),
            each.shift.name,
        )
        for at, each in enumerate(study.fleet)
    )


def issued_trip(trip: Trip, study: Study) -> IssuedTrip:
    stops = tuple(
        IssuedStop(stop.time, study.farm.places[stop.place], stop.drops_off, _from_1(stop.crews)) for stop in trip.stops
    )
    vessel = study.fleet[trip.vessel]
    left_early = _from_1(trip.left_early)
    return IssuedTrip(vessel.name, _from_1(trip.crews), trip.departure, trip.back, stops, left_early, vessel.shift.name)


def issued_visit(visit: Visit, minutes_before: int, was_started: bool, remarks: Remarks, study: Study) -> IssuedVisit:
    return IssuedVisit(
        visit.order.name,
        study.farm.places[visit.order.place],
        visit.day,
        *visit.span,
        finishes=visit.finishes,
        crews=_from_1(visit.crews),
        vessels=tuple(study.fleet[vessel].name for vessel in visit.vessels),
        minutes_before=minutes_before,
        was_started=was_started,
        remarks=remarks,
        cable=visit.order.asset.name if visit.order.asset.is_cable else None,
        pauses=visit.pauses,
        shift=study.fleet[visit.vessels[0]].shift.name if visit.vessels else None,
    )


def unknown_names(trip: IssuedTrip, day: date, study: Study) -> set[str]:
    """The trip's vessel, shift, places and crews that the study no longer has, in words."""
    crews = {*trip.crews, *(crew for stop in trip.stops for crew in stop.crews)}
    shift = next((each for each in study.all_shifts if each.name == trip.shift), None)
    has_its_shift = shift is not None and (shift.name is None or shift.span(day, study.farm.zone)[0] <= trip.departure)
    unknown = {trip.vessel} - set(study.vessel_numbers)
    if not has_its_shift:
        unknown.add(f"the {trip.shift} shift's hours" if trip.shift else "trips outside any shift")
    unknown |= {stop.place for stop in trip.stops} - set(study.farm.places)
    unknown |= {f"crew {crew}" for crew in crews if crew > study.crews.count}
    return unknown


def numbered_trips(
    day: date, trips: Iterable[IssuedTrip], visits: Iterable[IssuedVisit], orders: Mapping[str, Order], study: Study
) -> tuple[Trip, ...]:
    """The issued trips as a planner's, less those with a name that the study no longer has.

    Each visit goes with the trips that land its crews.
    """
    vessels = {(vessel.name, vessel.shift.name): at for at, vessel in enumerate(study.fleet)}
    known = [trip for trip in trips if not unknown_names(trip, day, study)]
    numbered: list[tuple[Visit, list[IssuedTrip]]] = []
    for visit in visits:
        has_its_vessels = all((name, visit.shift) in vessels for name in visit.vessels)
        landing_trips = _landed_by(visit, known) if has_its_vessels else []
        if landing_trips:
            numbered.append((_numbered_visit(visit, orders, vessels, study), landing_trips))

    def numbered_trip(trip: IssuedTrip) -> Trip:
        vessel = vessels[trip.vessel, trip.shift]
        crews = _from_0(trip.crews)
        places = study.farm.places
        stops = tuple(
            Stop(each.time, places.index(each.place), each.drops_off, _from_0(each.crews)) for each in trip.stops
        )
        own = tuple(visit for visit, landed_by in numbered if trip in landed_by)
        return Trip(day, vessel, crews, trip.departure, trip.back, stops, own, _from_0(trip.left_early))

    return tuple(sorted(map(numbered_trip, known), key=lambda trip: (trip.vessel, trip.departure)))


def _landed_by(visit: IssuedVisit, trips: Sequence[IssuedTrip]) -> list[IssuedTrip]:
    """The trip that last landed each of the visit's crews at its place. Empty if a crew has none.

    Another vessel may fetch the crew.
    """
    there = [
        (stop, trip)
        for trip in trips
        for stop in trip.stops
        if stop.drops_off and stop.place == visit.place and stop.time <= visit.start
    ]
    last = {crew: trip for stop, trip in sorted(there, key=lambda each: each[0].time) for crew in stop.crews}
    return [last[crew] for crew in visit.crews] if set(visit.crews) <= set(last) else []


def _numbered_visit(
    visit: IssuedVisit, orders: Mapping[str, Order], vessels: Mapping[tuple[str, str | None], int], study: Study
) -> Visit:
    """The issued visit as a planner's.

    It stays where it was planned, also if its order has moved. An order that is no longer open gets a stand-in.
    """
    asset = study.farm.assets.get(visit.asset, study.farm.assets[visit.place])
    if (order := orders.get(visit.order)) is None:
        work = replace(study.work_of(None, failed=False), crews=len(visit.crews))
        order = Order(visit.order, asset, work, visit.minutes, visit.minutes)
    own_vessels = tuple(vessels[name, visit.shift] for name in visit.vessels)
    return Visit(
        replace(order, asset=asset),
        visit.day,
        visit.start,
        visit.minutes,
        visit.finishes,
        group=own_vessels[0],
        crews=_from_0(visit.crews),
        vessels=own_vessels,
        pauses=visit.pauses,
    )


def _from_1(crews: Iterable[int]) -> tuple[int, ...]:
    return tuple(crew + 1 for crew in crews)


def _from_0(crews: Iterable[int]) -> tuple[int, ...]:
    return tuple(crew - 1 for crew in crews)
