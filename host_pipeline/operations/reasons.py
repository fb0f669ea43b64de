"""Why a visit is where it is, and how likely a turbine is to fail first."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.backlog.prospects import prospects_from
from host_pipeline.planning.days.slots.candidates import candidate_slots, usable_days
from host_pipeline.planning.days.slots.risk import with_chances
from host_pipeline.planning.days.slots.season import best_windows
from host_pipeline.planning.days.slots.slot import WHOLE_DAY
from host_pipeline.planning.plan import Plan, Visit
from host_pipeline.planning.problem import Problem, Task
from host_pipeline.planning.rules.limits import hours_touched
from host_pipeline.planning.rules.openings import openings
from host_pipeline.planning.strategies import STRATEGIES, Strategy

LOW_WIND_SHARE = 0.5  # of the turbine's mean output over the horizon


class Reasons:
    def __init__(self, problem: Problem, plan: Plan, strategy: Strategy) -> None:
        self._problem, self._strategy = problem, strategy
        self._index = {task.name: index for index, task in enumerate(problem.tasks)}
        self._of_task: dict[str, list[Visit]] = defaultdict(list)
        self._of_outing: dict[tuple[int, int], list[Visit]] = defaultdict(list)
        for visit in plan.visits:
            self._of_task[visit.task.name].append(visit)
            self._of_outing[visit.day, visit.group].append(visit)

    @cached_property
    def _costing(self) -> Costing:
        return Costing(self._problem, STRATEGIES["host-plus"])

    @cached_property
    def _chances(self) -> Floats:
        """Task by day of the forecast: the chance of its surest window. NaN if it has none."""
        costing, chances = self._costing, np.full((len(self._index), self._costing.timed_days), np.nan)
        if self._problem.resources.routed:
            periods = prospects_from(0, costing, openings(costing)).periods
            chances = np.fmax.reduce(np.where(periods.visit_minutes > 0, periods.visit_chance, np.nan))[
                :, : costing.timed_days
            ]
        else:
            slots = candidate_slots(costing, usable_days(costing))
            slots = with_chances(slots.take(slots.start_hour != WHOLE_DAY), self._problem)
            np.fmax.at(chances, (slots.task, slots.day), slots.chance)
        return chances

    def misses_pin(self, task: Task) -> bool:
        return task.pinned_day not in (None, *(visit.day for visit in self._of_task[task.name]))

    def why_then(self, visit: Visit, failed: bool) -> str:
        problem, task, life = self._problem, visit.task, visit.task.residual_life_days
        reach, index = problem.expected.forecast_days, self._index[task.name]
        company = self._of_outing[visit.day, visit.group] if visit.day < reach else []  # a provisional day has none
        others = [
            each
            for each in company
            if each.task is not task and (not visit.vessels or set(each.vessels) & set(visit.vessels))
        ]
        same_stop = [each.task.name for each in others if each.task.place == task.place and _overlap(each, visit)]
        timed = visit.start_minute is not None
        hours = hours_touched(*visit.span) if timed else slice(*problem.calendar.day_starts[visit.day :][:2])
        output_mw, closed = self._costing.output_mw[index], np.isnan(self._chances[index])
        low_wind = output_mw.any() and output_mw[hours].mean() <= LOW_WIND_SHARE * output_mw.mean()
        held_back = 0 < life <= task.first_day
        by_strategy = 0 < life <= visit.day and self._strategy.preventive_days == "none"
        late = 0 < life <= visit.day and not (held_back or by_strategy)
        passed_over = late and not closed[:life].all()
        runs_on = task.overdue or task.work.late_usd_per_day is not None
        vessels = list(problem.resources.groups[visit.group])
        reasons = {
            "failed": failed,
            "past its due day, so treated as failed": not failed and life <= 0 and not runs_on,
            "past its due day": life <= 0 and runs_on,
            "no window found before it is due": late and not passed_over,
            "after it is due, since the windows before are too few, taken or cost more": passed_over,
            "the strategy waits until it is due": by_strategy,
            "it may not start until after it is due": held_back,
            "its pinned day cannot be kept": self.misses_pin(task),
            "pinned to this day": task.pinned_day == visit.day,
            "has priority": task.priority_usd_per_day,
            "first day it may start": 0 < task.earliest_day == visit.day,
            "last open window before it is due": visit.day < life <= reach and closed[visit.day + 1 : life].all(),
            "low wind": visit.day < reach and task.work.stops_turbine and low_wind,
            f"one stop with {', '.join(same_stop)}": same_stop,
            "shares a vessel": others,
            "the vessel is already booked": problem.resources.paid[vessels, visit.day].any(),
            "part of a longer repair": not visit.finishes,
            "waits for a better window than the forecast shows": visit.day >= reach and task.pinned_day != visit.day,
        }
        return "; ".join(reason for reason, applies in reasons.items() if applies) or "cheapest open window"

    def failure_risk(self, task: Task) -> tuple[float, str]:
        """The finishing visit falls through, and so does every day left before the failure."""
        problem, life, index = self._problem, task.residual_life_days, self._index[task.name]
        final = next((visit for visit in self._of_task[task.name] if visit.finishes), None)
        if life <= 0:
            return 1.0, "past its due day"
        if final is None or final.day >= life:
            return float(life <= problem.days), "the plan does not finish it before it is due"
        chances = np.nan_to_num(self._chances[index])
        missed = np.prod(1 - chances[final.day + 1 : life]) * (1 - final.chance if final.day < len(chances) else 1)
        if (far_days := life - max(len(chances), final.day)) > 0:
            closed = np.isinf(best_windows(task.work, final.hours, final.group, problem))
            missed *= (run_lengths(np.tile(closed, 2))[: len(closed)] >= min(far_days, len(closed))).mean()
        early = self._costing.failed[index, final.day]
        why = "it may fail before its due day" if early > missed else "the weather may leave no window before it is due"
        return float(early + (1 - early) * missed), why


def _overlap(one: Visit, other: Visit) -> bool:
    if one.start_minute is None or other.start_minute is None:
        return True
    return one.span[0] <= other.span[1] and other.span[0] <= one.span[1]
