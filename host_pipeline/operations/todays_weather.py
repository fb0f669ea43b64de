"""Which of a vessel's limits closes the day, and by how much. It asks the planner's own rule for windows."""

import math
from bisect import bisect_left
from dataclasses import replace

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.access import within_limits
from host_pipeline.farm.obstacles import NoWindow
from host_pipeline.farm.orders import Order
from host_pipeline.farm.tasks import Task
from host_pipeline.farm.windows import longest_minutes
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.weather import Closure, DayTooShort, ForecastGaps, Limit, OverLimits, Reading
from host_pipeline.study.farm import Asset
from host_pipeline.study.farm_rules import Work
from host_pipeline.study.settings import Study


def any_task(minutes: int) -> Task:
    """Stands for work without limits of its own."""
    return Task(Order("", Asset("", 0, (), 0), Work(0, 0), minutes, minutes), 0, 0, pinned_day=None, split_minutes=None)


class Today:
    def __init__(self, study: Study, problem: Problem, weather: pl.DataFrame) -> None:
        self.study, self.problem = study, problem
        self._conditions, hours = problem.expected.conditions.window(0, 1), problem.calendar.start_of(1)
        # Hours that are over stand in nobody's way.
        self.first_hour = int(problem.calendar.minute_of(problem.state.now) // 60) if problem.state.now else 0
        is_past = np.arange(hours) < self.first_hour
        self.wind_mps: Floats = np.where(is_past, 0, weather["wind_speed_mps"].to_numpy()[:hours])
        self.wave_m: Floats = np.where(is_past, 0, weather["wave_height_m"].to_numpy()[:hours])
        self._longest: dict[tuple[object, ...], int] = {}

    def longest_minutes(self, task: Task, vessel: int, ease: float = 1, lifted: tuple[Limit, ...] = ()) -> int:
        """If every limit were `ease` times as high, and some were gone. Under a forecast, all places are alike."""
        key = task.work.max_wind_mps, vessel, ease, lifted
        if key not in self._longest:
            wind_mps, wave_m, at_work_mps = (
                np.zeros(len(values)) if math.isinf(ease) else values * (limit not in lifted) / ease
                for limit, values in (("wind", self.wind_mps), ("waves", self.wave_m), ("task's wind", self.wind_mps))
            )
            limits = within_limits(self.study, wind_mps[None], wind_mps, wave_m)
            eased = replace(self._conditions, limits=limits, wind_mps=at_work_mps[None])
            group = self.problem.resources.group_of(vessel)
            minutes = longest_minutes(
                [replace(task.order, asset=replace(task.order.asset, place=0))], group, eased, self.problem.resources
            )
            self._longest[key] = int(minutes[0, 0])
        return self._longest[key]

    def is_open(self, task: Task, vessel: int) -> bool:
        return self.longest_minutes(task, vessel) >= task.shortest_visit_minutes

    def why_closed(self, task: Task, vessels: list[int]) -> Closure:
        """For the vessel that comes nearest to having a window."""
        problem, needed = self.problem, task.shortest_visit_minutes
        most = max(self.longest_minutes(task, vessel, math.inf) for vessel in vessels)
        if most < needed:
            if problem.state.now:
                return DayTooShort(needed, most, "rest of the day")
            return DayTooShort(needed, most, "set hours" if problem.resources.has_set_hours else "daylight")
        found = [(*nearest, vessel) for vessel in vessels if (nearest := self._nearest(task, vessel, ()))]
        if not found:
            if missing_hours := int(np.isnan(self.wind_mps + self.wave_m).sum()):
                return ForecastGaps(missing_hours)
            groups = map(problem.resources.group_of, vessels)
            return NoWindow(needed, max(int(problem.longest_minutes([task.order], each)[0, 0]) for each in groups))
        _, reading, vessel = min(found, key=lambda each: each[0])
        readings = [reading]
        while further := self._nearest(task, vessel, tuple(each.of for each in readings)):
            readings.append(further[1])
        return OverLimits(needed, tuple(readings))

    def _nearest(self, task: Task, vessel: int, lifted: tuple[Limit, ...]) -> tuple[float, Reading] | None:
        """The least easing that opens a window, and the reading that it lets through."""
        minutes, own = task.shortest_visit_minutes, self.study.fleet[vessel]
        if self.longest_minutes(task, vessel, 1, lifted) >= minutes:
            return None
        limits: list[tuple[Limit, Floats, float]] = [
            ("waves", self.wave_m, own.max_wave_m),
            ("wind", self.wind_mps, own.max_wind_mps),
            ("task's wind", self.wind_mps, task.work.max_wind_mps or math.inf),
        ]
        over = {
            value / limit * (1 + 1e-9): Reading(of, value, limit, own.name)
            for of, values, limit in limits
            for value in values.tolist()
            if of not in lifted and value > limit
        }
        eases = sorted(over)
        at = bisect_left(eases, True, key=lambda ease: self.longest_minutes(task, vessel, ease, lifted) >= minutes)
        return (eases[at], over[eases[at]]) if at < len(eases) else None
