"""What a planner is given: the state of the farm, and the conditions that it expects."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.forecasts.expectation import Expectation
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.orders import Order
from host_pipeline.farm.resources import Resources, resources_of
from host_pipeline.farm.rules import Hindrance, allowed_days, find_obstacle
from host_pipeline.farm.state import FarmState
from host_pipeline.farm.tasks import Task, tasks_on
from host_pipeline.farm.windows import longest_minutes
from host_pipeline.study.farm_rules import Costs
from host_pipeline.study.settings import Study

MIN_LATER_DAYS = 10


@dataclass(frozen=True, eq=False)
class Problem:
    """One day's decision. Days count from that day, which is day 0."""

    state: FarmState
    tasks: tuple[Task, ...]  # the state's orders
    expected: Expectation
    days: int  # days that may take work; `expected` may run on, to show how a night's calm ends
    costs: Costs
    resources: Resources

    @property
    def conditions(self) -> Conditions:
        return self.expected.conditions

    @property
    def calendar(self) -> Calendar:
        return self.conditions.calendar

    @cached_property
    def orders(self) -> list[Order]:
        return [task.order for task in self.tasks]

    def day_of(self, visit: Visit) -> int:
        return self.calendar.day_of(visit.day)

    def allowed_days(self, group: int) -> Flags:
        """Task by day: the rules let the group of vessels take it, if the weather does."""
        return allowed_days(self.tasks, group, self.resources)[:, : self.days]

    def longest_minutes(self, orders: Sequence[Order], group: int) -> Ints:
        """Order by day: the longest visit that the expected weather, daylight and the shift allow."""
        return longest_minutes(orders, group, self.conditions, self.resources)[:, : self.days]

    def find_obstacle(self, task: Task, days: Iterable[int]) -> Hindrance | None:
        """What keeps the task from all those days, or None if one of them is open."""
        weather = task.place if self.conditions.wind_differs_by_place else 0, task.work.max_wind_mps
        if weather not in self._longest_by_weather:
            longest = np.zeros((len(self.resources.groups), self.resources.days), dtype=np.int64)
            for group, row in enumerate(longest):
                row[: self.days] = self.longest_minutes([task.order], group)[0]
            self._longest_by_weather[weather] = longest
        return find_obstacle(task, days, self.resources, self._longest_by_weather[weather])

    @cached_property
    def _longest_by_weather(self) -> dict[tuple[int, float | None], Ints]:
        """Group by day, for each place and wind limit that has been asked about."""
        return {}


def problem_of(study: Study, state: FarmState, expected: Expectation, days: int) -> Problem:
    tasks = tasks_on(state.day, state.orders, study)
    return Problem(state, tasks, expected, days, study.costs, resources_of(study, state, days + 1))
