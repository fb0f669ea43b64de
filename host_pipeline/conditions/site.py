"""What the farm meets hour by hour, as arrays: the input of planners and of the books."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, repeats_one_row
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.daylight import dawn_and_dusk, fully_lit_hours
from host_pipeline.conditions.gauges import Readings
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift


@dataclass(frozen=True, eq=False)
class Limits:
    """The hours in which the weather is known and within each vessel's limits."""

    wind_ok: Flags  # vessel by place by hour
    waves_ok: Flags  # vessel by hour
    others_ok: Flags  # vessel by hour: its limits on other columns, such as visibility
    buoy_ok: Flags  # vessel by hour: all of them, with the wind at the buoy
    needs_one_window: Flags  # by vessel: see `Vessel.needs_one_window`
    is_taken_as_open: Flags  # by hour: it is over or beyond the forecast, so no task's own limit closes it either

    @cached_property
    def passage_ok(self) -> Flags:
        """Whether the vessel may be at sea, by vessel and hour."""
        return self.buoy_ok | ~self.needs_one_window[:, None]

    @cached_property
    def sea_ok(self) -> Flags:
        """Whether all limits hold but that for the wind, which differs by place, by vessel and hour."""
        return self.waves_ok & self.others_ok

    def mapped(self, change: Callable[[Flags], Flags]) -> "Limits":
        """The limits with that change applied to each hourly array. The change may cut or extend the hours."""
        flags = self.wind_ok, self.waves_ok, self.others_ok, self.buoy_ok
        wind_ok, waves_ok, others_ok, buoy_ok = map(change, flags)
        return Limits(wind_ok, waves_ok, others_ok, buoy_ok, self.needs_one_window, change(self.is_taken_as_open))

    def only_in(self, is_open: Flags) -> "Limits":
        """The limits with every hour closed that `is_open` does not flag. `is_open` is by vessel and hour."""
        return replace(self, others_ok=self.others_ok & is_open, buoy_ok=self.buoy_ok & is_open)


@dataclass(frozen=True, eq=False)
class Conditions:
    """Measured or expected conditions. The last axis of every array is the hour."""

    calendar: Calendar
    turbines: tuple[str, ...]
    output_mw: Floats  # what each turbine would produce if it ran
    wind_mps: Floats  # by place: the turbines, then the structures. NaN if unknown
    at_buoy: Readings  # wind, waves, and every other column that has a limit
    limits: Limits
    light_minutes: Ints  # the minutes at which each hour's light begins and ends
    own_light_minutes: Mapping[int, Ints]  # the same by vessel, for those with working hours of their own
    price_usd_per_mwh: Floats  # never negative
    saleable_fraction: Floats
    shift: Shift = WHOLE_DAY  # at whose first hour the calendar's days begin
    _of_shift: dict[Shift, "Conditions"] = field(default_factory=dict, init=False)

    @property
    def wave_height_m(self) -> Floats:
        return self.at_buoy[WAVE]

    @cached_property
    def daylight(self) -> Flags:
        """Whether each hour is light from start to end."""
        return fully_lit_hours(self.light_minutes)

    @cached_property
    def dawn_and_dusk(self) -> Ints:
        """The start and the end of each day's longest light, as two rows of minutes from the calendar's start."""
        return dawn_and_dusk(self.light_minutes, self.calendar, self.shift)

    @cached_property
    def spare_mw(self) -> Floats:
        """The curtailed output by hour, which makes up for stopped turbines at no cost."""
        farm_mw: Floats = self.output_mw.sum(axis=0)
        return (1 - self.saleable_fraction) * farm_mw

    @property
    def saleable_mw(self) -> Floats:
        """The output that the farm could sell if every turbine ran, by hour."""
        saleable: Floats = self.output_mw.sum(axis=0) - self.spare_mw
        return saleable

    @cached_property
    def wind_differs_by_place(self) -> bool:
        """Whether any two places have different winds. Under a forecast they do not."""
        wind_mps = self.wind_mps
        return not (repeats_one_row(wind_mps) or np.array_equal(wind_mps[1:], wind_mps[:-1], equal_nan=True))

    def readings_at(self, place: int) -> Readings:
        """The buoy's readings, with that place's own wind."""
        return {**self.at_buoy, WIND: self.wind_mps[place]}

    def light_of(self, vessel: int) -> Ints:
        """The vessel's own `light_minutes` or, if it has none, the farm's."""
        return self.own_light_minutes.get(vessel, self.light_minutes)

    def dawn_and_dusk_of(self, vessel: int) -> Ints:
        own = self.own_light_minutes.get(vessel)
        return self.dawn_and_dusk if own is None else dawn_and_dusk(own, self.calendar, self.shift)

    @cached_property
    def working_hours(self) -> Flags:
        """Whether a whole hour is within a vessel's own hours, or else the farm's daylight, by vessel and hour."""
        return np.array([fully_lit_hours(self.light_of(vessel)) for vessel in range(len(self.limits.waves_ok))])

    @cached_property
    def within_limits(self) -> Flags:
        """Whether the vessel may be at sea and have crews on some place, by vessel and hour."""
        is_open: Flags = self.limits.passage_ok & self.limits.sea_ok & self.limits.wind_ok.any(axis=1)
        return is_open

    def calm(self, vessel: int, place: int | Ints, hours: slice = slice(None)) -> Flags:
        """Whether the weather lets the vessel have crews on the place, by hour.

        For several places, by place and hour.
        """
        calm: Flags = self.limits.wind_ok[vessel, place, hours] & self.limits.sea_ok[vessel, hours]
        return calm

    def window_ok(self, vessel: int) -> Flags:
        """Whether each hour may be in the window of the vessel's trip or, where each stay has its own, of a stay."""
        by_vessel = self.limits.passage_ok if self.limits.needs_one_window[vessel] else self.within_limits
        is_open: Flags = by_vessel[vessel]
        return is_open

    def window(self, first: int, days: int) -> "Conditions":
        """The conditions of `days` days from day `first`, or of as many as there are."""
        return self._on(self.calendar.window(first, days), self.shift)

    def of_shift(self, shift: Shift) -> "Conditions":
        """The conditions with each day beginning as the shift does, so that a night is not cut in two."""
        if shift == self.shift:
            return self
        assert self.shift == WHOLE_DAY, "the hours before one shift are gone, and another may need them"
        if shift not in self._of_shift:
            self._of_shift[shift] = self._on(self.calendar.from_hour(shift.first_hour), shift)
        return self._of_shift[shift]

    def _on(self, part: Calendar, shift: Shift) -> "Conditions":
        hours = self.calendar.hours_touched(part.first_hour, part.time_of(part.hours))
        return Conditions(
            part,
            self.turbines,
            self.output_mw[:, hours],
            self.wind_mps[:, hours],
            {column: values[hours] for column, values in self.at_buoy.items()},
            self.limits.mapped(lambda flags: flags[..., hours]),
            self.light_minutes[:, hours],
            {vessel: light[:, hours] for vessel, light in self.own_light_minutes.items()},
            self.price_usd_per_mwh[hours],
            self.saleable_fraction[hours],
            shift,
        )
