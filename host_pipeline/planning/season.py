"""What waiting for the days beyond the forecast is likely to cost, judged by the same season's past days."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from host_pipeline.arrays import Floats
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.slots import WHOLE_DAY, Slots
from host_pipeline.planning.view import View


def best_windows(hours: int, group: int, problem: Problem) -> Floats:
    """For each past day, the least output in a workable window, over the mean. Infinite if it had none."""
    uncertainty, resources = problem.expected.uncertainty, problem.resources
    assert uncertainty is not None
    climate = uncertainty.climate
    needed = min(hours + 2 * int(resources.move_hours[-1]), 24)
    ratio = np.where(climate.workable[resources.groups[group][0]], climate.output_ratio, math.inf)
    best: Floats = sliding_window_view(ratio, needed, axis=1).mean(axis=2).min(axis=1)
    return best


def open_share(hours: int, group: int, problem: Problem) -> float:
    return float(np.isfinite(best_windows(hours, group, problem)).mean())


def with_season_costs(slots: Slots, view: View) -> Slots:
    """One task's slots. A day beyond the forecast stands for the best day from then on.

    Each past day starts one possible future, so that calm and stormy spells keep their length.
    """
    problem = view.problem
    far = (slots.start_hour == WHOLE_DAY) & (slots.day < problem.days)
    if not far.any():
        return slots
    task = problem.tasks[slots.task[0]]
    fixed_usd, chance = slots.fixed_usd.copy(), slots.chance.copy()
    for group in np.unique(slots.group[far]):
        own = np.flatnonzero(far & (slots.group == group))
        best = best_windows(int(slots.hours[own[0]]), group, problem)
        is_open = np.isfinite(best)
        chance[own] = is_open.mean()
        revenue = view.revenue_usd[slots.task[0], slots.work_from[own]]
        at_mean_usd = (1 - view.down[slots.task[0]][slots.day[own]]) * revenue * slots.hours[own]
        if not view.strategy.learns_from_season or not is_open.any():
            continue
        if task.work.splits:  # it needs many days, so it cannot count on the best
            fixed_usd[own] += at_mean_usd * (best[is_open].mean() - 1)
            continue
        path = (np.arange(len(best))[:, None] + slots.day[own]) % len(best)
        cost = slots.cost_usd[own] + at_mean_usd * (np.where(is_open, best, 0)[path] - 1)
        cost = np.where(is_open[path], cost, slots.cost_usd[slots.day == problem.days])
        fixed_usd[own] = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1].mean(axis=0) - slots.lost_usd[own]
    return replace(slots, fixed_usd=fixed_usd, chance=chance)
