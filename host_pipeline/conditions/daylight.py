"""The hours that lie wholly in daylight."""

import numpy as np
from astral import Observer, sun

from host_pipeline.arrays import Flags
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.study.settings import Study

SUNRISE_ELEVATION_DEG = -0.833  # the sun's upper edge on the horizon, with refraction


def daylight(study: Study, calendar: Calendar) -> Flags:
    if study.access.daylight == "sun":
        observer = Observer(study.farm.latitude or 0, study.farm.longitude or 0)
        # Elevation, unlike sunrise, is defined on polar days and nights too.
        moments = map(calendar.time_of, range(calendar.hours + 1))
        up = np.array([sun.elevation(observer, at, with_refraction=False) for at in moments]) >= SUNRISE_ELEVATION_DEG
        return up[:-1] & up[1:]
    clock_h, (first, last) = calendar.clock_hours, study.access.daylight
    return (clock_h >= first) & (clock_h + 1 <= last)
