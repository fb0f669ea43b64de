"""What plans with nobody present: the schedule, the sensor and the freshness check."""

import hashlib
import json
from datetime import UTC, date, datetime, timedelta
from time import monotonic, sleep
from typing import Any

import dagster as dg

from host_pipeline.errors import PipelineError
from host_pipeline.operations.known import daily_settings
from host_pipeline.operations.plan_time import day_after
from host_pipeline.orchestration.alerts import LAKE_WAIT_S, Memory, Told, alert, memory_in_lake
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, NOTIFY_TAG, SCHEDULED, Setup
from host_pipeline.orchestration.lake.issued_plans import days_to_replan
from host_pipeline.orchestration.lake.plans import last_planned
from host_pipeline.orchestration.lake.provenance import files_hash
from host_pipeline.orchestration.lake.store import Lake, checked_root
from host_pipeline.study.settings import Study
from host_pipeline.time_limit import within

RETRY_TAG_WAIT_S = 10
GRACE = timedelta(hours=1)  # for the scheduled run and its retries


_BY_HAND = "Look at the runs in Dagster, or plan by hand: host-pipeline plan STUDY --notify"


def day_due(study: Study, moment: datetime) -> date:
    """The latest day that should have a plan by now."""
    local = (moment - GRACE).astimezone(study.farm.zone)
    return local.date() + timedelta(days=local.time() >= daily_settings(study)[0].plan_time)


def memory_in_dagster(instance: dg.DagsterInstance, setup: Setup) -> Memory:
    """Beside the daemon's own cursors, where it outlasts a restart."""
    storage = instance.daemon_cursor_storage

    def key(day: date) -> str:
        return f"host/alerts/{setup.lake.folder.name}/{day}"

    def recall(day: date) -> Told:
        return dict(json.loads(storage.get_cursor_values({key(day)}).get(key(day), "{}")))

    return Memory(recall, lambda day, told: storage.set_cursor_values({key(day): json.dumps(told)}))


def will_be_retried(instance: dg.DagsterInstance, run_id: str) -> bool:
    """Of a failed run. Dagster stores the failure before it tags the run with the answer, so this waits for the tag."""
    deadline = monotonic() + RETRY_TAG_WAIT_S
    while True:
        run = instance.get_run_by_id(run_id)
        answer = run.tags.get("dagster/will_retry") if run else "false"
        if answer or not instance.run_retries_enabled or monotonic() > deadline:
            return answer == "true"
        sleep(0.1)


def why_not_fresh(lake: Lake, day: date) -> str | None:
    def last_made() -> datetime | None:
        checked_root(lake.root)
        return last_planned(lake, day)

    options, unfinished = daily_settings(lake.study)[0], "The scheduled run did not start, or has not finished."
    try:
        made = within(LAKE_WAIT_S, last_made)
    except Exception as error:  # each file system raises its own kinds
        cause = error if isinstance(error, PipelineError) else f"{lake.root}: {error or 'no answer'}."
        return f"The lake cannot be used, so there may be no plan for {day}. {cause}"
    if made is None:
        return f"There is no plan for {day}. {unfinished}"
    if made < datetime.combine(day - timedelta(1), options.plan_time, lake.study.farm.zone):
        local = made.astimezone(lake.study.farm.zone)
        return f"The plan for {day} is stale: it was made at {local:%Y-%m-%d %H:%M}. {unfinished}"
    return None


def watched_files_hash(lake: Lake) -> str:
    """Of the work orders, and of the log if there is one."""
    options = daily_settings(lake.study)[0]
    if options.log:
        log_hash = files_hash([options.log])
    else:
        lake.root.fs.invalidate_cache()
        log_hash = hashlib.sha256(lake.log.read_bytes()).hexdigest() if lake.log.exists() else ""
    return files_hash(filter(None, [options.work_orders])) + log_hash


def _cause(context: dg.RunFailureSensorContext) -> str:
    failures = [event.step_failure_data for event in context.get_step_failure_events()]
    causes = [each.user_failure_data.description or "" for each in failures if each.user_failure_data]
    causes += [_last_words(each.error) for each in failures if each.error and not each.user_failure_data]
    steps = context.instance.get_run_step_stats(context.dagster_run.run_id)
    where = "".join(f" It was at the step {each.step_key}." for each in steps if each.start_time and not each.end_time)
    stopped = f"The run was interrupted, or took longer than max_run_minutes in [operations].{where} {_BY_HAND}"
    return "\n".join(dict.fromkeys(causes)) or stopped


