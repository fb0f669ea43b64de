"""Which issue of the forecast a day's planner has, or why there is none."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np

from host_pipeline.arrays import Flags, Ints
from host_pipeline.conditions.calendar import HOUR, first_hour_of
from host_pipeline.conditions.forecasts.archive import Archive, Issue, known_hours
from host_pipeline.conditions.working_day import day_end
from host_pipeline.study.fields import shown
from host_pipeline.study.sections.data_sources import Forecast
from host_pipeline.study.settings import Study


@dataclass(frozen=True, eq=False)
class PlanDay:
    """A day to be planned, with all that decides which issue of the forecast it may use."""

    day: date
    start: datetime
    daylight: Flags
    live: bool  # it may be planned once it has begun, on a forecast issued since
    days_early: int = 0  # whole days between its planning and its start
    shift_hours: int = 0  # from its start until its last shift ends, if the study has shifts

    @property
    def hours(self) -> int:
        return max(len(self.daylight), self.shift_hours)

    @property
    def planned_by(self) -> datetime:
        """The time to which a forecast's age is counted: the midnight that follows the planning."""
        return self.start - timedelta(self.days_early)

    def working_hours_after(self, issue: Issue) -> Ints:
        """The hours of daylight that are left when the issue comes out or, after dusk, those left of the shifts."""
        hours = np.flatnonzero(self.daylight) if self.daylight.any() else np.arange(len(self.daylight))
        issued = ((issue.issued or self.start) - self.start) // HOUR
        return hours[hours >= issued] if issued <= hours[-1] else np.arange(issued, self.shift_hours)


def plan_day(study: Study, day: date, daylight: Flags, live: bool, days_early: int) -> PlanDay:
    start = first_hour_of(day, study.farm.zone)
    shift_hours = (day_end(study, day) - start) // HOUR if study.shifts else 0
    return PlanDay(day, start, daylight, live, days_early, shift_hours)


def usable_issue(archive: Archive, day: PlanDay, options: Forecast) -> Issue | None:
    """The newest issue, if it covers the working hours. An older one never stands in, as it may have missed a storm."""
    issue = _newest(archive, day, options)
    if issue is None:
        return None
    known = known_hours(issue.hours(day.start, day.hours + 24))
    working = day.working_hours_after(issue)
    return issue if known[working].mean() >= 0.5 and known[working[-1] :].any() else None


def _newest(archive: Archive, day: PlanDay, options: Forecast) -> Issue | None:
    """The newest issue that is not stale and says anything about the day."""
    oldest = day.planned_by - timedelta(hours=options.max_age_hours)
    latest = day.start + max(day.hours, 24) * HOUR if day.live else day.start
    for issue in archive.newest_first(oldest, latest):
        if len(day.working_hours_after(issue)) and not np.isnan(issue.hours(day.start, day.hours)).all():
            return issue
    return None


def why_no_issue(archive: Archive, day: PlanDay, options: Forecast) -> str:
    """The error message for a day without a usable issue, with the remedy."""
    name = ", ".join(map(shown, options.file)) or "[forecast]"
    if partial := _newest(archive, day, options):
        known = known_hours(partial.hours(day.start, day.hours))[day.working_hours_after(partial)]
        issued = f", {options.dated_by} {partial.issued:%Y-%m-%d %H:%M} UTC," if partial.issued else ""
        return (
            f"{name}: the newest forecast for {day.day}{issued} is missing wind or waves in "
            f"{(~known).sum()} of the {len(known)} working hours. "
            "Complete it or, if its rows are hours apart, raise max_gap_hours in [forecast]."
        )
    earlier = [each.issued for each in archive.dated if each.issued and each.issued <= day.start]
    if earlier and day.planned_by - earlier[-1] > timedelta(hours=options.max_age_hours):
        return (
            f"{name}: the forecast is stale for {day.day}. The newest by then was {options.dated_by} "
            f"{earlier[-1]:%Y-%m-%d %H:%M} UTC, {(day.planned_by - earlier[-1]) // HOUR} hours before. "
            "Supply a newer one, or raise max_age_hours in [forecast]."
        )
    return (
        f"{name}: the forecast is missing or stale for {day.day}: none that was issued by then reaches that day. "
        "Supply a forecast that covers the day, or choose another day."
    )
