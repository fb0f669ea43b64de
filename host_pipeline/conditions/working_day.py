"""A day's plan holds every shift that begins on that day, and so may outlast the calendar's day."""

from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.study.sections.shifts import WHOLE_DAY, Shift
from host_pipeline.study.settings import Study

RESCUE_TIME = timedelta(hours=6)  # after a shift's end, in which its day can still be replanned to bring crews home


def shift_over(shift: Shift, day: date, zone: ZoneInfo) -> datetime:
    """When that day's shift can no longer be replanned: at midnight or, if that is later, some hours after its end."""
    midnight = first_hour_of(day + timedelta(1), zone)
    next_start = first_hour_of(day + timedelta(1), zone, shift.first_hour)
    return max(midnight, min(shift.span(day, zone)[1] + RESCUE_TIME, next_start))


def day_end(study: Study, day: date) -> datetime:
    """When none of the day's shifts can be replanned any more."""
    worked = (shift for shift in study.all_shifts if shift.is_worked(day)[0])
    return max(shift_over(shift, day, study.farm.zone) for shift in (WHOLE_DAY, *worked))


def day_of_shift(study: Study, moment: datetime) -> date:
    """The day whose plan holds work at that time: the day before, in the small hours that only its night shift has."""
    zone = study.farm.zone
    day = moment.astimezone(zone).date()

    def has_a_shift_on(first_day: date) -> bool:
        spans = (shift.span(first_day, zone) for shift in study.all_shifts if shift.is_worked(first_day)[0])
        return any(start <= moment < end for start, end in spans)

    return day - timedelta(1) if has_a_shift_on(day - timedelta(1)) and not has_a_shift_on(day) else day
