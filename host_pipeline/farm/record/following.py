"""A day as far as its issued plan has been followed: as planned, unless the log or the work orders say otherwise."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.record.instructions import Held, Instructions, Out, Who
from host_pipeline.farm.record.issued import IssuedPlan, IssuedStop, IssuedTrip, IssuedVisit


@dataclass(frozen=True)
class DaySoFar:
    """What has happened on a day up to some moment."""

    # The trips that have left port, with the stops that have begun. One has no `back` until it has left the farm.
    trips: tuple[IssuedTrip, ...]
    visits: tuple[IssuedVisit, ...]  # those that have begun, each as far as it has got
    on_turbines: dict[int, IssuedStop]  # by crew: the stop that landed it
    going_on: frozenset[str]  # orders whose crews are at work, or can take it up again
    back_by_other_means: dict[int, datetime]  # by crew


@dataclass(frozen=True)
class _News:
    """What the log says of one day."""

    plan: IssuedPlan
    log: Instructions
    now: datetime
    stopped: Collection[str]  # orders whose work ends now

    def absences(self, who: Who) -> list[Out]:
        """The absences of a vessel or a crew. A daughter craft is also away when the vessel that launches it is."""
        vessel = who[0]
        mother = self.plan.mother_of(vessel) if vessel else None
        return self.log.absences_of(who) + (self.log.absences_of((mother, None)) if mother else [])

    def is_out(self, who: Who, moment: datetime) -> bool:
        return any(each.covers(moment) for each in self.absences(who))

    def holds_on(self, visit: IssuedVisit) -> list[Held]:
        """The holds on the visit's order that cover a day of its shift."""
        days = self.plan.shift(visit.shift).days
        return [each for each in self.log.holds.get(visit.order, ()) if any(map(each.hold.covers, days))]

    def stated_return(self, who: Who, after: datetime, before: datetime | None = None) -> datetime | None:
        """The time of return that the log states within those bounds, if any. A later line corrects an earlier one."""
        until = min(self.now, before or self.now)
        own = reversed(self.log.returns_of(who))
        stated = (each for each in own if each.is_stated and not each.is_for_an_earlier_day)
        times = (each.time for each in stated if each.day_of_trip in (None, self.plan.day))
        return next((time for time in times if after < time <= until), None)


@dataclass
class _Voyage:
    """A trip while it is being followed."""

    issued: IssuedTrip
    crews: tuple[int, ...]
    stated_back: datetime | None
    aboard: set[int]
    stops: list[IssuedStop] = field(default_factory=list)
    is_on_course: bool = True  # it has made every stop so far


def as_followed(plan: IssuedPlan, now: datetime, log: Instructions, stopped: Collection[str] = ()) -> DaySoFar:
    """The plan's day up to `now`, as planned unless the log says otherwise.

    `now` may lie in the future: given the plan's end, this says how the whole day will have gone.
    `stopped` are the orders that the export has closed or held, or that need more crews than were sent. The export does
    not say since when, so their work ends at `now`.
    """
    news = _News(plan, log, now, stopped)
    voyages = _voyages(news)
    crews_back: dict[int, datetime] = {}
    for voyage in voyages:
        for crew in voyage.crews:
            if stated := news.stated_return((None, crew), voyage.issued.departure):
                crews_back[crew] = stated
    landings = _make_stops(voyages, crews_back, news)
    trips = [_trip_so_far(voyage, news) for voyage in voyages]
    with_a_vessel = {
        crew: trip.back for trip in trips for crew in trip.aboard_at_the_end if trip.back and crew in crews_back
    }
    left_early = {crew for crew, time in crews_back.items() if crew not in with_a_vessel or time < with_a_vessel[crew]}
    trips = [replace(trip, left_early=tuple(sorted(left_early & set(trip.aboard_at_the_end)))) for trip in trips]
    on_turbines = {crew: stop for crew, stop, fetched in landings if fetched is None and crew not in crews_back}
    begun = [visit for visit in plan.visits if visit.start < now and _is_manned(visit, landings)]
    visits = []
    going_on = set()
    for visit in begun:
        is_still_there = _is_still_there(visit, begun, on_turbines)
        returns = [crews_back[crew] for crew in set(visit.crews) & set(crews_back)]
        end = min([_end_of(visit, news, is_still_there), *returns])
        so_far = _until(visit, min(end, now))
        if so_far.minutes > 0:
            is_stopped = visit.was_stopped_by_the_export or (visit.order in stopped and visit.end > now)
            visits.append(replace(so_far, was_stopped_by_the_export=is_stopped))
            if is_still_there and (end > now or _may_be_taken_up_again(so_far, news)):
                going_on.add(visit.order)
    return DaySoFar(tuple(trips), tuple(visits), on_turbines, frozenset(going_on), crews_back)


