"""What plans with nobody present: the schedule, the sensor and the freshness check."""

from datetime import UTC, date, datetime, timedelta
from typing import Any

import dagster as dg

from host_pipeline.operations.inputs import daily_settings
from host_pipeline.orchestration.daily_assets import stored_plan
from host_pipeline.orchestration.lake import Lake
from host_pipeline.orchestration.provenance import files_hash
from host_pipeline.orchestration.steps import DAILY_PREFIX
from host_pipeline.study.settings import Study

PLAN_JOB = "plan"
GRACE = timedelta(hours=1)  # for the scheduled run and its retries


def day_after(study: Study, moment: datetime) -> date:
    return moment.astimezone(study.farm.zone).date() + timedelta(days=1)


def day_due(study: Study, moment: datetime) -> date:
    """The latest day that should have a plan by now."""
    local = (moment - GRACE).astimezone(study.farm.zone)
    return local.date() + timedelta(days=local.time() >= daily_settings(study)[0].plan_time)


def automation(lake: Lake, plan_job: Any) -> dg.Definitions:
    study, options = lake.study, daily_settings(lake.study)[0]
    at, running = options.plan_time, dg.DefaultScheduleStatus.RUNNING

    def request(day: date) -> dg.RunRequest | dg.SkipReason:
        early = dg.SkipReason(f"{day} is before first_day in [operations].")
        return early if day < options.first_day else dg.RunRequest(partition_key=str(day))

    @dg.schedule(
        job=plan_job,
        cron_schedule=f"{at.minute} {at.hour} * * *",
        execution_timezone=study.farm.timezone,
        default_status=running,
        description="Refreshes the inputs and plans the next day.",
    )
    def plan_tomorrow(context: dg.ScheduleEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        return request(day_after(study, context.scheduled_execution_time))

    @dg.sensor(
        job=plan_job,
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Replans tomorrow when the work-order file changes.",
    )
    def work_orders_changed(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        seen, current = context.cursor, files_hash(filter(None, [options.work_orders]))
        context.update_cursor(current)
        return dg.SkipReason("No change.") if seen in (None, current) else request(day_after(study, datetime.now(UTC)))

    @dg.asset_check(asset=dg.AssetKey([DAILY_PREFIX, "timetable"]), description="The plan that is due by now exists.")
    def plan_is_fresh() -> dg.AssetCheckResult:
        day = day_due(study, datetime.now(UTC))
        found = stored_plan(lake, day) is not None
        return dg.AssetCheckResult(passed=found, description=f"There is {'a' if found else 'no'} plan for {day}.")

    freshness = dg.ScheduleDefinition(
        name="check_freshness",
        job=dg.define_asset_job("freshness", dg.AssetSelection.checks(plan_is_fresh)),
        cron_schedule=f"{at.minute} {(at.hour + 1) % 24} * * *",
        execution_timezone=study.farm.timezone,
        default_status=running,
        description="An hour after the planning time, checks that the plan was made.",
    )
    return dg.Definitions(
        asset_checks=[plan_is_fresh], schedules=[plan_tomorrow, freshness], sensors=[work_orders_changed]
    )
