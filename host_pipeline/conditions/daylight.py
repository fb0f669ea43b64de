"""Daylight, to the minute and by the whole hour."""

import math
from datetime import date, timedelta

import numpy as np
from astral import Observer, sun

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import Calendar, make_calendar
from host_pipeline.study.settings import Study

SUNRISE_ELEVATION_DEG = -0.833  # the sun's upper edge on the horizon, with refraction
SHIFT_UNDER_THE_SUN_HOURS = 12
SEASON_AHEAD_DAYS = 30


def light_minutes(study: Study, calendar: Calendar) -> Ints:
    """Two rows: for each hour, the minute at which its light begins, and that at which it ends."""
    if study.access.daylight != "sun":
        bounds = 60 * (np.array(study.access.daylight)[:, None] - calendar.clock_hours)
        light: Ints = bounds.round().clip(0, 60).astype(np.int64)
        return light
    observer = Observer(study.farm.latitude or 0, study.farm.longitude or 0)

    def height_deg(hour: int, minute: float = 0) -> float:
        """Elevation, unlike sunrise, is defined on polar days and nights too."""
        moment = calendar.time_of(hour) + timedelta(minutes=minute)
        return sun.elevation(observer, moment, with_refraction=False) - SUNRISE_ELEVATION_DEG

    heights = np.array([height_deg(hour) for hour in range(calendar.hours + 1)])
    up = heights >= 0
    light = np.array([np.zeros(calendar.hours, dtype=np.int64), 60 * (up[:-1] | up[1:])])
    for hour in np.flatnonzero(up[:-1] != up[1:]).tolist():
        per_minute = (heights[hour + 1] - heights[hour]) / 60
        guess = -heights[hour] / per_minute
        minute = guess - height_deg(hour, guess) / per_minute
        if up[hour]:
            light[1, hour] = min(max(math.floor(minute), 0), 59)
        else:
            light[0, hour] = min(max(math.ceil(minute), 1), 60)
    return light


def whole_hours(light: Ints) -> Flags:
    lit: Flags = light[1] - light[0] == 60
    return lit


def daylight(study: Study, calendar: Calendar) -> Flags:
    return whole_hours(light_minutes(study, calendar))


def dawn_and_dusk(light: Ints, calendar: Calendar) -> Ints:
    """Two rows: each day's longest unbroken light, in minutes from the calendar's start."""
    start = 60 * np.arange(calendar.hours)
    goes_on = (light[0] == 0) & (np.roll(light[1] - light[0], 1) > 0) & (np.roll(light[1], 1) == 60)
    goes_on[calendar.day_starts[:-1]] = False
    since, until = np.maximum.accumulate(np.where(goes_on, 0, start + light[0])), start + light[1]
    by_length = np.lexsort((until - since, calendar.day_of_hour))
    return np.array([since, until])[:, by_length[calendar.day_starts[1:] - 1]]


def longest_single_visit_minutes(study: Study, first_day: date) -> list[int]:
    """By vessel: what the shortest of the coming days leaves for work, after the passage and the transfers."""
    calendar = make_calendar(first_day, SEASON_AHEAD_DAYS, study.farm.zone)
    light, shift_h = light_minutes(study, calendar), study.crews.max_shift_hours or 24
    most_h = SHIFT_UNDER_THE_SUN_HOURS if study.access.daylight == "sun" else 24
    if study.farm.positions:
        light_h = np.diff(dawn_and_dusk(light, calendar), axis=0).min() / 60
        hours = [min(light_h, shift_h - 2 * each.passage_hours) - each.transfer_minutes / 30 for each in study.fleet]
        return [max(math.floor(60 * min(each, most_h)), 60) for each in hours]
    light_h = int(np.add.reduceat(whole_hours(light).astype(int), calendar.day_starts[:-1]).min())
    hours = [min(24 - 2 * math.ceil(each.passage_hours), shift_h - 2 * each.passage_hours) for each in study.fleet]
    return [60 * max(math.floor(min(each, light_h, most_h)), 1) for each in hours]
