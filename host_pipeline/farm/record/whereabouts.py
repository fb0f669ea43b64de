"""Where each crew is once a day's trips are over. One that has left port is at sea until its return is known."""

from collections.abc import Mapping
from datetime import date, datetime

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.record.following import as_followed
from host_pipeline.farm.record.instructions import Instructions, Return, Who
from host_pipeline.farm.record.issued import IssuedPlan, IssuedTrip
from host_pipeline.farm.record.state import NotBack, Record

Whereabouts = Mapping[int, datetime | NotBack]  # by crew that has ever sailed: when it was back in port, if it is


def crews_after(last_day: date, record: Record, now: datetime) -> Whereabouts:
    """Where each crew is once that day is over, as far as is known now."""
    log = record.instructions
    crews = dict(record.crews)
    for plan in (each for day, each in sorted(record.plans.items()) if day <= last_day):
        # A trip that was planned before a crew was known to be missing does not show that it came home.
        missing = {crew for crew, where in _with_returns(crews, log, now).items() if isinstance(where, NotBack)}
        after = _after_the_day(plan, log, now)
        crews |= {
            crew: where
            for crew, where in after.items()
            if crew not in missing or plan.is_from_tables or isinstance(where, NotBack)
        }
    return _with_returns(crews, log, now)


def _after_the_day(plan: IssuedPlan, log: Instructions, now: datetime) -> Whereabouts:
    """Where the plan's day leaves the crews that sailed on it. It is followed to its end, also if `now` is earlier."""
    day = as_followed(plan, plan.ends, log)
    left_port = {crew: trip for trip in day.trips for crew in trip.crews}
    found: dict[int, datetime | NotBack] = {}

    def not_back(crew: int, last_trip: IssuedTrip, place: str | None) -> datetime | NotBack:
        if plan.is_backfill and now >= plan.ends:  # nobody was there to replan it, or to be fetched
            return max(trip.back or trip.departure for trip in plan.trips if crew in trip.crews)
        departure = left_port[crew].departure
        vessel = last_trip.vessel
        terms = plan.vessel_of(last_trip)
        own = (each.start for name in (vessel, terms.launched_from or vessel) for each in log.absences_of((name, None)))
        outages = [start for start in own if departure < start < min(now, plan.ends)]
        since = max(outages, default=max(departure, plan.made_at or departure))
        return NotBack(plan.day, vessel, place, departure, since, terms.passage_minutes)

    for trip in day.trips:
        vessel = plan.vessel_of(trip)
        is_sound = not any(each.end > trip.departure for each in log.absences_of((vessel.name, None)))
        # Its crews live aboard, or it arrives at once, or it is a sound craft beside the vessel that launches it.
        is_home = vessel.is_home_to_crews or not vessel.has_route or (vessel.launched_from and is_sound)
        last_step = trip.stops[-1].time if trip.stops else trip.departure
        for crew in trip.aboard_at_the_end:
            found[crew] = trip.back or (last_step if is_home else not_back(crew, trip, None))
    for crew, stop in day.on_turbines.items():
        found[crew] = not_back(crew, left_port[crew], stop.place)
    return found | day.back_by_other_means


def _with_returns(crews: Whereabouts, log: Instructions, now: datetime) -> Whereabouts:
    """The whereabouts, with a time of return for each crew that the log has brought home since."""
    return {
        crew: (_return_of(crew, where, log, now) or where) if isinstance(where, NotBack) else where
        for crew, where in crews.items()
    }


def _return_of(crew: int, where: NotBack, log: Instructions, now: datetime) -> datetime | None:
    """The time at which the log has a missing crew back in port, if it does.

    A vessel brings the crews aboard with it when it is back, or a passage after it is put back in service.
    """

    def returns(who: Who) -> list[Return]:
        return [
            each
            for each in log.returns_of(who)
            if (where.left_port if each.is_stated else where.since) <= each.time <= now
        ]

    times = [each.time for each in returns((None, crew))]
    vessel = (where.vessel, None)
    if where.place is None:
        passage = where.passage_minutes * MINUTE
        absences = log.absences_of(vessel)
        put_back = [each.end for each in absences if each.has_return and where.since <= each.end <= now]
        put_back += [each.time for each in returns(vessel) if not each.is_stated]
        times += [
            time + passage
            for time in put_back
            if not any(out.start <= time + passage and out.end > time for out in absences)
        ]
        times += [each.time for each in returns(vessel) if each.is_stated]
    return min(times, default=None)
