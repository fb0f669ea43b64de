"""What a planner is given: the state of the farm, and the conditions that it expects."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import HOUR, MINUTE, Calendar
from host_pipeline.conditions.forecasts.expectation import Expectation
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.charters import HeavyJob, days_not_worth_running, kept_clear
from host_pipeline.farm.fleet.duty_hours import crew_hours
from host_pipeline.farm.fleet.resources import Resources, resources_of
from host_pipeline.farm.fleet.travel import shift_minutes
from host_pipeline.farm.orders import Order
from host_pipeline.farm.rules.open_days import Hindrance, allowed_days, find_obstacle, open_minutes
from host_pipeline.farm.rules.windows import alike_in_weather, longest_minutes
from host_pipeline.farm.state import FarmState, back_in_port
from host_pipeline.farm.tasks import Task, tasks_on
from host_pipeline.study.sections.farm_rules import Costs
from host_pipeline.study.sections.shifts import Shift
from host_pipeline.study.settings import Study

MIN_LATER_DAYS = 10
FIRST_WORK_MINUTES = 60  # after dawn or the first shift's start, about when a crew has landed
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a planner is given for one day's decision. Days count from that day, which is day 0."""

    study: Study
    state: FarmState
    tasks: tuple[Task, ...]  # the state's orders
    expected: Expectation
    days: int  # days that may take work; `expected` may run on, to show how a night's calm ends
    resources: Resources
    _found: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def costs(self) -> Costs:
        return self.study.costs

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

    @cached_property
    def mean_conditions(self) -> Conditions:
        """The expected conditions, with the output averaged over the forecast's outcomes."""
        return replace(self.conditions, output_mw=(self.expected.uncertainty or self.conditions).output_mw)

    @cached_property
    def first_work_minute(self) -> Ints:
        """The minute of each day at which work that has no start time is taken to begin."""
        dawn = self.conditions.dawn_and_dusk[0] - 60 * self.calendar.day_starts[:-1]
        first_shift_begins = 60 * min(shift.first_hour for shift in self.study.all_shifts)
        minutes: Ints = np.maximum(dawn, first_shift_begins) + FIRST_WORK_MINUTES
        return minutes

    def timed(self, visit: Visit) -> Visit:
        """The visit with a start time. One that has only its day starts at that day's `first_work_minute`."""
        if visit.start is not None:
            return visit
        day = self.day_of(visit)
        minute = 60 * self.calendar.start_of(day) + int(self.first_work_minute[day])
        return replace(visit, start=self.calendar.moment_at(minute))

    def paid_anyway_usd(self, vessel_days: Iterable[tuple[date, int]]) -> float:
        """The day rates of those of the vessel days that are on charter or booked, which no plan can save."""
        resources = self.resources
        return sum(
            float(resources.day_usd[number, self.calendar.day_of(day)])
            for day, number in dict.fromkeys((day, resources.fleet[vessel].number) for day, vessel in vessel_days)
            if resources.chartered[number, self.calendar.day_of(day)] or (day, number) in self.state.booked
        )

    def conditions_of(self, vessel: int) -> Conditions:
        """The expected conditions, with days that begin as the vessel's shift does."""
        return self.conditions.of_shift(self.resources.fleet[vessel].shift)

    def hours_before(self, shift: Shift) -> int:
        """The hours from the start of the first day to the start of that shift."""
        return (self.conditions.of_shift(shift).calendar.first_hour - self.calendar.first_hour) // HOUR

    def due_back(self, trip_out: Trip) -> datetime:
        """The time by which the crews that leave port with that trip of today must be back."""
        hours_are_up = trip_out.departure + shift_minutes(self.resources) * MINUTE
        if not self.study.shifts:
            return hours_are_up
        shift_ends = int(self.resources.shift_ends[trip_out.vessel, 0])
        return min(hours_are_up, self.conditions_of(trip_out.vessel).calendar.moment_at(shift_ends))

    @cached_property
    def allowed_days(self) -> list[Flags]:
        """Whether the rules let a group of vessels take a task, weather aside: for each group, by task and day."""
        return [each[:, : self.days] for each in allowed_days(self.tasks, self.resources)]

    def once(self, what: Hashable, vessel: int, find: Callable[[], Found]) -> Found:
        """The result of `find`, which is called only once. It may depend on the vessel and the weather, not on tasks.

        Vessels that are alike share it, and so does a copy of the problem with other tasks.
        """
        key = what, self.resources.first_alike[vessel], self.resources, self.expected, self.days
        if key not in self._found:
            self._found[key] = find()
        return cast(Found, self._found[key])

    def longest_minutes(self, orders: Sequence[Order], group: int) -> Ints:
        """The longest visit that the expected weather, daylight and the shift allow a group, by order and day."""
        kinds, kind_of_order = alike_in_weather(orders, self.conditions)
        longest = self.once(
            ("longest", *kinds),
            self.resources.groups[group][0],
            lambda: longest_minutes(list(kinds.values()), group, self.conditions, self.resources),
        )
        return longest[kind_of_order, : self.days]

    def find_obstacle(self, task: Task, days: Iterable[int]) -> Hindrance | None:
        """What keeps the task from all those days, or None if one of them is open."""
        return find_obstacle(task, days, self.resources, self._longest_by_group(task))

    def open_minutes(self, task: Task) -> Ints:
        """The task's longest visit, by group of vessels and day. It is 0 if the weather or a rule closes the day."""
        return open_minutes(task, self.resources, self._longest_by_group(task))

    def _longest_by_group(self, task: Task) -> Ints:
        longest = np.zeros((len(self.resources.groups), self.resources.days), dtype=np.int64)
        for group, row in enumerate(longest):
            row[: self.days] = self.longest_minutes([task.order], group)[0]
        return longest


