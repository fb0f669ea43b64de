"""Turns one forecast into equally likely outcomes, by adding the errors that past forecasts made."""

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.forecasts.past_seasons import BLOCK_HOURS, day_blocks
from host_pipeline.conditions.forecasts.simulated import forecast_errors
from host_pipeline.study.data_sources import Forecast

ERROR_DAYS = 60  # how far back errors are learned, and the number of members
FEWEST_ERROR_DAYS = 10
LONGEST_LEAD_DAYS = 16  # later days take this lead's errors
_WAVE_FLOOR_M = 0.05


def _linear(values: Floats) -> Floats:
    """Wave errors grow with the waves, so they are learned as ratios."""
    return np.stack([values[0], np.log(values[1] + _WAVE_FLOOR_M)])


def members_of(
    forecast: Floats, calendar: Calendar, past_forecasts: Floats, measured: Floats, options: Forecast
) -> Floats:
    """Wind and waves, by member, by hour. Each member takes a whole past day's errors, which keeps their timing.

    `past_forecasts` is by lead, quantity, day and hour of the day; `measured` is the same without the lead.
    """
    today, truth = day_blocks(_linear(forecast), calendar), _linear(measured)
    outcomes = []
    usual: Floats | None = None
    for day, hours in enumerate(np.diff(calendar.day_starts)):
        past = _linear(past_forecasts[min(day, len(past_forecasts) - 1)])
        known = ~np.isnan(truth - past).any(axis=(0, 2))
        if known.sum() >= FEWEST_ERROR_DAYS:
            errors: Floats = (truth - past)[:, np.resize(np.flatnonzero(known)[::-1], ERROR_DAYS)]
        else:
            if usual is None:
                lead_hours = calendar.hours + BLOCK_HOURS
                usual = np.stack([forecast_errors(options, member, lead_hours) for member in range(ERROR_DAYS)], axis=1)
            errors = usual[..., calendar.start_of(day) :]
        outcomes.append(today[:, day, None, :hours] + errors[..., :hours])
    wind_mps, log_wave = np.concatenate(outcomes, axis=2)
    return np.stack([np.maximum(wind_mps, 0), np.exp(log_wave) - _WAVE_FLOOR_M]).round(9)
