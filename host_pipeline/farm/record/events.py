"""What can happen to a farm's record, besides the issue of a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime

from host_pipeline.farm.record.issued import IssuedPlan


@dataclass(frozen=True)
class NewOrder:
    """What a `new` in the log says of its order, under the names of the work-order file's columns."""

    turbine: str
    repair_hours: float
    description: str | None = None
    type: str | None = None
    priority: str | None = None
    due: date | None = None
    failed: date | None = None
    earliest_start: date | None = None
    pinned: date | None = None
    part_arrives: date | None = None
    derated_to: float | None = None


@dataclass(frozen=True)
class Entry:
    """A line of the log."""

    key: str  # the same at each reading, wherever the line stands and whatever its note says
    line: int  # when it was last seen
    entered: datetime
    kind: str  # the log's event
    order: str | None = None
    vessel: str | None = None
    crew: int | None = None
    start: datetime | None = None  # the log's `from`
    has_time: bool = False  # `start` is a time of day, and not only a day
    end: datetime | None = None  # the log's `to`
    hours: float | None = None
    note: str | None = None
    new_order: NewOrder | None = None
    names_were_known: bool = True  # the study had its vessel and its crew, at some reading
    # When a plan first saw it, if `entered` does not say when it was made: it is a correction, or has only a day.
    seen_at: datetime | None = None
    former_vessel: str | None = None  # its vessel's name before that was changed
    is_for_an_earlier_day: bool = False  # it is a `back` for a vessel or a crew that an earlier day had left at sea
    day_of_trip: date | None = None  # the day whose trip a `back` ends, if the night before is not over by then
    is_overtaken: bool = False  # it is a `left`, and the work orders have moved on since

    @property
    def is_for_a_charter(self) -> bool:
        """Whether the entry is a call, a release, or the withdrawal of one of those."""
        return self.kind in ("call", "release") or (self.kind == "withdraw" and self.order is None)

    @property
    def takes_effect(self) -> datetime:
        """The moment from which the entry holds. Only a time of day reaches back before it was entered or seen."""
        if self.start and self.has_time:
            return self.start
        return max(filter(None, [self.start, self.entered, self.seen_at]))


@dataclass(frozen=True)
class Correction:
    """A line of the log has been changed in place."""

    old_key: str
    new: Entry
    seen_at: datetime
    only_renames: bool  # the old line named a vessel or a crew that the study no longer has


@dataclass(frozen=True)
class Expiry:
    """The entries with these keys can bear on no plan any more."""

    keys: frozenset[str]


@dataclass(frozen=True)
class Listing:
    """An open order in the export."""

    hours_done: float
    hours_left: float
    is_held: bool  # by its status
    since: datetime  # when those hours done were first seen


@dataclass(frozen=True)
class Export:
    """The work-order file as it has been read."""

    day: date
    orders: Mapping[str, Listing]
    replaces: frozenset[str] = frozenset()  # the log's new orders that it has, open or not
    saved_after: frozenset[str] = frozenset()  # the keys of the `left` entries that are older than the file


@dataclass(frozen=True)
class TimePassed:
    """The clock has moved on."""

    until: datetime


@dataclass(frozen=True)
class DayOutcome:
    """What really happened on a whole day, as a backtest knows it."""

    minutes_left: Mapping[str, int]  # by order that was worked on. 0 if it is finished
    back_in_port: Mapping[int, datetime]  # by crew that sailed
    booked: frozenset[tuple[date, str]] = field(default_factory=frozenset)  # later days and vessels that it paid for


Event = IssuedPlan | Entry | Correction | Expiry | Export | TimePassed | DayOutcome
