"""What the days to come offer a routed fleet, as periods.

A day of the forecast is a period of its own. Later days go in stretches that grow longer, and each stretch has a period
for each kind of day that the season brings: light, middling and strong wind.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from zoneinfo import ZoneInfo

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.planning.chances import window_chances
from host_pipeline.planning.costs import View
from host_pipeline.planning.rules import allowed_days, field_minutes, leg_minutes, passage_minutes, transfer_minutes
from host_pipeline.planning.wanted import wanted_days
from host_pipeline.planning.windows import longest_minutes, longest_work

KINDS_OF_DAY = 3
STRETCH_GROWTH = 1.5
# Of the days that past weather left open, the share to count on: forecasts miss some, and new failures take some.
USABLE_SHARE = 0.7
HOPS_PER_VISIT = 2.5  # a drop-off, a pick-up, and some waiting for the vessel
LEAST_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class Period:
    days: range
    share: float  # of those days that turn out like this
    trip_minutes: Floats  # by vessel: the longest visit of its usual trip
    trip_chance: Floats  # by vessel
    visit_minutes: Floats  # vessel by task; 0 if it cannot be done
    visit_chance: Floats  # vessel by task
    standstill_usd_per_minute: Floats  # by task


@dataclass(frozen=True, eq=False)
class Prospects:
    view: View
    allowed: Flags  # vessel by task by day
    hop_minutes: Floats  # by vessel: a transfer and a usual leg
    periods: tuple[Period, ...]

    @cached_property
    def overhead_minutes(self) -> float:
        """Of a crew's time, for each visit."""
        return HOPS_PER_VISIT * float(self.hop_minutes.mean())

    def seats(self, period: Period) -> Floats:
        """By vessel, on a usual day of the period."""
        seats: Floats = self.view.problem.resources.seats[:, period.days].mean(axis=1)
        return seats

    def minutes_per_seat(self, period: Period) -> Floats:
        """By vessel: what a crew can expect of a trip, visits' overhead included. Crews land one after another."""
        queue = (self.view.problem.resources.seats[:, period.days].max(axis=1) - 1) * self.hop_minutes
        minutes = np.maximum(period.trip_minutes - queue, period.trip_minutes / 2) + self.overhead_minutes
        expected: Floats = minutes * period.trip_chance * (period.trip_minutes > 0)
        return expected

    def best_visit(self, period: Period) -> tuple[Floats, Floats]:
        """By task: the minutes and the chance of a visit on the vessel that promises most."""
        best = (period.visit_minutes * period.visit_chance).argmax(axis=0), np.arange(period.visit_minutes.shape[1])
        return period.visit_minutes[best], period.visit_chance[best]


def open_days(view: View) -> Flags:
    """Vessel by task by day: the rules and the strategy allow it, whatever the weather."""
    problem = view.problem
    allowed = [allowed_days(problem.tasks, vessel, problem) for vessel in range(len(problem.resources.fleet))]
    return np.array(allowed) & wanted_days(view, allowed)


def prospects_from(first_day: int, view: View, allowed: Flags) -> Prospects:
    problem, resources = view.problem, view.problem.resources
    vessels = range(len(resources.fleet))
    places = np.unique([task.place for task in problem.tasks])
    # A route keeps to neighbours where it can, so its legs are shorter than those between any two places.
    hop_minutes = np.array(
        [transfer_minutes(v, resources) + leg_minutes(v, places, resources).mean() / 2 for v in vessels]
    )
    seen_days = 0 if view.strategy.later_days == "all open" else min(problem.expected.forecast_days, problem.days)
    if seen_days:
        longest = np.array([longest_minutes(problem.tasks, vessel, problem) for vessel in vessels])
    else:
        longest = np.broadcast_to(_in_any_weather(view)[:, None], allowed.shape)
    longest = longest * (allowed & (longest >= view.shortest_minutes[:, None]))
    periods = [_forecast_day(day, view, longest[..., day], hop_minutes) for day in range(first_day, seen_days)]
    if stretches := list(_stretches(max(first_day, seen_days), problem.days)):
        kinds, daylight = list(_kinds_of_day(view)), _in_any_weather(view)
        periods += [_on_days(kind, days, view, longest, daylight) for days in stretches for kind in kinds]
    return Prospects(view, longest > 0, hop_minutes, tuple(periods))


def _in_any_weather(view: View) -> Ints:
    """Vessel by day: the longest visit that daylight and the shift allow."""
    problem, calendar = view.problem, view.problem.calendar
    light, always = problem.expected.conditions.dawn_and_dusk, np.ones(calendar.hours, dtype=bool)
    vessels = range(len(problem.resources.fleet))
    return np.array([longest_work(v, problem.resources, calendar, light, always)[: problem.days] for v in vessels])


def _stretches(first_day: int, end: int) -> Iterator[range]:
    length = 2.0
    while first_day < end:
        yield (days := range(first_day, min(first_day + int(length), end)))
        first_day, length = days.stop, length * STRETCH_GROWTH


