"""All that is on record of a farm at one time."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from zoneinfo import ZoneInfo

from host_pipeline.farm.record.events import Entry, Listing
from host_pipeline.farm.record.instructions import Instructions, instructions_of
from host_pipeline.farm.record.issued import IssuedPlan, IssuedVisit


@dataclass(frozen=True)
class Dropped:
    """An order that is no longer open in the export."""

    day: date  # on which that was first seen
    was_held: bool  # by its status or by the log


@dataclass(frozen=True)
class NotBack:
    """A crew that has left port, and has neither a return on record nor one in its day's plan."""

    day: date
    vessel: str  # the one that it is aboard or, if it is on a turbine, that took it out
    place: str | None  # the place that it is on. None if it is aboard
    left_port: datetime
    since: datetime  # when its vessel last went out of service or, if it did not, when the plan left it
    passage_minutes: int  # of that vessel


@dataclass(frozen=True)
class Record:
    """All that has been issued, entered and exported, as far as it can still bear on a plan.

    Only `advance` changes it.
    """

    timezone: str
    time: datetime | None = None  # the time to which it has been advanced
    entries: tuple[Entry, ...] = ()  # those of the log that may still bear on a plan, in the order of their entry
    # The export, by order.
    listed: Mapping[str, Listing] = field(default_factory=dict)
    dropped: Mapping[str, Dropped] = field(default_factory=dict)
    replaced: frozenset[str] = frozenset()  # the log's new orders that the export has had
    # The newest plan of each day that late news can still change.
    plans: Mapping[date, IssuedPlan] = field(default_factory=dict)
    # What is left of the days before those.
    settled_through: date | None = None
    last_visits: Mapping[str, IssuedVisit] = field(default_factory=dict)  # by order, as far as each was followed
    # By order, where a day's outcome has given them. One that is finished stays only until the next outcome.
    minutes_left: Mapping[str, int] = field(default_factory=dict)
    crews: Mapping[int, datetime | NotBack] = field(default_factory=dict)  # when each was last back in port
    booked: frozenset[tuple[date, str]] = frozenset()
    night_hours: int = 0  # from midnight until the last shift of the day before ends

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def instructions(self) -> Instructions:
        return instructions_of(self.entries, self.replaced, self.zone, self.night_hours)

    @property
    def exported_orders(self) -> set[str]:
        """The orders that the export has, or is known to have had."""
        return {*self.listed, *self.dropped, *self.replaced}

    @property
    def known_orders(self) -> set[str]:
        """The orders that the record has heard of. An entry that names one of them is no slip of the pen."""
        planned = {order for plan in self.plans.values() for order in plan.orders}
        return self.exported_orders | planned | {entry.order for entry in self.entries if entry.order}

    def is_over(self, visit: IssuedVisit, moment: datetime) -> bool:
        """Whether the visit's shift is over at that moment, so that only a record says that the visit was done."""
        return visit.day not in self.plans or moment >= self.plans[visit.day].shift(visit.shift).over

    def is_open(self, order: str) -> bool:
        """Whether the order is in the export or is a new order of the log, whatever has been reported of its work."""
        return order in self.listed or order in self.instructions.new_orders
