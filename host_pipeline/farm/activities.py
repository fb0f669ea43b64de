"""What vessels and crews do: visits, stops and trips. Times are in UTC, and days are the farm's."""

from dataclasses import dataclass
from datetime import date, datetime

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.orders import Order, whole_hours


@dataclass(frozen=True)
class Visit:
    """Work on one order on one day."""

    order: Order
    day: date
    start: datetime | None  # None where a plan names only the day
    minutes: int
    finishes: bool
    group: int  # of vessels
    chance: float = 1.0  # that the weather allows it
    crews: tuple[int, ...] = ()  # from 0; given on the days that a plan commits to
    vessels: tuple[int, ...] = ()  # of each crew

    @property
    def span(self) -> tuple[datetime, datetime]:
        assert self.start is not None
        return self.start, self.start + self.minutes * MINUTE

    @property
    def hours(self) -> int:
        return whole_hours(self.minutes)


@dataclass(frozen=True)
class Stop:
    """A vessel's call at a turbine or a structure."""

    time: datetime  # the transfer begins
    place: int
    drops_off: bool
    crews: tuple[int, ...]
    visits: tuple[Visit, ...]  # what those crews do there


@dataclass(frozen=True)
class Trip:
    """One vessel's way from port and back."""

    day: date
    vessel: int
    crews: tuple[int, ...]  # that leave port with it
    departure: datetime
    back: datetime
    stops: tuple[Stop, ...]

    @property
    def visits(self) -> list[Visit]:
        return [visit for stop in self.stops if stop.drops_off for visit in stop.visits]
