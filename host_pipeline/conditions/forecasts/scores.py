"""How good past forecasts were, and whether windows held as often as was promised."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from host_pipeline.arrays import Flags, Floats, run_lengths
from host_pipeline.conditions.access import calm_hours
from host_pipeline.conditions.calendar import HOUR, first_hour_of
from host_pipeline.conditions.daylight import fully_lit_hours
from host_pipeline.conditions.forecasts.forecaster import Forecaster
from host_pipeline.study.tables.site_conditions import FORECAST_SCORES

FEWEST_DAYS = 7  # to say that anything is off
MOST_WAVE_BIAS_PCT = 15
MOST_WIND_BIAS_MPS = 1.5
MOST_CHANCE_GAP = 0.1
Promise = Mapping[str, Any]  # as a row of the table `windows`: day, vessel, lead_days, opens, closes and chance


def promised_windows(forecaster: Forecaster, when: date, after: datetime | None = None) -> list[dict[str, Any]]:
    """For each vessel and day of the forecast: its longest calm spell of daylight, and the chance that it holds."""
    calendar, members = forecaster.weather(when)
    study = forecaster.study
    _, outcomes = forecaster.outcomes(when, calendar, members)
    holds = calm_hours(study, calendar, outcomes)  # vessel by member by hour
    light, own_light = forecaster.light_in(calendar)
    daylight = np.array([fully_lit_hours(own_light.get(vessel, light)) for vessel in range(len(holds))])
    is_ahead = np.arange(calendar.hours) >= (calendar.minute_of(after) / 60 if after else 0)
    is_open = calm_hours(study, calendar, forecaster.central_readings(when, calendar, members)) & daylight & is_ahead
    windows = []
    for day in map(calendar.date_of, range(calendar.days)):
        for number, vessel in enumerate(study.fleet):
            hours = calendar.hours_touched(*vessel.shift.span(day, calendar.timezone))
            first = max(hours.start, calendar.start_of(calendar.day_of(day)))
            lengths = run_lengths(is_open[number, first : hours.stop])
            opens = first + int(lengths.argmax()) if len(lengths) else first
            closes = opens + int(lengths.max(initial=0))
            if closes > opens:
                windows.append(
                    {
                        "day": day,
                        "vessel": vessel.name,
                        "shift": vessel.shift.name,
                        "lead_days": forecaster.days_early + calendar.day_of(day),
                        "opens": calendar.time_of(opens),
                        "closes": calendar.time_of(closes),
                        "chance": float(holds[number, :, opens:closes].all(axis=1).mean()),
                    }
                )
    return windows


def forecast_scores(forecaster: Forecaster, first: date, days: int, promises: Sequence[Promise]) -> pl.DataFrame:
    """The table of the forecast's scores over those days, with a row for each lead.

    Each quantity is held against measurements or, where those are too few, against the provider's past days.
    """
    sources = forecaster.what_came(first, days)
    against = [_best_source({name: own[quantity] for name, own in sources.items()}) for quantity in range(2)]
    came = np.array([sources[name or next(iter(sources))][quantity] for quantity, name in enumerate(against)])
    outcomes: list[tuple[Promise, bool]] = []
    for promise in promises:
        held = _held(promise, came, first, forecaster)
        if held is not None:
            outcomes.append((promise, held))
    rows = []
    for lead, forecasts in enumerate(forecaster.past_forecasts(first, days)):
        errors = (forecasts - came)[..., :24]
        own = [each for each in outcomes if each[0]["lead_days"] == lead]
        is_known: Flags = ~np.isnan(errors)
        wind, waves = (each[known] for each, known in zip(errors, is_known, strict=True))
        row: dict[str, Any] = {"lead_days": lead, "days": int(is_known.any(axis=(0, 2)).sum()), "windows": len(own)}
        row |= {"wind_against": against[0], "waves_against": against[1]}
        row["window_days"] = len({promise["day"] for promise, _ in own})
        if len(wind):
            row |= {"wind_bias_mps": wind.mean(), "wind_spread_mps": wind.std()}
        if len(waves):
            row |= {"wave_bias_m": waves.mean(), "wave_spread_m": waves.std()}
            row["wave_bias_pct"] = 100 * waves.mean() / max(came[1, :, :24][is_known[1]].mean(), 0.01)
        if own:
            row["promised_chance"] = np.mean([promise["chance"] for promise, _ in own])
            row["held_share"] = np.mean([held for _, held in own])
        rows.append(row)
    return FORECAST_SCORES.from_rows(rows).with_columns(pl.col(pl.Float64).round(3))


def _best_source(came: Mapping[str, Floats]) -> str | None:
    """The first source with enough days or, failing that, the one with the most. None if none has any."""
    days = {name: int((~np.isnan(own)).any(axis=1).sum()) for name, own in came.items()}
    enough = (name for name, count in days.items() if count >= FEWEST_DAYS)
    return next(enough, max(days, key=days.__getitem__) if any(days.values()) else None)


def _held(promise: Promise, came: Floats, first: date, forecaster: Forecaster) -> bool | None:
    """Whether the promised window held. None unless most of its hours are known.

    Where only wind or only waves are ever known, that one decides. Other columns are not scored, so the promises of a
    vessel that has limits on them are left out.
    """
    study = forecaster.study
    day = (promise["day"] - first).days
    vessel = next((each for each in study.fleet if each.name == promise["vessel"]), None)
    if vessel is None or not 0 <= day < came.shape[1]:
        return None
    terms = vessel.on(promise["day"])
    if terms.limits or terms.max_wave_m_by_period:
        return None
    midnight = first_hour_of(promise["day"], study.farm.zone)
    next_midnight = first_hour_of(promise["day"] + timedelta(1), study.farm.zone)
    two_days = np.full((2, 50), np.nan)  # a night's window runs on into the next day
    two_days[:, :25] = came[:, day]
    if day + 1 < came.shape[1]:
        two_days[:, (next_midnight - midnight) // HOUR :][:, :25] = came[:, day + 1]
    hours = two_days[:, (promise["opens"] - midnight) // HOUR : math.ceil((promise["closes"] - midnight) / HOUR)]
    is_recorded = ~np.isnan(came).all(axis=(1, 2))
    if not (hours.size and is_recorded.any()) or np.isnan(hours[is_recorded]).mean(axis=1).max() > 0.25:
        return None
    return not (hours > [[terms.max_wind_mps], [terms.max_wave_m]]).any()


def backtest_scores(forecaster: Forecaster, first: date, days: int) -> pl.DataFrame:
    """The forecast's scores, with the windows that a planner would have promised on each of the days."""
    promises: list[Promise] = []
    for number in range(days):
        day = first + timedelta(number)
        if forecaster.issue_for(day):
            promises += promised_windows(forecaster, day)
    return forecast_scores(forecaster, first, days, promises)


