"""The outlook's diary: what each vessel and crew has taken on for each later day, and the room that is left."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from host_pipeline.arrays import Floats
from host_pipeline.farm.tasks import Task, visit_minutes
from host_pipeline.planning.value.linear_model.capacity import STOPS_PER_VISIT
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.study.sections.shifts import Shift


@dataclass(frozen=True, eq=False)
class Offer:
    """The visits that one later day offers each vessel, and their chances."""

    visit_minutes: Floats  # vessel by task
    visit_chance: Floats  # vessel by task
    trip_minutes: list[float]  # by vessel: the longest of those visits
    counted_on: bool  # beyond the forecast, only the season's share of workable days is counted on


class DiaryEntry(NamedTuple):
    """One visit on a later day."""

    task: int
    day: int
    vessel: int
    minutes: int
    finishes: bool


@dataclass
class _DiaryPage:
    """One vessel's day. Each crew's day is filled like a bin."""

    busy_minutes: list[float] = field(default_factory=list)  # by crew
    teams: int = 0  # that land one after another
    visits: int = 0


class Diary:
    """The visits that each vessel and crew has taken on for each later day, and the room that is left."""

    def __init__(self, prospects: Prospects, offers: dict[int, Offer], closed: Collection[tuple[int, int]]) -> None:
        """Starts an empty diary. `closed` holds the pairs of day and vessel that are not to be hired."""
        self._prospects = prospects
        self._offers = offers
        self._closed = closed
        self._problem = prospects.costing.problem
        self._outings: dict[int, dict[int, _DiaryPage]] = defaultdict(dict)  # by day and vessel
        self._skilled_minutes: dict[tuple[int, str | None], float] = defaultdict(float)  # by day and skill
        self._refused: set[Hashable] = set()  # needs that a day had no room for. Days only get fuller

    def find_visits(self, index: int, days: Iterable[int]) -> list[DiaryEntry]:
        """The task's longest visit that each of those days has room for, until it is finished. It enters none.

        A task that may be split gets one in each shift.
        """
        task = self._problem.tasks[index]
        entries = []
        left = task.work_minutes
        all_shifts = self._problem.study.all_shifts
        shifts_by_visit = [[shift] for shift in all_shifts] if task.splits else [list(all_shifts)]
        for day in days:
            if not left:
                break
            if not self._prospects.possible[index, day]:
                continue
            need = self._need(index, day, left)
            if need in self._refused:
                continue
            left_before = left
            for shifts in shifts_by_visit:
                if left and (entry := self._best_room(index, day, left, shifts)):
                    entries.append(entry)
                    left -= entry.minutes
            if left == left_before:
                self._refused.add(need)
        return entries

    def _need(self, index: int, day: int, left: int) -> Hashable:
        """All that decides whether the day has room for the task."""
        task = self._problem.tasks[index]
        vessels = self._prospects.allowed[:, index, day]
        longest = self._offers[day].visit_minutes[:, index]
        return day, task.work, task.split_minutes, left, vessels.tobytes(), longest.tobytes()

    def enter(self, entry: DiaryEntry) -> None:
        """Enters the visit, with the busiest crews that have room for it, and further ones if those are too few."""
        outing = self._outings[entry.day].setdefault(entry.vessel, _DiaryPage())
        work = self._problem.tasks[entry.task].work
        taken = entry.minutes + self._prospects.overhead_minutes[entry.vessel]
        latest_start = self._offers[entry.day].trip_minutes[entry.vessel] - entry.minutes
        team = sorted((busy for busy in outing.busy_minutes if busy <= latest_start), reverse=True)[: work.crews]
        for busy in team:
            outing.busy_minutes.remove(busy)
        further = [self._queue_minutes(entry.vessel, outing)] * (work.crews - len(team))
        outing.busy_minutes += [busy + taken for busy in team + further]
        if further:
            outing.teams += 1
        outing.visits += 1
        self._skilled_minutes[entry.day, work.skill] += taken * work.crews

    def _queue_minutes(self, vessel: int, outing: _DiaryPage) -> float:
        """The minutes that a further team loses, since it lands after the others and is fetched before them."""
        return float(2 * outing.teams * self._prospects.hop_minutes[vessel])

    def _best_room(self, index: int, day: int, left: int, shifts: Collection[Shift]) -> DiaryEntry | None:
        """The task's best visit in one of those shifts on that day, or None if no vessel has room.

        It is on a vessel that sails anyway or, failing that, on the one that gives most work for its rate.
        """
        task = self._problem.tasks[index]
        offer = self._offers[day]
        options = []
        for vessel in self._prospects.allowed[:, index, day].nonzero()[0].tolist():
            if self._problem.resources.fleet[vessel].shift not in shifts:
                continue
            room = min(self._free_minutes(task, day, vessel), offer.visit_minutes[vessel, index])
            minutes = visit_minutes(left, task.split_minutes, int(room))
            if minutes and (day, vessel) not in self._closed:
                expected_minutes = max(offer.visit_minutes[vessel, index] * offer.visit_chance[vessel, index], 1)
                rate = (self._trip_usd(vessel, day) + 1) / expected_minutes
                options.append((0 if vessel in self._outings[day] else rate, -minutes, vessel))
        if not options:
            return None
        _, negative_minutes, vessel = min(options)
        return DiaryEntry(index, day, vessel, -negative_minutes, finishes=-negative_minutes == left)

    def _trip_usd(self, vessel: int, day: int) -> float:
        """The cost of a further trip by that vessel: its passages, and its day rate or, if hired already, a shift's."""
        costing = self._prospects.costing
        resources = self._problem.resources
        is_hired = any(resources.fleet[each].number == resources.fleet[vessel].number for each in self._outings[day])
        rate_usd = (costing.shift_usd if is_hired else costing.vessel_usd)[vessel, day]
        return float(rate_usd) + resources.terms(vessel, day).passages_usd

    def _free_minutes(self, task: Task, day: int, vessel: int) -> float:
        """The longest visit for which the vessel has a team left, with the task's skill."""
        resources = self._problem.resources
        work = task.work
        outings = self._outings[day]
        outing = outings.get(vessel) or _DiaryPage()
        day_minutes = self._offers[day].trip_minutes[vessel]
        if resources.fleet[vessel].is_bound_by_stops:
            stops = STOPS_PER_VISIT * outing.visits
            if stops > day_minutes / self._prospects.hop_minutes[vessel]:
                return 0
        pool_vessels, on_duty = next(pool for pool in resources.crew_pools.items() if vessel in pool[0])
        in_port = on_duty[day] - sum(len(own.busy_minutes) for each, own in outings.items() if each in pool_vessels)
        further = min(in_port, resources.seats[vessel, day] - len(outing.busy_minutes), work.crews)
        busy = sorted(outing.busy_minutes + [self._queue_minutes(vessel, outing)] * further)
        if len(busy) < work.crews:
            return 0
        minutes = day_minutes - busy[work.crews - 1]
        for pool, crews in resources.skill_pools.items():
            if work.skill in pool:
                taken = sum(self._skilled_minutes[day, skill] for skill in pool)
                minutes = min(minutes, (crews[day] * day_minutes - taken) / work.crews)
        return minutes
