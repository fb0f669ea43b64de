"""What a planner is asked for, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from enum import Enum
from typing import Literal

from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.so_far import visits_of, whole_day
from host_pipeline.farm.state import FarmState, Team
from host_pipeline.planning.reasons.waiting import Trial
from host_pipeline.study.fleet import Vessel

Status = Literal["optimal", "time_limit"]


class Purpose(Enum):
    """What a plan is made for, which decides how much of it is worked out. Each value says how."""

    BACKTEST = "It may leave out what comes after tomorrow, and its search is short."
    DAILY_PLAN = "It has an outlook, says what waiting saves, and its search is long."


@dataclass(frozen=True)
class SolveRecord:
    """How one solve ended, with the size of its model and the time that it took."""

    solver: str
    status: Status
    gap: float
    variables: int
    constraints: int
    seconds: float


@dataclass(frozen=True)
class Plan:
    """The visits and trips that are still to come. One that is under way begins at the time of planning."""

    visits: tuple[Visit, ...] = ()
    vessel_days: frozenset[tuple[date, int]] = frozenset()  # with the vessels' numbers
    not_placed: tuple[Order, ...] = ()
    finished_later: Mapping[str, date] = field(default_factory=dict)  # by order: its last visit, beyond the horizon
    solves: tuple[SolveRecord, ...] = ()  # the last says whether the clock cut the plan short
    trips: tuple[Trip, ...] = ()  # on the days that the plan commits to
    stranded: tuple[Team, ...] = ()  # no vessel can fetch them within its limits
    # By order that could be done today and is not: what waiting saves, unless today has no room for it.
    waiting_saves_usd: Mapping[str, Trial] = field(default_factory=dict)
    # Without positions: the money in the MILP's objective, to compare with the paper's.
    objective_usd: float | None = None

    @property
    def cut_short(self) -> bool:
        """Whether the time limit ended the planning."""
        return bool(self.solves) and self.solves[-1].status == "time_limit"

    def up_to(self, last_day: date) -> "Plan":
        """The plan without its visits and vessel days after that day. `finished_later` keeps when those finish."""
        return replace(
            self,
            visits=tuple(visit for visit in self.visits if visit.day <= last_day),
            vessel_days=frozenset(each for each in self.vessel_days if each[0] <= last_day),
            finished_later={each.order.name: each.day for each in self.visits if each.finishes and each.day > last_day},
        )

    def with_the_day_so_far(self, state: FarmState, fleet: Sequence[Vessel]) -> "Plan":
        """The plan for the whole day: what has been done already, joined to what is still to come."""
        trips = whole_day(state, self.trips)
        return replace(
            self,
            visits=(*visits_of(trips), *(visit for visit in self.visits if visit.day != state.day)),
            vessel_days=self.vessel_days | {(state.day, fleet[trip.vessel].number) for trip in trips},
            trips=tuple(trips),
        )
