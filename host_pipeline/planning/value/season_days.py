"""What the days beyond the forecast offer, judged by the same season's past days.

The past days on which work was possible are sorted by their wind into a few kinds. Each stretch of days to come is
taken to bring each kind as often as the past did.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.forecasts.expectation import Climate
from host_pipeline.farm.windows import longest_by_day, work_spells
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.openings import daylight_minutes
from host_pipeline.planning.value.periods import Periods

# Measured as in docs/benchmarks.md, "Tuned constants", where these save 33.0% and the noise is about 0.6 points.
KINDS_OF_DAY = 3  # light, middling and strong wind. One kind saves 32.5%, and six save 33.4%
STRETCH_GROWTH = 1.5  # 2.5 saves 33.2%
# Closed days come in spells, but putting off is priced as if days were independent. Counting on fewer makes up for it:
# over six years of the built-in `year`, 3 services of 80 a year are late, where counting on all of them makes it 6.
COUNTED_SHARE = 0.7
# Not tuned.
FIRST_STRETCH_DAYS = 2
WORTHWHILE_DAY_SHARE = 1 / 3  # of a full day's work, for which a vessel is taken to sail


@dataclass(frozen=True, eq=False)
class _Kinds:
    """The last axis of every array is the kind of day. The fields are those of Periods."""

    share: Floats
    trip_minutes: Floats
    trip_chance: Floats
    visit_minutes: Floats
    visit_chance: Floats
    output_ratio: Floats  # the output in daylight, over the season's mean


def season_periods(first_day: int, costing: Costing, openings: Ints) -> Periods:
    problem, bounds = costing.problem, _stretch_bounds(first_day, costing.problem.days)
    starts, lengths, uncertainty = bounds[:-1], np.diff(bounds), problem.expected.uncertainty
    learns = uncertainty is not None and costing.strategy.learns_from_season and len(starts)
    kinds = _past_kinds(costing, uncertainty.climate) if uncertainty and learns else _always_open(problem)
    stretch, kind = np.indices((len(starts), len(kinds.share))).reshape(2, -1)

    def mean_by_period(by_day: Floats | Ints) -> Floats:
        means: Floats = np.add.reduceat(by_day[:, : problem.days], starts, axis=1) / lengths
        return means[:, stretch]

    light_minutes = mean_by_period(np.array([daylight_minutes(vessel, problem) for vessel in range(len(openings))]))
    longest_opening = np.maximum.reduceat(openings, starts, axis=2)[..., stretch]
    return Periods(
        first_day=starts[stretch],
        end_day=bounds[1:][stretch],
        share=kinds.share[kind],
        trip_minutes=np.minimum(kinds.trip_minutes[:, kind], light_minutes),
        trip_chance=kinds.trip_chance[:, kind],
        visit_minutes=np.minimum(kinds.visit_minutes[..., kind], longest_opening),
        visit_chance=kinds.visit_chance[..., kind],
        standstill_usd_per_minute=kinds.output_ratio[kind] * mean_by_period(costing.day_revenue_usd) / (24 * 60),
    )


def _stretch_bounds(first_day: int, end_day: int) -> Ints:
    """The first day of each stretch, and the end of the last. They grow, since less is known of later days."""
    bounds, length = [first_day], float(FIRST_STRETCH_DAYS)
    while bounds[-1] < end_day:
        bounds.append(min(bounds[-1] + int(length), end_day))
        length *= STRETCH_GROWTH
    return np.array(bounds)


def _always_open(problem: Problem) -> _Kinds:
    """For a strategy that does not learn from the season: one kind of day, which is calm and has the mean output."""
    by_vessel = np.ones((len(problem.resources.fleet), 1))
    by_vessel_and_task = np.ones((len(by_vessel), len(problem.tasks), 1), dtype=np.float32)
    return _Kinds(
        np.ones(1), math.inf * by_vessel, by_vessel, math.inf * by_vessel_and_task, by_vessel_and_task, np.ones(1)
    )


def _past_kinds(costing: Costing, climate: Climate) -> _Kinds:
    # Tasks with the same wind limit and shortest visit fare alike. The first such need stands for a vessel's trip.
    problem = costing.problem
    limits_mps, limit_of_task = np.unique(
        [task.work.max_wind_mps or math.inf for task in problem.tasks], return_inverse=True
    )
    longest = _past_longest_minutes(problem, climate, np.append(math.inf, limits_mps))
    needs, need_of_task = np.unique([1 + limit_of_task, costing.shortest_minutes], axis=1, return_inverse=True)
    # A need is a column of two rows: an index into the wind limits of `longest`, and a shortest visit. Limit 0 is none,
    # and need 0 is the vessel's own trip, which is why 1 is added to the tasks' limits and needs.
    limit, shortest_minutes = np.column_stack([(0, max(int(longest.max() * WORTHWHILE_DAY_SHARE), 1)), needs])
    longest = longest[:, limit]  # vessel by need by past day
    fits = longest >= shortest_minutes[:, None]

    output_ratio = climate.output_ratio @ climate.daylight / max(climate.daylight.sum(), 1)  # by past day
    workable = np.flatnonzero(fits.any(axis=(0, 1)))
    calmest_first, kinds = workable[np.argsort(output_ratio[workable], kind="stable")], min(KINDS_OF_DAY, len(workable))
    is_of_kind = np.zeros((len(output_ratio), kinds))  # past day by kind
    is_of_kind[calmest_first, np.arange(len(workable)) * kinds // max(len(workable), 1)] = 1

    days, open_days = is_of_kind.sum(axis=0), fits @ is_of_kind
    minutes, chance = (longest * fits) @ is_of_kind / open_days.clip(1), open_days / days  # vessel by need by kind
    task_need = 1 + need_of_task.ravel()
    return _Kinds(
        share=COUNTED_SHARE * days / len(output_ratio),
        trip_minutes=minutes[:, 0],
        trip_chance=chance[:, 0],
        visit_minutes=minutes.astype(np.float32)[:, task_need],
        visit_chance=chance.astype(np.float32)[:, task_need],
        output_ratio=output_ratio @ is_of_kind / days,
    )


def _past_longest_minutes(problem: Problem, climate: Climate, limits_mps: Floats) -> Ints:
    """Vessel by wind limit by past day: the longest visit, in the longest daylight of the days to come."""

    def of_vessel(vessel: int) -> Ints:
        calendar = replace(problem.calendar, day_starts=24 * np.arange(len(climate.wind_mps) + 1))
        dawn, dusk = problem.conditions.dawn_and_dusk_of(vessel) - 60 * problem.calendar.day_starts[:-1]
        brightest = np.argmax(dusk - dawn)
        light = np.array([[dawn[brightest]], [dusk[brightest]]]) + 60 * calendar.day_starts[:-1]
        calm, at_work = climate.calm[vessel].ravel(), ~(climate.wind_mps.ravel() > distinct_mps[:, None])
        first, end = work_spells(vessel, problem.resources, calendar, light, calm, calm, at_work)
        return longest_by_day(first, end, vessel, problem.resources, calendar)

    distinct_mps, row = np.unique(limits_mps, return_inverse=True)
    vessels = range(len(climate.calm))
    return np.array([problem.once(("past", *distinct_mps), each, partial(of_vessel, each))[row] for each in vessels])
