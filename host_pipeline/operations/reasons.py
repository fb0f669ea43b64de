"""Why a visit is where it is, and how likely a turbine is to fail first."""

from collections import defaultdict
from datetime import date
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.candidates import candidate_slots, usable_days
from host_pipeline.planning.hourly.slots.risk import with_chances
from host_pipeline.planning.hourly.slots.season import best_windows
from host_pipeline.planning.hourly.slots.slot import WHOLE_DAY
from host_pipeline.planning.later_days.forecast_days import forecast_periods
from host_pipeline.planning.later_days.openings import openings
from host_pipeline.planning.later_days.periods import hop_minutes
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import STRATEGIES, Strategy

LOW_WIND_SHARE = 0.5  # of the turbine's mean output over the horizon


class Reasons:
    def __init__(self, problem: Problem, plan: Plan, strategy: Strategy) -> None:
        self._problem, self._strategy = problem, strategy
        self._index = {task.name: index for index, task in enumerate(problem.tasks)}
        self._of_task: dict[str, list[Visit]] = defaultdict(list)
        self._of_outing: dict[tuple[date, int], list[Visit]] = defaultdict(list)
        for visit in plan.visits:
            self._of_task[visit.order.name].append(visit)
            self._of_outing[visit.day, visit.group].append(visit)

    @cached_property
    def _costing(self) -> Costing:
        return Costing(self._problem, STRATEGIES["host-plus"])

    @cached_property
    def _chances(self) -> Floats:
        """Task by day of the forecast: the chance of its surest window. NaN if it has none."""
        costing, chances = self._costing, np.full((len(self._index), self._costing.timed_days), np.nan)
        if self._problem.resources.routed:
            periods = forecast_periods(
                range(costing.timed_days), costing, openings(costing), hop_minutes(self._problem)
            )
            chances = np.fmax.reduce(np.where(periods.visit_minutes > 0, periods.visit_chance, np.nan)).astype(float)
        else:
            slots = candidate_slots(costing, usable_days(costing))
            slots = with_chances(slots.take(slots.start_hour != WHOLE_DAY), self._problem)
            np.fmax.at(chances, (slots.task, slots.day), slots.chance)
        return chances

    def misses_pin(self, task: Task) -> bool:
        return task.pinned_day not in (None, *map(self._problem.day_of, self._of_task[task.name]))

    def why_then(self, visit: Visit) -> str:
        problem, index, day = self._problem, self._index[visit.order.name], self._problem.day_of(visit)
        task, reach, failed = problem.tasks[index], problem.expected.forecast_days, visit.order.failed is not None
        company = self._of_outing[visit.day, visit.group] if day < reach else []  # a provisional day has none
        others = [
            each
            for each in company
            if each.order.name != task.name and (not visit.vessels or set(each.vessels) & set(visit.vessels))
        ]
        same_stop = [each.order.name for each in others if each.order.place == task.place and _overlap(each, visit)]
        whole_day = slice(*problem.calendar.day_starts[day : day + 2])
        hours = whole_day if visit.start is None else problem.calendar.hours_touched(*visit.span)
        output_mw, closed = (
            self._costing.place_output_mw[self._costing.place_row[index]],
            np.isnan(self._chances[index]),
        )
        low_wind = output_mw.any() and output_mw[hours].mean() <= LOW_WIND_SHARE * output_mw.mean()
        life = task.residual_life_days
        held_back = 0 < life <= task.first_day
        by_strategy = 0 < life <= day and self._strategy.preventive_days == "none"
        late = 0 < life <= day and not (held_back or by_strategy)
        passed_over = late and not closed[:life].all()
        runs_on = task.overdue or task.work.late_usd_per_day is not None
        vessels = list(problem.resources.groups[visit.group])
        fixed = "locked" if task.order.lock else "pinned"
        reasons = {
            "failed": failed,
            "past its due day, so treated as failed": not failed and life <= 0 and not runs_on,
            "past its due day": life <= 0 and runs_on,
            "no window found before it is due": late and not passed_over,
            "after it is due, since the windows before are too few, taken or cost more": passed_over,
            "the strategy waits until it is due": by_strategy,
            "it may not start until after it is due": held_back,
            f"its {fixed} day cannot be kept": self.misses_pin(task),
            f"{fixed} to this day": task.pinned_day == day,
            "has priority": task.order.priority_usd_per_day,
            "first day it may start": 0 < task.earliest_day == day,
            "last open window before it is due": day < life <= reach and closed[day + 1 : life].all(),
            "low wind": day < reach and task.work.stops_turbine and low_wind,
            f"one stop with {', '.join(same_stop)}": same_stop,
            "shares a vessel": others,
            "the vessel is already booked": problem.resources.paid[vessels, day].any(),
            "part of a longer repair": not visit.finishes,
            "waits for a better window than the forecast shows": day >= reach and task.pinned_day != day,
        }
        return "; ".join(reason for reason, applies in reasons.items() if applies) or "cheapest open window"

    def failure_risk(self, task: Task) -> tuple[float, str]:
        """The finishing visit falls through, and so does every day left before the failure."""
        problem, life, index = self._problem, task.residual_life_days, self._index[task.name]
        final = next((visit for visit in self._of_task[task.name] if visit.finishes), None)
        if life <= 0:
            return 1.0, "past its due day"
        if final is None or (final_day := problem.day_of(final)) >= life:
            return float(life <= problem.days), "the plan does not finish it before it is due"
        chances = np.nan_to_num(self._chances[index])
        missed = np.prod(1 - chances[final_day + 1 : life]) * (1 - final.chance if final_day < len(chances) else 1)
        if (far_days := life - max(len(chances), final_day)) > 0:
            closed = np.isinf(best_windows(task.work, final.hours, final.group, problem))
            missed *= (run_lengths(np.tile(closed, 2))[: len(closed)] >= min(far_days, len(closed))).mean()
        early = self._costing.failed[index, final_day]
        why = "it may fail before its due day" if early > missed else "the weather may leave no window before it is due"
        return float(early + (1 - early) * missed), why


def _overlap(one: Visit, other: Visit) -> bool:
    if one.start is None or other.start is None:
        return True
    return one.span[0] <= other.span[1] and other.span[0] <= one.span[1]
