"""What vessels and crews do: visits, stops and trips. Times are in UTC, and days are the farm's."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from typing import Protocol

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.orders import Order, whole_hours
from host_pipeline.study.fleet import Vessel

Span = tuple[datetime, datetime]


@dataclass(frozen=True)
class Visit:
    """One team's work on one order. For heavy work it is one spell, which has no crews or vessels of the fleet."""

    order: Order
    day: date  # the day on which its shift begins
    start: datetime | None  # None where a plan names only the day
    minutes: int  # of work, without the pauses
    finishes: bool
    group: int  # the group of vessels that serves it
    chance: float = 1.0  # that the weather allows it
    crews: tuple[int, ...] = ()  # numbered from 0; given on the days that a plan commits to
    vessels: tuple[int, ...] = ()  # the vessel of each crew
    pauses: tuple[Span, ...] = ()  # the work was stopped, and went on while its crews were still there

    @property
    def span(self) -> Span:
        """The start and the end of the work, with any pauses between them."""
        assert self.start is not None
        paused = sum((end - start for start, end in self.pauses), timedelta())
        return self.start, self.start + self.minutes * MINUTE + paused

    @property
    def hours(self) -> int:
        return whole_hours(self.minutes)

    def continued_by(self, rest: "Visit") -> "Visit":
        """This visit and its `rest` as one visit, with a pause if the rest does not follow at once."""
        stopped = self.span[1]
        goes_on = rest.span[0]
        pauses = (*self.pauses, (stopped, goes_on)) if stopped < goes_on else self.pauses
        return replace(self, minutes=self.minutes + rest.minutes, finishes=rest.finishes, pauses=pauses)

    def crews_on(self, vessel: int) -> tuple[int, ...]:
        return tuple(crew for crew, its in zip(self.crews, self.vessels, strict=True) if its == vessel)


@dataclass(frozen=True)
class Stop:
    """A vessel's call at a turbine or a structure."""

    time: datetime  # when the transfer begins
    place: int
    drops_off: bool
    crews: tuple[int, ...]


@dataclass(frozen=True)
class Trip:
    """One vessel's way from port and back or, once the day has begun, the part of it that is past or still to come."""

    day: date
    vessel: int  # its entry in the fleet, which also gives the shift
    crews: tuple[int, ...]  # those that are aboard as it begins
    departure: datetime  # for the rest of a trip, the time of planning
    back: datetime | None  # when it is in port again. None if the vessel is still at the farm, or broke down there
    stops: tuple[Stop, ...]
    visits: tuple[Visit, ...]
    left_early: tuple[int, ...] = ()  # crews that are back in port by other means

    @property
    def aboard_at_the_end(self) -> tuple[int, ...]:
        return aboard_after(self.crews, self.stops, self.left_early)


class Transfer(Protocol):
    """What a planner's `Stop` and the record's `IssuedStop` have in common."""

    @property
    def drops_off(self) -> bool: ...
    @property
    def crews(self) -> tuple[int, ...]: ...


def aboard_after(crews: Iterable[int], stops: Iterable[Transfer], left_early: Iterable[int]) -> tuple[int, ...]:
    """The crews that are aboard after the stops, including any that the vessel fetches for another."""
    aboard = set(crews)
    for stop in stops:
        aboard = aboard - set(stop.crews) if stop.drops_off else aboard | set(stop.crews)
    return tuple(sorted(aboard.difference(left_early)))


def as_carried_out(trips: Sequence[Trip], called_off: Collection[Visit]) -> list[Trip]:
    """The trips without the visits that were called off.

    Any other visit to the same order leaves that work undone, and so no longer finishes the order.
    """
    if not called_off:
        return list(trips)
    unfinished = {visit.order.name for visit in called_off}
    dropped = set(called_off)

    def kept(visits: Iterable[Visit]) -> tuple[Visit, ...]:
        going = (visit for visit in visits if visit not in dropped)
        return tuple(replace(each, finishes=False) if each.order.name in unfinished else each for each in going)

    return [replace(trip, visits=kept(trip.visits)) for trip in trips]


def trips_of_visits(visits: Sequence[Visit], fleet: Sequence[Vessel]) -> Iterator[Trip]:
    """One day's trips without positions, where a crew is dropped off as its work starts and picked up as it ends."""
    for vessel in sorted({vessel for visit in visits for vessel in visit.vessels}):
        own = tuple(sorted((visit for visit in visits if vessel in visit.vessels), key=lambda visit: visit.span[0]))
        stops = [
            Stop(time, visit.order.place, drops_off, visit.crews_on(vessel))
            for visit in own
            for time, drops_off in zip(visit.span, (True, False), strict=True)
        ]
        stops.sort(key=lambda stop: (stop.time, stop.drops_off))
        aboard = tuple(sorted({crew for stop in stops for crew in stop.crews}))
        passage = timedelta(seconds=round(3600 * fleet[vessel].usual.passage_hours))
        yield Trip(own[0].day, vessel, aboard, stops[0].time - passage, stops[-1].time + passage, tuple(stops), own)
