"""A scenario, and what happens in it under one strategy."""

from dataclasses import dataclass, field
from datetime import date

import polars as pl

from host_pipeline.backtest.campaigns import Campaigns, Site
from host_pipeline.backtest.orders import Arising, scenario_work, with_parts
from host_pipeline.backtest.replay import replayed_work
from host_pipeline.backtest.sailed import trips_made
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.charters import Charter
from host_pipeline.farm.state import FarmState
from host_pipeline.planning.plan import SolveRecord
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that one scenario runs on. `actual` begins on its first day."""

    study: Study
    actual: Conditions
    forecaster: Forecaster | None
    export: pl.DataFrame  # the orders that it replays, if the study names an export
    site: Site | None  # if it has vessels that are called

    @property
    def work(self) -> list[Arising]:
        """The work that arises in the scenario, in the order in which it becomes known."""
        first_day = self.actual.calendar.first_day
        if self.study.replayed_file:
            return with_parts(replayed_work(self.study, self.export, first_day), self.study)
        return with_parts(scenario_work(self.study, first_day), self.study)

    @property
    def horizon_days(self) -> int:
        """The days over which strategies are compared, and for which charters run."""
        return min(self.study.backtest.operating_days or self.study.planning.horizon_days, self.actual.calendar.days)

    @property
    def first_state(self) -> FarmState:
        calendar = self.actual.calendar
        return FarmState(calendar.first_day, last_charter_day=calendar.date_of(self.horizon_days - 1))


@dataclass
class ScenarioHistory:
    """What happened in one scenario under one strategy."""

    done: list[Visit] = field(default_factory=list)
    cancelled: list[Visit] = field(default_factory=list)
    trips: list[Trip] = field(default_factory=list)
    booked: set[tuple[date, int]] = field(default_factory=set)  # day and vessel's number, whether or not it sailed
    rough_days: list[date] = field(default_factory=list)  # one for each trip that could not keep the limits
    merged: set[str] = field(default_factory=set)  # failures that an open order of their turbine took in
    solves: list[tuple[date, SolveRecord]] = field(default_factory=list)
    not_placed: dict[str, str] = field(default_factory=dict)  # name to reason
    campaigns: list[Campaigns] = field(default_factory=list)  # by vessel that is called
    days: int = 0  # until the crews' work is done

    @property
    def charters(self) -> list[Charter]:
        return [charter for each in self.campaigns for charter in (*each.charters, each.in_force) if charter]

    @property
    def trips_made(self) -> list[Trip]:
        return trips_made(self.trips, self.cancelled)

    @property
    def every_visit(self) -> list[Visit]:
        """The crews' visits, and the called vessels' spells of heavy work."""
        return [*self.done, *(visit for each in self.campaigns for visit in each.visits)]
