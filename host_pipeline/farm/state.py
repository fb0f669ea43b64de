"""The farm at one moment, as a planner is given it. It is made from the record."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from host_pipeline.farm.activities import Span, Trip, Visit
from host_pipeline.farm.fleet.charters import HeavyJob
from host_pipeline.farm.orders import Order
from host_pipeline.study.fleet import Vessel

# Not tuned. If a vessel is out of service for no longer, its crews work on, and no other vessel is sent for them.
LONGEST_WAIT = timedelta(hours=2)


@dataclass(frozen=True)
class Absence:
    """A time for which a vessel or a crew is out of service."""

    vessel: int | None
    crew: int | None
    start: datetime
    end: datetime


def kept_away_with(vessel_name: str, fleet: Sequence[Vessel]) -> list[int]:
    """The entries of the fleet that are away when that vessel is: its own in every shift, and its daughter craft's."""
    own = [at for at, each in enumerate(fleet) if each.name == vessel_name]
    return own + [at for at, each in enumerate(fleet) if each.launched_from == vessel_name]


def is_out(absences: Iterable[Absence], moment: datetime, vessel: int | None = None, crew: int | None = None) -> bool:
    """Whether the vessel or the crew, whichever is given, is out of service at that moment."""
    return any((each.vessel, each.crew) == (vessel, crew) and each.start <= moment < each.end for each in absences)


@dataclass(frozen=True)
class Team:
    """Crews that are on a turbine, or are being landed on it, and work together."""

    place: int
    crews: tuple[int, ...]
    vessel: int  # the one that landed them
    landed: datetime  # when their transfer ends
    under_way: Visit | None = None  # the visit that they are at, as far as it has got


@dataclass(frozen=True)
class FarmState:
    """What a planner is given of the record: open orders, bookings, where vessels and crews are, and the last plan."""

    day: date  # the day to plan
    orders: tuple[Order, ...] = ()  # the open orders, in the order in which they arose
    booked: frozenset[tuple[date, int]] = frozenset()  # days, and the numbers of vessels, that are paid for
    last_charter_day: date | None = None  # after it, a vessel on charter is hired by the day like any other
    off_shift: Mapping[int, datetime] = field(default_factory=dict)  # by crew: when it last came back to port
    absences: tuple[Absence, ...] = ()
    heavy_jobs: tuple[HeavyJob, ...] = ()  # as the campaigns are planned. Their orders are not among the others
    # Once the day has begun: the time, and where each vessel and crew is.
    now: datetime | None = None
    so_far: tuple[Trip, ...] = ()  # the trips that have left port, with the stops and visits that have begun
    teams_out: tuple[Team, ...] = ()
    # What people have been told. A new plan keeps to it where that costs little.
    issued: tuple[Trip, ...] = ()  # for this day
    day_before: tuple[Trip, ...] = ()
    # Trips of other shifts, on this day or one beside it. They stand, and keep their vessels, crews and turbines taken.
    other_trips: tuple[Trip, ...] = ()

    def at_sea(self, vessel: int) -> Trip | None:
        """The vessel's trip so far. None if the vessel is in port, or has left the farm for good."""
        return next((trip for trip in self.so_far if trip.vessel == vessel and trip.back is None), None)

    def out_of_service(self, vessel: int | None = None, crew: int | None = None) -> bool:
        """Whether the vessel or the crew is out of service now. False until the day has begun."""
        return self.now is not None and is_out(self.absences, self.now, vessel, crew)

    def outage(self, vessel: int, since: datetime) -> Span | None:
        """The vessel's first time out of service that ends after `since`. Absences that meet are one."""
        found = None
        for each in sorted((each for each in self.absences if each.vessel == vessel), key=lambda each: each.start):
            if found and each.start <= found[1]:
                found = found[0], max(found[1], each.end)
            elif not found or found[1] <= since:
                found = each.start, each.end
        return found if found and found[1] > since else None

    def is_away(self, vessel: int) -> bool:
        """Whether the vessel is out of service now, and for too long for its crews to wait."""
        outage = self.outage(vessel, self.now) if self.now and self.out_of_service(vessel=vessel) else None
        return outage is not None and outage[1] - outage[0] > LONGEST_WAIT

    def trip_out(self, crew: int) -> Trip:
        """The trip with which the crew left port. Its shift runs from then, whichever vessel it is on now."""
        return next(trip for trip in self.so_far if crew in trip.crews)


def after_visits(state: FarmState, visits: Iterable[Visit]) -> FarmState:
    """The state as if the visits were done and the orders that they finish closed, for a planner that looks ahead."""
    orders = {order.name: order for order in state.orders}
    for visit in sorted(visits, key=lambda visit: visit.finishes):
        if visit.finishes:
            del orders[visit.order.name]
        else:
            orders[visit.order.name] = orders[visit.order.name].after_work(visit.minutes)
    return replace(state, orders=tuple(orders.values()))


def back_in_port(trips: Iterable[Trip]) -> dict[int, datetime]:
    """The time at which the trips bring each crew back to port, by crew."""
    return {crew: trip.back for trip in trips if trip.back for crew in trip.aboard_at_the_end}
