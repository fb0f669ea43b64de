"""Which days a backtest needs, and whether the data covers them."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags, run_lengths
from host_pipeline.conditions.calendar import HOUR, Calendar, first_hour_of, make_calendar
from host_pipeline.errors import InputError
from host_pipeline.sources.hourly import Period, span_text
from host_pipeline.sources.weather.further_columns import refuse_lacking_columns
from host_pipeline.study.fields import shown
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.data_sources import SeriesOptions
from host_pipeline.study.settings import Study

OVERRUN_DAYS = 90  # how long a scenario waits for weather after its horizon and its last event
EDGE_HOURS = 24  # a longer silence at either end is not a gap: the record has not begun, or has ended


def scenario_span_days(study: Study) -> int:
    """The most days that one scenario can last."""
    events = [task.residual_life_days for task in study.tasks]
    events += [each.after_days for each in study.failures]
    events += [each.earliest_day for each in (*study.tasks, *study.failures)]
    events += [each.pinned_day or 0 for each in study.tasks]
    waits = max((part.lead_days for part in study.parts.values()), default=0)
    if study.called:  # the last campaign may wait for a warning's due day, and for a season that suits it
        waits = max(waits, 365) + max(vessel.mobilization_days for vessel in study.called) + OVERRUN_DAYS
    return max([study.planning.horizon_days, study.backtest.operating_days or 0, *events]) + waits + OVERRUN_DAYS


def required_days(study: Study) -> int:
    """The days that a scenario needs data for: to each deadline within the horizon, and to each task's notice."""
    planning = study.planning
    lives = [task.residual_life_days for task in study.tasks]
    last_days = [min(life - 1, max(planning.horizon_days - 1, life - planning.notice_days)) for life in lives]
    last_days += [failure.after_days for failure in study.failures]
    return max([(study.backtest.operating_days or 1) - 1, *last_days]) + 1


def backtest_period(study: Study, most_history_years: int = 10) -> Period:
    """The period to ask a provider for: all scenarios, with history where a forecast or a called vessel needs it."""
    days = study.backtest.scenario_days
    first = history_start(study, days[0], most_history_years) if study.backtest_forecast or study.called else days[0]
    return period_of(study, first, days[-1] + timedelta(scenario_span_days(study)))


def history_start(study: Study, day: date, most_years: int = 10) -> date:
    """The first day to ask a provider for, so that a planner has history on `day`."""
    return day - timedelta(days=365 * min(study.weather.history_years, most_years) + 80)


def period_of(study: Study, first: date, end: date) -> Period:
    return Period(first_hour_of(first, study.farm.zone), first_hour_of(end, study.farm.zone))


def full_calendar(study: Study) -> Calendar:
    """The calendar from the first scenario to the latest end of the last, whatever the data covers."""
    days = study.backtest.scenario_days
    return make_calendar(days[0], (days[-1] - days[0]).days + scenario_span_days(study), study.farm.zone)


def backtest_calendar(study: Study, weather: pl.DataFrame) -> Calendar:
    """The whole days from the first scenario on that the weather record reaches."""
    refuse_lacking_columns(weather, study.further_columns, _name(study.weather, "weather"), "the measured weather")
    calendar = full_calendar(study)
    known = weather.drop_nulls([WIND, WAVE])["time"]
    first = weather["time"][0]
    last = weather["time"][-1]
    if len(known):
        first = known[0] if known[0] - first > EDGE_HOURS * HOUR else first
        last = known[-1] if last - known[-1] > EDGE_HOURS * HOUR else last
    covered = calendar.times().is_between(first, last).to_numpy()
    what = f"The weather runs from {span_text(first, last)}"
    reached = _covered_days(study, calendar, covered, _name(study.weather, "weather"), what)
    _refuse_mostly_unknown(study, calendar, calendar.times().is_in(known.implode()).to_numpy())
    return calendar.window(0, reached)


def priced_days(study: Study, calendar: Calendar, prices: pl.DataFrame) -> int:
    """The number of days from the calendar's start that have prices. An error if a scenario needs more."""
    known = prices.drop_nulls()["time"]
    what = f"Prices run from {span_text(known[0], known[-1])}, and gaps over max_gap_hours are not filled"
    covered = ~np.isnan(calendar.values(prices, "price_usd_per_mwh"))
    return _covered_days(study, calendar, covered, _name(study.prices, "prices"), what)


def _name(options: SeriesOptions, section: str) -> str:
    return ", ".join(map(shown, options.file)) or f"[{section}]"


def _covered_days(study: Study, calendar: Calendar, covered: Flags, name: str, what: str) -> int:
    """The days before the first hour that is not covered. An error if a scenario needs more."""
    missing = np.flatnonzero(~covered)
    days = int(calendar.day_of_hour[missing[0]]) if len(missing) else calendar.days
    needed = calendar.day_of(study.backtest.scenario_days[-1]) + required_days(study)
    if days >= needed:
        return days
    first = int(missing[0])
    last = min(first + int(run_lengths(~covered)[first]), calendar.start_of(needed)) - 1
    scenario = next(day for day in study.backtest.scenario_days if calendar.day_of(day) + required_days(study) > days)
    raise InputError(
        f"{name}: no data from {span_text(calendar.time_of(first), calendar.time_of(last))}, which scenario "
        f"{scenario} or a later one needs. {what}. Supply the missing hours, change first_day or scenarios in "
        "[backtest], or re-date the file with start."
    )


def _refuse_mostly_unknown(study: Study, calendar: Calendar, known: Flags) -> None:
    for scenario in study.backtest.scenario_days:
        day = calendar.day_of(scenario)
        first = calendar.start_of(day)
        end = calendar.start_of(day + required_days(study))
        if known[first:end].mean() < 0.5:
            unknown = first + np.flatnonzero(~known[first:end])
            raise InputError(
                f"{_name(study.weather, 'weather')}: wind or waves are missing for most of scenario {scenario}, from "
                f"{span_text(calendar.time_of(int(unknown[0])), calendar.time_of(int(unknown[-1])))}. Supply those "
                "hours, change first_day or scenarios in [backtest], or raise max_gap_hours in [weather]."
            )
