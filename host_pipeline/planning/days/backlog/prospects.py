"""What the days to come offer a routed fleet, as periods.

A day of the forecast is a period of its own. Later days go in stretches that grow longer, and each stretch has a period
for each kind of day that the season brings: light, middling and strong wind.
"""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.rules.chances import DAY_HOURS, window_chances
from host_pipeline.planning.rules.limits import field_minutes, leg_minutes, passage_minutes, transfer_minutes
from host_pipeline.planning.rules.openings import daylight_minutes, openings_in_any_weather
from host_pipeline.planning.rules.windows import longest_work

KINDS_OF_DAY = 3
STRETCH_GROWTH = 1.5
# Of the days that past weather left open, the share to count on: forecasts miss some, and new failures take some.
USABLE_SHARE = 0.6
HOPS_PER_VISIT = 2.5  # a drop-off, a pick-up, and some waiting for the vessel
LEAST_CHANCE = 0.05


@dataclass(frozen=True, eq=False)
class Periods:
    """The last axis of every array is the period. They are in the order of their days."""

    first_day: Ints
    end_day: Ints
    share: Floats  # of those days that turn out like this
    trip_minutes: Floats  # by vessel: the longest visit of its usual trip
    trip_chance: Floats  # by vessel
    visit_minutes: Floats  # vessel by task; 0 if it cannot be done
    visit_chance: Floats  # vessel by task
    standstill_usd_per_minute: Floats  # by task