def _is_still_there(visit: IssuedVisit, begun: Sequence[IssuedVisit], on_turbines: dict[int, IssuedStop]) -> bool:
    """Whether the visit's crews are still on its turbine, and neither they nor its order have begun a later visit."""
    if not all(crew in on_turbines and on_turbines[crew].time <= visit.start for crew in visit.crews):
        return False
    later = (other for other in begun if other.start > visit.start)
    return not any(other.order == visit.order or set(other.crews) & set(visit.crews) for other in later)


def _voyages(news: _News) -> list[_Voyage]:
    """The trips whose vessel was in service as it was to leave, with those of their crews that were."""
    voyages = []
    for trip in sorted(news.plan.trips, key=lambda trip: trip.departure):
        crews = tuple(crew for crew in trip.crews if not news.is_out((None, crew), trip.departure))
        has_its_crews = crews or not trip.crews
        if trip.departure < news.now and has_its_crews and not news.is_out((trip.vessel, None), trip.departure):
            later = [each.departure for each in news.plan.trips if each.vessel == trip.vessel and each is not trip]
            next_departure = min((time for time in later if time > trip.departure), default=None)
            back = news.stated_return((trip.vessel, None), trip.departure, next_departure)
            voyages.append(_Voyage(trip, crews, back, set(crews)))
    return voyages


Landing = tuple[int, IssuedStop, datetime | None]  # a crew, its drop-off, and when it was fetched


def _make_stops(voyages: list[_Voyage], crews_back: dict[int, datetime], news: _News) -> list[Landing]:
    """Makes the stops of all voyages, which it changes, and returns each crew's landings.

    The stops are made in the order of time, since one vessel may fetch another's crews. A vessel that misses a stop
    makes none after it, nor a further trip. A crew that is out is not landed.
    """
    landed: dict[int, IssuedStop] = {}
    landings: list[Landing] = []
    departures = [(voyage.issued.departure, voyage, None) for voyage in voyages]
    stops = [(stop.time, voyage, stop) for voyage in voyages for stop in voyage.issued.stops]
    for time, voyage, stop in sorted([*departures, *stops], key=lambda step: step[0]):
        vessel = voyage.issued.vessel
        if stop is None:
            earlier = [each for each in voyages if each.issued.vessel == vessel and each.issued.departure < time]
            if any((_trip_so_far(each, news).back or news.plan.ends) > time for each in earlier):
                voyage.is_on_course = False
                voyages.remove(voyage)
            continue
        if time >= min(news.now, voyage.stated_back or news.now) or news.is_out((vessel, None), time):
            voyage.is_on_course = False
        if not voyage.is_on_course:
            continue
        at_sea = [crew for crew in stop.crews if crew not in crews_back or crews_back[crew] > time]
        if stop.drops_off:
            moved = tuple(crew for crew in at_sea if crew in voyage.aboard and not news.is_out((None, crew), time))
            landed |= dict.fromkeys(moved, stop)
        else:
            moved = tuple(crew for crew in at_sea if crew in landed and landed[crew].place == stop.place)
            for crew in moved:
                drop_off = landed.pop(crew)
                landings.append((crew, drop_off, time))
        voyage.aboard ^= set(moved)  # those dropped off leave the vessel, and those picked up join it
        if moved:
            voyage.stops.append(replace(stop, crews=moved))
    return [*landings, *((crew, stop, None) for crew, stop in landed.items())]


def _trip_so_far(voyage: _Voyage, news: _News) -> IssuedTrip:
    back = voyage.stated_back
    if back is None and voyage.is_on_course:
        back = _back(voyage.issued, news)
    return replace(voyage.issued, crews=voyage.crews, back=back, stops=tuple(voyage.stops), left_early=())


