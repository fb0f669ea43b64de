"""The schedules, the sensors and the freshness check, which plan and alert with nobody present."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, timedelta
from time import monotonic, sleep
from typing import Any, TypeVar

import dagster as dg

from host_pipeline.errors import PipelineError, StorageError
from host_pipeline.operations.inputs.known import daily_settings
from host_pipeline.operations.plan_time import day_after, plan_time
from host_pipeline.orchestration.assets.daily import BACKFILL_TAG
from host_pipeline.orchestration.assets.setup import DAILY_PREFIX, NOTIFY_TAG, SCHEDULED, Setup, cause_of
from host_pipeline.orchestration.lake.issued_plans import days_to_replan
from host_pipeline.orchestration.lake.plans import last_planned
from host_pipeline.orchestration.lake.provenance import files_hash
from host_pipeline.orchestration.lake.store import Lake, checked_root
from host_pipeline.orchestration.messages.alerts import LAKE_WAIT_S, Alert, memory_in_lake, send_alert
from host_pipeline.orchestration.messages.daemon_alerts import DaemonAlerts
from host_pipeline.storage import bytes_if_any
from host_pipeline.study.settings import Study
from host_pipeline.time_limit import within

Value = TypeVar("Value")
RETRY_TAG_WAIT_S = 10
GRACE = timedelta(hours=1)  # for the scheduled run and its retries


_BY_HAND = "Look at the runs in Dagster, or plan by hand: host-pipeline plan STUDY --notify"


def day_due(study: Study, moment: datetime) -> date:
    """The latest day that should have a plan by now."""
    local = (moment - GRACE).astimezone(study.farm.zone)
    operations, _ = daily_settings(study)
    if local.time() >= operations.plan_time:
        return local.date() + timedelta(days=1)
    return local.date()


def _daemon_alerts(context: dg.SensorEvaluationContext, lake: Lake) -> DaemonAlerts | None:
    """The daemon's alerts, or None for a tick that is tried outside a deployment and so has no instance."""
    try:
        return DaemonAlerts(context.instance, lake)
    except dg.DagsterInvariantViolationError:
        return None


def _alert_from_tick(context: dg.SensorEvaluationContext, lake: Lake, alert: Alert, only_if_first: bool) -> None:
    """Sends an alert from a sensor's tick. If this raises, the sensor's cursor stays, and the next tick tries again."""
    alerts = _daemon_alerts(context, lake)
    send_alert(lake.study, alerts.memory if alerts else memory_in_lake(lake), alert, only_if_first)


def _in_time(lake: Lake, read: Callable[[], Value]) -> Value:
    """The result of `read`, or a `StorageError` if the lake is too slow to answer.

    Waiting on would not do: a tick that is ended for taking too long sends nothing.
    """
    try:
        return within(LAKE_WAIT_S, read)
    except TimeoutError:
        raise StorageError(f"{lake.root}: no answer.") from None


def will_be_retried(instance: dg.DagsterInstance, run_id: str) -> bool:
    """Whether Dagster will try a failed run again.

    Dagster stores the failure before it tags the run with the answer, so this waits for the tag.
    """
    deadline = monotonic() + RETRY_TAG_WAIT_S
    while True:
        run = instance.get_run_by_id(run_id)
        answer = run.tags.get("dagster/will_retry") if run else "false"
        if answer or not instance.run_retries_enabled or monotonic() > deadline:
            return answer == "true"
        sleep(0.1)


def why_not_fresh(lake: Lake, day: date) -> str | None:
    """Why the day has no fresh plan, or None if it has one.

    A plan is fresh if it was made at or after `plan_time` on the day before.
    """

    def last_made() -> datetime | None:
        checked_root(lake.root)
        return last_planned(lake, day)

    options = daily_settings(lake.study)[0]
    unfinished = "The scheduled run did not start, or has not finished."
    try:
        made = _in_time(lake, last_made)
    except Exception as error:  # whatever it is, someone must be told
        return f"The lake cannot be used, so there may be no plan for {day}. {error}"
    if made is None:
        return f"There is no plan for {day}. {unfinished}"
    if made < datetime.combine(day - timedelta(1), options.plan_time, lake.study.farm.zone):
        local = made.astimezone(lake.study.farm.zone)
        return f"The plan for {day} is stale: it was made at {local:%Y-%m-%d %H:%M}. {unfinished}"
    return None


def watched_files_hash(lake: Lake) -> str:
    """A hash of the work-order file, and of the log if there is one."""
    options = daily_settings(lake.study)[0]
    if options.log:
        log_hash = files_hash([options.log])
    else:
        data = _in_time(lake, lambda: bytes_if_any(lake.log))
        log_hash = "" if data is None else hashlib.sha256(data).hexdigest()
    return files_hash(filter(None, [options.work_orders])) + log_hash


def _failure_alert(context: dg.RunFailureSensorContext) -> Alert:
    """The alert for a failed run: what each failed step said or, if none did, that the run was cut short."""
    events = context.get_step_failure_events()
    causes: dict[str, str] = {}  # by the text that the alert gives for each
    for failure in (event.step_failure_data for event in events):
        if ours := failure.user_failure_data:
            causes[ours.description or ""] = cause_of(ours)
        elif error := failure.error:
            while error.cause:
                error = error.cause
            causes[f"A step failed unexpectedly: {error.message.strip()}. {_BY_HAND}"] = error.message
    steps = context.instance.get_run_step_stats(context.dagster_run.run_id)
    where = "".join(f" It was at the step {each.step_key}." for each in steps if each.start_time and not each.end_time)
    stopped = f"The run was interrupted, or took longer than max_run_minutes in [operations].{where} {_BY_HAND}"
    return Alert(
        date.fromisoformat(context.dagster_run.tags["dagster/partition"]),
        "plan not delivered" if any("delivery" in (event.step_key or "") for event in events) else "planning failed",
        "\n".join(causes) or stopped,
        "\n".join(sorted(set(causes.values()))) or stopped,
    )


