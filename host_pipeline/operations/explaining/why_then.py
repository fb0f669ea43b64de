"""Finds why a visit is where it is, and how likely a turbine is to fail first."""

from collections import defaultdict
from datetime import date
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, run_lengths
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.tasks import Task
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.candidates import candidate_slots, usable_days
from host_pipeline.planning.hourly.slots.risk import with_chances
from host_pipeline.planning.hourly.slots.season import best_windows
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.reasons import days
from host_pipeline.planning.reasons.days import Circumstance, Risk, Threat, WhyThen
from host_pipeline.planning.strategies import STRATEGIES, Strategy
from host_pipeline.planning.value.forecast_days import forecast_periods
from host_pipeline.planning.value.openings import openings
from host_pipeline.planning.value.periods import hop_minutes

LOW_WIND_SHARE = 0.5  # of the turbine's mean output over the horizon


class Reasons:
    """Explains one plan: why each visit has its day, and the risk that a turbine fails before its work is done."""

    def __init__(self, problem: Problem, plan: Plan, strategy: Strategy) -> None:
        self._problem = problem
        self._strategy = strategy
        self._index = {task.name: index for index, task in enumerate(problem.tasks)}
        self._of_task: dict[str, list[Visit]] = defaultdict(list)
        self._of_outing: dict[tuple[date, int], list[Visit]] = defaultdict(list)
        for visit in plan.visits:
            self._of_task[visit.order.name].append(visit)
            self._of_outing[visit.day, visit.group].append(visit)

    @cached_property
    def _costing(self) -> Costing:
        """The costs and chances as `host-plus` sees them, whichever strategy planned: only it weighs every risk."""
        return Costing(self._problem, STRATEGIES["host-plus"])

    @cached_property
    def _chances(self) -> Floats:
        """The chance of each task's surest window, by task and day of the forecast. NaN where it has none."""
        costing = self._costing
        chances = np.full((len(self._index), self._costing.timed_days), np.nan)
        if self._problem.resources.routed:
            periods = forecast_periods(
                range(costing.timed_days), costing, openings(costing), hop_minutes(self._problem)
            )
            chances = np.fmax.reduce(np.where(periods.visit_minutes > 0, periods.visit_chance, np.nan)).astype(float)
        else:
            slots = candidate_slots(costing, usable_days(costing))
            slots = with_chances(slots.take(slots.start_hour != ANY_HOUR), self._problem)
            np.fmax.at(chances, (slots.task, slots.day), slots.chance)
        return chances

    def misses_pin(self, task: Task) -> bool:
        """Whether the task is pinned to a day on which the plan gives it no visit."""
        return task.pinned_day not in (None, *map(self._problem.day_of, self._of_task[task.name]))

    def why_then(self, visit: Visit) -> list[WhyThen]:
        """Every circumstance that holds for the visit and bears on its day."""
        problem = self._problem
        index = self._index[visit.order.name]
        day = self._problem.day_of(visit)
        task = problem.tasks[index]
        forecast_days = problem.expected.forecast_days
        is_open = problem.open_minutes(task)[:, :forecast_days].max(axis=0) > 0  # by day of the forecast
        life = task.residual_life_days
        open_days = int(is_open.sum())
        company = self._company(visit) if day < forecast_days else []  # a provisional day has none
        same_stop = [each.order.name for each in company if each.order.place == task.place and _overlap(each, visit)]
        vessels = list(problem.resources.groups[visit.group])
        used_days = len({each.day for each in self._of_task[task.name] if problem.day_of(each) < forecast_days})
        is_lock = task.order.lock is not None
        applies: dict[WhyThen, object] = {
            days.FixedDay(is_lock, is_kept=False): self.misses_pin(task),
            days.FixedDay(is_lock, is_kept=True): task.pinned_day == day,
            Circumstance.PRIORITY: task.order.priority_usd_per_day,
            Circumstance.FIRST_DAY: 0 < task.earliest_day == day,
            Circumstance.LAST_WINDOW: day < life <= forecast_days and not is_open[day + 1 : life].any(),
            Circumstance.LOW_WIND: day < forecast_days and task.work.stops_turbine and self._has_low_wind(visit),
            days.OneStopWith(tuple(same_stop)): same_stop,
            Circumstance.SHARES_VESSEL: company,
            Circumstance.VESSEL_BOOKED: problem.resources.paid[vessels, day].any(),
            Circumstance.PART_OF_REPAIR: not visit.finishes,
            days.BeyondForecast(open_days, used_days): day >= forecast_days and task.pinned_day != day,
        }
        found = [*self._lateness(task, day, is_open), *(why for why, is_so in applies.items() if is_so)]
        return found or [days.ChosenDay(open_days)]

    def _lateness(self, task: Task, day: int, is_open: Flags) -> list[WhyThen]:
        """Why a visit on that day is late, as a list of one. Empty if it is in time."""
        life = task.residual_life_days
        if task.order.failed:
            return [Circumstance.FAILED]
        if life <= 0:
            runs_on = task.overdue or task.work.late_usd_per_day is not None
            return [Circumstance.PAST_DUE if runs_on else Circumstance.TREATED_AS_FAILED]
        if day < life:
            return []
        if life <= task.first_day:
            return [Circumstance.STARTS_AFTER_DUE]
        if self._strategy.preventive_days == "none":
            return [Circumstance.STRATEGY_WAITS]
        open_days = int(is_open[:life].sum())
        return [days.LateDespiteWindows(open_days) if open_days else Circumstance.NO_WINDOW_IN_TIME]

    def _company(self, visit: Visit) -> list[Visit]:
        """The other orders' visits from this visit's vessel on its day."""
        return [
            each
            for each in self._of_outing[visit.day, visit.group]
            if each.order.name != visit.order.name and (not visit.vessels or set(each.vessels) & set(visit.vessels))
        ]

    def _has_low_wind(self, visit: Visit) -> bool:
        calendar = self._problem.calendar
        day = self._problem.day_of(visit)
        whole_day = slice(*calendar.day_starts[day : day + 2])
        hours = whole_day if visit.start is None else calendar.hours_touched(*visit.span)
        output_mw = self._costing.place_output_mw[self._costing.place_row[self._index[visit.order.name]]]
        return bool(output_mw.any() and output_mw[hours].mean() <= LOW_WIND_SHARE * output_mw.mean())

    def failure_risk(self, task: Task) -> Risk:
        """The chance that the turbine fails before the task is finished, with the main threat.

        The weather is to blame if the finishing visit falls through, and so does every day left before the failure.
        """
        problem = self._problem
        life = task.residual_life_days
        index = self._index[task.name]
        final = next((visit for visit in self._of_task[task.name] if visit.finishes), None)
        if life <= 0:
            return Risk(1.0, Threat.PAST_DUE)
        if final is None or (final_day := problem.day_of(final)) >= life:
            return Risk(float(life <= problem.days), Threat.NOT_FINISHED_IN_TIME)
        chances = np.nan_to_num(self._chances[index])
        final_is_missed = 1 - final.chance if final_day < len(chances) else 1
        missed = np.prod(1 - chances[final_day + 1 : life]) * final_is_missed
        if (far_days := life - max(len(chances), final_day)) > 0:
            closed = np.isinf(best_windows(task.work, final.hours, final.group, problem))
            closed_spells = run_lengths(np.tile(closed, 2))[: len(closed)]  # tiled, so that a spell may wrap round
            missed *= (closed_spells >= min(far_days, len(closed))).mean()
        early = self._costing.failed[index, final_day]
        return Risk(float(early + (1 - early) * missed), Threat.EARLY_FAILURE if early > missed else Threat.WEATHER)


def _overlap(one: Visit, other: Visit) -> bool:
    if one.start is None or other.start is None:
        return True
    return one.span[0] <= other.span[1] and other.span[0] <= one.span[1]