def _back(trip: IssuedTrip, news: _News) -> datetime | None:
    """The time at which a trip that has made all its stops is back. None if its vessel is still at sea."""
    vessel = news.plan.vessel_of(trip)
    who = (trip.vessel, None)
    if vessel.is_home_to_crews:  # it is still at the farm, and may use the rest of its shift
        shift_ends = min(trip.departure + news.plan.shift_minutes * MINUTE, news.plan.shift(trip.shift).end)
        is_last = not any(each.vessel == trip.vessel and each.departure > trip.departure for each in news.plan.trips)
        return None if is_last and news.now < shift_ends and not news.is_out(who, news.now) else trip.back
    return _after_breakdowns(trip, trip.back, news) if trip.back and vessel.has_route else trip.back


def _after_breakdowns(trip: IssuedTrip, back: datetime, news: _News) -> datetime | None:
    """The trip's time of return after its vessel's absences. None if one of them leaves it at sea.

    A vessel that is taken out ahead of time first gets home. One that breaks down loses the time that it is out.
    """
    vessel = news.plan.vessel_of(trip)
    passage = vessel.passage_minutes * MINUTE
    last_step = trip.stops[-1].time if trip.stops else trip.departure
    planned_back = back
    stood_until = last_step
    for out in sorted(news.absences((trip.vessel, None)), key=lambda each: (each.start, each.entry.entered)):
        is_known = news.plan.knew_of(out.entry.entered)
        gets_home_first = not out.came_unannounced and (out.end > back if is_known else out.start > back - passage)
        if out.end <= last_step or out.start >= back or gets_home_first:
            continue
        if not (is_known and out.end <= planned_back):
            if not out.has_return or out.end >= news.plan.ends:
                return None
            back += max(out.end - max(out.start, stood_until), timedelta())
        stood_until = max(stood_until, out.end)
    put_back = news.log.put_back.get((trip.vessel, None))
    if put_back == stood_until and not news.plan.knew_of(stood_until):  # perhaps sooner than was planned
        return min(back, max(stood_until, last_step + vessel.transfer_minutes * MINUTE) + passage)
    return back


def _is_manned(visit: IssuedVisit, landings: Sequence[Landing]) -> bool:
    """Whether all of the visit's crews were on its turbine as it was to start."""
    there = {
        crew
        for crew, stop, fetched in landings
        if stop.place == visit.place and stop.time <= visit.start and (fetched is None or visit.start < fetched)
    }
    return there >= set(visit.crews)


def _end_of(visit: IssuedVisit, news: _News, is_still_there: bool) -> datetime:
    """The time at which the visit's work ends, given the log's reports, holds and absences.

    A visit that was to finish its order runs on, if its crews report more to do and have no other job.
    """
    last_start = visit.pauses[-1][1] if visit.pauses else visit.start
    end = visit.end
    report = news.log.reports.get(visit.order)
    if report and report.hours and report.entered > last_start and news.now < news.plan.ends:
        reported = report.entered + round(60 * report.hours) * MINUTE
        end = reported if is_still_there and visit.finishes else min(end, reported)
    ends = [end]
    if report and not report.hours:
        ends.append(report.entered)
    if visit.order in news.stopped:
        ends.append(news.now)
    ends += [each.stops_work_at for each in news.holds_on(visit)]
    ends += [out.start for crew in visit.crews for out in news.absences((None, crew)) if out.end > last_start]
    return min(ends)


def _until(visit: IssuedVisit, end: datetime) -> IssuedVisit:
    """The visit as far as it has got by `end`, in whole minutes."""
    pauses = tuple(pause for pause in visit.pauses if pause[1] < end)
    end = min([end, *(pause[0] for pause in visit.pauses if pause not in pauses)])
    whole_minutes = (end - visit.start) // MINUTE * MINUTE
    return replace(visit, end=visit.start + whole_minutes, pauses=pauses, finishes=visit.finishes and end >= visit.end)


def _may_be_taken_up_again(visit: IssuedVisit, news: _News) -> bool:
    """Whether the visit is unfinished, and what may have stopped it has been lifted since.

    That is a hold, or the absence of one of its crews or of any vessel.
    """
    ends = [each.end for each in news.log.absences if each.vessel or each.crew in visit.crews]
    ends += [time for (vessel, crew), time in news.log.put_back.items() if vessel or crew in visit.crews]
    if lifted := news.log.lifted.get(visit.order):
        ends.append(lifted)
    is_fit = not any(news.is_out((None, crew), news.now) for crew in visit.crews)
    is_free = visit.order not in news.stopped and not news.holds_on(visit)
    is_lifted = visit.was_stopped_by_the_export or any(visit.end <= end <= news.now for end in ends)
    return not visit.finishes and is_fit and is_free and is_lifted