def _forecast_day(day: int, view: View, longest: Ints, hop_minutes: Floats) -> Period:
    """Each vessel takes the window that promises most work. A visit that needs a longer one has a smaller chance."""
    problem, resources, first_hour = view.problem, view.problem.resources, view.problem.calendar.start_of(day)
    dawn, dusk = problem.expected.conditions.dawn_and_dusk[:, day] - 60 * first_hour
    trip_minutes, trip_chance = np.zeros((2, len(longest)))
    visit_minutes, visit_chance = np.zeros((2, *longest.shape))
    at_work = np.zeros(problem.calendar.start_of(day + 1) - first_hour)
    for vessel in np.flatnonzero(longest.any(axis=1)).tolist():
        chances = window_chances(vessel, day, problem, view.strategy.weighs_weather_risk)
        leave, back = np.nonzero(np.isfinite(chances))
        passage, chance = passage_minutes(vessel, resources), chances[leave, back].clip(LEAST_CHANCE)
        first, last = np.maximum(60 * leave + passage, dawn), np.minimum(60 * back - passage, dusk)
        minutes = (last - first).clip(max=field_minutes(vessel, resources)) - 2 * transfer_minutes(vessel, resources)
        best = np.argmax(chance * np.maximum(minutes - hop_minutes[vessel], minutes / 2) - 1e-6 * (back - leave))
        trip_minutes[vessel], trip_chance[vessel] = minutes[best], chance[best]
        at_work[first[best] // 60 : math.ceil(last[best] / 60)] += 1
        visit_minutes[vessel] = np.minimum(np.maximum(minutes[best], view.shortest_minutes), longest[vessel])
        needed = np.minimum(visit_minutes[vessel], view.minutes)
        by_length = np.argsort(minutes)
        surest = np.maximum.accumulate(chance[by_length][::-1])[::-1]
        visit_chance[vessel] = surest[np.searchsorted(minutes[by_length], needed)]
    hourly_usd = view.revenue_usd[:, first_hour : first_hour + len(at_work)] @ at_work / max(at_work.sum(), 1)
    return Period(range(day, day + 1), 1, trip_minutes, trip_chance, visit_minutes, visit_chance, hourly_usd / 60)


def _kinds_of_day(view: View) -> Iterator[Period]:
    """As periods without days, whose standstill is a multiple of the usual one."""
    problem, resources = view.problem, view.problem.resources
    fleet, tasks, uncertainty = len(resources.fleet), len(problem.tasks), problem.expected.uncertainty
    if uncertainty is None or not view.strategy.learns_from_season:
        endless, sure = np.full((fleet, tasks), math.inf), np.ones((fleet, tasks))
        yield Period(range(0), 1, endless[:, 0], sure[:, 0], endless, sure, sure[0])
        return
    climate = uncertainty.climate
    calendar = make_calendar(problem.calendar.first_day, len(climate.wind_mps), ZoneInfo("UTC"))
    light = problem.expected.conditions.dawn_and_dusk[:, :1] + 60 * calendar.day_starts[:-1]
    limits_mps, limit_of = np.unique(
        [math.inf, *(t.work.max_wind_mps or math.inf for t in problem.tasks)], return_inverse=True
    )
    within = ~(climate.wind_mps.ravel() > limits_mps[:, None])
    longest = np.array(
        [longest_work(v, resources, calendar, light, climate.calm[v].ravel(), None, within) for v in range(fleet)]
    )[:, limit_of]
    # The first row stands for a trip, which is worth making in a third of a full day.
    needed = np.append(max(longest.max() / 3, 1), view.shortest_minutes)
    fits = longest >= needed[:, None]
    ratio = climate.output_ratio[:, climate.daylight].mean(axis=1) if climate.daylight.any() else np.ones(calendar.days)
    workable = np.flatnonzero(fits.any(axis=(0, 1)))
    for days in filter(len, np.array_split(workable[np.argsort(ratio[workable], kind="stable")], KINDS_OF_DAY)):
        chance = fits[..., days].mean(axis=2)
        minutes = (longest * fits)[..., days].sum(axis=2) / fits[..., days].sum(axis=2).clip(1)
        share, usual = USABLE_SHARE * len(days) / calendar.days, np.full(tasks, ratio[days].mean())
        yield Period(range(0), share, minutes[:, 0], chance[:, 0], minutes[:, 1:], chance[:, 1:], usual)


def _on_days(kind: Period, days: range, view: View, longest: Ints, daylight: Ints) -> Period:
    usual_usd = view.day_revenue_usd[:, days].mean(axis=1) / (24 * 60)
    return Period(
        days,
        kind.share,
        np.minimum(kind.trip_minutes, daylight[:, days].mean(axis=1)),
        kind.trip_chance,
        np.minimum(kind.visit_minutes, longest[..., days].max(axis=2)),
        kind.visit_chance,
        kind.standstill_usd_per_minute * usual_usd,
    )
