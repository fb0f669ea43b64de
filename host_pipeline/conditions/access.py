"""Access flags: the hours in which the weather is within each vessel's limits, on the terms of that day."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from host_pipeline.arrays import Flags, Floats, for_each_row
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.gauges import Readings, is_calm, wave_gauge, within
from host_pipeline.conditions.site import Limits
from host_pipeline.study.fleet import Vessel, VesselTerms
from host_pipeline.study.limits import WIND
from host_pipeline.study.settings import Study


def on_its_terms(vessel: Vessel, calendar: Calendar, by_hour: Callable[[VesselTerms], NDArray[Any]]) -> NDArray[Any]:
    """The array that `by_hour` gives, with each hour of its last axis under the vessel's terms of that hour's day."""
    terms, of_day = vessel.terms_by_day(calendar.first_day, calendar.days)
    found = by_hour(terms[0])
    for number, other in enumerate(terms[1:], 1):
        found = np.where(of_day[calendar.day_of_hour] == number, by_hour(other), found)
    return found


def calm_hours(study: Study, calendar: Calendar, readings: Readings) -> Flags:
    """Whether the weather is within all of each vessel's limits.

    The result is by vessel, and then by the readings' own axes, of which the last is the calendar's hour.
    """
    return np.array([on_its_terms(each, calendar, lambda terms: is_calm(terms, readings)) for each in study.fleet])


def within_limits(study: Study, calendar: Calendar, place_wind_mps: Floats, at_buoy: Readings) -> Limits:
    """The hours in which each vessel's limits hold, given the wind by place and hour and the buoy's readings."""

    def by_vessel(by_hour: Callable[[VesselTerms], NDArray[Any]]) -> NDArray[Any]:
        return np.array([on_its_terms(vessel, calendar, by_hour) for vessel in study.fleet])

    max_wind_mps = by_vessel(lambda terms: np.full(calendar.hours, terms.max_wind_mps))
    waves_ok = by_vessel(lambda terms: wave_gauge(terms, at_buoy).holds)
    others_ok = by_vessel(lambda terms: within(terms.limits, at_buoy))
    return Limits(
        wind_ok=for_each_row(lambda wind_mps: wind_mps <= max_wind_mps[:, None], place_wind_mps),
        waves_ok=waves_ok,
        others_ok=others_ok,
        buoy_ok=waves_ok & others_ok & (at_buoy[WIND] <= max_wind_mps),
        needs_one_window=np.array([vessel.needs_one_window for vessel in study.fleet]),
        is_taken_as_open=np.zeros(calendar.hours, dtype=bool),
    )
