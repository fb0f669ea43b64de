"""The day that is planned, and the time as at which it is."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.conditions.working_day import day_end
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class PlanTime:
    """The day that a plan is for, and the moment `at` as at which it is made."""

    day: date
    day_start: datetime
    day_end: datetime  # midnight or, with shifts, some hours after the last
    at: datetime
    is_given: bool  # by the user. Otherwise it is the present, or the start of a past day
    is_past: bool  # the day was over when it was planned
    zone: ZoneInfo

    @property
    def now(self) -> datetime | None:
        """The first whole minute that can still be planned, or None if the day has not begun."""
        if self.at <= self.day_start:
            return None
        return min(self.day_start - (self.day_start - self.at) // MINUTE * MINUTE, self.day_end - MINUTE)

    @property
    def days_early(self) -> int:
        """Whole days from the planning to the day's start. The evening before, there are none."""
        return max((self.day - self.at.astimezone(self.zone).date()).days - 1, 0)

    @property
    def files_known_by(self) -> datetime:
        """The time after which nothing in the files counts as known.

        That is `at` if the user gave it, and otherwise no earlier than the day's start.
        """
        return self.at if self.is_given else max(self.at, self.day_start)


def day_after(study: Study, moment: datetime) -> date:
    return moment.astimezone(study.farm.zone).date() + timedelta(days=1)


def plan_time(study: Study, day: date | None = None, at: datetime | None = None) -> PlanTime:
    """The day to plan, and the moment as at which to plan it.

    Without a day, it is tomorrow. Given only a time, it is that day until the study's `plan_time`, and the next from
    then on.
    """
    zone = study.farm.zone
    present = datetime.now(UTC).replace(microsecond=0)
    if day is None:
        local = (at or present).astimezone(zone)
        is_replan = at is not None and study.operations is not None and local.time() < study.operations.plan_time
        day = local.date() + timedelta(0 if is_replan else 1)
    start = first_hour_of(day, zone)
    end = day_end(study, day)
    is_past = present >= end
    return PlanTime(day, start, end, at or (start if is_past else present), at is not None, is_past, zone)