@dataclass(frozen=True, eq=False)
class Prospects:
    costing: Costing
    allowed: Flags  # vessel by task by day
    hop_minutes: Floats  # by vessel: a transfer and a usual leg
    periods: Periods

    @cached_property
    def overhead_minutes(self) -> float:
        """Of a crew's time, for each visit."""
        return HOPS_PER_VISIT * float(self.hop_minutes.mean())

    @cached_property
    def days_of(self) -> Floats:
        """Day by period: 1 if the day is in it."""
        days = np.arange(self.costing.problem.days)[:, None]
        return ((self.periods.first_day <= days) & (days < self.periods.end_day)).astype(float)

    def mean_of(self, by_day: Floats | Ints) -> Floats:
        mean: Floats = by_day[..., : len(self.days_of)] @ (self.days_of / self.days_of.sum(axis=0))
        return mean

    @cached_property
    def minutes_per_seat(self) -> Floats:
        """Vessel by period: what a crew can expect of a trip, with its visits' overhead. Crews land in turn."""
        queue = ((self.costing.problem.resources.seats.max(axis=1) - 1) * self.hop_minutes)[:, None]
        longest = self.periods.trip_minutes
        minutes = np.maximum(longest - queue, longest / 2) + self.overhead_minutes
        expected: Floats = minutes * self.periods.trip_chance * (longest > 0)
        return expected

    @cached_property
    def packing(self) -> Floats:
        """Task by period: the capacity that it takes over that which it uses. A gap that no task fits is wasted."""
        costing, overhead = self.costing, self.overhead_minutes
        day = (self.minutes_per_seat / self.periods.trip_chance.clip(1e-9)).max(axis=0)
        size = costing.minutes[:, None] + overhead
        used = size * (day // size).clip(1)
        wasted = ~costing.splits[:, None] & (day - used < costing.shortest_minutes.min() + overhead)
        return np.where(wasted, np.maximum(day / used, 1), 1)

    @cached_property
    def best_visit(self) -> tuple[Floats, Floats]:
        """Task by period: the minutes and the chance of a visit on the vessel that promises most."""
        minutes, chance = self.periods.visit_minutes, self.periods.visit_chance
        best = (minutes * chance).argmax(axis=0)[None]
        return np.take_along_axis(minutes, best, 0)[0], np.take_along_axis(chance, best, 0)[0]


def prospects_from(first_day: int, costing: Costing, openings: Ints) -> Prospects:
    problem, resources = costing.problem, costing.problem.resources
    places = np.unique([task.place for task in problem.tasks])
    # A route keeps to neighbours where it can, so its legs are shorter than those between any two places.
    hops = [transfer_minutes(v, resources) + leg_minutes(v, places, resources).mean() / 2 for v in range(len(openings))]
    seen_days = min(problem.expected.forecast_days, problem.days)
    if costing.strategy.later_days == "all open":
        seen_days, openings = 0, openings_in_any_weather(costing)
    parts = [
        _forecast_days(range(first_day, max(first_day, seen_days)), costing, openings, np.array(hops)),
        _later_days(max(first_day, seen_days), costing, openings),
    ]
    joined = (np.concatenate([getattr(part, each.name) for part in parts], axis=-1) for each in fields(Periods))
    return Prospects(costing, openings > 0, np.array(hops), Periods(*joined))


def _forecast_days(days: range, costing: Costing, openings: Ints, hop_minutes: Floats) -> Periods:
    """Each vessel takes the window that promises most work. A visit that needs a longer one has a smaller chance."""
    problem, resources, day = costing.problem, costing.problem.resources, np.arange(days.start, days.stop)
    fleet, first_hours = range(len(openings)), problem.calendar.day_starts[day]
    rules = passage_minutes, transfer_minutes, field_minutes
    passage, transfer, field = np.array([[rule(vessel, resources) for vessel in fleet] for rule in rules])
    chances = window_chances(days, problem, costing.strategy.weighs_weather_risk)
    vessel, at, leave, hours = np.nonzero(np.isfinite(chances))
    chance = chances[vessel, at, leave, hours].clip(LEAST_CHANCE)
    dawn, dusk = (problem.expected.conditions.dawn_and_dusk[:, day] - 60 * first_hours)[:, at]
    first, last = (
        np.maximum(60 * leave + passage[vessel], dawn),
        np.minimum(60 * (leave + hours) - passage[vessel], dusk),
    )
    minutes = (np.minimum(last - first, field[vessel]) - 2 * transfer[vessel]).clip(0)

    promise, most = chance * np.maximum(minutes - hop_minutes[vessel], minutes / 2), np.zeros(chances.shape[:2])
    np.maximum.at(most, (vessel, at), promise)
    best, usual = (promise == most[vessel, at]) & (minutes > 0), np.zeros((4, *most.shape))
    usual[:, vessel[best], at[best]] = minutes[best], chance[best], first[best], last[best]
    surest = np.zeros((*most.shape, DAY_HOURS + 1))  # by the hours of work that a window leaves
    np.maximum.at(surest, (vessel, at, -(-minutes // 60)), chance)
    surest = np.maximum.accumulate(surest[..., ::-1], axis=-1)[..., ::-1]

    visit_minutes = np.minimum(np.maximum(usual[0][:, None], costing.shortest_minutes[:, None]), openings[..., day])
    needed_hours = np.ceil(np.minimum(visit_minutes, costing.minutes[:, None]) / 60).astype(int)
    visit_chance = surest[np.arange(len(openings))[:, None, None], np.arange(len(day)), needed_hours]
    hour = np.arange(DAY_HOURS)
    at_work = ((usual[2][..., None] < 60 * (hour + 1)) & (60 * hour < usual[3][..., None])).sum(axis=0)
    revenue_usd = costing.revenue_usd[:, np.minimum(first_hours[:, None] + hour, problem.calendar.hours - 1)]
    hourly_usd = (revenue_usd * at_work).sum(axis=2) / at_work.sum(axis=1).clip(1)
    return Periods(day, day + 1, np.ones(len(day)), usual[0], usual[1], visit_minutes, visit_chance, hourly_usd / 60)


def _later_days(first_day: int, costing: Costing, openings: Ints) -> Periods:
    bounds, length = [first_day], 2.0
    while bounds[-1] < costing.problem.days:
        bounds.append(min(bounds[-1] + int(length), costing.problem.days))
        length *= STRETCH_GROWTH
    starts, lengths, kinds = np.array(bounds[:-1], dtype=int), np.diff(bounds), _kinds_of_day(costing)
    stretch, kind = np.divmod(np.arange(len(starts) * len(kinds.share)), max(len(kinds.share), 1))

    def mean_of(by_day: Floats | Ints) -> Floats:
        means: Floats = np.add.reduceat(by_day[:, : costing.problem.days], starts, axis=1) / lengths
        return means[:, stretch]

    return Periods(
        starts[stretch],
        (starts + lengths)[stretch],
        kinds.share[kind],
        np.minimum(kinds.trip_minutes[:, kind], mean_of(daylight_minutes(costing))),
        kinds.trip_chance[:, kind],
        np.minimum(kinds.visit_minutes[..., kind], np.maximum.reduceat(openings, starts, axis=2)[..., stretch]),
        kinds.visit_chance[..., kind],
        kinds.standstill_usd_per_minute[:, kind] * mean_of(costing.day_revenue_usd) / (24 * 60),
    )


def _kinds_of_day(costing: Costing) -> Periods:
    """As periods without days, whose standstill is a multiple of the usual one."""
    problem, resources, no_days = costing.problem, costing.problem.resources, np.zeros(0, dtype=int)
    fleet, uncertainty = len(resources.fleet), problem.expected.uncertainty
    if uncertainty is None or not costing.strategy.learns_from_season:
        sure = np.ones((fleet, len(problem.tasks), 1))
        return Periods(no_days, no_days, np.ones(1), math.inf * sure[:, 0], sure[:, 0], math.inf * sure, sure, sure[0])
    climate = uncertainty.climate
    calendar = replace(problem.calendar, day_starts=24 * np.arange(len(climate.wind_mps) + 1))
    light = problem.expected.conditions.dawn_and_dusk - 60 * problem.calendar.day_starts[:-1]
    light = (
        light[:, [np.argmax(light[1] - light[0])]] + 60 * calendar.day_starts[:-1]
    )  # each stretch cuts it to its own
    # The first row stands for a trip, which is worth making in a third of a full day.
    own_limits_mps = [math.inf, *(task.work.max_wind_mps or math.inf for task in problem.tasks)]
    limits_mps, limit_of = np.unique(own_limits_mps, return_inverse=True)
    within = ~(climate.wind_mps.ravel() > limits_mps[:, None]) if len(limits_mps) > 1 else None
    calm = climate.calm.reshape(fleet, 1, -1)
    longest = np.array([longest_work(v, resources, calendar, light, calm[v], None, within) for v in range(fleet)])
    fits = longest[:, limit_of] >= np.append(max(longest.max() / 3, 1), costing.shortest_minutes)[:, None]
    ratio = climate.output_ratio @ climate.daylight / max(climate.daylight.sum(), 1)
    workable = np.flatnonzero(fits.any(axis=(0, 1)))
    workable, kinds = workable[np.argsort(ratio[workable], kind="stable")], min(KINDS_OF_DAY, len(workable))
    of_kind = np.zeros((calendar.days, kinds))
    of_kind[workable, np.arange(len(workable)) * kinds // max(len(workable), 1)] = 1
    days, open_days = of_kind.sum(axis=0), fits @ of_kind
    minutes, chance = (longest[:, limit_of] * fits) @ of_kind / open_days.clip(1), open_days / days
    share, usual = USABLE_SHARE * days / calendar.days, np.tile(ratio @ of_kind / days, (len(problem.tasks), 1))
    return Periods(no_days, no_days, share, minutes[:, 0], chance[:, 0], minutes[:, 1:], chance[:, 1:], usual)
