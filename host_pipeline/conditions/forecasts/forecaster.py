"""What a planner expects on a given day, from the forecast of that day and the history before it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.access import calm_hours, within_limits
from host_pipeline.conditions.calendar import Calendar, first_hour_of, make_calendar
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes, own_light_minutes
from host_pipeline.conditions.forecasts import past_seasons as past
from host_pipeline.conditions.forecasts.archive import Archive, Issue, archive_of, central, known_hours
from host_pipeline.conditions.forecasts.ensemble import (
    ERROR_DAYS,
    LONGEST_LEAD_DAYS,
    Learned,
    learned_errors,
    members_of,
)
from host_pipeline.conditions.forecasts.expectation import Climate, Expectation, Uncertainty
from host_pipeline.conditions.forecasts.newest import PlanDay, plan_day, usable_issue, why_no_issue
from host_pipeline.conditions.forecasts.uneven_members import evened, lone_hours
from host_pipeline.conditions.forecasts.what_came import Recent, what_came
from host_pipeline.conditions.gauges import Readings, is_calm
from host_pipeline.conditions.measured import earned_usd_per_mwh
from host_pipeline.conditions.power.curves import Curve, farm_curves
from host_pipeline.conditions.site import Conditions
from host_pipeline.errors import InputError
from host_pipeline.sources.providers.noise import generator
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline.study.settings import Study

LOOK_BACK_DAYS = ERROR_DAYS + LONGEST_LEAD_DAYS  # the oldest issue that a day learns from
SEASON_STEP_DAYS = 45  # how many of the days to come one season stands for


class _PastSeason(NamedTuple):
    first_day: int  # the first of the days to come that it stands for
    ahead_days: int  # the days from the day being planned to the middle of its time of year
    weather: Readings  # by past day and hour


@dataclass(frozen=True, eq=False)
class Forecaster:
    """Makes each day's `Expectation` from the archive of forecasts and the site's history."""

    study: Study
    options: Forecast
    curves: tuple[Curve, ...]
    archive: Archive
    history: past.SiteHistory
    calendar: Calendar  # from LOOK_BACK_DAYS before the first day to plan, to beyond the last horizon
    light_minutes: Ints
    own_light_minutes: Mapping[int, Ints]
    live_day: date | None = None  # a day that may be planned once it has begun, on a forecast issued since
    days_early: int = 0  # whole days between its planning and its start
    recent: Recent | None = None
    _blocks: dict[int, Floats] = field(default_factory=dict, init=False)
    _issues: dict[date, Issue | None] = field(default_factory=dict, init=False)

    @cached_property
    def daylight(self) -> Flags:
        return fully_lit_hours(self.light_minutes)

    @cached_property
    def _distinct_curves(self) -> tuple[Curve, ...]:
        return tuple(dict.fromkeys(self.curves))

    def for_days(self, first: date, days: int) -> "Forecaster":
        """A forecaster with only what those days need, which keeps a scenario small enough to send to a worker."""
        start = self.calendar.day_of(first) - LOOK_BACK_DAYS
        archive = self.archive
        calendar = self.calendar.window(start, LOOK_BACK_DAYS + days + self.options.days)
        oldest = calendar.first_hour - timedelta(hours=self.options.max_age_hours)
        undated = archive.undated.part(calendar.first_hour, calendar.hours) if archive.undated else None
        light, own_light = self.light_in(calendar)
        return replace(
            self,
            archive=Archive(archive.between(oldest, calendar.time_of(calendar.hours)), undated),
            history=self.history.between(first - timedelta(past.HISTORY_DAYS), first + timedelta(days)),
            calendar=calendar,
            light_minutes=light,
            own_light_minutes=own_light,
        )

    def light_in(self, part: Calendar) -> tuple[Ints, dict[int, Ints]]:
        """The farm's light and the vessels' own, in a part of the calendar."""
        first = self.calendar.start_of(self.calendar.day_of(part.first_day))
        hours = slice(first, first + part.hours)
        return self.light_minutes[:, hours], {vessel: own[:, hours] for vessel, own in self.own_light_minutes.items()}

    def issue_for(self, when: date) -> Issue | None:
        """The issue on which that day is planned. None if there is no usable one."""
        if when not in self._issues:
            self._issues[when] = usable_issue(self.archive, self._plan_day(when), self.options)
        return self._issues[when]

    def require_issue(self, when: date) -> Issue:
        """The issue on which that day is planned. An `InputError` says why if there is none."""
        if issue := self.issue_for(when):
            return issue
        if self.options.source == "simulated":
            raise InputError(
                f"{self.study.path}: a simulated forecast follows the measured weather, which lacks {when}. "
                "Supply that day or raise max_gap_hours in [weather], or choose other days."
            )
        raise InputError(why_no_issue(self.archive, self._plan_day(when), self.options))

    def _plan_day(self, when: date) -> PlanDay:
        day = self.calendar.day_of(when)
        first = self.calendar.start_of(day)
        end = self.calendar.start_of(day + 1)
        is_live = when == self.live_day
        return plan_day(self.study, when, self.daylight[first:end], is_live, self.days_early if is_live else 0)

    def weather(self, when: date) -> tuple[Calendar, Floats]:
        """The days that the forecast reaches, with its wind and waves by member and hour."""
        day = self.calendar.day_of(when)
        calendar = self.calendar.window(day, self.options.days)
        values = self.require_issue(when).hours(calendar.first_hour, calendar.hours)
        last_known = np.flatnonzero(known_hours(values))[-1]
        daylight_after = self.daylight[self.calendar.start_of(day) :][last_known + 1 : calendar.hours]
        beyond = last_known + 1 + np.flatnonzero(daylight_after)  # the hours of daylight that the forecast lacks
        fewest_days = 2 if self.study.night_hours else 1  # the night needs whatever is known of the next day
        days = max(int(calendar.day_of_hour[beyond[0]]), fewest_days) if len(beyond) else calendar.days
        calendar = calendar.window(0, days)
        return calendar, values[..., : calendar.hours]

    def central_readings(self, when: date, calendar: Calendar, members: Floats) -> Readings:
        """The mean of the members by hour, for every column. `members` are the wind and the waves."""
        wind_mps, wave_height_m = central(members)
        further = {column: past.hourly_mean(own).round(9) for column, own in self._further(when, calendar).items()}
        return {WIND: wind_mps, WAVE: wave_height_m, **further}

    def _further(self, when: date, calendar: Calendar) -> Readings:
        """The forecast of the other columns that have a limit, by member and hour."""
        issue = self.require_issue(when)
        hours = (calendar.first_hour, calendar.hours)
        return {column: issue.further_hours(column, *hours) for column in self.study.further_columns}

    def has_history(self, when: date) -> bool:
        return self.history.season_weather(when) is not None

    def expect(self, when: date, days: int, uncertain: bool) -> Expectation:
        """What a planner expects of `days` days from `when`.

        `uncertain` adds what only a planner that weighs risk needs.
        """
        day = self.calendar.day_of(when)
        study = self.study
        calendar = self.calendar.window(day, days)
        near, members = self.weather(when)
        near = near.window(0, days)
        members = members[..., : near.hours]
        far_hours = calendar.hours - near.hours
        readings = self.central_readings(when, near, members)
        wind_mps = readings[WIND]
        seasons = self._seasons(when, calendar.days)
        season_of_hour = np.searchsorted([each.first_day for each in seasons[1:]], calendar.day_of_hour, side="right")
        past_mw = {curve: [curve.output_mw(each.weather[WIND]) for each in seasons] for curve in self._distinct_curves}
        usual_mw = {curve: np.array([np.nanmean(mw) for mw in by_season]) for curve, by_season in past_mw.items()}

        def output_mw(winds_mps: Floats) -> Floats:
            rows = {curve: mw[season_of_hour] for curve, mw in usual_mw.items()}
            for curve, row in rows.items():
                forecast_mw = past.hourly_mean(curve.output_mw(winds_mps))
                row[: near.hours] = np.where(np.isnan(forecast_mw), row[: near.hours], forecast_mw)
            if len(rows) == 1:
                return np.broadcast_to(rows[self.curves[0]], (len(self.curves), calendar.hours))
            return np.array([rows[curve] for curve in self.curves])

        def climate(number: int) -> Climate:
            first_day, ahead_days, weather = seasons[number]
            farm_mw = np.sum([mw[number] for mw in past_mw.values()], axis=0)
            ratio = np.where(np.isnan(farm_mw), 1, farm_mw / max(sum(mw[number] for mw in usual_mw.values()), 1e-9))
            its_hours = slice(calendar.start_of(first_day), calendar.start_of(first_day + 1))
            daylight = np.resize(conditions.daylight[its_hours], 24)
            calm = np.array([is_calm(vessel.on(when + timedelta(ahead_days)), weather) for vessel in study.fleet])
            return Climate(first_day, calm, daylight, weather, ratio)

        limits = within_limits(study, near, wind_mps[None], readings).mapped(lambda flags: _then_open(flags, far_hours))
        if study.shifts:
            limits = limits.only_in(self._is_of_a_known_day(calendar, near))
        by_place = len(study.farm.places), calendar.hours
        conditions = Conditions(
            calendar,
            tuple(study.farm.turbines),
            output_mw(wind_mps[None]),
            np.broadcast_to(np.append(wind_mps, np.zeros(far_hours)), by_place),
            {column: np.append(values, np.zeros(far_hours)) for column, values in readings.items()},
            replace(limits, wind_ok=np.broadcast_to(limits.wind_ok, (len(study.fleet), *by_place))),
            *self.light_in(calendar),
            *self._market(when, calendar, seasons, season_of_hour),
        )
        if not uncertain:
            return Expectation(conditions, near.days)
        buoy_mps, outcomes = self.outcomes(when, near, members)
        # An ensemble's own winds give the output. What evens it out bears only on the chances.
        mean_mw = output_mw(members[0] if members.shape[1] > 1 else buoy_mps)
        climates = tuple(map(climate, range(len(seasons))))
        uncertainty = Uncertainty(calm_hours(study, near, outcomes), outcomes, mean_mw, climates)
        return Expectation(conditions, near.days, uncertainty)

    def _is_of_a_known_day(self, calendar: Calendar, near: Calendar) -> Flags:
        """Flags by vessel and hour, false beyond the forecast while a shift that began within it could still be out."""
        is_open = np.ones((len(self.study.fleet), calendar.hours), dtype=bool)
        for row, vessel in zip(is_open, self.study.fleet, strict=True):
            next_start = first_hour_of(near.date_of(near.days), near.timezone, vessel.shift.first_hour)
            row[calendar.hours_touched(near.time_of(near.hours), next_start)] = False
        return is_open

    def _seasons(self, when: date, days: int) -> list[_PastSeason]:
        """The past seasons that stand for `days` days from `when`. Where the history lacks one, the one before runs on.

        The paper's model knows only the season of the day that it plans.
        """
        seasons = []
        if self.study.farm.positions:
            for first_day in range(0, days, SEASON_STEP_DAYS):
                ahead_days = first_day + SEASON_STEP_DAYS // 2
                weather = self.history.season_weather(when, ahead_days)
                if weather is not None:
                    seasons.append(_PastSeason(first_day, ahead_days, weather))
        if not seasons or seasons[0].first_day:
            weather = self.history.season_weather(when)
            seasons.insert(0, _PastSeason(0, 0, past.default_weather() if weather is None else weather))
        return seasons

    def outcomes(self, when: date, calendar: Calendar, members: Floats) -> tuple[Floats, Readings]:
        """The buoy's wind, and all readings with the wind at a turbine, each by outcome and hour.

        No errors are learned of the other columns, so those differ only where the forecast has members.
        """

        def with_errors() -> Floats:
            return members_of(central(members), calendar, self.learned(when), self.options, self.days_early)

        if members.shape[1] == 1:
            weather = with_errors()
        else:
            weather = evened(members, self.require_issue(when).reach(calendar.first_hour, calendar.hours), with_errors)
        turbine_mps = weather[0]
        further = {}
        if sigma_mps := self.study.weather.turbine_sigma_mps:
            turbine_mps = weather[0] + sigma_mps * generator(0, "turbine").standard_normal(weather.shape[1:])
        for column, own in self._further(when, calendar).items():
            in_turn = own[np.arange(len(turbine_mps)) % len(own)]
            further[column] = np.where(np.isnan(in_turn), past.hourly_mean(own), in_turn)
        return weather[0], {WIND: turbine_mps, WAVE: weather[1], **further}

    def rests_on_errors(self, when: date) -> Flags:
        """Whether some hour of that day has one forecast and no ensemble: a flag for wind, and one for waves."""
        day = self.calendar.window(self.calendar.day_of(when), 1)
        return np.asarray(lone_hours(self.require_issue(when).reach(day.first_hour, day.hours)).any(axis=1))

    def _market(
        self, when: date, calendar: Calendar, seasons: Sequence[_PastSeason], season_of_hour: Ints
    ) -> tuple[Floats, Floats]:
        """The expected prices and saleable shares by hour, at the season's mean for that hour of the day.

        Only the day's own prices are published the day before. Its curtailment is known only once it has happened.
        """
        options = self.study.prices
        today = calendar.start_of(1)
        first_hour = self.calendar.start_of(self.calendar.day_of(when))
        clock = self.calendar.clock_hours[first_hour:][: calendar.hours].astype(int)
        expected = []
        for quantity, default in (
            (past.PRICE, [options.flat_usd_per_mwh] * 24),
            (past.SALEABLE, options.saleable_fraction),
        ):
            from_file = not options.flat if quantity == past.PRICE else bool(options.saleable_column)
            usual = np.array(default, float)
            by_season = []
            for ahead_days in (0, *(each.ahead_days for each in seasons)):
                if from_file:  # where the history lacks a season, the one before it runs on
                    means = past.hourly_mean(self.history.season(when, quantity, ahead_days))
                    usual = np.where(np.isnan(means), usual, means)
                by_season.append(usual)
            expected.append(np.array(by_season[1:])[season_of_hour, clock])
        price, saleable = expected
        published = self.history.on(when, 1)[past.PRICE, 0, :today]
        price[:today] = np.where(np.isnan(published), price[:today], published)
        return earned_usd_per_mwh(self.study, price), saleable

    def learned(self, when: date) -> list[list[Learned]]:
        """The forecast's errors in the days before `when`: for each lead, those of wind and those of waves."""
        first = when - timedelta(ERROR_DAYS)
        return learned_errors(self.past_forecasts(first, ERROR_DAYS), self.what_came(first, ERROR_DAYS))

    def what_came(self, first: date, days: int) -> dict[str, Floats]:
        return what_came(self.history, self.recent, first, days)

    def past_forecasts(self, first: date, days: int) -> Floats:
        """What was forecast for those days: by lead, quantity, day and hour of the day."""
        leads = min(self.options.days, LONGEST_LEAD_DAYS)
        day = self.calendar.day_of(first)
        issues = np.array([self._issue_blocks(each, leads) for each in range(day - leads + 1, day + days)])
        return np.array([issues[leads - 1 - lead :, :, lead][:days].swapaxes(0, 1) for lead in range(leads)])

    def _issue_blocks(self, day: int, leads: int) -> Floats:
        """The mean forecast on which that day was planned, by quantity, lead and hour of the day.

        NaN if it had none.
        """
        if day not in self._blocks:
            issue = self.issue_for(self.calendar.date_of(day))
            calendar = self.calendar.window(day, leads)
            if issue:
                values = central(issue.hours(calendar.first_hour, calendar.hours))
            else:
                values = np.full((2, calendar.hours), np.nan)
            self._blocks[day] = past.day_blocks(values, calendar)
        return self._blocks[day]


def _then_open(flags: Flags, hours: int) -> Flags:
    """The flags, followed by so many open hours."""
    return np.concatenate([flags, np.ones((*flags.shape[:-1], hours), dtype=bool)], axis=-1)


def make_forecaster(
    study: Study,
    first: date,
    days: int,
    forecast: pl.DataFrame,
    weather: pl.DataFrame,
    prices: pl.DataFrame,
    curves: pl.DataFrame,
) -> Forecaster:
    """A forecaster for plans whose days all lie within `days` days from `first`."""
    assert study.forecast is not None
    zone = study.farm.zone
    end = first + timedelta(days)
    calendar = make_calendar(first - timedelta(LOOK_BACK_DAYS), LOOK_BACK_DAYS + days + study.forecast.days, zone)
    history = past.history_of(weather, prices, first - timedelta(past.HISTORY_DAYS), end, zone)
    return Forecaster(
        study,
        study.forecast,
        farm_curves(study, curves),
        archive_of(forecast),
        history,
        calendar,
        light_minutes(study, calendar),
        own_light_minutes(study, calendar),
    )
