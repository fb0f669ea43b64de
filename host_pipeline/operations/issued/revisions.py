"""Whether a replan is a new revision, and what it changes for each vessel and crew."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from host_pipeline.farm.fleet.vessel_words import words_for
from host_pipeline.farm.record.issued import Difference, IssuedPlan, IssuedStop, IssuedTrip
from host_pipeline.study.fleet import Vessel, label_of
from host_pipeline.study.settings import Study


def essentials(plan: IssuedPlan) -> list[list[str]]:
    """What a plan asks of everyone, in a form that can be compared.

    Reasons, chances and costs are left out, since they may change within a revision.
    """
    parts: list[list[tuple[object, ...]]] = [
        [
            (each.order, each.place, each.start, each.end, each.crews, each.vessels, each.finishes)
            for each in plan.visits
        ],
        [(each.vessel, each.crews, each.departure, each.back, each.aboard_at_the_end) for each in plan.routed_trips],
        [(trip.vessel, *vars(stop).values()) for trip in plan.routed_trips for stop in trip.stops],
        [(each.order, each.day) for each in plan.later],
        [(each,) for each in (*plan.bookings, *plan.calls, plan.alerts)],
    ]
    return [sorted(" ".join(map(str, row)) for row in part) for part in parts]


def as_revision(plan: IssuedPlan, issued: IssuedPlan | None, study: Study) -> IssuedPlan:
    """The plan with its revision number, its time and its differences from the issued plan.

    A replan that changes nothing keeps those of the issued plan. A trial, whose study has `changes`, never does.
    """
    if issued is None:
        return plan
    if not study.changes and essentials(plan) == essentials(issued):
        made_at = issued.made_at or plan.made_at
        return replace(plan, revision=issued.revision, made_at=made_at, differences=issued.differences)
    return replace(plan, revision=issued.revision + 1, differences=tuple(differences(issued, plan, study)))


def differences(before: IssuedPlan, after: IssuedPlan, study: Study) -> Iterator[Difference]:
    """What changes for each vessel and crew. A crew that changes vessel is listed under both."""
    yield from _charter_changes(before, after)
    for vessel in study.fleet:
        yield from (
            Difference(vessel.name, None, text, vessel.shift.name)
            for text in _vessel_changes(vessel, before, after, study)
        )
        for crew in sorted(_crews_of(vessel, before) | _crews_of(vessel, after)):
            changes = _crew_changes(crew, vessel, before, after, study.farm.zone)
            yield from (Difference(vessel.name, crew, text, vessel.shift.name) for text in changes)


def _charter_changes(before: IssuedPlan, after: IssuedPlan) -> Iterator[Difference]:
    """The changes to the days on site of the vessels that are hired in both plans."""

    def days_on_site(plan: IssuedPlan) -> dict[str, str]:
        hired = (call for call in plan.calls if call.status in ("called", "on site") and call.first_day)
        return {call.vessel: f"from {call.first_day} to about {call.last_day}" for call in hired}

    old = days_on_site(before)
    for vessel, days in days_on_site(after).items():
        if old.get(vessel, days) != days:
            yield Difference(vessel, None, f"is on site {days}, was {old[vessel]}")


def _clock(moment: datetime, zone: ZoneInfo) -> str:
    return f"{moment.astimezone(zone):%H:%M}"


def _trips(vessel: Vessel, plan: IssuedPlan) -> list[IssuedTrip]:
    return [trip for trip in plan.routed_trips if (trip.vessel, trip.shift) == (vessel.name, vessel.shift.name)]


def _stops(vessel: Vessel, plan: IssuedPlan) -> set[IssuedStop]:
    return {stop for trip in _trips(vessel, plan) for stop in trip.stops}


def _crews_of(vessel: Vessel, plan: IssuedPlan) -> set[int]:
    working = {
        crew
        for each in plan.visits
        for crew, its in zip(each.crews, each.vessels, strict=True)
        if (its, each.shift) == (vessel.name, vessel.shift.name)
    }
    carried = {crew for trip in _trips(vessel, plan) for crew in trip.crews}
    return working | carried | {crew for stop in _stops(vessel, plan) for crew in stop.crews}


def _vessel_changes(vessel: Vessel, before: IssuedPlan, after: IssuedPlan, study: Study) -> Iterator[str]:
    words = words_for(vessel)
    zone = study.farm.zone
    old_crews = _crews_of(vessel, before)
    new_crews = _crews_of(vessel, after)
    # A vessel that has left to fetch a crew has none aboard yet.
    was_to_sail = bool(old_crews or _trips(vessel, before))
    sails = bool(new_crews or _trips(vessel, after))
    if not (was_to_sail and sails):
        if was_to_sail or sails:
            yield f"now {words.goes if sails else words.stays}"
        return
    for step, verb in (("departure", words.leaves), ("back", words.is_back)):
        old, new = (
            " and ".join(_clock(time, zone) for trip in _trips(vessel, plan) if (time := getattr(trip, step)))
            for plan in (before, after)
        )
        if old == new:
            continue
        if new:
            yield f"{verb} at {new}, was {old or 'not planned'}"
        else:
            yield "is out of service, and makes no further stop"
    if old_crews != new_crews:
        carries = f"crews {study.crews.labels(sorted(new_crews))}" if new_crews else "no crew"
        yield f"carries {carries}, was {study.crews.labels(sorted(old_crews)) or 'none'}"
    is_out_of_service = any(trip.back is None for trip in _trips(vessel, after))
    if not is_out_of_service and (differing := _stops(vessel, before) ^ _stops(vessel, after)):
        yield f"has other stops from {_clock(min(stop.time for stop in differing), zone)} on"


def _crew_changes(crew: int, vessel: Vessel, before: IssuedPlan, after: IssuedPlan, zone: ZoneInfo) -> Iterator[str]:
    def work(plan: IssuedPlan) -> dict[str, str]:
        by_order: defaultdict[str, list[str]] = defaultdict(list)
        for each in (visit for visit in plan.visits if crew in visit.crews):
            by_order[each.order].append(f"{_clock(each.start, zone)}-{_clock(each.end, zone)} on {each.place}")
        return {order: " and ".join(visits) for order, visits in by_order.items()}

    def last_pick_up(plan: IssuedPlan) -> str | None:
        stops = ((stop, trip.vessel) for trip in plan.routed_trips for stop in trip.stops)
        own = [(stop.time, its) for stop, its in stops if crew in stop.crews and not stop.drops_off]
        return f"{max(own)[1]} at {_clock(max(own)[0], zone)}" if own else None

    old_vessel, new_vessel = (
        next((label_of(trip.vessel, trip.shift) for trip in plan.routed_trips if crew in trip.crews), None)
        for plan in (before, after)
    )
    if old_vessel != new_vessel:
        sails = f"sails with {new_vessel}" if new_vessel else words_for(vessel).crew_stays
        yield f"{sails}, was {old_vessel}" if old_vessel else sails
    old = work(before)
    new = work(after)
    for order in old | new:
        if order not in new:
            yield f"{order} dropped, was {old[order]}"
        elif old.get(order) != new[order]:
            yield f"{order} now {new[order]}, was {old[order]}" if order in old else f"{order} added, {new[order]}"
    was = last_pick_up(before)
    now = last_pick_up(after)
    if now and was and now != was:
        yield f"is last fetched by {now}, was {was}"
