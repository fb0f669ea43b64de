"""The issued plans that a new one follows, and when it must leave them alone."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

from upath import UPath

from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS
from host_pipeline.conditions.forecasts.scores import Promise
from host_pipeline.operations.issued import IssuedPlan, Past
from host_pipeline.operations.known import daily_settings
from host_pipeline.operations.plan_time import PlanTime, day_after, plan_time
from host_pipeline.orchestration.lake.plans import finish_pending, is_real, issued_path
from host_pipeline.orchestration.lake.provenance import settings_of
from host_pipeline.orchestration.lake.store import Lake, read_json, try_read
from host_pipeline.study.tables.daily_plans import PLAN_TABLES

LAST_PLAN_DAYS = 14  # an older plan is not worth comparing with
_READ_BACK = ("timetable", "outlook", "route", "vessel_days", "charters", "revised", "plan_summary")


def _read(folder: UPath, day: date) -> IssuedPlan | None:
    tables = {name: frame for name in _READ_BACK if (frame := try_read(folder / f"{name}.parquet")) is not None}
    if not {"timetable", "outlook"} <= set(tables):
        return None
    summary = tables["plan_summary"].row(0, named=True) if "plan_summary" in tables else {}
    made_at = summary.get("made_at")
    return IssuedPlan(day, summary.get("revision") or 1, made_at and made_at.astimezone(UTC), tables)


def newest_plan(lake: Lake, day: date) -> IssuedPlan | None:
    """If the day's own files are damaged, its last revision's stand in."""
    finish_pending(lake)
    folder = lake.without_trial.plan(day)
    plan = _read(folder, day)
    if plan is None or not {"route", "plan_summary"} <= set(plan.tables):
        return next(_revisions(folder, day), plan)
    return plan


def revision_numbers(folder: UPath) -> list[int]:
    """The revisions that are stored in a day's folder, the oldest first."""
    names = (path.parent.name for path in folder.glob("revisions/*/plan.json"))
    return sorted(int(name) for name in names if name.isdecimal())


def _revisions(folder: UPath, day: date) -> Iterator[IssuedPlan]:
    """The newest first."""
    numbers = revision_numbers(folder)
    return filter(None, (_read(folder / "revisions" / str(number), day) for number in reversed(numbers)))


def _plan_as_at(lake: Lake, day: date, at: datetime) -> IssuedPlan | None:
    plan = newest_plan(lake, day)
    if plan is None or plan.made_at is None or plan.made_at <= at:
        return plan
    return next((each for each in _revisions(lake.without_trial.plan(day), day) if (each.made_at or at) <= at), None)


def past_of(lake: Lake, when: PlanTime) -> Past:
    before: list[IssuedPlan] = []
    for day in (when.day - timedelta(days) for days in range(1, LAST_PLAN_DAYS + 1)):
        if before and when.at >= first_hour_of(day + timedelta(1), lake.study.farm.zone):
            break
        # A plan that was made later for that day still shows best what it was to be.
        before += filter(None, [_plan_as_at(lake, day, when.at) or newest_plan(lake, day)])
    return Past(_plan_as_at(lake, when.day, when.at), tuple(reversed(before)), tuple(_promises(lake, when.day)))


def _promises(lake: Lake, day: date) -> Iterator[Promise]:
    """Plans of earlier releases stored none."""
    real = lake.without_trial
    for days_ago in range(1, ERROR_DAYS + 1):
        windows = try_read(real.plan(day - timedelta(days_ago)) / "windows.parquet")
        if windows is not None and "chance" in windows.columns:
            yield from windows.drop_nulls("chance").to_dicts()


def time_in_lake(lake: Lake, day: date | None, at: datetime | None = None) -> PlanTime:
    """The present never lies before the day's last revision, as it could after a plan with `--at`."""
    when = plan_time(lake.study, day, at)
    plan = None if when.is_given or when.is_past else newest_plan(lake, when.day)
    return replace(when, at=plan.made_at) if plan and plan.made_at and plan.made_at > when.at else when


def days_to_replan(lake: Lake, moment: datetime) -> list[date]:
    """Tomorrow and, before it, today if that has a plan. After `plan_time`, today counts only while a vessel is out."""
    study, tomorrow = lake.study, day_after(lake.study, moment)
    if (plan := newest_plan(lake, tomorrow - timedelta(1))) is None:
        return [tomorrow]
    ends = [*(row["time"] for row in plan.rows("route")), *(row["end"] for row in plan.rows("timetable"))]
    is_on = moment.astimezone(study.farm.zone).time() < daily_settings(study)[0].plan_time or any(
        end > moment for end in ends
    )
    return [plan.day, tomorrow] if is_on else [tomorrow]


def would_rewrite_history(lake: Lake, when: PlanTime) -> bool:
    """The day has a revision from after that time or, if no time is given for a past day, one that was sailed on."""
    plan = newest_plan(lake, when.day)
    is_later = plan is not None and plan.made_at is not None and plan.made_at > when.at
    return is_later or (when.is_past and not when.is_given and is_real(lake.without_trial, when.day))


def keeps_issued_plan(lake: Lake, when: PlanTime, is_backfill: bool) -> bool:
    """For Dagster, where nobody gives a time. A past day is planned again only if it was first planned that way."""
    if lake.study.changes or (plan := newest_plan(lake, when.day)) is None:
        return False
    return is_backfill or (when.is_past and (plan.made_at != when.day_start or would_rewrite_history(lake, when)))


def can_repeat(lake: Lake, day: date) -> bool:
    """The day's plan is whole, and was made under the study's present settings."""
    folder, inputs = lake.plan(day), issued_path(lake, "work_orders", day)
    if lake.study.changes or inputs is None or read_json(inputs.parent / "study.json") != settings_of(lake.study):
        return False
    return all(try_read(folder / f"{schema.name}.parquet") is not None for schema in PLAN_TABLES)
