"""A day's plan as it was issued. It is stored whole, and means the same whatever becomes of the study."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.farm.activities import Span, aboard_after


@dataclass(frozen=True)
class IssuedVessel:
    """A vessel's terms on the plan's day, as far as they are needed to follow its trips."""

    name: str
    passage_minutes: int
    has_route: bool  # otherwise it arrives at once, as in the paper
    stays_offshore: bool
    launched_from: str | None
    transfer_minutes: int = 0
    shift: str | None = None

    @property
    def is_home_to_crews(self) -> bool:
        return self.stays_offshore


@dataclass(frozen=True)
class IssuedShift:
    """A shift that is worked on the plan's day."""

    name: str | None  # None: the calendar day, in a study without shifts
    start: datetime
    end: datetime
    over: datetime  # from then on it is not replanned, and only a record says that one of its visits was done
    days: tuple[date, ...]  # the calendar days that it touches


@dataclass(frozen=True)
class IssuedStop:
    """A stop as the record keeps it, with its place by name and its crews numbered from 1."""

    time: datetime  # when the transfer begins
    place: str
    drops_off: bool
    crews: tuple[int, ...]


@dataclass(frozen=True)
class IssuedTrip:
    """A trip as the record keeps it, with its vessel by name and its crews numbered from 1."""

    vessel: str
    crews: tuple[int, ...]  # those that leave port with it
    departure: datetime
    back: datetime | None  # None if it is out of service at sea
    stops: tuple[IssuedStop, ...]
    left_early: tuple[int, ...] = ()  # crews that the log has back in port by other means
    shift: str | None = None

    @property
    def aboard_at_the_end(self) -> tuple[int, ...]:
        return aboard_after(self.crews, self.stops, self.left_early)


@dataclass(frozen=True)
class Remarks:
    """What the timetable says of a visit besides its times. It stays as it is once the visit has begun."""

    kind: str
    description: str | None = None
    due: date | None = None
    chance: float | None = None
    reason: str | None = None
    max_wind_mps: float | None = None
    limits: str | None = None  # its type's other limits, in words


@dataclass(frozen=True)
class IssuedVisit:
    """A visit as the record keeps it, with its order, place and vessels by name and its crews numbered from 1."""

    order: str
    place: str
    day: date
    start: datetime
    end: datetime
    finishes: bool
    crews: tuple[int, ...]
    vessels: tuple[str, ...]  # the vessel of each crew
    minutes_before: int  # the order's work that was left as it began: its own minutes, and those that it leaves
    was_started: bool  # an earlier visit had started the order
    remarks: Remarks
    pauses: tuple[Span, ...] = ()  # the work was stopped, and went on while its crews were still there
    was_stopped_by_the_export: bool = False
    cable: str | None = None  # the cable that is worked on, from the place at its outer end
    shift: str | None = None

    @property
    def asset(self) -> str:
        return self.cable or self.place

    @property
    def minutes(self) -> int:
        return self.minutes_after(self.start)

    def minutes_after(self, moment: datetime) -> int:
        """The minutes of the visit's work that come after that moment."""

        def after(start: datetime, end: datetime) -> int:
            return max((end - max(start, moment)) // MINUTE, 0)

        return after(self.start, self.end) - sum(after(*pause) for pause in self.pauses)


@dataclass(frozen=True)
class LaterVisit:
    """A visit in the plan's outlook or, without a day, an open order that the plan does not finish."""

    order: str
    place: str
    kind: str
    day: date | None
    provisional: bool


@dataclass(frozen=True)
class Booking:
    """What the plan says of booking a vessel for a day."""

    day: date
    vessel: str
    status: str


@dataclass(frozen=True)
class CallAdvice:
    """What the plan says of a called vessel's campaign."""

    vessel: str
    status: str | None
    called: date | None
    orders: tuple[str, ...]
    first_day: date | None = None  # on site
    last_day: date | None = None  # as expected


@dataclass(frozen=True)
class Difference:
    """A change from the revision before, in words."""

    vessel: str
    crew: int | None
    change: str
    shift: str | None = None


@dataclass(frozen=True)
class IssuedPlan:
    """The plan of a whole day, with what had happened by the time that it was made."""

    day: date
    ends: datetime  # when the day is over: at midnight, or when its last shift is
    revision: int
    made_at: datetime | None  # None if the first release made it
    checked_at: datetime | None  # the time of the last replan, also if that changed nothing
    is_backfill: bool  # it was made after the day, so nobody sailed on it
    shift_minutes: int
    vessels: tuple[IssuedVessel, ...]
    trips: tuple[IssuedTrip, ...]
    visits: tuple[IssuedVisit, ...]
    later: tuple[LaterVisit, ...] = ()
    bookings: tuple[Booking, ...] = ()
    calls: tuple[CallAdvice, ...] = ()
    alerts: tuple[str, ...] = ()
    differences: tuple[Difference, ...] = ()
    is_from_tables: bool = False  # as an earlier release stored it, which kept no record of crews that are not back
    shifts: tuple[IssuedShift, ...] = ()  # in the order of their start. Empty if the study has none

    def vessel_of(self, trip: IssuedTrip) -> IssuedVessel:
        return next(each for each in self.vessels if (each.name, each.shift) == (trip.vessel, trip.shift))

    def mother_of(self, vessel: str) -> str | None:
        """The vessel that launches this one. None unless it is a daughter craft."""
        return next(each.launched_from for each in self.vessels if each.name == vessel)

    def shift(self, name: str | None) -> IssuedShift:
        """The shift of that name or, for work outside any shift, the whole day."""
        whole_day = IssuedShift(None, self.ends - timedelta(1), self.ends, self.ends, (self.day,))
        return next((each for each in self.shifts if each.name == name), whole_day)

    def has_a_shift_out(self, moment: datetime) -> bool:
        """Whether a vessel has left port in one of the plan's shifts, and is not back at that moment.

        One that is out of service at sea counts to the end of its shift or, under an alert, of the plan.
        """

        def out_until(trip: IssuedTrip) -> datetime:
            return trip.back or (self.ends if self.alerts else self.shift(trip.shift).end)

        return bool(self.shifts) and any(trip.departure <= moment < out_until(trip) for trip in self.trips)

    @property
    def routed_trips(self) -> list[IssuedTrip]:
        return [trip for trip in self.trips if self.vessel_of(trip).has_route]

    @property
    def orders(self) -> set[str]:
        return {visit.order for visit in self.visits} | {visit.order for visit in self.later}

    @property
    def last_step(self) -> datetime | None:
        """When the last vessel is back, or the last work ends."""
        return max(
            [*(trip.back or trip.departure for trip in self.trips), *(visit.end for visit in self.visits)], default=None
        )

    def knew_of(self, entered: datetime) -> bool:
        """Whether the plan was last made or checked with an entry of that time already in the log."""
        return self.checked_at is not None and entered <= self.checked_at
