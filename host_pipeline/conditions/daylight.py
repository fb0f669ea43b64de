"""The hours that lie wholly in daylight."""

import math
from datetime import date

import numpy as np
from astral import Observer, sun

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import Calendar, make_calendar
from host_pipeline.study.settings import Study

SUNRISE_ELEVATION_DEG = -0.833  # the sun's upper edge on the horizon, with refraction
SHIFT_UNDER_THE_SUN_HOURS = 12
SEASON_AHEAD_DAYS = 30


def daylight(study: Study, calendar: Calendar) -> Flags:
    if study.access.daylight == "sun":
        observer = Observer(study.farm.latitude or 0, study.farm.longitude or 0)
        # Elevation, unlike sunrise, is defined on polar days and nights too.
        moments = map(calendar.time_of, range(calendar.hours + 1))
        up = np.array([sun.elevation(observer, at, with_refraction=False) for at in moments]) >= SUNRISE_ELEVATION_DEG
        return up[:-1] & up[1:]
    clock_h, (first, last) = calendar.clock_hours, study.access.daylight
    return (clock_h >= first) & (clock_h + 1 <= last)


def longest_single_visit_hours(study: Study, first_day: date) -> int:
    """What the shortest of the coming days leaves for work, after the passage and the vessel's rounds."""
    calendar = make_calendar(first_day, SEASON_AHEAD_DAYS, study.farm.zone)
    light, rounds = daylight(study, calendar), 2 * bool(study.farm.positions)
    hours = int(np.add.reduceat(light.astype(int), calendar.day_starts[:-1]).min())
    at_farm = 24 - 2 * math.ceil(min(vessel.passage_hours for vessel in study.fleet))
    most = SHIFT_UNDER_THE_SUN_HOURS if study.access.daylight == "sun" else 24
    return max(min(min(hours, at_farm) - rounds, most), 1)
