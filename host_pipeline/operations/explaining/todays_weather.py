"""Which of a vessel's limits closes the day, and by how much. It asks the planner's own rule for windows."""

import math
from bisect import bisect_left
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Floats
from host_pipeline.conditions.gauges import Gauge, gauges_of, vessel_gauges
from host_pipeline.farm.orders import Order
from host_pipeline.farm.rules.obstacles import NoWindow
from host_pipeline.farm.rules.windows import longest_minutes
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons.weather import Closure, DayTooShort, ForecastGaps, OverLimits, Reading
from host_pipeline.study.limits import PEAK_PERIOD, WAVE, WIND, Limit
from host_pipeline.study.sections.farm import Asset
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

Lifted = tuple[tuple[str, str | None], ...]  # limits, each as its column and its vessel


def any_task(minutes: int) -> Task:
    """A stand-in task of that length, for work without limits of its own."""
    return Task(Order("", Asset("", 0, (), 0), Work(0, 0), minutes, minutes), 0, 0, pinned_day=None, split_minutes=None)


class LimitAtHand(NamedTuple):
    """A limit of a vessel or of a task, beside the forecast. The arrays are by hour."""

    column: str
    vessel: str | None  # None: it is the task's own
    is_minimum: bool
    values: Floats
    limits: Floats
    excess: Floats  # as in Gauge. Hours that are over stand in nobody's way, and have none
    peak_period_s: Floats | None  # if the limit depends on it

    def reading(self, hour: int) -> Reading:
        period_s = None if self.peak_period_s is None else float(self.peak_period_s[hour])
        figures = float(self.values[hour]), float(self.limits[hour])
        return Reading(self.column, *figures, self.vessel, self.is_minimum, period_s, float(self.excess[hour]))


