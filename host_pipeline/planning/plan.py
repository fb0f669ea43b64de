"""What a planner is asked for, and what it hands back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum
from typing import Literal

from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.state import Team
from host_pipeline.planning.reasons.waiting import Trial

Status = Literal["optimal", "time_limit"]


class Purpose(Enum):
    BACKTEST = "It may leave out what comes after tomorrow, and its search is short."
    DAILY_PLAN = "It has an outlook, says what waiting saves, and its search is long."


@dataclass(frozen=True)
class SolveRecord:
    solver: str
    status: Status
    gap: float
    variables: int
    constraints: int
    seconds: float


@dataclass(frozen=True)
class Plan:
    """What is still to come. A trip or a visit that is under way begins at the time of planning."""

    visits: tuple[Visit, ...] = ()
    vessel_days: frozenset[tuple[date, int]] = frozenset()
    not_placed: tuple[Order, ...] = ()
    solves: tuple[SolveRecord, ...] = ()  # the last says whether the clock cut the plan short
    trips: tuple[Trip, ...] = ()  # on the days that the plan commits to
    stranded: tuple[Team, ...] = ()  # no vessel can fetch them within its limits
    # By order that could be done today and is not: what waiting saves, unless today has no room for it.
    waiting_saves_usd: Mapping[str, Trial] = field(default_factory=dict)
    objective_usd: float | None = (
        None  # without positions: the money in the MILP's objective, to hold beside the paper's
    )

    @property
    def cut_short(self) -> bool:
        return bool(self.solves) and self.solves[-1].status == "time_limit"
