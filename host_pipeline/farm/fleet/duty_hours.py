"""The minutes of each shift in which each vessel and crew may be away from port, and who may sail with whom."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import takewhile
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import HOUR, LONGEST_DAY_HOURS, MINUTE, Calendar, first_hour_of, make_calendar
from host_pipeline.farm.state import Absence, FarmState, back_in_port
from host_pipeline.study.rotas import listed_days
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift
from host_pipeline.study.settings import Study

ALL_DAY_MINUTES = 60 * LONGEST_DAY_HOURS


@dataclass(frozen=True, eq=False)
class DutyHours:
    """When each vessel or crew may be away from port, by day. Minutes count from the start of that day's shift."""

    ready: Ints  # the minute from which it may leave port
    back_by: Ints  # the minute by which it must be back. The end of its shift is apart, in `shift_ends`

    @property
    def any(self) -> Flags:
        """Whether there is any time at all, by vessel or crew and by day."""
        return self.ready < self.back_by


def vessel_hours(study: Study, state: FarmState, days: int) -> DutyHours:
    """The duty hours of each vessel.

    A vessel that is at sea has left in time. It is ready now or, if it is out of service, when that is to end.
    """
    hours = _all_day(len(study.fleet), days)
    for vessel, entry in enumerate(study.fleet):
        clock = _Clock(state.day, entry.shift, study.farm.zone)
        if entry.earliest_departure:
            for day in range(days):
                earliest = datetime.combine(state.day + timedelta(day), entry.earliest_departure, clock.zone)
                hours.ready[vessel, day] = max(clock.minute_of(earliest, day), 0)
        if state.now is not None:
            hours.ready[vessel, 0] = max(hours.ready[vessel, 0], clock.minute_of(state.now, 0))
        for trip in (each for each in state.other_trips if study.fleet[each.vessel].number == entry.number):
            if trip.back:
                _not_before(trip.back, hours, vessel, clock, but=trip.day if trip.vessel == vessel else None)
            elif trip.day >= state.day and (trip.day, trip.vessel) != (state.day, vessel):
                hours.ready[vessel, 0] = ALL_DAY_MINUTES
        absences = [each for each in state.absences if each.vessel == vessel]
        _leave_out(absences, hours, vessel, clock, is_at_sea=state.at_sea(vessel) is not None)
    return hours


def shift_ends(study: Study, first_day: date, days: int) -> Ints:
    """The minute by which a trip is to be back, by vessel and day. Only a rescue may take longer.

    A shift through midnight ends at midnight if nobody may sail on the next day, or the vessel is unavailable on it.
    """
    ends = np.full((len(study.fleet), days), ALL_DAY_MINUTES)
    if not study.shifts:
        return ends
    zone = study.farm.zone
    for row, vessel in zip(ends, study.fleet, strict=True):
        shift = vessel.shift
        days_later, end_hour = divmod(shift.first_hour + shift.hours, 24)
        starts = _minutes_of_days(make_calendar(first_day, days + 1, zone, shift.first_hour))
        midnights = _minutes_of_days(make_calendar(first_day, days + 1, zone, 0))
        shift_end = _minutes_of_days(make_calendar(first_day, days + 1, zone, end_hour))
        # In a zone that is half an hour off, a calendar's hours begin that much after the clock's.
        lag = (first_hour_of(first_day, zone, shift.first_hour) - shift.span(first_day, zone)[0]) // MINUTE
        row[:] = shift_end[days_later:][:days] - starts[:days] - lag
        is_closed_next = listed_days([*vessel.unavailable, *study.access.blocked_days], first_day + timedelta(1), days)
        row[:] = np.where(is_closed_next, np.minimum(row, midnights[1 : days + 1] - starts[:days] - lag), row)
    return ends


def _minutes_of_days(calendar: Calendar) -> Ints:
    """When each day begins, in minutes since 1970."""
    return round(calendar.first_hour.timestamp()) // 60 + 60 * calendar.day_starts


def crew_hours(study: Study, state: FarmState, days: int) -> dict[Shift, DutyHours]:
    """The duty hours of each crew, in each shift."""
    return {shift: _crew_hours(study, state, days, shift) for shift in study.all_shifts}


def _crew_hours(study: Study, state: FarmState, days: int, shift: Shift) -> DutyHours:
    hours = _all_day(study.crews.count, days)
    at_sea = _sailed_with(state)
    clock = _Clock(state.day, shift, study.farm.zone)
    if state.now is not None:
        hours.ready[:, 0] = max(clock.minute_of(state.now, 0), 0)
    if study.crews.max_shift_hours:
        for trip in state.so_far:
            hours_are_up = trip.departure + study.crews.max_shift_hours * HOUR
            if study.fleet[trip.vessel].shift == shift:
                hours.back_by[list(trip.crews), 0] = clock.minute_of(hours_are_up, 0)
    off_shift = [
        *state.off_shift.items(),
        *(each for trip in state.other_trips for each in back_in_port([trip]).items()),
    ]
    if study.crews.min_rest_hours or study.shifts:
        for crew, back in off_shift:
            _not_before(back + study.crews.min_rest_hours * HOUR, hours, crew, clock)
    for crew in {each.crew for each in state.absences if each.crew is not None}:
        absences = [each for each in state.absences if each.crew == crew]
        _leave_out(absences, hours, crew, clock, is_at_sea=crew in at_sea)
    return hours


