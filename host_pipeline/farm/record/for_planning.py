"""From the record and the orders as they are described, to the state that a planner is given."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

from host_pipeline.conditions.calendar import HOUR, first_hour_of
from host_pipeline.conditions.working_day import day_end, day_of_shift
from host_pipeline.errors import InputError
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.charters import fixed_charters
from host_pipeline.farm.orders import Lock, Order
from host_pipeline.farm.record.events import Entry
from host_pipeline.farm.record.following import DaySoFar, as_followed
from host_pipeline.farm.record.instructions import Out, day_of
from host_pipeline.farm.record.issued import IssuedPlan, IssuedVisit
from host_pipeline.farm.record.numbering import numbered_trips, unknown_names
from host_pipeline.farm.record.progress import after_visit, as_reported, follows_work, is_on_record
from host_pipeline.farm.record.state import NotBack, Record
from host_pipeline.farm.record.whereabouts import crews_after
from host_pipeline.farm.so_far import stays_of
from host_pipeline.farm.state import Absence, FarmState, Team, kept_away_with
from host_pipeline.farm.tasks import may_change_hands
from host_pipeline.study.sections.shifts import Shift
from host_pipeline.study.settings import Study

Orders = dict[str, Order]


@dataclass(frozen=True, eq=False)
class DayStanding:
    """What the record says of one day: a planner's state, the crews that are not back and the unrecorded visits."""

    state: FarmState  # with every open order, also those that are not due for long
    at_day_start: tuple[Order, ...]  # the orders that are open or have had a visit today, as they stood before it
    not_back: Mapping[int, NotBack]  # by crew, from earlier days
    # Visits of earlier days, of which neither the log nor the export says what became of them.
    unrecorded: Sequence[IssuedVisit] = ()
    visited_before: frozenset[str] = frozenset()  # the orders that had a visit on an earlier day
    so_far: DaySoFar | None = None
    moved: Sequence[IssuedVisit] = ()  # visits that were begun today at another place than their order has now


def standing_on(
    day: date, now: datetime | None, record: Record, described: Mapping[str, Order], study: Study
) -> DayStanding:
    """What the record says of `day`, as of `now`.

    `now` is None until the day has begun. `described` are the orders as their source has them, in their order.

    Until an earlier day's shift is over, its visits that have no record count as done. Then only records count.
    """
    log = record.instructions
    issued = record.plans.get(day)
    time = record.time or first_hour_of(day, record.zone)
    earlier = {
        plan.day: as_followed(plan, plan.ends, log) for _, plan in sorted(record.plans.items()) if plan.day < day
    }
    before: defaultdict[str, list[IssuedVisit]] = defaultdict(list)
    crews = crews_after(day - timedelta(1), record, time)
    for visit in (*record.last_visits.values(), *(visit for each in earlier.values() for visit in each.visits)):
        before[visit.order].append(visit)

    so_far = as_followed(issued, now, log, _stopped(issued, described)) if issued and now else None
    today: defaultdict[str, list[IssuedVisit]] = defaultdict(list)
    for visit in so_far.visits if so_far else ():
        today[visit.order].append(visit)
    orders = {
        name: _on_record(order, [*before.get(name, ()), *today.get(name, ())], record, study)
        for name, order in described.items()
    }
    unrecorded = _unrecorded(before, orders, record, study)
    for visit in (each for each in unrecorded if not record.is_over(each, time)):
        orders[visit.order] = after_visit(orders[visit.order], visit, log.reports.get(visit.order))

    not_back = {crew: where for crew, where in crews.items() if isinstance(where, NotBack)}
    vessels = study.vessel_numbers
    day_before = day - timedelta(1)
    yesterday = earlier.get(day_before)
    trips_before = numbered_trips(day_before, yesterday.trips, yesterday.visits, orders, study) if yesterday else ()
    next_days_trips = _begun_on(day + timedelta(1), now, so_far, record, study) if study.shifts else ()
    state = FarmState(
        day,
        tuple(order for order in orders.values() if order.minutes_left > 0),
        frozenset((its_day, vessels[name]) for its_day, name in record.booked),
        off_shift={
            crew - 1: back for crew, back in crews.items() if isinstance(back, datetime) and crew <= study.crews.count
        },
        absences=(*_absences(day, record, not_back, so_far, study), *_ways_home(earlier, record, study)),
        now=now,
        issued=numbered_trips(day, issued.trips, issued.visits, orders, study) if issued else (),
        day_before=trips_before,
        other_trips=(*trips_before, *next_days_trips) if study.shifts else (),
    )
    at_day_start = tuple(order for order in orders.values() if order.minutes_left > 0 or order.name in today)
    standing = DayStanding(state, at_day_start, not_back, unrecorded, frozenset(before), so_far)
    return _with_the_day_so_far(standing, issued, so_far, orders, record, study) if issued and so_far else standing


