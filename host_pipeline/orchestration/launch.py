"""Runs a job in this process, and turns its failures back into the errors that caused them."""

from datetime import date

import dagster as dg

from host_pipeline.conditions.quality import Finding, refuse_or_warn
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.orchestration.assets.resources import Providers
from host_pipeline.orchestration.assets.setup import BAD_INPUT, Setup, cause_of
from host_pipeline.orchestration.jobs import backtest_job, plan_job


def run_backtest(setup: Setup, providers: Providers | None = None) -> None:
    days = setup.lake.study.backtest.scenario_days
    tags = {"dagster/asset_partition_range_start": str(days[0]), "dagster/asset_partition_range_end": str(days[-1])}
    _execute(backtest_job(setup), tags, providers)


def run_plan(setup: Setup, day: date, providers: Providers | None = None) -> dg.ExecuteInProcessResult:
    return _execute(plan_job(setup, day), {"dagster/partition": str(day)}, providers)


def throwaway_instance() -> dg.DagsterInstance:
    """A Dagster instance that keeps nothing. Nothing reads it afterwards: a run's events come with its result."""
    return dg.DagsterInstance.ephemeral(settings={"telemetry": {"enabled": False}})


def _execute(job: dg.JobDefinition, tags: dict[str, str], providers: Providers | None) -> dg.ExecuteInProcessResult:
    """Runs the job, and warns of the failed checks that do not block.

    A failed run raises an `InputError` if bad input was its only cause, and else a `PipelineError`.
    """
    resources = {"providers": {"config": providers.model_dump()}} if providers else {}
    config = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}, "resources": resources}
    with throwaway_instance() as instance:
        result = job.execute_in_process(config, instance, raise_on_error=False, tags=tags)
    checks = [
        Finding(check.check_name, check.passed, check.description or "", check.severity == dg.AssetCheckSeverity.ERROR)
        for check in result.get_asset_check_evaluations()
    ]
    refuse_or_warn(check for check in checks if not check.blocks)
    messages = [check.message for check in checks if check.blocks and not check.passed]
    bad_input = True
    causes = {}  # by message
    for event in result.get_step_failure_events():
        failure = event.step_failure_data.user_failure_data
        error = event.step_failure_data.error
        if failure is not None:
            messages.append(failure.description or "")
            causes[messages[-1]] = cause_of(failure)
            bad_input &= BAD_INPUT in failure.metadata and bool(failure.metadata[BAD_INPUT].value)
        elif error is not None and error.cls_name == "DagsterExecutionInterruptedError":
            raise KeyboardInterrupt
        elif error is not None and error.cls_name != "DagsterAssetCheckFailedError":
            messages.append(f"Step {event.step_key} failed unexpectedly.\n{(error.cause or error).to_string()}")
            bad_input = False
    if not result.success:
        kind = InputError if messages and bad_input else PipelineError
        raise kind(
            "\n".join(dict.fromkeys(messages)) or "The run was stopped.",
            cause="\n".join(dict.fromkeys(causes.get(each, each) for each in messages)),
        )
    return result