def automation(setup: Setup, plan_job: Any) -> dg.Definitions:
    """The schedules and sensors that launch `plan_job` and watch over it, and the freshness check."""
    lake = setup.lake
    study = lake.study
    options = daily_settings(lake.study)[0]
    at = options.plan_time
    running = dg.DefaultScheduleStatus.RUNNING

    def request(day: date, reason: str, priority: int = 10) -> dg.RunRequest | dg.SkipReason:
        """A request to plan the day and send the plan, or a skip if the day is before `first_day`."""
        if day < options.first_day:
            return dg.SkipReason(f"{day} is before first_day in [operations].")
        return dg.RunRequest(partition_key=str(day), tags={NOTIFY_TAG: reason, "dagster/priority": str(priority)})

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

    def replan(context: dg.ScheduleEvaluationContext) -> Iterator[dg.RunRequest | dg.SkipReason]:
        moment = context.scheduled_execution_time
        days = [plan_time(study, at=moment).day]
        with contextlib.suppress(PipelineError):  # the run fails for the same cause, and is alerted
            days += [day for day in _in_time(lake, lambda: days_to_replan(lake, moment)) if day < days[0]]
        requests = requests_in_turn(sorted(days), "replan")
        if isinstance(requests, dg.SkipReason):
            yield requests
        else:  # Dagster wants a key for each, where a schedule asks for several
            yield from (each.with_replaced_attrs(run_key=f"{each.partition_key} at {moment}") for each in requests)

    def requests_in_turn(days: list[date], reason: str) -> list[dg.RunRequest] | dg.SkipReason:
        """Requests to plan the days, the earliest first, since a plan follows from that of the day before."""
        requests = [request(day, reason, priority=10 + (days[-1] - day).days) for day in days]
        return [each for each in requests if isinstance(each, dg.RunRequest)] or dg.SkipReason("Nothing to plan.")

    replans = [
        dg.ScheduleDefinition(
            name=setup.name(f"replan_{each:%H%M}"),
            job=plan_job,
            execution_fn=replan,
            cron_schedule=f"{each.minute} {each.hour} * * *",
            execution_timezone=study.farm.timezone,
            default_status=running,
            description="Fetches the inputs again, replans the day, and sends what differs.",
        )
        for each in options.replan_times
    ]

    def days_or_alert(context: dg.SensorEvaluationContext) -> list[date]:
        """The days to replan. If they cannot be found, this alerts: no run starts, so no other sensor would."""
        now = datetime.now(UTC)
        try:
            return _in_time(lake, lambda: days_to_replan(Lake(checked_root(lake.root), study), now))
        except PipelineError as error:
            text = f"The work orders or the log have changed, and the plan cannot follow until this is mended. {error}"
            alert = Alert(now.astimezone(study.farm.zone).date(), "planning failed", text, error.cause)
            _alert_from_tick(context, lake, alert, only_if_first=False)
            raise

    @dg.sensor(
        name=setup.name("work_orders_changed"),
        job=plan_job,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Replans today and tomorrow when the work-order file or the log changes.",
    )
    def work_orders_changed(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        seen = context.cursor
        current = watched_files_hash(lake)
        days = [] if seen in (None, current) else days_or_alert(context)
        context.update_cursor(current)
        return requests_in_turn(days, "files changed")

    timetable = setup.key(DAILY_PREFIX, "timetable")
    fresh = dg.AssetCheckSpec("plan_is_fresh", asset=timetable, description="The plan that is due by now exists.")

    @dg.multi_asset_check(name=setup.name("plan_is_fresh"), specs=[fresh], can_subset=True)
    def plan_is_fresh(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        """A run for other days, as in a backfill, says nothing of the plan that is due, and skips the check."""
        day = day_due(study, datetime.now(UTC))
        tags = context.run.tags
        if BACKFILL_TAG not in tags and tags.get("dagster/partition", str(day)) == str(day):
            fault = why_not_fresh(lake, day)
            yield dg.AssetCheckResult(passed=not fault, description=fault or f"There is a plan for {day}.")

    @dg.run_failure_sensor(
        name=setup.name("plan_failed"),
        monitored_jobs=[plan_job],
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Alerts when a plan fails.",
    )
    def plan_failed(context: dg.RunFailureSensorContext) -> None:
        run = context.dagster_run
        if NOTIFY_TAG in run.tags and not will_be_retried(context.instance, run.run_id):
            DaemonAlerts(context.instance, lake).send_or_owe(_failure_alert(context))

    @dg.sensor(
        name=setup.name("plan_overdue"),
        default_status=dg.DefaultSensorStatus.RUNNING,
        minimum_interval_seconds=60,
        description="Alerts when a plan is missing or stale, and sends alerts again that were not delivered. "
        "It starts no run, so no queue can hold it up.",
    )
    def plan_overdue(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        day = day_due(study, datetime.now(UTC))
        if alerts := _daemon_alerts(context, lake):
            alerts.send_what_is_owed()
        # The plan that was due before the deployment began is nobody's fault.
        is_newly_due = context.cursor not in (None, str(day)) and day >= options.first_day
        fault = why_not_fresh(lake, day) if is_newly_due else None
        if fault:
            _alert_from_tick(context, lake, Alert(day, "no fresh plan", f"{fault} {_BY_HAND}"), only_if_first=True)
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
        schedules=[plan_tomorrow, *replans, freshness],
        sensors=[work_orders_changed, plan_failed, plan_overdue],
    )