def _begun_on(
    next_day: date, now: datetime | None, so_far: DaySoFar | None, record: Record, study: Study
) -> tuple[Trip, ...]:
    """The next day's trips that have left port by now, as far as they are planned, while a night is still replanned.

    A vessel that the night still has at sea has not left, whatever the next day's plan says.
    """
    plan = record.plans.get(next_day)
    if now is None or plan is None:
        return ()
    still_at_sea = {trip.vessel for trip in so_far.trips if trip.back is None} if so_far else set()
    whole_day = as_followed(plan, plan.ends, record.instructions)
    begun = [trip for trip in whole_day.trips if trip.departure < now and trip.vessel not in still_at_sea]
    return numbered_trips(next_day, begun, (), {}, study)


def _stopped(issued: IssuedPlan, described: Mapping[str, Order]) -> set[str]:
    """The orders of the plan's visits that are closed or held in the export, or take more crews than were sent."""
    stopped = set()
    for visit in issued.visits:
        order = described.get(visit.order)
        if order is None or order.hold_on(issued.day) or order.work.crews > len(visit.crews):
            stopped.add(visit.order)
    return stopped


def _on_record(order: Order, visits: Sequence[IssuedVisit], record: Record, study: Study) -> Order:
    """The order with the holds, the lock and the progress that are on record. One that is done has no minutes left."""
    log = record.instructions
    name = order.name
    if name in record.minutes_left:
        order = replace(order, minutes_left=record.minutes_left[name], started=True)
    if name in log.holds:
        order = replace(order, holds=(*order.holds, *(each.hold for each in log.holds[name])))
    entry = log.locks.get(name)
    lock = _lock(entry, study) if entry else None
    if entry and lock:
        pinned = order.pinned
        if entry.start:
            pinned = day_of_shift(study, entry.start) if entry.has_time else day_of(entry.start, record.zone)
        order = replace(order, pinned=pinned, lock=lock)
    if report := log.reports.get(name):
        minutes_left = study.planned_minutes(report.hours) if report.hours else 0
        is_after_work = (
            _had_its_vessel(order, report, record, study)
            if order.is_heavy
            else follows_work(report, minutes_left, visits)
        )
        order = as_reported(order, minutes_left, is_after_work)
    return order


def _lock(entry: Entry, study: Study) -> Lock | None:
    """The lock that the entry sets. None if the study does not have its vessel or its crew."""
    if (entry.vessel and entry.vessel not in study.vessel_numbers) or (entry.crew or 0) > study.crews.count:
        return None
    vessel = study.vessel_numbers[entry.vessel] if entry.vessel else None
    return Lock(entry.start if entry.has_time else None, vessel, entry.crew - 1 if entry.crew else None)


def _had_its_vessel(order: Order, report: Entry, record: Record, study: Study) -> bool:
    """Whether a heavy order's vessel was on site by the day of the report.

    Heavy work has no visits in a plan, so only this tells whether the work can have begun.
    """
    vessel = study.called[order.work.called_vessel or 0]
    log = record.instructions
    day = day_of(report.entered, record.zone)
    if call := log.call_at(vessel.name, report.entered):
        return (call.first_day or call.called + timedelta(vessel.mobilization_days)) <= day
    release = log.releases.get(vessel.name)
    return bool(fixed_charters(vessel, day, 1)) or (release is not None and day_of(release.entered, record.zone) >= day)


def _is_elsewhere(visit: IssuedVisit, order: Order, study: Study) -> bool:
    """Whether the visit was to another of the farm's places than its order has now."""
    return study.farm.places[order.place] != visit.place and visit.place in study.farm.places


def _unrecorded(
    before: Mapping[str, Sequence[IssuedVisit]], orders: Orders, record: Record, study: Study
) -> list[IssuedVisit]:
    """The earlier visits to open orders whose outcome is not on record, in the order of their days."""
    log = record.instructions
    unrecorded = []
    for name, visits in before.items():
        order = orders.get(name)
        if order is None or order.minutes_left <= 0:
            continue
        for visit in visits:
            if _is_elsewhere(visit, order, study):
                continue
            plan = record.plans.get(visit.day)
            if not is_on_record(visit, plan, order, log.reports.get(name), record.listed.get(name)):
                unrecorded.append(visit)
    return sorted(unrecorded, key=lambda visit: visit.day)


def _absences(
    day: date, record: Record, not_back: Mapping[int, NotBack], so_far: DaySoFar | None, study: Study
) -> tuple[Absence, ...]:
    """The log's absences, and one for the day for each crew that is not back or was brought back by other means."""
    start = first_hour_of(day, record.zone)
    end = day_end(study, day)
    absences: list[Absence] = []
    for out in record.instructions.absences:
        if out.crew and out.crew <= study.crews.count:
            absences.append(Absence(None, out.crew - 1, out.start, out.end))
        for vessel in kept_away_with(out.vessel, study.fleet) if out.vessel else ():
            absences.append(Absence(vessel, None, out.start, _out_until(out, study.fleet[vessel].shift, day, record)))
    # A crew that the issued plan has taken out again may really be aboard, so it must still be fetched.
    at_sea = {crew for trip in so_far.trips for crew in trip.crews} if so_far else set()
    kept_in = dict.fromkeys(not_back.keys() - at_sea, start) | (so_far.back_by_other_means if so_far else {})
    absences += [Absence(None, crew - 1, since, end) for crew, since in kept_in.items() if crew <= study.crews.count]
    return tuple(absences)


