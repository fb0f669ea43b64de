"""Why a stopped turbine waited, hour by hour.

Of several causes, the first of these counts: a hold, parts, the charter, weather or darkness, vessels, crews.
With none of them, the wait was chosen.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.daylight import fully_lit_hours, light_minutes
from host_pipeline.conditions.gauges import Readings, wave_gauge, within
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.fleet.resources import Resources
from host_pipeline.farm.orders import Order
from host_pipeline.farm.tasks import tasks_on
from host_pipeline.study.fleet import Vessel
from host_pipeline.study.limits import PEAK_PERIOD, WAVE, WIND
from host_pipeline.study.sections.contract import CAUSES
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

CODES = {name: code for code, name in enumerate(CAUSES)}
# An hour that is closed because its weather is missing. It is reported under limits, and the weather never excuses it.
UNMEASURED = len(CAUSES)
_OPEN = CODES["chosen"]


@dataclass(frozen=True, eq=False)
class WaitingCauses:
    """What stood in the way of work on the days of `actual`."""

    study: Study
    actual: Conditions
    resources: Resources
    in_use: Flags  # by vessel. One that never sails must not change what the weather is said to have closed
    on_site: Flags  # called vessel by day
    done: Sequence[Visit] = ()  # the visits that were made, whose crews were not free for other work
    vessels_out: Flags | None = None  # vessel by hour, besides the days that the study gives
    crews_out: Flags | None = None  # crew by hour, likewise
    closes_short_spells: bool = True  # a calm spell too short for the task is put down to whatever ends it
    _found: dict[object, Ints] = field(default_factory=dict)

    def causes_for(self, order: Order, hours: slice) -> Ints:
        """The code of what kept the order waiting, for each of those hours."""
        calendar = self.actual.calendar
        if order.is_heavy:
            causes = self._for_heavy_work(order)[hours].copy()
        elif order.is_from_shore:
            causes = np.full(hours.stop - hours.start, _OPEN)
        else:
            causes = self._for_crews(order, calendar.date_of(int(calendar.day_of_hour[hours.start])))[hours].copy()

        def put_down(cause: str, first_day: date, end_day: date) -> None:
            first = max(calendar.start_of(calendar.day_of(first_day)) - hours.start, 0)
            end = max(calendar.start_of(calendar.day_of(end_day)) - hours.start, 0)
            causes[first:end] = CODES[cause]

        put_down("parts", date.min, order.part_arrives or date.min)
        if order.earliest_start and order.earliest_start > (order.raised or date.min):
            put_down("hold", date.min, order.earliest_start)
        for hold in order.holds:
            put_down("hold", hold.first_day, date.fromordinal(min(hold.last_day.toordinal() + 1, date.max.toordinal())))
        return causes

    def weather_for(self, order: Order) -> Ints:
        """The code of the weather or darkness that closes each hour to the order's vessels, or else of `chosen`."""
        key = "weather", order.work.vessels, order.work.own_limits, self._place_of(order)
        if key not in self._found:
            self._found[key] = self._weather(order)
        return self._found[key]

    def _place_of(self, order: Order) -> int:
        return order.place if self.actual.wind_differs_by_place else 0

    def _vessels_for(self, work: Work) -> list[int]:
        allowed = [at for at, vessel in enumerate(self.resources.fleet) if work.allows(vessel.name)]
        return [at for at in allowed if self.in_use[at]] or allowed

    def _weather(self, order: Order) -> Ints:
        actual = self.actual
        readings = actual.readings_at(order.place)
        if order.work.called_vessel is not None:
            called = self.study.called[order.work.called_vessel]
            waves_ok = wave_gauge(called.terms, readings).holds
            wind_ok = readings[WIND] <= called.terms.max_wind_mps
            holds = np.array([[waves_ok], [wind_ok], [within(called.terms.limits, readings)]])
            is_light = fully_lit_hours(light_minutes(self.study, actual.calendar, called.daylight))
            return _weather_causes(holds, order.work, readings, is_light)
        own = self._vessels_for(order.work)
        limits = actual.limits
        holds = np.array([limits.waves_ok[own], limits.wind_ok[own, order.place], limits.others_ok[own]])
        on_shift = [self._on_shift(self.resources.fleet[vessel]) for vessel in own]
        may_work = np.logical_or.reduce(actual.working_hours[own] & on_shift)
        return _weather_causes(holds, order.work, readings, may_work)

    def _on_shift(self, vessel: Vessel) -> Flags:
        """Whether each hour is within the vessel's shift, which may have begun on the day before."""
        calendar = self.actual.calendar
        shift = vessel.shift
        if shift.name is None:
            return np.ones(calendar.hours, dtype=bool)
        began_yesterday = calendar.clock_hours < shift.first_hour
        is_worked_from_day_before = shift.is_worked(calendar.date_of(-1), calendar.days + 1)
        is_worked = is_worked_from_day_before[calendar.day_of_hour + 1 - began_yesterday]
        on_shift: Flags = is_worked & ((calendar.clock_hours - shift.first_hour) % 24 < shift.hours)
        return on_shift

    def _for_heavy_work(self, order: Order) -> Ints:
        """The code of what kept heavy work waiting, by hour.

        Only weather on site counts as weather. In fair weather on site, the vessel is setting up or at another job.
        """
        weather = self.weather_for(order)
        is_on_site = self.on_site[order.work.called_vessel]
        return np.where(is_on_site[self.actual.calendar.day_of_hour] & (weather != _OPEN), weather, CODES["charter"])

    def _for_crews(self, order: Order, day: date) -> Ints:
        work = order.work
        least_hours = tasks_on(day, [order], self.study)[0].shortest_visit_hours if self.closes_short_spells else 0
        key = work.vessels, work.own_limits, work.skill, work.crews, least_hours, self._place_of(order)
        if key not in self._found:
            causes = _without_short_spells(self.weather_for(order), least_hours)
            causes = np.where((causes == _OPEN) & ~self._has_a_vessel(order), CODES["vessels"], causes)
            is_short_of_crews = self._idle_crews(work.skill) < work.crews
            self._found[key] = np.where((causes == _OPEN) & is_short_of_crews, CODES["crews"], causes)
        return self._found[key]

    def _has_a_vessel(self, order: Order) -> Flags:
        """Whether one of the order's vessels is both in service and within its limits, by hour."""
        own = self._vessels_for(order.work)
        is_free = self.resources.vessel_free[own][:, self.actual.calendar.day_of_hour]
        if self.vessels_out is not None:
            is_free &= ~self.vessels_out[own]
        has_a_vessel: Flags = np.logical_or.reduce(is_free & [self.actual.calm(each, order.place) for each in own])
        return has_a_vessel

    def _idle_crews(self, skill: str | None) -> Ints:
        """The number of crews with the skill that are on duty and not at work, by hour."""
        key = "crews", skill
        if key not in self._found:
            calendar = self.actual.calendar
            fleet = self.resources.fleet
            is_idle = (self.resources.crew_free & self.resources.skilled(skill))[:, calendar.day_of_hour]
            if self.study.shifts:
                of_shift = {vessel.shift: self._on_shift(vessel) for vessel in fleet}
                for crew, hours in enumerate(is_idle):
                    hours &= np.any([on & shift.has_crew(crew) for shift, on in of_shift.items()], axis=0)
            if self.crews_out is not None:
                is_idle &= ~self.crews_out
            for visit in self.done:
                touched = calendar.hours_touched(*visit.span)
                is_idle[list(visit.crews), max(touched.start, 0) : max(touched.stop, 0)] = False
            self._found[key] = is_idle.sum(axis=0)
        return self._found[key]


