"""Daylight, to the minute and by the whole hour."""

import math
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from astral import Observer, sun

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import Calendar, make_calendar
from host_pipeline.study.fleet import Vessel
from host_pipeline.study.sections.farm_rules import Daylight
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift
from host_pipeline.study.settings import Study

SUNRISE_ELEVATION_DEG = -0.833  # the sun's upper edge on the horizon, with refraction


class _Sky(NamedTuple):
    """All that daylight depends on."""

    daylight: Daylight
    latitude: float
    longitude: float
    timezone: str


def _sky_of(study: Study, own: Daylight | None = None) -> _Sky:
    return _Sky(own or study.access.daylight, study.farm.latitude or 0, study.farm.longitude or 0, study.farm.timezone)


def light_minutes(study: Study, calendar: Calendar, own: Daylight | None = None) -> Ints:
    """The minutes at which each hour's light begins and ends, as two rows by hour.

    `own` is a vessel's working hours, which take the place of the farm's.
    """
    return _light_minutes(_sky_of(study, own), calendar)


def own_light_minutes(study: Study, calendar: Calendar) -> dict[int, Ints]:
    """The `light_minutes` of each vessel that has working hours of its own, by vessel."""
    return {at: light_minutes(study, calendar, each.daylight) for at, each in enumerate(study.fleet) if each.daylight}


def _light_minutes(sky: _Sky, calendar: Calendar) -> Ints:
    if sky.daylight != "sun":
        bounds = 60 * (np.array(sky.daylight)[:, None] - calendar.clock_hours)
        light: Ints = bounds.round().clip(0, 60).astype(np.int64)
        return light
    observer = Observer(sky.latitude, sky.longitude)

    def height_deg(hour: int, minute: float = 0) -> float:
        """The sun's height above that of sunrise. Unlike sunrise, it is defined on polar days and nights too."""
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


def fully_lit_hours(light: Ints) -> Flags:
    """Whether each hour is light from start to end, given its `light_minutes`."""
    lit: Flags = light[1] - light[0] == 60
    return lit


def dawn_and_dusk(light: Ints, calendar: Calendar, shift: Shift = WHOLE_DAY) -> Ints:
    """The start and the end of each day's longest unbroken light, as two rows of minutes from the calendar's start.

    The calendar's days begin with the shift. Only the shift's own hours count towards the longest, but that light is
    given to its real end, since a rescue may outlast the shift.
    """
    start = 60 * np.arange(calendar.hours)
    day = calendar.day_of_hour
    goes_on = (light[0] == 0) & (np.roll(light[1] - light[0], 1) > 0) & (np.roll(light[1], 1) == 60)
    goes_on[calendar.day_starts[:-1]] = False
    since = np.maximum.accumulate(np.where(goes_on, 0, start + light[0]))
    until = start + light[1]
    if shift == WHOLE_DAY:
        by_length = np.lexsort((until - since, day))
    else:
        in_shift = np.minimum(until, 60 * (calendar.day_starts[day] + shift.hours)) - since
        by_length = np.lexsort((until - since, in_shift.clip(0), day))
    return np.array([since, until])[:, by_length[calendar.day_starts[1:] - 1]]


def shortest_light_minutes(study: Study, vessel: Vessel, first_day: date, days: int) -> int:
    """The minutes of the vessel's daylight on the shortest of those days.

    Without positions, only whole hours count. With shifts, only the light in which the vessel can be at the farm.
    """
    sky = _sky_of(study, vessel.daylight)
    passage = vessel.on(first_day).passage_minutes
    return _shortest_light_minutes(sky, vessel.shift, passage, first_day, days, bool(study.farm.positions))


@lru_cache(maxsize=1024)
def _shortest_light_minutes(
    sky: _Sky, shift: Shift, passage: int, first_day: date, days: int, to_the_minute: bool
) -> int:
    every = (first_day + timedelta(day) for day in range(days))
    spans = [_light_of_month(sky, shift, day.replace(day=1), to_the_minute)[day.day - 1] for day in every]
    if shift == WHOLE_DAY:
        return min(dusk - dawn for dawn, dusk in spans)
    return min(min(dusk, 60 * shift.hours - passage) - max(dawn, passage) for dawn, dusk in spans)


@lru_cache(maxsize=128)
def _light_of_month(sky: _Sky, shift: Shift, first_day: date, to_the_minute: bool) -> list[list[int]]:
    """The minutes from the shift's start to dawn and to dusk, by day. In whole hours, only their difference is right.

    A backtest asks each day about the next thirty, so they are worked out a month at a time.
    """
    calendar = make_calendar(first_day, 31, ZoneInfo(sky.timezone), shift.first_hour)
    light = _light_minutes(sky, calendar)
    if not to_the_minute:
        return [[0, int(minutes)] for minutes in calendar.sum_by_day(60 * fully_lit_hours(light).astype(np.int64))]
    spans: list[list[int]] = (dawn_and_dusk(light, calendar, shift) - 60 * calendar.day_starts[:-1]).T.tolist()
    return spans