def _out_until(out: Out, shift: Shift, day: date, record: Record) -> datetime:
    """The end of a vessel's absence for that shift.

    A vessel that is out for the day does not come back into service when its shift ends, to finish that shift.
    """
    midnight = first_hour_of(day + timedelta(1), record.zone)
    next_start = first_hour_of(day + timedelta(1), record.zone, shift.first_hour)
    return max(out.end, next_start) if not out.has_return and out.end >= midnight else out.end


def _ways_home(earlier: Mapping[date, DaySoFar], record: Record, study: Study) -> Iterator[Absence]:
    """An absence for the passage home of each vessel that an earlier day has left out of service at sea."""
    for day, followed in earlier.items():
        ends = min(record.plans[day].ends, first_hour_of(day + timedelta(1), record.zone, record.night_hours))
        for at, vessel in enumerate(study.fleet):
            who = vessel.name, None
            trip = next((each for each in followed.trips if each.vessel == vessel.name and not each.back), None)
            if trip and not any(
                each.is_stated and each.time > trip.departure for each in record.instructions.returns_of(who)
            ):
                own = (each.end for each in record.instructions.absences_of(who) if each.start < ends <= each.end)
                passage = vessel.on(day).passage_hours * HOUR
                yield from (Absence(at, None, end, end + passage) for end in own if passage)


def _with_the_day_so_far(
    standing: DayStanding, issued: IssuedPlan, so_far: DaySoFar, orders: Orders, record: Record, study: Study
) -> DayStanding:
    """The standing with the work that has been done today, and with where each vessel and crew is."""
    if unknown := sorted({name for trip in so_far.trips for name in unknown_names(trip, issued.day, study)}):
        raise InputError(
            f"{study.path}: the day is under way, and its plan has {', '.join(unknown[:5])}, which the study no longer "
            "has. Restore them until the day is over. To take a vessel or a crew out, use the log."
        )
    day = issued.day
    orders = dict(orders)
    tomorrow = issued.day + timedelta(1)
    moved = [each for each in so_far.visits if each.order in orders and _is_elsewhere(each, orders[each.order], study)]
    going_on = so_far.going_on - {visit.order for visit in moved}
    for visit in (each for each in so_far.visits if each.order in orders):
        order = orders[visit.order]
        if visit not in moved:
            order = after_visit(order, visit, record.instructions.reports.get(visit.order))
        if visit.order not in going_on and order.minutes_left:
            order = replace(order, minutes_left=study.planned_minutes(order.minutes_left / 60))
            if visit in moved or not may_change_hands(order, day, study):
                order = replace(order, earliest_start=max(order.earliest_start or day, tomorrow))
        orders[visit.order] = order
    still_open = {name: order for name, order in orders.items() if order.minutes_left > 0}
    # An order that has left the file may have been cancelled, so only a whole visit finishes it.
    last_starts = {visit.order: visit.start for visit in so_far.visits}
    visits = [
        replace(each, finishes=each.order not in still_open and each.start == last_starts[each.order])
        if each.order in orders
        else each
        for each in so_far.visits
    ]
    trips = numbered_trips(day, so_far.trips, visits, orders, study)
    under_way = [
        visit
        for trip in trips
        for visit in trip.visits
        if visit.order.name in going_on & still_open.keys() and visit.start == last_starts[visit.order.name]
    ]
    state = replace(
        standing.state,
        orders=tuple(still_open.values()),
        so_far=trips,
        teams_out=_teams_out(issued, so_far, under_way, orders, study),
    )
    return replace(standing, state=state, moved=moved)


def _teams_out(
    issued: IssuedPlan, so_far: DaySoFar, under_way: Sequence[Visit], orders: Orders, study: Study
) -> tuple[Team, ...]:
    """The teams that are on turbines now. Crews that are still to work together stay one team."""
    trips = numbered_trips(issued.day, so_far.trips, issued.visits, orders, study)
    teams = []
    for stay in stays_of(trips, [study.transfer_minutes(vessel) for vessel in range(len(study.fleet))]):
        crews = tuple(each for each in stay.team.crews if each + 1 in so_far.on_turbines)
        if stay.fetched is None and crews:
            at_it = (visit for visit in under_way if not set(visit.crews).isdisjoint(crews))
            teams.append(replace(stay.team, crews=crews, under_way=next(at_it, None)))
    return tuple(teams)
