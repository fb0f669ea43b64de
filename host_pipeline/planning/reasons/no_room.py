"""Counts what today's trips leave of the crews and seats, for an order that the planner could not fit in."""

import numpy as np

from host_pipeline.arrays import Flags
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons import waiting


class Room:
    """The crews and seats that today's trips leave free."""

    def __init__(self, problem: Problem, whole_day: Plan) -> None:
        resources = problem.resources
        self._resources = resources
        self._problem = problem
        self._trips = whole_day.trips
        self._busy_aboard = np.zeros((len(resources.groups), len(resources.crew_free)), dtype=bool)  # group by crew
        for trip in self._trips:
            landed = [crew for stop in trip.stops for crew in stop.crews]
            # Those aboard a vessel that stays offshore may only stand by.
            crews = landed if resources.fleet[trip.vessel].is_home_to_crews else [*trip.crews, *landed]
            self._busy_aboard[resources.group_of(trip.vessel), crews] = True
        self.busy: Flags = self._busy_aboard.sum(axis=0) > 0  # by crew

    def free_crews(self, group: int, skill: str | None = None) -> int:
        """The number of crews with the skill that may sail with the group's vessels, and have no work today."""
        return int((self._able(group, skill) & ~self.busy).sum())

    def shortage(self, task: Task) -> waiting.NoRoom:
        """What is used up on all the vessels that the rules and the weather leave to the task."""
        resources = self._resources
        work = task.work
        groups = np.flatnonzero(self._problem.open_minutes(task)[:, 0]).tolist()
        locked_crew = task.order.lock_on(resources.first_day).crew
        if locked_crew is not None and self.busy[locked_crew]:
            return waiting.LockedCrewTaken(locked_crew)
        crewed = [group for group in groups if self.free_crews(group, work.skill) >= work.crews]
        if not crewed:
            able = np.any([self._able(group, work.skill) for group in groups], axis=0)
            return waiting.CrewsTaken(
                taken=int((able & self.busy).sum()),
                able=int(able.sum()),
                on_duty=int(resources.crews_with(work.skill)[0]),
                skill=work.skill,
                by_worth=not self._has_fixed_work(able),
            )
        seats = resources.seats_offered[:, 0]
        taken = self._busy_aboard.sum(axis=1)
        seated = [group for group in crewed if seats[group] - taken[group] >= work.crews]
        if not seated:
            return waiting.SeatsTaken(self._names(crewed), int(taken[crewed].sum()), int(seats[crewed].sum()))
        own_trips = [trip for trip in self._trips if resources.group_of(trip.vessel) in seated]
        visits = {visit.order.name for trip in own_trips for visit in trip.visits}
        return waiting.NoTimeForVisit(self._names(seated), len(visits))

    def _able(self, group: int, skill: str | None) -> Flags:
        """Whether each crew has the skill and may sail with the group's vessels today."""
        resources = self._resources
        able: Flags = resources.may_take[group][:, 0] & resources.has_skill(skill, resources.lead(group).shift)
        return able

    def _has_fixed_work(self, crews: Flags) -> bool:
        """Whether the day has begun, or some of those crews have pinned work. Worth alone did not choose such work."""
        state = self._problem.state
        visits = (visit for trip in self._trips for visit in trip.visits if crews[list(visit.crews)].any())
        return bool(state.so_far) or any(visit.order.pinned == state.day for visit in visits)

    def _names(self, groups: list[int]) -> tuple[str, ...]:
        """The labels of those groups' vessels that are available today."""
        resources = self._resources
        vessels = (vessel for group in groups for vessel in resources.groups[group])
        return tuple(resources.fleet[vessel].label for vessel in vessels if resources.vessel_free[vessel, 0])
