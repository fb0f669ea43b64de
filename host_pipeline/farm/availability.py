"""The minutes of each day in which each vessel and crew may be away from port, and who may sail with whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, time, timedelta

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import HOUR, MINUTE, first_hour_of
from host_pipeline.farm.state import Absence, FarmState
from host_pipeline.study.settings import Study

ALL_DAY_MINUTES = 25 * 60


@dataclass(frozen=True, eq=False)
class Hours:
    """By vessel or crew, and by day. Minutes count from that day's start."""

    ready: Ints  # to leave port
    back_by: Ints

    @property
    def any(self) -> Flags:
        return self.ready < self.back_by


def vessel_hours(study: Study, state: FarmState, days: int) -> Hours:
    """One that is at sea has left in time. It is ready now or, if it is out of service, when that is to end."""
    hours = _all_day(len(study.fleet), days)
    for vessel, entry in enumerate(study.fleet):
        for day in range(days) if entry.earliest_departure else ():
            clock = datetime.combine(state.day + timedelta(day), entry.earliest_departure or time(), study.farm.zone)
            hours.ready[vessel, day] = max(_minute_of(clock, day, study, state), 0)
        if state.now is not None:
            hours.ready[vessel, 0] = max(hours.ready[vessel, 0], _minute_of(state.now, 0, study, state))
        absences = [each for each in state.absences if each.vessel == vessel]
        _leave_out(absences, hours, vessel, study, state, is_at_sea=state.at_sea(vessel) is not None)
    return hours


def crew_hours(study: Study, state: FarmState, days: int) -> Hours:
    hours, at_sea = _all_day(study.crews.count, days), _sailed_with(state)
    if state.now is not None:
        hours.ready[:, 0] = _minute_of(state.now, 0, study, state)
    for trip in state.so_far if study.crews.max_shift_hours else ():
        shift_ends = trip.departure + (study.crews.max_shift_hours or 0) * HOUR
        hours.back_by[list(trip.crews), 0] = _minute_of(shift_ends, 0, study, state)
    for crew, back in state.off_shift.items() if study.crews.min_rest_hours else ():
        rested = back + study.crews.min_rest_hours * HOUR
        for day in range(min(days, 3)):  # no rest is longer than two days
            hours.ready[crew, day] = max(hours.ready[crew, day], _minute_of(rested, day, study, state))
    for crew in {each.crew for each in state.absences if each.crew is not None}:
        absences = [each for each in state.absences if each.crew == crew]
        _leave_out(absences, hours, crew, study, state, is_at_sea=crew in at_sea)
    return hours


def may_carry(study: Study, state: FarmState, days: int) -> Flags:
    """Vessel by crew by day. A vessel with crews of its own takes only those, and they sail only with it.

    A crew sails with one vessel a day, and a vessel that has left port has no others.
    """
    own = np.array([[crew in vessel.crews for crew in range(study.crews.count)] for vessel in study.fleet])
    usual = np.where(own.any(axis=1, keepdims=True), own, ~own.any(axis=0))
    carries, sailed_with = np.repeat(usual[..., None], days, axis=2), _sailed_with(state)
    carries[:, list(sailed_with), 0] = False
    for vessel in {trip.vessel for trip in state.so_far}:
        entry, aboard = study.fleet[vessel], [crew for crew, its in sailed_with.items() if its == vessel]
        # A vessel that arrives at once can still take further crews out.
        free_seats = 0 if study.travels(vessel) else max(entry.crew_seats - len(aboard), 0)
        carries[vessel, np.flatnonzero(carries[vessel, :, 0])[free_seats:], 0] = False
        carries[vessel, aboard, 0] = True
    return carries


def _sailed_with(state: FarmState) -> dict[int, int]:
    """By crew that has left port today: the vessel that it was last aboard."""
    aboard = {crew: trip.vessel for trip in state.so_far for crew in trip.aboard_at_the_end}
    return aboard | {crew: team.vessel for team in state.teams_out for crew in team.crews}


def _all_day(count: int, days: int) -> Hours:
    return Hours(np.zeros((count, days), dtype=np.int64), np.full((count, days), ALL_DAY_MINUTES))


def _minute_of(moment: datetime, day: int, study: Study, state: FarmState) -> int:
    """Rounded up."""
    return -((first_hour_of(state.day + timedelta(day), study.farm.zone) - moment) // MINUTE)


def _leave_out(
    absences: Sequence[Absence], hours: Hours, row: int, study: Study, state: FarmState, is_at_sea: bool
) -> None:
    """Cuts each day down to its longest span between the absences or, for one that is at sea, to the first."""
    for day in range(hours.ready.shape[1]) if absences else ():
        day_end = _minute_of(first_hour_of(state.day + timedelta(day + 1), study.farm.zone), day, study, state)
        spans, free_from = [], int(hours.ready[row, day])
        for absence in sorted(absences, key=lambda each: each.start):
            start, end = (_minute_of(moment, day, study, state) for moment in (absence.start, absence.end))
            if end > free_from and start < day_end:
                spans.append((free_from, max(start, free_from)))
                free_from = end
        spans.append((free_from, ALL_DAY_MINUTES) if free_from < day_end else (day_end, day_end))
        first = next((span for span in spans if span[0] < span[1]), spans[0])
        longest = first if is_at_sea and day == 0 else max(spans, key=lambda span: _daytime_minutes(*span))
        hours.ready[row, day], hours.back_by[row, day] = longest[0], min(longest[1], hours.back_by[row, day])


def _daytime_minutes(first: int, end: int) -> tuple[int, int]:
    """Hours between six and six count before those of the night."""
    return max(min(end, 18 * 60) - max(first, 6 * 60), 0), end - first
