"""The farm's record in the lake. Each plan stores it as it stood then, and the next plan goes on from the latest."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

from upath import UPath

from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS
from host_pipeline.conditions.forecasts.scores import Promise
from host_pipeline.conditions.working_day import day_end
from host_pipeline.farm.record.advance import SETTLES_AFTER, advance
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.issued import IssuedPlan
from host_pipeline.farm.record.state import Record
from host_pipeline.operations.day_plan import EarlierPlans
from host_pipeline.operations.plan_time import PlanTime, plan_time
from host_pipeline.operations.situation import with_the_files
from host_pipeline.orchestration.lake.issued_plans import LostPlanError, newest_plan, plan_as_at
from host_pipeline.orchestration.lake.plans import RECORD_FILE, finish_pending, issued, planned_days, revision_numbers
from host_pipeline.orchestration.lake.sealed import unsealed
from host_pipeline.orchestration.lake.store import Lake, read_json, try_read
from host_pipeline.storage import bytes_if_any
from host_pipeline.study.tables.daily_plans import LOG, WORK_ORDERS

LAST_PLAN_DAYS = 14  # an older plan is not worth comparing with, and a first record goes back no further


def past_of(lake: Lake, when: PlanTime) -> EarlierPlans:
    """What a new plan follows: the record, the last earlier plan, and the windows that were promised.

    A trial follows the real plans too.
    """
    lake = lake.without_trial
    finish_pending(lake)
    days = planned_days(lake)
    notes: list[str] = []
    record = _record_as_at(lake, when, days, notes)
    earlier = [day for day in days if 0 < (when.day - day).days <= LAST_PLAN_DAYS]
    last = None
    if earlier:
        last = record.plans.get(earlier[-1]) or _plan_if_any(lake, earlier[-1])
    return EarlierPlans(record, last, tuple(_promises(lake, when.day, days)), notes)


def record_as_at(lake: Lake, when: PlanTime) -> Record:
    """The record as the last plan by that time left it, with the plans that are issued for that day and before."""
    lake = lake.without_trial
    finish_pending(lake)
    return _record_as_at(lake, when, planned_days(lake), [])


def _record_as_at(lake: Lake, when: PlanTime, days: list[date], notes: list[str]) -> Record:
    """As `record_as_at`, given the planned days. Whatever is found damaged is added to `notes`."""
    at = min(when.at, when.day_end)
    zone = lake.study.farm.zone
    record, unrecorded = _latest_stored(lake, [day for day in days if (day - when.day).days <= LAST_PLAN_DAYS], at)
    if record is None:
        today = min(when.day, at.astimezone(zone).date())
        record = Record("", settled_through=today - timedelta(LAST_PLAN_DAYS + 1))
    record = replace(record, timezone=lake.study.farm.timezone, night_hours=lake.study.night_hours)
    # A night may still be replanned once the next day's vessels have left, and must not count on those.
    last_day = max(when.day, day_of(at, zone)) if lake.study.night_hours else when.day
    for day in (each for each in days if (record.settled_through or date.min) < each <= last_day):
        try:
            # A plan that was made later for an earlier day still shows best what that day was to be.
            plan = plan_as_at(lake, day, when.at) or (newest_plan(lake, day) if day < when.day else None)
        except LostPlanError:
            if at < first_hour_of(day + timedelta(1), zone) + SETTLES_AFTER:
                raise
            notes.append(f"The plan for {day} is damaged in the lake, so this one cannot tell how that day ended.")
        else:
            if plan:
                record = advance(record, plan)
    return _caught_up(record, lake, unrecorded, at, notes)


def _latest_stored(lake: Lake, days: list[date], at: datetime) -> tuple[Record | None, list[date]]:
    """The latest record that was stored by `at`, if any, and the days searched whose plan has no record.

    A plan has none if an earlier release made it, or if that file is damaged.
    """
    latest = None
    unrecorded: list[date] = []
    for day in reversed(days):
        # A plan is made by the end of its day, so no earlier day has a later record.
        has_the_latest = latest and _time(latest) >= day_end(lake.study, day)
        if has_the_latest or len(unrecorded) > LAST_PLAN_DAYS:
            break
        record = _stored_in(lake.plan(day))
        if record is None:
            unrecorded.append(day)
        if record is None or _time(record) > at:
            folders = (lake.plan(day) / "revisions" / str(each) for each in reversed(revision_numbers(lake.plan(day))))
            record = next((each for each in map(_stored_in, folders) if each and _time(each) <= at), None)
        if record and (latest is None or _time(record) > _time(latest)):
            latest = record
    return latest, unrecorded


def _stored_in(folder: UPath) -> Record | None:
    return unsealed(bytes_if_any(folder / RECORD_FILE), Record)


def _time(record: Record) -> datetime:
    assert record.time is not None, "a stored record has been advanced to its plan's time"
    return record.time


def _caught_up(record: Record, lake: Lake, unrecorded: list[date], at: datetime, notes: list[str]) -> Record:
    """The record, advanced by the log and the export as the plans without a record saw them.

    Only plans that are later than the record count. Of an earlier release's plans only the last does, since under that
    release a deleted line did end its entry.
    """
    plans = filter(None, (record.plans.get(day) or _plan_if_any(lake, day) for day in unrecorded))
    times = {plan.day: min(plan.checked_at or plan.ends - timedelta(1), plan.ends) for plan in plans}
    days = sorted(
        (day for day, time in times.items() if (record.time or time) <= time <= at), key=lambda day: times[day]
    )
    for day in days:
        had_a_record = "revision" in read_json(lake.plan(day) / "plan.json")
        if not (had_a_record or day == days[-1]):
            continue
        orders = issued(lake, WORK_ORDERS.name, day)
        log = issued(lake, LOG.name, day)
        if had_a_record or orders is None:
            notes.append(f"What the plan for {day} saw is damaged in the lake. Check that the log has lost no line.")
        if orders is not None:
            when = plan_time(lake.study, day, times[day])
            log = LOG.from_rows([]) if log is None else LOG.completed(log)
            record = with_the_files(record, WORK_ORDERS.completed(orders), log, when, lake.study)[0]
    return record


def _plan_if_any(lake: Lake, day: date) -> IssuedPlan | None:
    """The day's newest plan, or None if it has none or that is lost."""
    try:
        return newest_plan(lake, day)
    except LostPlanError:
        return None


def _promises(lake: Lake, day: date, days: list[date]) -> Iterator[Promise]:
    """The windows that recent plans gave a chance. Plans of earlier releases stored none."""
    for earlier in (each for each in reversed(days) if 0 < (day - each).days <= ERROR_DAYS):
        windows = try_read(lake.plan(earlier) / "windows.parquet")
        if windows is not None and "chance" in windows.columns:
            yield from windows.drop_nulls("chance").to_dicts()