def what_is_off(scores: pl.DataFrame) -> Iterator[str]:
    """Warnings of a biased forecast or of wrong chances. Only the first lead counts, as that is what people sail on."""
    if scores.is_empty():
        return
    row = scores.row(0, named=True)
    faults = []
    percent = row["wave_bias_pct"] or 0
    if abs(percent) > MOST_WAVE_BIAS_PCT:
        faults.append(f"waves were {abs(percent):.0f}% too {'low' if percent < 0 else 'high'}")
    mps = row["wind_bias_mps"] or 0
    if abs(mps) > MOST_WIND_BIAS_MPS:
        faults.append(f"wind was {abs(mps):.1f} m/s too {'low' if mps < 0 else 'high'}")
    if faults and row["days"] >= FEWEST_DAYS:
        yield (
            f"The forecast is off: on the last {row['days']} days that can be scored, its {' and its '.join(faults)}. "
            "The limits are still applied to the forecast as it is."
        )
    if row["window_days"] >= FEWEST_DAYS:
        promised = row["promised_chance"]
        held = row["held_share"]
        by_luck = 2 * math.sqrt(promised * (1 - promised) / row["window_days"])  # vessels share a day's weather
        if abs(held - promised) > max(MOST_CHANCE_GAP, by_luck):
            count = row["windows"]
            yield (
                f"The chances have been too {'high' if held < promised else 'low'}: {round(held * count)} of the last "
                f"{count} windows held, where they promised about {round(promised * count)}."
            )
