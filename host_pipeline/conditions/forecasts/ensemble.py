"""Turns one forecast into equally likely outcomes, by adding the errors that past forecasts made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS, Calendar
from host_pipeline.conditions.forecasts.past_seasons import day_blocks
from host_pipeline.conditions.forecasts.simulated import forecast_errors
from host_pipeline.conditions.forecasts.what_came import MEASURED, PROVIDER
from host_pipeline.study.sections.data_sources import Forecast

ERROR_DAYS = 60  # how far back errors are learned, and the number of members
FEWEST_ERROR_DAYS = 10
FEWEST_HOURS_OF_A_DAY = 16  # that must be known to learn from a day, where there are too few whole days
LONGEST_LEAD_DAYS = 16  # later days take this lead's errors
_WAVE_FLOOR_M = 0.05


@dataclass(frozen=True, eq=False)
class Learned:
    """The errors of one quantity at one lead."""

    source: str | None  # the source of what came. None: there are too few days, so the study's assumed errors stand in
    errors: Floats  # what came less the forecast, by past day from the newest, by hour of the day


def _linear(values: Floats) -> Floats:
    """Wind and waves on the scale on which errors are added.

    Wave errors grow with the waves, so they are learned as ratios: the waves become logarithms.
    """
    return np.stack([values[0], np.log(values[1] + _WAVE_FLOOR_M)])


def learned_errors(forecasts: Floats, came: Mapping[str, Floats]) -> list[list[Learned]]:
    """The errors of past forecasts: for each lead, those of wind and those of waves.

    `came` is what came by each source, by quantity, day and hour of the day. So are the forecasts of each lead.
    """
    forecast = _linear(forecasts.swapaxes(0, 1))
    errors = {source: (_linear(values)[:, None] - forecast)[:, :, ::-1] for source, values in came.items()}
    return [_learned({source: own[:, lead] for source, own in errors.items()}) for lead in range(len(forecasts))]


def _learned(errors: Mapping[str, Floats]) -> list[Learned]:
    is_whole = ~np.isnan(errors[MEASURED].sum(axis=(0, 2)))
    if is_whole.sum() >= FEWEST_ERROR_DAYS:  # the same days for both keep the wind's and the waves' errors together
        return [Learned(MEASURED, own[is_whole]) for own in errors[MEASURED]]
    found = []
    for quantity in range(2):
        by_source = {source: _mostly_known_days(own[quantity]) for source, own in errors.items()}
        best = next((source for source, days in by_source.items() if len(days) >= FEWEST_ERROR_DAYS), None)
        found.append(Learned(best, by_source[best] if best else max(by_source.values(), key=len)))
    return found


def _mostly_known_days(errors: Floats) -> Floats:
    """The errors of the days that have enough known hours, with their missing hours interpolated."""
    hours = np.arange(LONGEST_DAY_HOURS)
    is_known = ~np.isnan(errors)
    days = [
        np.interp(hours, hours[known], own[known])
        for own, known in zip(errors, is_known, strict=True)
        if known.sum() >= FEWEST_HOURS_OF_A_DAY
    ]
    return np.array(days).reshape(-1, LONGEST_DAY_HOURS)


def members_of(
    forecast: Floats, calendar: Calendar, by_lead: list[list[Learned]], options: Forecast, days_early: int = 0
) -> Floats:
    """Equally likely wind and waves around a forecast, by quantity, member and hour.

    Each member takes a whole past day's errors, which keeps their timing. `days_early` is the lead of the calendar's
    first day.
    """

    @cache
    def assumed() -> Floats:
        """The errors that the study assumes, by quantity, member and hour of lead."""
        lead_hours = 24 * days_early + calendar.hours + LONGEST_DAY_HOURS
        return np.stack([forecast_errors(options, member, lead_hours) for member in range(ERROR_DAYS)], axis=1)

    def errors(learned: Learned, quantity: int, day: int) -> Floats:
        if learned.source is None:
            return assumed()[quantity, :, 24 * days_early + calendar.start_of(day) :][:, :LONGEST_DAY_HOURS]
        own = learned.errors[np.arange(ERROR_DAYS) % len(learned.errors)]
        # A provider's past days share its model's faults, so what even its first hours get wrong is added.
        return own + assumed()[quantity, :, :LONGEST_DAY_HOURS] if learned.source == PROVIDER else own

    today = day_blocks(_linear(forecast), calendar)
    outcomes = []
    for day, hours in enumerate(np.diff(calendar.day_starts)):
        learned = by_lead[min(days_early + day, len(by_lead) - 1)]
        both = np.stack([errors(own, quantity, day) for quantity, own in enumerate(learned)])
        outcomes.append(today[:, day, None, :hours] + both[..., :hours])
    wind_mps, log_wave = np.concatenate(outcomes, axis=2)
    return np.stack([np.maximum(wind_mps, 0), np.exp(log_wave) - _WAVE_FLOOR_M]).round(9)
