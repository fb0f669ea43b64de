"""The plans that have been issued, and when a new one must leave them alone."""

from dataclasses import replace
from datetime import date, datetime, timedelta

from upath import UPath

from host_pipeline.conditions.working_day import day_end
from host_pipeline.errors import PipelineError
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.operations.plan_time import PlanTime, day_after, plan_time
from host_pipeline.orchestration.lake import older_plans
from host_pipeline.orchestration.lake.plans import PLAN_FILE, finish_pending, is_real, issued_path, revision_numbers
from host_pipeline.orchestration.lake.provenance import settings_of
from host_pipeline.orchestration.lake.sealed import unsealed
from host_pipeline.orchestration.lake.store import Lake, read_json, try_read
from host_pipeline.storage import bytes_if_any, names_in
from host_pipeline.study.tables.daily_plans import PLAN_TABLES


class LostPlanError(PipelineError):
    """A plan was issued, and no copy of it can be read."""


def newest_plan(lake: Lake, day: date) -> IssuedPlan | None:
    """The day's newest issued plan, or None if it has none.

    If the day's own files are damaged, the copies in that revision's folder stand in. No earlier revision does.
    """
    finish_pending(lake)
    folder = lake.without_trial.plan(day)
    if not set(names_in(folder)) - {"inputs"}:
        return None
    about = read_json(folder / "plan.json")
    is_of_an_earlier_release = bool(about) and "revision" not in about
    if not is_of_an_earlier_release and (plan := unsealed(bytes_if_any(folder / PLAN_FILE), IssuedPlan)):
        return plan
    summary = try_read(folder / "plan_summary.parquet")
    stated = summary["revision"].to_list() if summary is not None and "revision" in summary.columns else []
    revision = max([1, about.get("revision", 1), *stated, *revision_numbers(folder)])
    return _revision(lake, day, revision, folder)


def _revision(lake: Lake, day: date, revision: int, *copies: UPath) -> IssuedPlan:
    """One revision of the day's plan, from its own file or else worked out of its tables.

    `copies` are further folders that hold those tables. Raises `LostPlanError` if a needed table is in none.
    """
    folder = lake.without_trial.plan(day)
    own = folder / "revisions" / str(revision)
    if plan := unsealed(bytes_if_any(own / PLAN_FILE), IssuedPlan):
        return plan
    found = ((name, try_read(each / f"{name}.parquet")) for each in (own, *copies) for name in older_plans.TABLES)
    tables = {name: frame for name, frame in found if frame is not None}
    if lost := [name for name in older_plans.NEEDED if name not in tables]:
        raise LostPlanError(
            f"{folder}: the {' and the '.join(lost)} of revision {revision} cannot be read, so nobody can tell where "
            "its crews are, and no plan is made. Restore the folder or, once all are known to be in port, remove it."
        )
    return older_plans.plan_from_tables(tables, day, revision, lake.study)


def plan_as_at(lake: Lake, day: date, at: datetime) -> IssuedPlan | None:
    """The revision of the day's plan that was the newest at that time, or None if there was none yet."""
    plan = newest_plan(lake, day)
    if plan is None or plan.made_at is None or plan.made_at <= at:
        return plan
    for number in reversed(revision_numbers(lake.without_trial.plan(day))):
        revision = _revision(lake, day, number)
        if revision.made_at is None or revision.made_at <= at:
            return revision
    return None


def time_in_lake(lake: Lake, day: date | None, at: datetime | None = None) -> PlanTime:
    """The day to plan and the time as at which to plan it, given the plans that the lake holds.

    The present never lies before the day's last revision, as it could after a plan with `--at`. Given only a time at
    which a shift is out, the day is that on which the shift began.
    """
    if day is None and at is not None:
        day = day_under_way(lake, at)
    when = plan_time(lake.study, day, at)
    plan = None if when.is_given or when.is_past else newest_plan(lake, when.day)
    return replace(when, at=plan.made_at) if plan and plan.made_at and plan.made_at > when.at else when


def day_under_way(lake: Lake, moment: datetime) -> date | None:
    """The earliest day that has a shift out at that time or, after midnight, one that has yet to sail."""
    today = day_of(moment, lake.study.farm.zone)
    if not lake.study.shifts:
        return None
    for day in (today - timedelta(1), today):
        plan = plan_as_at(lake, day, moment) if moment < day_end(lake.study, day) else None
        if plan and (plan.has_a_shift_out(moment) or (day < today and (plan.last_step or moment) > moment)):
            return day
    return None


def days_to_replan(lake: Lake, moment: datetime) -> list[date]:
    """The days whose plans a change at that moment bears on, the earliest first.

    Tomorrow always counts. Today counts if it has a plan, but after `plan_time` only while a vessel is out. Yesterday
    counts while its night shift is out.
    """
    study = lake.study
    tomorrow = day_after(lake.study, moment)
    today = tomorrow - timedelta(1)
    under_way = day_under_way(lake, moment)
    night = [under_way] if under_way is not None and under_way < today else []
    plan = newest_plan(lake, today)
    if plan is None:
        return [*night, tomorrow]
    is_before_plan_time = moment.astimezone(study.farm.zone).time() < daily_settings(study)[0].plan_time
    # A vessel that is out of service at sea may be put back at any hour.
    is_on = is_before_plan_time or (plan.last_step or moment) > moment or any(not trip.back for trip in plan.trips)
    return [*night, plan.day, tomorrow] if is_on else [*night, tomorrow]


def would_rewrite_history(lake: Lake, when: PlanTime) -> bool:
    """Whether a plan as at that time would replace one that must stand.

    That is a revision from after that time or, if no time is given for a past day, one that may have been sailed on.
    """
    plan = newest_plan(lake, when.day)
    is_later = plan is not None and plan.made_at is not None and plan.made_at > when.at
    return is_later or (when.is_past and not when.is_given and is_real(lake.without_trial, when.day))


def keeps_issued_plan(lake: Lake, when: PlanTime, is_backfill: bool) -> bool:
    """Whether a Dagster run, for which nobody gives a time, must leave the day's issued plan alone.

    A backfill always does. A past day is planned again only if it was first planned as a past day.
    """
    if lake.study.changes or (plan := newest_plan(lake, when.day)) is None:
        return False
    return is_backfill or (when.is_past and (plan.made_at != when.day_start or would_rewrite_history(lake, when)))


def can_repeat(lake: Lake, day: date) -> bool:
    """Whether the day's stored plan is whole, and was made under the study's present settings."""
    folder = lake.plan(day)
    inputs = issued_path(lake, "work_orders", day)
    if lake.study.changes or inputs is None or read_json(inputs.parent / "study.json") != settings_of(lake.study):
        return False
    return all(try_read(folder / f"{schema.name}.parquet") is not None for schema in PLAN_TABLES)