def on_shift(study: Study, first_day: date, hours: Mapping[Shift, DutyHours]) -> dict[Shift, Flags]:
    """Whether each crew is on each shift: for each shift, flags by crew and day.

    A crew is on a shift if the shift is worked, the crew is one of the shift's own, and it has some hours in it.
    """
    return {
        shift: own.any
        & shift.is_worked(first_day, own.ready.shape[1])
        & [[shift.has_crew(crew)] for crew in range(study.crews.count)]
        for shift, own in hours.items()
    }


def may_carry(study: Study, state: FarmState, days: int, is_on_shift: Mapping[Shift, Flags]) -> Flags:
    """Whether a vessel may carry a crew, by vessel, crew and day.

    A vessel with crews of its own takes only those, and they sail only with it. A crew sails with one vessel and in one
    shift a day, and a vessel that has left port has no other crews.
    """
    own = np.array([[crew in vessel.crews for crew in range(study.crews.count)] for vessel in study.fleet])
    usual = np.where(own.any(axis=1, keepdims=True), own, ~own.any(axis=0))
    carries = np.repeat(usual[..., None], days, axis=2)
    sailed_with = _sailed_with(state)
    if study.shifts:
        carries &= np.array([is_on_shift[vessel.shift] for vessel in study.fleet])
    for trip in state.other_trips:
        day = (trip.day - state.day).days
        if 0 <= day < days:
            carries[:, list(trip.crews), day] = False
    carries[:, list(sailed_with), 0] = False
    for vessel in {trip.vessel for trip in state.so_far}:
        entry = study.fleet[vessel]
        aboard = [crew for crew, its in sailed_with.items() if its == vessel]
        # A vessel that arrives at once can still take further crews out.
        free_seats = 0 if study.travels(vessel) else max(entry.crew_seats - len(aboard), 0)
        carries[vessel, np.flatnonzero(carries[vessel, :, 0])[free_seats:], 0] = False
        carries[vessel, aboard, 0] = True
    return carries


def _sailed_with(state: FarmState) -> dict[int, int]:
    """The vessel that each crew was last aboard, for the crews that have left port today."""
    aboard = {crew: trip.vessel for trip in state.so_far for crew in trip.aboard_at_the_end}
    return aboard | {crew: team.vessel for team in state.teams_out for crew in team.crews}


def _all_day(count: int, days: int) -> DutyHours:
    return DutyHours(np.zeros((count, days), dtype=np.int64), np.full((count, days), ALL_DAY_MINUTES))


class _Clock(NamedTuple):
    """Counts minutes from the start of a shift, on each day from the first."""

    first_day: date
    shift: Shift
    zone: ZoneInfo

    def start_of(self, day: int) -> datetime:
        return first_hour_of(self.first_day + timedelta(day), self.zone, self.shift.first_hour)

    def minute_of(self, moment: datetime, day: int) -> int:
        """The minutes from the start of that day's shift to the moment, rounded up."""
        return -((self.start_of(day) - moment) // MINUTE)

    def usefulness(self, span: tuple[int, int]) -> tuple[int, int]:
        """A key that ranks spans of minutes: by their minutes within the shift, and then by their length.

        In a study without shifts, the hours from 06:00 to 18:00 stand in for the shift.
        """
        first, end = (6 * 60, 18 * 60) if self.shift == WHOLE_DAY else (0, 60 * self.shift.hours)
        return max(min(span[1], end) - max(span[0], first), 0), span[1] - span[0]


def _not_before(moment: datetime, hours: DutyHours, row: int, clock: _Clock, but: date | None = None) -> None:
    """Keeps a vessel or a crew in port until that moment, on every day that has begun by then except `but`."""
    for day in takewhile(lambda day: clock.start_of(day) < moment, range(hours.ready.shape[1])):
        if clock.first_day + timedelta(day) != but:
            hours.ready[row, day] = max(hours.ready[row, day], clock.minute_of(moment, day))


def _leave_out(absences: Sequence[Absence], hours: DutyHours, row: int, clock: _Clock, is_at_sea: bool) -> None:
    """Cuts each day down to its longest span between the absences or, for one that is at sea, to the first."""
    if not absences:
        return
    for day in range(hours.ready.shape[1]):
        day_end = clock.minute_of(clock.start_of(day + 1), day)
        spans = []
        free_from = int(hours.ready[row, day])
        for absence in sorted(absences, key=lambda each: each.start):
            start = clock.minute_of(absence.start, day)
            end = clock.minute_of(absence.end, day)
            if end > free_from and start < day_end:
                spans.append((free_from, max(start, free_from)))
                free_from = end
        spans.append((free_from, ALL_DAY_MINUTES) if free_from < day_end else (day_end, day_end))
        first = next((span for span in spans if span[0] < span[1]), spans[0])
        ready, back_by = first if is_at_sea and day == 0 else max(spans, key=clock.usefulness)
        hours.ready[row, day] = ready
        hours.back_by[row, day] = min(back_by, hours.back_by[row, day])