def problem_of(study: Study, state: FarmState, expected: Expectation, days: int) -> Problem:
    """The problem of planning so many days from that state, with the crews' work kept clear of heavy jobs."""
    resources = resources_of(study, state, max(days + 1, expected.conditions.calendar.days))
    if state.heavy_jobs:
        state = replace(state, orders=kept_clear(state.orders, state.heavy_jobs, state.day))
        expected = _less_stopped_turbines(expected, state.heavy_jobs)
    return Problem(study, state, tasks_on(state.day, state.orders, study), expected, days, resources)


def after_trips(problem: Problem, trips: Sequence[Trip]) -> Problem:
    """The problem once those trips are sailed: their crews need rest.

    In a study with shifts, the trips' vessels and turbines are also taken until the trips end.
    """
    study = problem.study
    state = problem.state
    resources = problem.resources
    if study.shifts:
        state = replace(state, other_trips=(*state.other_trips, *trips))
        return replace(problem, state=state, resources=resources_of(study, state, resources.days))
    if not study.crews.min_rest_hours:
        return problem
    state = replace(state, off_shift={**state.off_shift, **back_in_port(trips)})
    resources = replace(resources, crew_hours=crew_hours(study, state, resources.days))
    return replace(problem, state=state, resources=resources)


def _less_stopped_turbines(expected: Expectation, jobs: Sequence[HeavyJob]) -> Expectation:
    """The expectation with no output from turbines while they wait for heavy work.

    Such a turbine earns nothing, so it is not worth a reset, and costs nothing to service.
    """
    conditions = expected.conditions
    uncertainty = expected.uncertainty
    calendar = expected.conditions.calendar
    runs = np.ones(conditions.output_mw.shape, dtype=bool)
    for turbines, first_day, end_day in days_not_worth_running(jobs):
        first_hour = calendar.start_of(calendar.day_of(first_day))
        end_hour = calendar.start_of(calendar.day_of(end_day))
        runs[list(turbines), first_hour:end_hour] = False
    return replace(
        expected,
        conditions=replace(conditions, output_mw=conditions.output_mw * runs),
        uncertainty=uncertainty and replace(uncertainty, output_mw=uncertainty.output_mw * runs),
    )
