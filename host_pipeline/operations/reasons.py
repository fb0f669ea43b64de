"""Why a visit is where it is, and how likely a turbine is to fail first."""

from dataclasses import replace

import numpy as np

from host_pipeline.arrays import Floats, run_lengths
from host_pipeline.planning.candidates import candidate_slots
from host_pipeline.planning.problem import Plan, Problem, Task, Visit
from host_pipeline.planning.risk import with_chances
from host_pipeline.planning.season import best_windows
from host_pipeline.planning.slots import WHOLE_DAY
from host_pipeline.planning.strategies import STRATEGIES
from host_pipeline.planning.view import View

LOW_WIND_SHARE = 0.5  # of the turbine's mean output over the horizon


def _alone(task: Task, problem: Problem) -> View:
    return View(replace(problem, tasks=(task,)), STRATEGIES["host-plus"])


def _chance_by_day(task: Task, problem: Problem) -> Floats:
    """For each day of the forecast, the chance of its surest window. NaN if it has none."""
    view = _alone(task, problem)
    slots = candidate_slots(view)
    slots = with_chances(slots.take(slots.start_hour != WHOLE_DAY), problem)
    chances = np.full(view.timed_days, np.nan)
    np.fmax.at(chances, slots.day, slots.chance)
    return chances


def why_then(visit: Visit, plan: Plan, problem: Problem, failed: bool) -> str:
    task, conditions, life = visit.task, problem.expected.conditions, visit.task.residual_life_days
    reach = problem.expected.forecast_days
    others = [each for each in plan.visits if (each.day, each.group) == (visit.day, visit.group) and each.task != task]
    others = [each for each in others if not visit.vessels or set(each.vessels) & set(visit.vessels)]
    others = others if visit.day < reach else []  # a provisional day promises no company
    same_stop = [each.task.name for each in others if each.task.turbine == task.turbine and _overlap(each, visit)]
    hours = (
        slice(*visit.span) if visit.start_hour is not None else slice(*conditions.calendar.day_starts[visit.day :][:2])
    )
    output_mw = conditions.output_mw[task.turbine]
    last = visit.day < life <= reach and np.isnan(_chance_by_day(task, problem)[visit.day + 1 : life]).all()
    held_back = 0 < life <= task.first_day
    late = 0 < life <= visit.day and not held_back
    passed_over = late and not task.work.splits and not np.isnan(_chance_by_day(task, problem)[:life]).all()
    reasons = {
        "failed": failed,
        "past its due day, so treated as failed": not failed and life <= 0 and not task.overdue,
        "past its due day": task.overdue,
        "no window found before it is due": late and not passed_over,
        "after it is due, since the windows before are taken or cost more": passed_over,
        "it may not start until after it is due": held_back,
        "its pinned day has no window or no free crew": task.pinned_day is not None
        and task.pinned_day not in (each.day for each in plan.visits if each.task == task),
        "pinned to this day": task.pinned_day == visit.day,
        "first day it may start": 0 < task.earliest_day == visit.day,
        "last open window before it is due": last,
        "low wind": visit.day < reach and output_mw[hours].mean() <= LOW_WIND_SHARE * output_mw.mean(),
        f"one stop with {', '.join(same_stop)}": same_stop,
        "shares a vessel": others,
        "the vessel is already booked": problem.resources.booked[
            list(problem.resources.groups[visit.group]), visit.day
        ].any(),
        "part of a longer repair": not visit.finishes,
        "waits for a better window than the forecast shows": visit.day >= reach and task.pinned_day != visit.day,
    }
    return "; ".join(reason for reason, applies in reasons.items() if applies) or "cheapest open window"


def _overlap(one: Visit, other: Visit) -> bool:
    if one.start_hour is None or other.start_hour is None:
        return True
    return one.span[0] < other.span[1] and other.span[0] < one.span[1]


def failure_risk(task: Task, plan: Plan, problem: Problem) -> tuple[float, str]:
    """The finishing visit falls through, and so does every day left before the failure."""
    life = task.residual_life_days
    final = next((visit for visit in plan.visits if visit.task == task and visit.finishes), None)
    if life <= 0:
        return 1.0, "past its due day"
    if final is None or final.day >= life:
        return float(life <= problem.days), "the plan does not finish it before it is due"
    chances = np.nan_to_num(_chance_by_day(task, problem))
    missed = np.prod(1 - chances[final.day + 1 : life]) * (1 - final.chance if final.day < len(chances) else 1)
    far_days = life - max(len(chances), final.day)
    if far_days > 0:
        closed = np.isinf(best_windows(final.hours, final.group, problem))
        missed *= (run_lengths(np.tile(closed, 2))[: len(closed)] >= min(far_days, len(closed))).mean()
    early = _alone(task, problem).failed[0, final.day]
    reason = "it may fail before its due day" if early > missed else "the weather may leave no window before it is due"
    return float(early + (1 - early) * missed), reason
