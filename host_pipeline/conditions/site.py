"""What the farm meets hour by hour, as arrays: the input of planners and of the books."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, repeats_one_row
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.daylight import dawn_and_dusk, whole_hours


@dataclass(frozen=True, eq=False)
class Limits:
    """Where the weather is known and within each vessel's limits."""

    wind_ok: Flags  # vessel by place by hour
    waves_ok: Flags  # vessel by hour
    passage_ok: Flags  # vessel by hour: wind and waves at the buoy. Always, for one that stays offshore


@dataclass(frozen=True, eq=False)
class Conditions:
    """Measured or expected conditions. The last axis of every array is the hour."""

    calendar: Calendar
    turbines: tuple[str, ...]
    output_mw: Floats  # what each turbine would produce if it ran
    wind_mps: Floats  # by place: the turbines, then the structures. NaN if unknown
    wave_height_m: Floats  # NaN if unknown
    limits: Limits
    light_minutes: Ints  # the minutes at which each hour's light begins and ends
    own_light_minutes: Mapping[int, Ints]  # the same by vessel, for those with working hours of their own
    price_usd_per_mwh: Floats  # never negative
    saleable_fraction: Floats

    @cached_property
    def daylight(self) -> Flags:
        return whole_hours(self.light_minutes)

    @cached_property
    def dawn_and_dusk(self) -> Ints:
        return dawn_and_dusk(self.light_minutes, self.calendar)

    @cached_property
    def spare_mw(self) -> Floats:
        """Curtailed output, which makes up for stopped turbines at no cost."""
        farm_mw: Floats = self.output_mw.sum(axis=0)
        return (1 - self.saleable_fraction) * farm_mw

    @cached_property
    def wind_differs_by_place(self) -> bool:
        """Under a forecast it does not."""
        wind_mps = self.wind_mps
        return not (repeats_one_row(wind_mps) or np.array_equal(wind_mps[1:], wind_mps[:-1], equal_nan=True))

    def light_of(self, vessel: int) -> Ints:
        return self.own_light_minutes.get(vessel, self.light_minutes)

    def dawn_and_dusk_of(self, vessel: int) -> Ints:
        own = self.own_light_minutes.get(vessel)
        return self.dawn_and_dusk if own is None else dawn_and_dusk(own, self.calendar)

    @cached_property
    def working_hours(self) -> Flags:
        """Vessel by hour: the whole hour lies within its own hours or, without any, the farm's daylight."""
        return np.array([whole_hours(self.light_of(vessel)) for vessel in range(len(self.limits.waves_ok))])

    @cached_property
    def within_limits(self) -> Flags:
        """Vessel by hour: it may be at sea, and have crews on some place."""
        is_open: Flags = self.limits.passage_ok & self.limits.waves_ok & self.limits.wind_ok.any(axis=1)
        return is_open

    def calm(self, vessel: int, place: int | Ints, hours: slice = slice(None)) -> Flags:
        """By hour: the vessel may have crews on the place."""
        calm: Flags = self.limits.wind_ok[vessel, place, hours] & self.limits.waves_ok[vessel, hours]
        return calm

    def window(self, first: int, days: int) -> "Conditions":
        """`days` days from day `first`, or as many as there are."""
        hours, limits = slice(self.calendar.start_of(first), self.calendar.start_of(first + days)), self.limits
        return Conditions(
            self.calendar.window(first, days),
            self.turbines,
            self.output_mw[:, hours],
            self.wind_mps[:, hours],
            self.wave_height_m[hours],
            Limits(limits.wind_ok[..., hours], limits.waves_ok[:, hours], limits.passage_ok[:, hours]),
            self.light_minutes[:, hours],
            {vessel: light[:, hours] for vessel, light in self.own_light_minutes.items()},
            self.price_usd_per_mwh[hours],
            self.saleable_fraction[hours],
        )
