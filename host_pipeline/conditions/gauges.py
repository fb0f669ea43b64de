"""The weather beside the limits that apply to it. This is the one place in which a limit is held against a value."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Flags, Floats
from host_pipeline.study.fleet import VesselTerms
from host_pipeline.study.limits import PEAK_PERIOD, WAVE, WIND, Limit

Readings = Mapping[str, Floats]  # by column of the weather, all of one shape. NaN where a value is unknown


@dataclass(frozen=True, eq=False)
class Gauge:
    """One column of the weather, with the limit that applies to it."""

    column: str
    values: Floats
    limit: Floats | float
    is_minimum: bool = False

    @property
    def holds(self) -> Flags:
        """Whether each value is within the limit. An unknown value is outside every limit."""
        return self.values >= self.limit if self.is_minimum else self.values <= self.limit

    @property
    def excess(self) -> Floats:
        """The share of the limit by which each value passes it.

        Below 0 within the limit, and NaN if that is unknown.
        """
        if np.ndim(self.limit) == 0 and math.isinf(self.limit):
            return 0 * self.values - 1
        over = self.limit - self.values if self.is_minimum else self.values - self.limit
        excess: Floats = over / np.where(self.limit == 0, 1, np.abs(self.limit))
        return excess


def gauges_of(limits: Iterable[Limit], readings: Readings) -> list[Gauge]:
    """A gauge for each limit whose column the readings have.

    A record of past years may lack a column altogether. No forecast lacks one.
    """
    return [
        Gauge(limit.column, readings[limit.column], limit.value, limit.is_minimum)
        for limit in limits
        if limit.column in readings
    ]


def wave_gauge(terms: VesselTerms, readings: Readings) -> Gauge:
    """The gauge of a vessel's limit on waves. If that depends on a period that the readings lack, it is the lowest."""
    if not terms.max_wave_m_by_period:
        return Gauge(WAVE, readings[WAVE], terms.max_wave_m)
    periods_s, heights_m = zip(*terms.max_wave_m_by_period, strict=True)
    period_s = readings.get(PEAK_PERIOD)
    if period_s is None:
        return Gauge(WAVE, readings[WAVE], min(heights_m))
    limit_m = np.where(np.isnan(period_s), np.nan, np.interp(period_s, periods_s, heights_m).round(9))
    return Gauge(WAVE, readings[WAVE], limit_m)


def vessel_gauges(terms: VesselTerms, readings: Readings) -> list[Gauge]:
    """The gauges of a vessel's limits: the waves, the wind, and then any others."""
    wind = Gauge(WIND, readings[WIND], terms.max_wind_mps)
    return [wave_gauge(terms, readings), wind, *gauges_of(terms.limits, readings)]


def all_hold(gauges: Iterable[Gauge], readings: Readings) -> Flags:
    holds = np.ones(readings[WIND].shape, dtype=bool)
    for gauge in gauges:
        holds &= gauge.holds
    return holds


def within(limits: Iterable[Limit], readings: Readings) -> Flags:
    """Whether the readings are within all those limits."""
    return all_hold(gauges_of(limits, readings), readings)


def is_calm(terms: VesselTerms, readings: Readings) -> Flags:
    """Whether the readings are within all of a vessel's limits."""
    return all_hold(vessel_gauges(terms, readings), readings)