class Today:
    """The planned day's forecast beside the limits, to say whether a task has a window and why not.

    Its hours are those of the day and, where the study has shifts, of the next.
    """

    def __init__(self, study: Study, problem: Problem) -> None:
        self.study = study
        self.problem = problem
        self._conditions = problem.conditions.window(0, min(2 if study.shifts else 1, problem.expected.forecast_days))
        self.calendar = self._conditions.calendar
        first_hour = int(self.calendar.minute_of(problem.state.now) // 60) if problem.state.now else 0
        self._is_past = np.arange(self.calendar.hours) < first_hour
        self._limits: dict[tuple[object, ...], list[LimitAtHand]] = {}
        self._longest: dict[tuple[object, ...], int] = {}

    def limits_of(self, vessel: int, work: Work | None = None) -> list[LimitAtHand]:
        """The vessel's limits, on the terms of each hour's own day, followed by those of the work."""
        own_limits = work.own_limits if work else ()
        entry = self.study.fleet[vessel]
        readings = self._conditions.at_buoy
        key = vessel, own_limits
        if key not in self._limits:
            found = []
            every_hour = np.ones(self.calendar.hours, dtype=bool)
            by_day = [entry.on(self.calendar.date_of(day)) for day in range(self.calendar.days)]
            for terms in dict.fromkeys(by_day):
                applies = np.array([each == terms for each in by_day])[self.calendar.day_of_hour]
                found += [self._at_hand(gauge, entry.name, applies) for gauge in vessel_gauges(terms, readings)]
            self._limits[key] = found + [
                self._at_hand(each, None, every_hour) for each in gauges_of(own_limits, readings)
            ]
        return self._limits[key]

    def _at_hand(self, gauge: Gauge, vessel: str | None, applies: Flags) -> LimitAtHand:
        period_s = self._conditions.at_buoy[PEAK_PERIOD] if np.ndim(gauge.limit) else None
        limits = np.broadcast_to(gauge.limit, applies.shape)
        excess = np.where(applies & ~self._is_past, gauge.excess, -np.inf)
        return LimitAtHand(gauge.column, vessel, gauge.is_minimum, gauge.values, limits, excess, period_s)

    def longest_minutes(self, task: Task, vessel: int, allowance: float = 0, lifted: Lifted = ()) -> int:
        """The longest visit that the vessel can offer the task today.

        Every limit may be passed by the share `allowance`, and those in `lifted` are ignored. Under a forecast, all
        places are alike.
        """
        key = task.work.own_limits, vessel, allowance, lifted
        if key not in self._longest:
            is_safe = np.ones(self.calendar.hours, dtype=bool)  # for the vessel
            is_workable = np.ones(self.calendar.hours, dtype=bool)  # for the work
            limits = self.limits_of(vessel, task.work) if math.isfinite(allowance) else []
            for limit in limits:
                may_pass_by = math.inf if (limit.column, limit.vessel) in lifted else allowance
                holds = limit.excess <= may_pass_by  # false where the forecast is unknown
                if limit.vessel:
                    is_safe &= holds
                else:
                    is_workable &= holds
            self._longest[key] = self._longest_in(task, vessel, is_safe, is_workable)
        return self._longest[key]

    def _longest_in(self, task: Task, vessel: int, is_safe: Flags, is_workable: Flags) -> int:
        """The minutes of the longest visit if just those hours are open to the vessel and to the work."""
        conditions = self._conditions
        resources = self.problem.resources
        limits = conditions.limits.mapped(np.ones_like).only_in(is_safe)
        closed = {"closed": (~is_workable).astype(float)}
        eased = replace(conditions, limits=replace(limits, is_taken_as_open=is_workable), at_buoy=closed)
        order = replace(task.order, work=replace(task.work, max_wind_mps=None, limits=(Limit("closed", 0),)))
        return int(longest_minutes([order], resources.group_of(vessel), eased, resources)[0, 0])

    def is_open(self, task: Task, vessel: int) -> bool:
        return self.longest_minutes(task, vessel) >= task.shortest_visit_minutes

    def why_closed(self, task: Task, vessels: list[int]) -> Closure:
        """Why the task has no window today, told for the vessel that comes nearest to having one."""
        problem = self.problem
        needed = task.shortest_visit_minutes
        most = max(self.longest_minutes(task, vessel, math.inf) for vessel in vessels)
        if most < needed:
            shifts = (
                self.study.fleet[vessel].shift.span(problem.state.day, self.study.farm.zone) for vessel in vessels
            )
            if problem.state.now and any(start < problem.state.now for start, _ in shifts):
                return DayTooShort(needed, most, "rest of the day")
            return DayTooShort(needed, most, "set hours" if problem.resources.has_set_hours else "daylight")
        found = [(nearest, vessel) for vessel in vessels if (nearest := self._nearest(task, vessel, ()))]
        if not found:
            groups = map(problem.resources.group_of, vessels)
            longest = max(int(problem.longest_minutes([task.order], each)[0, 0]) for each in groups)
            return self._gaps(task, vessels) or NoWindow(needed, longest)
        reading, vessel = min(found, key=lambda each: each[0].excess)
        readings = [reading]
        while further := self._nearest(task, vessel, tuple((each.column, each.vessel) for each in readings)):
            readings.append(further)
        return OverLimits(needed, tuple(readings))

    def _gaps(self, task: Task, vessels: list[int]) -> ForecastGaps | None:
        """What the forecast lacks in the hours of the vessels' shifts, or None if it lacks nothing."""
        is_missing = np.zeros(self.calendar.hours, dtype=bool)
        columns: dict[str, None] = {}  # a set that keeps its order
        for vessel in vessels:
            hours = self.calendar.hours_touched(
                *self.study.fleet[vessel].shift.span(self.problem.state.day, self.study.farm.zone)
            )
            hours = slice(max(hours.start, 0), hours.stop)
            for limit in self.limits_of(vessel, task.work):
                unknown = np.isnan(limit.excess[hours])
                is_missing[hours] |= unknown
                if unknown.any():
                    has_values = not np.isnan(limit.values[hours][unknown]).any()
                    columns[PEAK_PERIOD if has_values else limit.column] = None
        others = () if {WIND, WAVE} & set(columns) else tuple(columns)
        return ForecastGaps(int(is_missing.sum()), others) if columns else None

    def _nearest(self, task: Task, vessel: int, lifted: Lifted) -> Reading | None:
        """The reading that is over its limit by just the least allowance that would open a window.

        None if there is a window already, or if no allowance opens one.
        """
        minutes = task.shortest_visit_minutes
        if self.longest_minutes(task, vessel, 0, lifted) >= minutes:
            return None
        over = {
            float(limit.excess[hour]): (limit, hour)
            for limit in self.limits_of(vessel, task.work)
            if (limit.column, limit.vessel) not in lifted
            for hour in np.flatnonzero(limit.excess > 0).tolist()
        }
        allowances = sorted(over)
        at = bisect_left(allowances, True, key=lambda each: self.longest_minutes(task, vessel, each, lifted) >= minutes)
        if at == len(allowances):
            return None
        limit, hour = over[allowances[at]]
        return limit.reading(hour)