def _last_words(error: Any) -> str:
    """Of the error that began it, which after several tries is a Failure with our own message."""
    while error.cause:
        error = error.cause
    said = str(error.message).strip().split(": ", 1)[-1]
    return said if error.cls_name == "Failure" else f"A step failed unexpectedly: {error.cls_name}: {said}. {_BY_HAND}"


def automation(setup: Setup, plan_job: Any) -> dg.Definitions:
    lake = setup.lake
    study, options = lake.study, daily_settings(lake.study)[0]
    at, running = options.plan_time, dg.DefaultScheduleStatus.RUNNING

    def request(day: date, reason: str, priority: int = 10) -> dg.RunRequest | dg.SkipReason:
        early = dg.SkipReason(f"{day} is before first_day in [operations].")
        return (
            early
            if day < options.first_day
            else dg.RunRequest(partition_key=str(day), tags={NOTIFY_TAG: reason, "dagster/priority": str(priority)})
        )

    @dg.schedule(
        name=setup.name("plan_tomorrow"),
        job=plan_job,
        cron_schedule=f"{at.minute} {at.hour} * * *",
        execution_timezone=study.farm.timezone,
        default_status=running,
        description="Refreshes the inputs and plans the next day.",
    )
    def plan_tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        return request(day_after(study, context.scheduled_execution_time), SCHEDULED)

    @dg.sensor(
        name=setup.name("work_orders_changed"),
        job=plan_job,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Replans today and tomorrow when the work-order file or the log changes.",
    )
    def work_orders_changed(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        seen, current = context.cursor, watched_files_hash(lake)
        days = (
            [] if seen in (None, current) else days_to_replan(Lake(checked_root(lake.root), study), datetime.now(UTC))
        )
        context.update_cursor(current)
        # Tomorrow's plan follows from today's, so today's goes first.
        requests = [request(day, "files changed", priority=10 + (days[-1] - day).days) for day in days]
        return [each for each in requests if isinstance(each, dg.RunRequest)] or dg.SkipReason("Nothing to plan.")

    @dg.asset_check(asset=setup.key(DAILY_PREFIX, "timetable"), description="The plan that is due by now exists.")
    def plan_is_fresh() -> dg.AssetCheckResult:
        day = day_due(study, datetime.now(UTC))
        fault = why_not_fresh(lake, day)
        return dg.AssetCheckResult(passed=not fault, description=fault or f"There is a plan for {day}.")

    @dg.run_failure_sensor(
        name=setup.name("plan_failed"),
        monitored_jobs=[plan_job],
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Alerts when a plan fails.",
    )
    def plan_failed(context: dg.RunFailureSensorContext) -> None:
        tags, failed = context.dagster_run.tags, [event.step_key or "" for event in context.get_step_failure_events()]
        if NOTIFY_TAG in tags and not will_be_retried(context.instance, context.dagster_run.run_id):
            headline = "plan not delivered" if any("delivery" in step for step in failed) else "planning failed"
            day = date.fromisoformat(tags["dagster/partition"])
            alert(study, memory_in_dagster(context.instance, setup), day, headline, _cause(context))

    @dg.sensor(
        name=setup.name("plan_overdue"),
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=60,
        description="Alerts when a plan is missing or stale. It starts no run, so no queue can hold it up.",
    )
    def plan_overdue(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        day = day_due(study, datetime.now(UTC))
        # The plan that was due before the deployment began is nobody's fault.
        if context.cursor not in (None, str(day)) and day >= options.first_day and (fault := why_not_fresh(lake, day)):
            try:
                memory = memory_in_dagster(context.instance, setup)
            except dg.DagsterInvariantViolationError:  # a tick that is tried outside a deployment has no instance
                memory = memory_in_lake(lake)
            alert(study, memory, day, "no fresh plan", f"{fault} {_BY_HAND}", only_if_first=True)
        context.update_cursor(str(day))
        return dg.SkipReason(f"The plan for {day} has been checked.")

    freshness = dg.ScheduleDefinition(
        name=setup.name("check_freshness"),
        job=dg.define_asset_job(setup.name("freshness"), dg.AssetSelection.checks(plan_is_fresh)),
        cron_schedule=f"{at.minute} {(at.hour + 1) % 24} * * *",
        execution_timezone=study.farm.timezone,
        default_status=running,
        description="An hour after the planning time, checks that the plan was made.",
    )
    return dg.Definitions(
        asset_checks=[plan_is_fresh],
        schedules=[plan_tomorrow, freshness],
        sensors=[work_orders_changed, plan_failed, plan_overdue],
    )
