"""The rules of thumb of the strategy `dispatcher`: what a careful planner does today, with no solver and no outlook."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.gauges import wave_gauge
from host_pipeline.farm.orders import Order
from host_pipeline.farm.rules.windows import field_times, spell_starts, work_spells
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem

# None of these is tuned. They are round figures that a marine coordinator might use.
USEFUL_WINDOW_MINUTES = 180  # of work. A margin that leaves less is given up
LEAST_TRIP_WORK_MINUTES = 360  # of work on a whole trip
PRESSING_DAYS = 2  # to its due day, from which an order is no trifle
PATIENCE_DAYS = 14  # of waiting, after which an order is no trifle either
DAYS_PER_LEG_MINUTE = 0.5  # a slow vessel goes ten minutes further for an order that is due five days sooner


def in_chosen_windows(problem: Problem) -> Problem:
    """The problem with today closed to each vessel, but for its longest window. One that stays offshore keeps all.

    A vessel keeps below its wave limit by the forecast's usual error, unless too little of the day would be left.
    """
    forecast = problem.study.backtest_forecast
    conditions = problem.conditions
    resources = problem.resources
    share_of_limit = 1 - (forecast.wave_error_fraction if forecast else 0)
    is_chosen = np.ones(conditions.limits.passage_ok.shape, dtype=bool)  # vessel by hour
    for vessel, entry in enumerate(resources.fleet):
        if problem.state.at_sea(vessel):  # its window is chosen
            continue
        today = problem.conditions_of(vessel).window(0, 1)
        is_safe = today.within_limits[vessel]
        times = field_times(vessel, today, resources)
        waves = wave_gauge(resources.terms(vessel), today.at_buoy)
        for is_open in (is_safe & (waves.values <= share_of_limit * waves.limit), is_safe):
            first, end = work_spells(vessel, resources, today.calendar, times, is_open, is_open, is_open)
            if (end - first).max() >= USEFUL_WINDOW_MINUTES:
                break
        if resources.vessel_travels[vessel] and entry.needs_one_window:
            spell = spell_starts(is_open, today.calendar)
            is_open = is_open & (spell == spell[(end - first).argmax()])
        from_shift_start = is_chosen[vessel, problem.hours_before(entry.shift) :]
        from_shift_start[: today.calendar.hours] = is_open
    conditions = replace(conditions, limits=conditions.limits.only_in(is_chosen))
    return replace(problem, expected=replace(problem.expected, conditions=conditions))


def is_routine(costing: Costing) -> Flags:
    """Whether each task is routine: it is not pinned to today, and its turbine runs."""
    routine: Flags = (costing.pinned_day != 0) & (costing.down[:, 0] < 1)
    return routine


def turns(costing: Costing) -> Ints:
    """Each task's place in the queue: pins first, then the most stopped turbines, the earliest due, the quickest."""
    is_pinned = costing.pinned_day == 0
    is_stopped = costing.down[:, 0] == 1
    stopped_turbines = is_stopped * [max(len(order.stops), 1) for order in costing.problem.orders]
    turn: Ints = np.lexsort((costing.minutes, costing.life_days * ~is_stopped, -stopped_turbines, ~is_pinned)).argsort()
    return turn


def turns_by_turbine(costing: Costing) -> Ints:
    """Each task's place in the queue where crews move in no time.

    Pins and stopped turbines go first, as in `turns`. After them, a turbine's orders follow its most pressing one.
    """
    turn = turns(costing)
    waits = is_routine(costing)
    turbines_turn = np.full(len(turn), len(turn))
    np.minimum.at(turbines_turn, costing.place_row, turn)
    together: Ints = np.lexsort((turn, turbines_turn[costing.place_row] * waits, waits)).argsort()
    return together


def is_trifle(work: Sequence[tuple[int, int]], costing: Costing) -> bool:
    """Whether a trip with those tasks, each for so many minutes, is not worth sailing for."""
    today = costing.problem.state.day

    def has_waited(order: Order) -> bool:
        return (order.raised or today) + timedelta(PATIENCE_DAYS) <= today

    tasks = [task for task, _ in work]
    is_pressing = ~is_routine(costing) | (costing.life_days <= PRESSING_DAYS)
    return not (
        sum(minutes for _, minutes in work) >= LEAST_TRIP_WORK_MINUTES
        or is_pressing[tasks].any()
        or any(has_waited(costing.problem.orders[task]) for task in tasks)
    )
