"""What each day of the forecast offers: every vessel's most promising window, and the chance that it holds."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.farm.fleet.travel import field_minutes
from host_pipeline.farm.rules.windows import field_times
from host_pipeline.planning.chances import window_chances
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.value.periods import Periods
from host_pipeline.study.sections.shifts import Shift

# Not tuned. With 60 members a chance of 0 only means "rare", and the forecast itself leaves the window open.
LEAST_CHANCE = 0.05


class _Windows(NamedTuple):
    """One vessel's windows, by day and window. A window is a first hour at sea and a number of hours."""

    chance: Floats  # 0 if the forecast closes it
    first_minute: Ints  # of the shift: the first transfer can begin
    last_minute: Ints  # the last must have ended
    visit_minutes: Ints  # of the longest visit between the two
    surest: Floats  # by day and hours of work: the chance of the surest window that leaves at least about so many


def forecast_periods(days: range, costing: Costing, openings: Ints, hop_minutes: Floats) -> Periods:
    """One period for each of those days of the forecast.

    Each vessel takes the window that promises most work. A visit that fits a shorter window has that one's chance.
    """
    problem = costing.problem
    day = np.arange(days.start, days.stop)
    row = np.arange(len(days))
    trip_minutes, trip_chance = np.zeros((2, len(openings), len(days)))
    visit_minutes, visit_chance, usd_per_hour = np.zeros((3, *openings[..., day].shape), dtype=np.float32)
    hour = np.arange(LONGEST_DAY_HOURS)

    @cache
    def revenue_in(shift: Shift) -> Floats:
        """The revenue that a standstill loses, by place, day and hour from the shift's start."""
        starts = problem.hours_before(shift) + problem.conditions.of_shift(shift).calendar.day_starts[day, None]
        return costing.place_revenue_usd[:, np.minimum(starts + hour, problem.calendar.hours - 1)]

    for vessel in range(len(openings)):
        revenue_usd = revenue_in(problem.resources.fleet[vessel].shift)
        weighs_risk = costing.strategy.weighs_weather_risk
        every_day = problem.once(("windows", weighs_risk), vessel, partial(_windows, vessel, problem, weighs_risk))
        windows = _Windows._make(each[days.start : days.stop] for each in every_day)
        # Expected minutes of work after a hop. The floor of a half keeps a short window from counting as none.
        promise = windows.chance * np.maximum(windows.visit_minutes - hop_minutes[vessel], windows.visit_minutes / 2)
        best = promise.argmax(axis=1)
        sails = promise.max(axis=1) > 0
        trip_minutes[vessel] = sails * windows.visit_minutes[row, best]
        trip_chance[vessel] = sails * windows.chance[row, best]
        first = windows.first_minute[row, best, None]
        last = windows.last_minute[row, best, None]
        at_work = (first < 60 * (hour + 1)) & (60 * hour < last)
        usd_per_hour[vessel] = ((revenue_usd * at_work).sum(axis=2) / at_work.sum(axis=1).clip(1))[costing.place_row]

        # Task by day. A task that needs longer than the usual trip gets a longer one, if there is any.
        wanted = np.maximum(trip_minutes[vessel], costing.shortest_minutes[:, None])
        visit_minutes[vessel] = np.minimum(wanted, openings[vessel][:, day])
        needed_hours = np.ceil(np.minimum(visit_minutes[vessel], costing.minutes[:, None]) / 60).astype(int)
        visit_chance[vessel] = windows.surest[row, needed_hours]
    return Periods(
        day, day + 1, np.ones(len(days)), trip_minutes, trip_chance, visit_minutes, visit_chance, usd_per_hour / 60
    )


def _windows(vessel: int, problem: Problem, weighs_risk: bool) -> _Windows:
    """The vessel's windows on every day of the forecast."""
    chances = window_chances(vessel, problem, weighs_risk)
    day = np.arange(len(chances))
    resources = problem.resources
    leave_hour, hours = np.indices(chances.shape[1:]).reshape(2, -1)
    passage = resources.passage_minutes[vessel, day, None]
    transfer = resources.transfer_minutes[vessel]
    conditions = problem.conditions_of(vessel)
    dawn, dusk = (
        field_times(vessel, conditions, resources)[:, day, None] - 60 * conditions.calendar.day_starts[day, None]
    )
    first = np.maximum(60 * leave_hour + passage, dawn)
    last = np.minimum(60 * (leave_hour + hours) - passage, dusk)
    minutes = (np.minimum(last - first, field_minutes(passage, resources)) - 2 * transfer).clip(0)
    chance = chances.reshape(minutes.shape)
    chance = np.where(np.isnan(chance), 0, np.maximum(chance, LEAST_CHANCE))
    return _Windows(chance, first, last, minutes, _surest(chance, minutes))


def _surest(chance: Floats, visit_minutes: Ints) -> Floats:
    """The best chance among the windows that leave at least so many hours of work, by day and hours (rounded up)."""
    day, window = chance.nonzero()
    exactly = np.zeros((len(chance), LONGEST_DAY_HOURS + 1))
    np.maximum.at(exactly, (day, -(-visit_minutes[day, window] // 60)), chance[day, window])
    return np.maximum.accumulate(exactly[:, ::-1], axis=1)[:, ::-1]
