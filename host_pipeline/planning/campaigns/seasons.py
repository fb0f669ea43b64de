"""What each time of year brings for heavy work, judged by the site's past years."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, run_lengths, running_total
from host_pipeline.conditions.calendar import make_calendar
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes
from host_pipeline.conditions.forecasts import past_seasons as past
from host_pipeline.conditions.gauges import Readings
from host_pipeline.conditions.measured import earned_usd_per_mwh
from host_pipeline.conditions.power.curves import Curve
from host_pipeline.farm.heavy_work import safe_hours, shortest_spell_hours
from host_pipeline.farm.plant.loss import passing_share
from host_pipeline.study.fleet import CalledVessel
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.rotas import listed_days
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

YEAR_DAYS = 365
DAYS_AHEAD = 10 * YEAR_DAYS
SMOOTHING_DAYS = 40  # a past day counts for the days within so many of its own time of year, the nearer the more
LEAST_WORKABLE_SHARE = (
    0.005  # of the hours. A job that no past hour allowed is taken as very slow, and not as impossible
)


@dataclass(frozen=True, eq=False)
class Seasons:
    """The site's past weather and output, as one called vessel's guide to what the days ahead earn and allow."""

    study: Study
    vessel: CalledVessel
    first_day: date
    # The past, by day and hour of the day. NaN where it is unknown.
    past_days: Ints  # before `first_day`, so below 0
    weather: Readings
    working_hours: Flags
    output_share: Floats  # of the farm's rating
    earned_by_day_usd: Floats  # by a turbine of the farm's mean size, from `first_day` until each day
    _job_days: dict[tuple[Work, int, int], Floats] = field(default_factory=dict)

    def time_of(self, day: date) -> int:
        """The day as a time: the days since `first_day`."""
        return (day - self.first_day).days

    def date_of(self, time: float) -> date:
        return self.first_day + timedelta(int(time))

    def earned_usd(self, start: Floats | float, end: Floats | float) -> Floats:
        """What a turbine of the farm's mean size earns between those times, or 0 if the end comes first."""
        usd: Floats = np.maximum(at(end, self.earned_by_day_usd) - at(start, self.earned_by_day_usd), 0)
        return usd

    def share_above(self, derated_to: float) -> float:
        """The share of the year's energy that a cap at that share of the rating holds back."""
        if not derated_to:
            return 1.0
        known = self.output_share[~np.isnan(self.output_share)]
        return float(known @ (1 - passing_share(known, derated_to)) / max(known.sum(), 1e-9))

    def job_days(self, work: Work, total_minutes: int, minutes_left: int) -> Floats:
        """The days that it takes to set up and finish that work, by the day on which the vessel turns to it."""
        key = work, total_minutes, minutes_left
        if key not in self._job_days:
            days = np.arange(DAYS_AHEAD)
            spell_hours = shortest_spell_hours(work, total_minutes)
            set_up = _after(days, self.vessel.setup_hours, self._usable_hours(None, self.vessel.setup_hours))
            self._job_days[key] = _after(set_up, minutes_left / 60, self._usable_hours(work, spell_hours)) - days
        return self._job_days[key]

    def _usable_hours(self, work: Work | None, spell_hours: int) -> Floats:
        """The expected hours in safe spells of at least that length, summed from `first_day` until each day."""
        is_safe = (safe_hours(self.vessel, work, self.weather) & self.working_hours).ravel()
        spell = run_lengths(is_safe) + run_lengths(is_safe[::-1])[::-1] - 1
        is_unknown = np.isnan(self.weather[WIND] + self.weather[WAVE])
        usable = np.where(is_unknown, np.nan, (spell >= spell_hours).reshape(-1, 24))
        is_blocked = listed_days(self.study.access.blocked_days, self.first_day, DAYS_AHEAD)
        share = by_season(usable, self.past_days) * ~is_blocked
        return running_total(24 * share.clip(LEAST_WORKABLE_SHARE))


def at(time: Floats | float, by_day: Floats) -> Floats:
    """The value of `by_day` at that time, on a straight line between the days."""
    day = np.clip(time, 0, len(by_day) - 2)
    whole = day.astype(int)
    values: Floats = by_day[whole] + (day - whole) * (by_day[whole + 1] - by_day[whole])
    return values


def _after(start: Floats | Ints, hours: float, usable_hours: Floats) -> Floats:
    """The time by which so many more usable hours have passed since `start`, given their running total by day."""
    days = np.arange(len(usable_hours))
    end: Floats = np.interp(np.interp(start, days, usable_hours) + hours, usable_hours, days)
    return end


def by_season(by_hour: Floats, past_days: Ints) -> Floats:
    """The mean of the past hours at each coming day's time of year. With few of those, it nears the mean of all."""

    def time_of_year(days: Ints) -> Ints:
        return (days % 365.25).astype(np.int64) % YEAR_DAYS

    apart = np.abs(np.arange(YEAR_DAYS)[:, None] - np.arange(YEAR_DAYS))
    weights = np.maximum(1 - np.minimum(apart, YEAR_DAYS - apart) / SMOOTHING_DAYS, 0)
    total, hours = (
        weights @ np.bincount(time_of_year(past_days), each.sum(axis=1), YEAR_DAYS)
        for each in (np.nan_to_num(by_hour), ~np.isnan(by_hour))
    )
    usual_hours = 5 * 24  # what the mean of all counts for
    means: Floats = (total + usual_hours * np.nanmean(by_hour)) / (hours + usual_hours)
    return means[time_of_year(np.arange(DAYS_AHEAD))]


def seasons_of(
    study: Study, vessel: CalledVessel, history: past.SiteHistory, curves: Sequence[Curve], today: date
) -> Seasons:
    """The vessel's seasons, from the ten years before `today`.

    A site without history gets the usual stand-in, all year round.
    """
    before = history.between(today - timedelta(past.HISTORY_DAYS), today)
    blocks = before.blocks[..., :24]
    past_days = (before.first_day - today).days + np.arange(before.blocks.shape[1])
    weather = before.readings_of(np.arange(len(past_days)))
    price = np.where(np.isnan(blocks[past.PRICE]).all(), study.prices.flat_usd_per_mwh, blocks[past.PRICE])
    price_days = past_days
    if before.has_weather.sum() < past.FEWEST_DAYS:
        weather = {column: np.tile(own, (4, 1))[:YEAR_DAYS] for column, own in past.default_weather().items()}
        past_days = np.arange(-YEAR_DAYS, 0)
        if not price.size:
            price = np.full(weather[WIND].shape, float(study.prices.flat_usd_per_mwh))
            price_days = past_days
    farm_mw = sum(curves.count(curve) * curve.output_mw(weather[WIND]) for curve in dict.fromkeys(curves))
    output_mw = np.asarray(farm_mw / len(curves))  # of the mean turbine
    day_usd = 24 * by_season(output_mw, past_days) * by_season(earned_usd_per_mwh(study, price), price_days)
    output_share = output_mw / np.mean(study.farm.ratings_mw)
    year = make_calendar(today - timedelta(YEAR_DAYS), YEAR_DAYS, study.farm.zone)
    light = (
        past.day_blocks(fully_lit_hours(light_minutes(study, year, vessel.daylight)).astype(float), year)[:, :24] > 0
    )
    return Seasons(
        study, vessel, today, past_days, weather, light[past_days % YEAR_DAYS], output_share, running_total(day_usd)
    )
