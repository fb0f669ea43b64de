"""An order: one piece of work on a turbine, a structure or a cable. Backtests and daily plans share the type."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.farm.plant.loss import Outage
from host_pipeline.study.sections.farm import Asset
from host_pipeline.study.sections.farm_rules import Work


@dataclass(frozen=True)
class Lock:
    """What the coordinator has fixed. It holds on the order's pinned day or, if it has none, on every day."""

    start: datetime | None = None
    vessel: int | None = None
    crew: int | None = None


@dataclass(frozen=True)
class Hold:
    """Days on which an order may not be worked on."""

    first_day: date = date.min
    last_day: date = date.max
    note: str | None = None

    def covers(self, day: date) -> bool:
        return self.first_day <= day <= self.last_day


@dataclass(frozen=True)
class Order:
    """One piece of work on an asset, with its dates, its progress and what the coordinator has fixed for it."""

    name: str
    asset: Asset
    work: Work
    total_minutes: int
    minutes_left: int
    started: bool = False
    raised: date | None = None
    due: date | None = None  # the last day on which the work is in time
    due_spread_days: float = 0  # standard deviation of that day
    failed: date | None = None  # its turbines stand still from the start of that day
    earliest_start: date | None = None
    part_arrives: date | None = None  # no work before it, if its type takes a part
    pinned: date | None = None  # a pin that cannot be kept lapses, and the order takes a later day
    lock: Lock | None = None
    holds: tuple[Hold, ...] = ()
    priority_usd_per_day: float = 0
    late_usd_until_failure: float = 0  # the daily fee of work that ran late before its turbine failed
    # A failure needs no repair of its own if it finds one of these orders still open.
    merges_into: tuple[str, ...] = ()

    @property
    def place(self) -> int:
        """The place to which the order's crews go, as a position in `Farm.places`."""
        return self.asset.place

    @property
    def stops(self) -> tuple[int, ...]:
        """The turbines that stand still while its asset does."""
        return self.asset.turbines

    @property
    def outage(self) -> Outage:
        """The cap that the order puts on its turbines' output once it has failed."""
        return Outage(self.stops, self.work.derates_to * self.asset.rated_mw)

    @property
    def is_left_open(self) -> bool:
        """Whether the work has begun, and keeps its turbines stopped until it is finished."""
        return self.started and not self.work.runs_between_visits

    def outage_on(self, day: date) -> Outage | None:
        """The outage that the order is sure to cause as that day begins, or None."""
        if self.is_left_open:
            return Outage(self.stops, 0)
        return self.outage if self.is_corrective_on(day) and not self.due_spread_days else None

    @property
    def first_late_day(self) -> date | None:
        """The day from which the order's turbines stand still or, if its work may run late, it costs a fee."""
        return self.failed or (self.due and self.due + timedelta(1))

    @property
    def is_heavy(self) -> bool:
        """Whether only a called vessel can do the order."""
        return self.work.called_vessel is not None

    @property
    def is_from_shore(self) -> bool:
        return self.work.crews == 0

    @property
    def is_for_crews(self) -> bool:
        return self.work.is_for_crews

    @property
    def ready(self) -> date:
        """The first day on which it may be worked on, holds and pins aside."""
        return max(self.earliest_start or date.min, self.part_arrives or date.min)

    def is_corrective_on(self, day: date) -> bool:
        """Whether work on that day repairs a failure. An uncertain due day counts as its mean."""
        return self.work.can_fail and self.first_late_day is not None and day >= self.first_late_day

    def lock_on(self, day: date) -> Lock:
        """The lock that holds on that day, or an empty one."""
        return self.lock if self.lock and self.pinned in (None, day) else Lock()

    def hold_on(self, day: date) -> Hold | None:
        return next((hold for hold in self.holds if hold.covers(day)), None)

    def held_at_most_to(self, last_day: date) -> "Order":
        """The order with `last_day` as the end of each hold that has none."""
        holds = (replace(hold, last_day=last_day) if hold.last_day == date.max else hold for hold in self.holds)
        return replace(self, holds=tuple(holds)) if self.holds else self

    def after_work(self, minutes: int) -> "Order":
        return replace(self, minutes_left=self.minutes_left - minutes, started=True)


def whole_hours(minutes: int) -> int:
    """The minutes as hours, rounded up."""
    return -(-minutes // 60)


def late_chances(order: Order, today: date, days: int) -> Floats:
    """For each of so many days from today, the chance that the order is past due as that day begins.

    A due day with a spread is normally distributed, given that the order is known to be in time today.
    """
    if order.first_late_day is None:
        return np.zeros(days)
    days_to_go = (order.first_late_day - today).days - np.arange(days)
    if not order.due_spread_days:
        return (days_to_go <= 0).astype(float)
    from scipy.special import log_ndtr  # loading SciPy takes longer than most plans

    log_in_time = log_ndtr((days_to_go - 0.5) / order.due_spread_days)
    chances: Floats = -np.expm1(log_in_time - log_in_time[0])
    return chances
