"""What waiting for the days beyond the forecast is likely to cost, judged by the same season's past days."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from host_pipeline.arrays import Flags, Floats
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots
from host_pipeline.planning.problem import Problem
from host_pipeline.study.sections.farm_rules import Work

OVERRUN_FACTOR = 2  # wrong forecasts and new failures take days too, which past weather does not show


def best_windows(work: Work, hours: int, group: int, problem: Problem) -> Floats:
    """The least output in a workable window of each past day, over the mean. It is infinite if the day had none."""
    uncertainty = problem.expected.uncertainty
    resources = problem.resources
    assert uncertainty is not None
    climate = uncertainty.climate
    workable = climate.calm[resources.groups[group][0]] & climate.daylight
    ratio = np.where(workable & (climate.wind_mps <= (work.max_wind_mps or math.inf)), climate.output_ratio, math.inf)
    best: Floats = sliding_window_view(ratio, min(hours, 24), axis=1).mean(axis=2).min(axis=1)
    return best


def open_share(work: Work, hours: int, group: int, problem: Problem) -> float:
    """The share of the season's past days that had a workable window of so many hours."""
    return float(np.isfinite(best_windows(work, hours, group, problem)).mean())


def with_season_costs(slots: Slots, costing: Costing) -> Slots:
    """One task's slots, with those beyond the forecast costed by the season. Each stands for the best day from then.

    Each past day starts one possible future, so that calm and stormy spells keep their length.
    """
    problem = costing.problem
    far = (slots.start_hour == ANY_HOUR) & (slots.day < problem.days)
    if not far.any():
        return slots
    index = slots.task[0]
    task = problem.tasks[index]
    fixed_usd = slots.fixed_usd.copy()
    chance = slots.chance.copy()
    for group in np.unique(slots.group[far]):
        own = np.flatnonzero(far & (slots.group == group))
        best = best_windows(task.work, int(slots.hours[own[0]]), group, problem)
        is_open = np.isfinite(best)
        chance[own] = is_open.mean()
        revenue = costing.place_revenue_usd[costing.place_row[index], slots.work_from[own]] * task.work.stops_turbine
        at_mean_usd = (1 - costing.down[index][slots.day[own]]) * revenue * slots.hours[own]
        if not costing.strategy.learns_from_season or not is_open.any():
            continue
        if task.splits:  # it needs many days, so it cannot count on the best
            fixed_usd[own] += at_mean_usd * (best[is_open].mean() - 1)
            final = np.flatnonzero(
                slots.finishes & (slots.group == group) & (slots.day > 0) & (slots.day < problem.days)
            )
            fixed_usd[final] += _overrun_usd(costing, index, slots.hours[own[0]], is_open)[slots.day[final]]
            continue
        path = (np.arange(len(best))[:, None] + slots.day[own]) % len(best)
        cost = slots.cost_usd[own] + at_mean_usd * (np.where(is_open, best, 0)[path] - 1)
        cost = np.where(is_open[path], cost, slots.cost_usd[slots.day == problem.days])
        fixed_usd[own] = np.minimum.accumulate(cost[:, ::-1], axis=1)[:, ::-1].mean(axis=0) - slots.lost_usd[own]
    return replace(slots, fixed_usd=fixed_usd, chance=chance)


def _overrun_usd(costing: Costing, index: int, visit_hours: int, is_open: Flags) -> Floats:
    """The cost of a long repair's open days coming more slowly than planned, by its planned finishing day."""
    work = costing.problem.tasks[index].work
    days = np.arange(costing.problem.days)
    visits = np.ceil(np.minimum(days * is_open.mean(), costing.hours[index] / visit_hours)).astype(int).clip(1)
    open_days = np.flatnonzero(np.tile(is_open, visits.max() + 1))
    starts = np.arange(len(is_open))[:, None]
    waited = open_days[np.searchsorted(open_days, starts) + visits - 1] - starts
    overrun = (waited - np.round((visits - 1) / is_open.mean()).astype(int)).clip(0) * OVERRUN_FACTOR
    daily_usd = (
        costing.day_revenue_usd[index] * costing.down[index, :-1] + np.diff(costing.charges_usd[index], prepend=0)[:-1]
    )
    failed, lost_usd = (np.pad(each[days], (0, overrun.max()), "edge") for each in (costing.failed[index], daily_usd))
    late_usd = lost_usd.cumsum() + failed * (work.corrective_usd - work.preventive_usd)
    overrun_usd: Floats = (late_usd[days + overrun] - late_usd[days]).mean(axis=0)
    return overrun_usd
