"""What the farm meets hour by hour, as arrays: the input of planners and of the books."""

from dataclasses import dataclass
from functools import cached_property

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.calendar import Calendar


@dataclass(frozen=True, eq=False)
class Limits:
    """Where the weather is known and within each vessel's limits."""

    wind_ok: Flags  # vessel by turbine by hour
    waves_ok: Flags  # vessel by hour
    passage_ok: Flags  # vessel by hour: wind and waves at the buoy


@dataclass(frozen=True, eq=False)
class Conditions:
    """Measured or expected conditions. The last axis of every array is the hour."""

    calendar: Calendar
    turbines: tuple[str, ...]
    output_mw: Floats  # what each turbine would produce if it ran
    limits: Limits
    daylight: Flags
    price_usd_per_mwh: Floats  # never negative
    saleable_fraction: Floats

    @cached_property
    def spare_mw(self) -> Floats:
        """Curtailed output, which makes up for stopped turbines at no cost."""
        farm_mw: Floats = self.output_mw.sum(axis=0)
        return (1 - self.saleable_fraction) * farm_mw

    def calm(self, vessel: int, turbine: int | Ints) -> Flags:
        calm: Flags = self.limits.wind_ok[vessel, turbine] & self.limits.waves_ok[vessel]
        return calm

    def window(self, first: int, days: int) -> "Conditions":
        """`days` days from day `first`, or as many as there are."""
        hours, limits = slice(self.calendar.start_of(first), self.calendar.start_of(first + days)), self.limits
        return Conditions(
            self.calendar.window(first, days),
            self.turbines,
            self.output_mw[:, hours],
            Limits(limits.wind_ok[..., hours], limits.waves_ok[:, hours], limits.passage_ok[:, hours]),
            self.daylight[hours],
            self.price_usd_per_mwh[hours],
            self.saleable_fraction[hours],
        )
