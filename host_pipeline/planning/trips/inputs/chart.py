"""How one shift of a problem maps to the search's numbers."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.duty_hours import DutyHours
from host_pipeline.farm.so_far import stays_of
from host_pipeline.farm.state import Team
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.trips.inputs.runs import Run, runs_of
from host_pipeline.planning.trips.inputs.stakes import Stakes
from host_pipeline.planning.trips.records import DAY_END, NONE
from host_pipeline.study.fleet import VesselTerms
from host_pipeline.study.limits import Limit
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift


@dataclass(frozen=True, eq=False)
class Chart:
    """The map between one shift of a problem and the search's numbers for jobs, places and runs.

    `sea_of` builds the search's input from it, and `trips_of` needs it to read the result back. Its minutes count from
    the shift's start.
    """

    costing: Costing
    day: int
    shift: Shift
    teams: tuple[Team, ...]  # on turbines, and to be fetched: its own, and those that an earlier shift could not
    usable: Flags  # by vessel and task: the rules and the weather allow a visit in this shift
    runs: tuple[Run, ...]
    # Teams whose own vessel is at sea, but cannot bring them home within the limits.
    open_to_any_vessel: tuple[Team, ...] = ()

    @property
    def problem(self) -> Problem:
        return self.costing.problem

    def terms(self, vessel: int) -> VesselTerms:
        """The terms, on the chart's day, of the fleet's entry `vessel`."""
        return self.problem.resources.terms(vessel, self.day)

    @property
    def crew_hours(self) -> DutyHours:
        return self.problem.resources.crew_hours[self.shift]

    @cached_property
    def crews_on_duty(self) -> int:
        """The number of crews on duty in this shift."""
        resources = self.problem.resources
        if self.shift == WHOLE_DAY:
            return int(resources.crews[self.day])
        own = [vessel for vessel, entry in enumerate(resources.fleet) if entry.shift == self.shift]
        return int(np.any([resources.may_take[vessel][:, self.day] for vessel in own], axis=0).sum())

    @cached_property
    def issued(self) -> list[Trip]:
        """This shift's trips in the day's issued plan."""
        fleet = self.problem.resources.fleet
        trips = self.problem.state.issued if self.day == 0 else ()
        return [trip for trip in trips if fleet[trip.vessel].shift == self.shift]

    @cached_property
    def taken_until(self) -> Ints:
        """The minute at which the last crew of another shift has left each place, by the farm's place."""
        resources = self.problem.resources
        until = np.zeros(len(self.problem.study.farm.places), dtype=np.int64)
        for stay in stays_of(self.problem.state.other_trips, resources.transfer_minutes):
            if stay.fetched and stay.fetched_by is not None:
                left = self.minute_of(stay.fetched + resources.transfer_minutes[stay.fetched_by] * MINUTE)
            elif stay.dropped >= self.problem.calendar.first_hour:
                left = DAY_END
            else:  # a team that was left out on an earlier day has raised its alert, and closes no place
                left = 0
            until[stay.team.place] = max(until[stay.team.place], left)
        return until

    @cached_property
    def under_way(self) -> dict[int, Team]:
        """The team that is at work on each task under way, by task."""
        teams = {team.under_way.order.name: team for team in self.teams if team.under_way}
        return {index: teams[task.name] for index, task in enumerate(self.problem.tasks) if task.name in teams}

    @cached_property
    def is_outage(self) -> Flags:
        """Whether each task stops or caps its turbines until it is finished."""
        is_outage: Flags = (self.costing.down[:, self.day] == 1) | (self.costing.derated[:, self.day] == 1)
        return is_outage

    @cached_property
    def _jobs(self) -> list[tuple[int, int, Team | None]]:
        """Each job's place, and its task or the team that it fetches. Jobs are in the order of their places."""
        tasks = {*self.under_way}
        if self.problem.tasks:
            tasks |= set(np.flatnonzero(self.usable.any(axis=0) | self.is_outage).tolist())
            tasks |= {blocker for blocker, task in self.blocking if task in tasks}
        work = [(self.problem.tasks[task].place, task, None) for task in sorted(tasks)]
        return sorted([*((team.place, NONE, team) for team in self.teams), *work], key=lambda job: job[0])

    @cached_property
    def tasks(self) -> Ints:
        """Each job's task, which can be worked on or holds a turbine down. It is NONE for a fetch."""
        return np.array([task for _, task, _ in self._jobs], dtype=np.int64)

    @cached_property
    def fetches(self) -> dict[int, Team]:
        """The team that each fetch is for, by job.

        Orphans come last, since any vessel may fetch them, while only their own may fetch the others.
        """
        teams = [(job, team) for job, (_, _, team) in enumerate(self._jobs) if team]
        return dict(sorted(teams, key=lambda each: self.is_orphan(each[1])))

    def is_orphan(self, team: Team) -> bool:
        """Whether the team's own vessel is no longer at sea, is out of service for long, or cannot fetch it."""
        return team in self.open_to_any_vessel or not self.is_at_hand(team.vessel)

    def is_at_hand(self, vessel: int) -> bool:
        """Whether the vessel is at sea, and not out of service for long."""
        return any(run.vessel == vessel and run.departed is not None and not run.is_away for run in self.runs)

    @cached_property
    def job_of_order(self) -> dict[str, int]:
        return {self.problem.tasks[task].name: job for job, task in enumerate(self.tasks.tolist()) if task != NONE}

    @cached_property
    def farm_places(self) -> Ints:
        """Each job's place, as an index into the farm's places."""
        return np.array([place for place, _, _ in self._jobs], dtype=np.int64)

    @cached_property
    def places(self) -> Ints:
        """The places that have a job, as indices into the farm's. The search numbers them in this order."""
        return np.unique(self.farm_places)

    @cached_property
    def own_limits(self) -> list[tuple[Limit, ...]]:
        """The different sets of weather limits that tasks have of their own."""
        return list(dict.fromkeys(task.work.own_limits for task in self.problem.tasks if task.work.own_limits))

    @cached_property
    def blocking(self) -> list[tuple[int, int]]:
        """Pairs of tasks, of which the first is past due and must be finished before the second is worked on."""
        last_day = self.day + self.shift.days_later
        return [
            (blocker, task) for blocker, task in self.costing.blocking if self.costing.life_days[blocker] <= last_day
        ]

    @cached_property
    def conditions(self) -> Conditions:
        """The expected conditions in the 24 hours from the shift's start."""
        return self.problem.conditions.of_shift(self.shift).window(self.day, 1)

    @property
    def hours(self) -> slice:
        """The 24 hours from the shift's start, as a slice of the problem's calendar."""
        own = self.conditions.calendar
        return self.problem.calendar.hours_touched(own.first_hour, own.time_of(own.hours))

    def shift_end(self, crew: int) -> int:
        """The minute by which a crew that has sailed must be back."""
        return int(self.conditions.calendar.minute_of(self.problem.due_back(self.problem.state.trip_out(crew))))

    def minute_of(self, moment: datetime) -> int:
        """The moment in minutes from the shift's start, kept between 0 and DAY_END."""
        return int(min(max(self.conditions.calendar.minute_of(moment), 0), DAY_END))

    @property
    def now(self) -> int:
        """The minute at which the plan is made, or 0 if the shift has not begun."""
        return self.minute_of(self.problem.state.now) if self.problem.state.now else 0

    @cached_property
    def issued_visits(self) -> dict[int, Visit]:
        """The issued plan's visits that have not begun and whose order has not moved, by job."""
        visits = [visit for trip in self.issued for visit in trip.visits]
        to_come = [visit for visit in visits if self.minute_of(visit.span[0]) >= self.now]
        jobs = {self.job_of_order[each.order.name]: each for each in to_come if each.order.name in self.job_of_order}
        return {job: visit for job, visit in jobs.items() if visit.order.place == self.farm_places[job]}

    def ranked(self, stakes: Stakes) -> Ints:
        """The fetches, the work under way, and then the other jobs that can be done, the most promising first."""
        first = [*self.fetches, *(job for job, task in enumerate(self.tasks.tolist()) if task in self.under_way)]
        jobs = np.delete(np.arange(len(self.tasks)), first)
        jobs = jobs[self.usable[:, self.tasks[jobs]].any(axis=0)]
        rank_usd = stakes.rank_usd.copy()
        for blocker, task in self.blocking:
            rank_usd[blocker] = max(rank_usd[blocker], np.nextafter(rank_usd[task], np.inf))
        best_first = jobs[np.argsort(-rank_usd[self.tasks[jobs]], kind="stable")]
        return np.append(np.array(first, dtype=np.int64), best_first)

    def skill_bits(self, skills: frozenset[str]) -> int:
        """The skills as a bit mask, with one bit for each skill that some crew has."""
        known = sorted(frozenset().union(*self.problem.resources.crew_skills))
        return sum(1 << bit for bit, skill in enumerate(known) if skill in skills)

    def works_until(self, crew: int) -> int:
        """The minute at which a crew that has sailed must stop work.

        A crew whose own vessel is out for long only finishes what it has in hand.
        """
        state = self.problem.state
        ends = [
            self.minute_of(each.start)
            for each in state.absences
            if each.crew == crew and self.minute_of(each.end) > self.now
        ]
        own = next(trip.vessel for trip in state.so_far if crew in trip.crews)
        if state.out_of_service(vessel=own) and not self.is_at_hand(own):
            in_hand = [
                self.problem.tasks[task].work_minutes for task, team in self.under_way.items() if crew in team.crews
            ]
            ends.append(self.now + sum(in_hand))
        return min(ends, default=DAY_END)


def chart_of(costing: Costing, day: int, shift: Shift, teams: tuple[Team, ...], usable: Flags) -> Chart:
    """The chart of one shift, with the usual runs.

    `usable` says by vessel and task whether the rules and the weather allow a visit, in whichever shift.
    """
    is_of_the_shift = np.array([[vessel.shift == shift] for vessel in costing.problem.resources.fleet])
    runs = runs_of(costing.problem, day, shift, has_teams_out=bool(teams))
    return Chart(costing, day, shift, teams, usable & is_of_the_shift, runs)