def _weather_causes(holds: Flags, work: Work, readings: Readings, is_light: Flags) -> Ints:
    """The code of the weather or darkness that closes each hour to all the vessels, or else that of `chosen`.

    `holds` says where the limits for waves, for wind and for all else hold, each by vessel and hour.
    """
    waves_ok, wind_ok, others_ok = holds
    own_wind_ok = within([limit for limit in work.own_limits if limit.column == WIND], readings)
    wind_ok = wind_ok & own_wind_ok
    others_ok = others_ok & within(work.limits, readings)
    is_missing = {column: np.isnan(values) for column, values in readings.items()}
    further = [missing for column, missing in is_missing.items() if column not in (WIND, WAVE)]
    # A value that is missing is not known to be beyond its limit.
    waves_may_do = waves_ok | is_missing[WAVE] | is_missing.get(PEAK_PERIOD, False)
    wind_may_do = waves_may_do & (wind_ok | is_missing[WIND])
    others_may_do = wind_may_do & (others_ok | np.any(further, axis=0))
    closes = {
        CODES["waves"]: ~waves_may_do.any(axis=0),
        CODES["wind"]: ~wind_may_do.any(axis=0),
        CODES["limits"]: ~others_may_do.any(axis=0),
        CODES["darkness"]: ~is_light,
        UNMEASURED: ~(waves_ok & wind_ok & others_ok).any(axis=0),
    }
    return np.select(list(closes.values()), list(closes), _OPEN).astype(np.int8)


def _without_short_spells(causes: Ints, least_hours: int) -> Ints:
    """The causes, with each open spell of under `least_hours` put down to whatever ends it."""
    is_open = causes == _OPEN
    ahead = run_lengths(is_open)
    behind = run_lengths(is_open[::-1])[::-1]
    what_ends_it = np.append(causes, CODES["darkness"])[np.arange(len(causes)) + ahead]
    return np.where(ahead + behind - 1 < least_hours, what_ends_it, causes).astype(np.int8)
