"""What the days beyond the forecast offer, judged by past days at the same time of year.

The past days are sorted by their wind into a few kinds. Each stretch of days to come is taken to bring each kind as
often as the past did.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.forecasts.expectation import Climate
from host_pipeline.conditions.gauges import within
from host_pipeline.farm.rules.windows import longest_by_day, work_spells
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.openings import daylight_minutes
from host_pipeline.planning.value.periods import Periods
from host_pipeline.study.limits import Limit

# The shares of days, calmest first, at which the next kind begins. Most work is done on the calm ones.
KIND_BOUNDS = (0.15, 0.4)
# Not tuned.
FIRST_STRETCH_DAYS = 2
STRETCH_GROWTH = 1.5
USUAL_STRETCH_DAYS = 15
MOST_USUAL_STRETCHES = 14
WORTHWHILE_MINUTES = 180  # of work, for which a vessel is taken to sail


@dataclass(frozen=True, eq=False)
class _Kinds:
    """What each kind of day offers. The last axis of every array is the kind, and the fields are as in Periods."""

    share: Floats
    trip_minutes: Floats
    trip_chance: Floats
    visit_minutes: Floats
    visit_chance: Floats
    output_ratio: Floats  # by vessel: the output in daylight of the days on which it can sail, over the season's mean


def season_periods(first_day: int, due_days: int, costing: Costing, openings: Ints) -> list[Periods]:
    """The periods from `first_day` to the problem's end, in one part for each season.

    Stretches stay short for the first `due_days`, in which the work falls due.
    """
    problem = costing.problem
    uncertainty = costing.problem.expected.uncertainty
    bounds = _stretch_bounds(first_day, due_days, problem.days)
    seasons = uncertainty.seasons if uncertainty and costing.strategy.learns_from_season else ()
    middle_days = (bounds[:-1] + bounds[1:]) // 2
    season_of_stretch = np.searchsorted([each.first_day for each in seasons[1:]], middle_days, side="right")
    parts = []
    for season in np.unique(season_of_stretch).tolist():
        stretches = np.flatnonzero(season_of_stretch == season)
        own = bounds[stretches[0] : stretches[-1] + 2]
        kinds = _past_kinds(costing, seasons[season], range(own[0], own[-1])) if seasons else _always_open(problem)
        parts.append(_periods(own, kinds, costing, openings))
    return parts


def _periods(bounds: Ints, kinds: _Kinds, costing: Costing, openings: Ints) -> Periods:
    """One period for each kind of day in each stretch between those bounds."""
    starts = bounds[:-1]
    lengths = np.diff(bounds)
    end_day = bounds[-1]
    stretch, kind = np.indices((len(starts), len(kinds.share))).reshape(2, -1)

    def mean_by_period(by_day: Floats | Ints) -> Floats:
        means: Floats = np.add.reduceat(by_day[:, :end_day], starts, axis=1) / lengths
        return means[:, stretch]

    light = np.array([daylight_minutes(vessel, costing.problem) for vessel in range(len(openings))])
    longest_opening = np.maximum.reduceat(openings[..., :end_day], starts, axis=2)[..., stretch]
    mean_usd_per_minute = mean_by_period(costing.day_revenue_usd) / (24 * 60)
    return Periods(
        first_day=starts[stretch],
        end_day=bounds[1:][stretch],
        share=kinds.share[kind],
        trip_minutes=np.minimum(kinds.trip_minutes[:, kind], mean_by_period(light)),
        trip_chance=kinds.trip_chance[:, kind],
        visit_minutes=np.minimum(kinds.visit_minutes[..., kind], longest_opening),
        visit_chance=kinds.visit_chance[..., kind],
        standstill_usd_per_minute=kinds.output_ratio[:, None, kind] * mean_usd_per_minute,
    )


def _stretch_bounds(first_day: int, due_days: int, end_day: int) -> Ints:
    """The first day of each stretch, and the end of the last. Stretches grow, since less is known of later days."""
    bounds = [first_day]
    length = float(FIRST_STRETCH_DAYS)
    while bounds[-1] < end_day:
        latest_end = end_day
        if bounds[-1] < due_days:
            length = min(length, max(USUAL_STRETCH_DAYS, due_days / MOST_USUAL_STRETCHES))
            latest_end = due_days
        bounds.append(min(bounds[-1] + int(length), latest_end))
        length *= STRETCH_GROWTH
    return np.array(bounds)


def _always_open(problem: Problem) -> _Kinds:
    """One kind of day, calm and with the mean output, for a strategy that does not learn from the season."""
    by_vessel = np.ones((len(problem.resources.fleet), 1))
    by_vessel_and_task = np.ones((len(by_vessel), len(problem.tasks), 1), dtype=np.float32)
    return _Kinds(
        np.ones(1), math.inf * by_vessel, by_vessel, math.inf * by_vessel_and_task, by_vessel_and_task, by_vessel
    )


def _past_kinds(costing: Costing, climate: Climate, days: range) -> _Kinds:
    """The kinds of day that a season's past days brought, and what each would offer on those days to come.

    Tasks with the same own limits and shortest visit have the same need, and fare alike.
    """
    problem = costing.problem
    own_limits = list(dict.fromkeys(task.work.own_limits for task in problem.tasks if task.work.own_limits))
    own_limits.append(())  # the last set has no limits, and so also gives the vessel's trip
    limit_of_task = [own_limits.index(task.work.own_limits) for task in problem.tasks]
    longest = _past_longest_minutes(problem, climate, own_limits, days)  # vessel by set of limits by past day
    (limit, shortest), need_of_task = np.unique([limit_of_task, costing.shortest_minutes], axis=1, return_inverse=True)
    output_ratio = climate.output_ratio @ climate.daylight / max(climate.daylight.sum(), 1)  # by past day
    rank = np.argsort(output_ratio, kind="stable").argsort()
    kind_of_day = np.searchsorted(KIND_BOUNDS, rank / len(rank), side="right")
    is_of_kind = (kind_of_day[:, None] == np.unique(kind_of_day)).astype(float)  # past day by kind

    def mean_when(fits: np.ndarray, by_past_day: Floats | Ints) -> Floats:
        mean: Floats = (fits * by_past_day) @ is_of_kind / (fits @ is_of_kind).clip(1)
        return mean

    trips = longest[:, -1]
    visits = longest[:, limit]
    sails = trips >= (trips.max(axis=1, keepdims=True) / 2).clip(1, WORTHWHILE_MINUTES)
    fits = visits >= shortest[:, None]
    kind_days = is_of_kind.sum(axis=0)
    return _Kinds(
        share=kind_days / len(rank),
        trip_minutes=mean_when(sails, trips),
        trip_chance=sails @ is_of_kind / kind_days,
        visit_minutes=mean_when(fits, visits).astype(np.float32)[:, need_of_task.ravel()],
        visit_chance=(fits @ is_of_kind / kind_days).astype(np.float32)[:, need_of_task.ravel()],
        output_ratio=mean_when(sails, output_ratio),
    )


def _past_longest_minutes(problem: Problem, climate: Climate, own_limits: list[tuple[Limit, ...]], days: range) -> Ints:
    """The longest visit that each past day allowed, by vessel, set of limits and past day.

    Daylight and the passage are those of the brightest of the `days` to come.
    """

    def of_vessel(vessel: int) -> Ints:
        conditions = problem.conditions_of(vessel)
        resources = problem.resources
        calendar = replace(problem.calendar, day_starts=24 * np.arange(len(climate.wind_mps) + 1))
        dawn, dusk = (conditions.dawn_and_dusk_of(vessel) - 60 * conditions.calendar.day_starts[:-1])[:, days]
        passage = resources.passage_minutes[vessel, days]
        dusk = np.minimum(dusk, resources.shift_ends[vessel, days] - passage)
        brightest = np.argmax(dusk - dawn)
        light = np.array([[dawn[brightest]], [dusk[brightest]]]) + 60 * calendar.day_starts[:-1]
        at_work = np.array([within(limits, climate.readings).ravel() for limits in own_limits])
        at_work = np.roll(at_work, -conditions.shift.first_hour, axis=-1)
        calm = np.roll(climate.calm[vessel].ravel(), -conditions.shift.first_hour, axis=-1)
        passages = np.full(calendar.days, passage[brightest])
        first, end = work_spells(vessel, resources, calendar, light, calm, calm, at_work, passages)
        return longest_by_day(first, end, vessel, resources, calendar, passages)

    what = "past", climate, days, *own_limits
    return np.array([problem.once(what, each, partial(of_vessel, each)) for each in range(len(climate.calm))])
