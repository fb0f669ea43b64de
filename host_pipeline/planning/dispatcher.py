"""The rules of thumb of the strategy `dispatcher`: what a careful planner does today, with no solver and no outlook."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.conditions.site import Limits
from host_pipeline.farm.orders import Order
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem

# None of these is tuned. They are round figures that a marine coordinator might use.
USEFUL_WINDOW_MINUTES = 180  # of work. A margin that leaves less is given up
TRIFLE_MINUTES = 360  # of work on a whole trip
PRESSING_DAYS = 2  # to its due day, from which an order is no trifle
PATIENCE_DAYS = 14  # after which it is none either


def with_wave_margin(problem: Problem) -> Problem:
    """Each vessel keeps below its wave limit by the forecast's usual error, if that leaves it a useful window today."""
    forecast, conditions, fleet = problem.study.backtest_forecast, problem.conditions, problem.resources.fleet
    if forecast is None or not forecast.wave_error_fraction:
        return problem
    limits, max_wave_m = conditions.limits, np.array([[vessel.max_wave_m] for vessel in fleet])
    is_clear = conditions.wave_height_m * (1 + forecast.wave_error_fraction) <= max_wave_m  # vessel by hour

    def narrowed() -> Problem:
        within = Limits(limits.wind_ok, limits.waves_ok & is_clear, limits.passage_ok & is_clear)
        return replace(problem, expected=replace(problem.expected, conditions=replace(conditions, limits=within)))

    cautious = narrowed()
    for group, vessels in enumerate(problem.resources.groups):
        if cautious.longest_minutes(problem.orders, group)[:, 0].max() < USEFUL_WINDOW_MINUTES:
            is_clear[list(vessels)] = True
    return narrowed()


def turns(costing: Costing) -> Ints:
    """By task: its place in the queue.

    Pins go first, then stopped turbines with the quickest repair first, then the earliest due. A turbine's other
    orders follow its most pressing one, so that its crews do all that fits there.
    """
    is_pinned, is_stopped = costing.pinned_day == 0, costing.down[:, 0] == 1
    is_routine = ~(is_pinned | is_stopped)
    by_need = np.lexsort((costing.minutes, costing.life_days * is_routine, ~is_stopped, ~is_pinned)).argsort()
    turbines_need = np.full(len(by_need), len(by_need))
    np.minimum.at(turbines_need, costing.place_row, by_need)
    turn: Ints = np.lexsort((by_need, turbines_need[costing.place_row] * is_routine, is_routine)).argsort()
    return turn


def is_trifle(work: Sequence[tuple[int, int]], costing: Costing) -> bool:
    """Whether a trip with those tasks, each for so many minutes, is not worth sailing for."""

    def has_waited(order: Order) -> bool:
        return (order.raised or today) + timedelta(PATIENCE_DAYS) <= today

    tasks, today = [task for task, _ in work], costing.problem.state.day
    is_pressing = (costing.down[:, 0] == 1) | (costing.pinned_day == 0) | (costing.life_days <= PRESSING_DAYS)
    return not (
        sum(minutes for _, minutes in work) >= TRIFLE_MINUTES
        or is_pressing[tasks].any()
        or any(has_waited(costing.problem.orders[task]) for task in tasks)
    )
