"""A daily plan's time limit, shared out so that a provider that hangs is named before the run is ended."""

import time
from dataclasses import dataclass

import dagster as dg

from host_pipeline.study.sections.run_settings import Operations
from host_pipeline.study.settings import Study

QUEUE_TAG = "host/queue"  # a dagster.yaml of an earlier release queues by this. Today's queues by pool
TIME_LIMIT_TAG = "dagster/max_runtime"
RETRIES = 3
# As shares of the limit. Seven inputs may each be asked for in vain, and the plan needs the rest.
_PATIENCE = 0.1
_FOR_INPUTS = 0.75
_FIRST_DELAY = 1 / 30


@dataclass(frozen=True)
class RunLimits:
    """The time limit of a daily plan's run, and the waits and retries that follow from it."""

    seconds: float

    @property
    def patience_s(self) -> float:
        """The seconds that one try of a step may spend on providers that fail."""
        return _PATIENCE * self.seconds

    @property
    def retry_policy(self) -> dg.RetryPolicy:
        return dg.RetryPolicy(RETRIES, _FIRST_DELAY * self.seconds, dg.Backoff.EXPONENTIAL)

    @property
    def tags(self) -> dict[str, str]:
        """The run's tags, under which one whose process dies is failed at its time limit, and tried once more."""
        return {
            TIME_LIMIT_TAG: str(round(self.seconds)),
            "dagster/max_retries": "1",
            "dagster/retry_on_asset_or_op_failure": "false",
            "dagster/retry_strategy": "ALL_STEPS",
        }

    def has_time_to_retry(self, context: dg.AssetExecutionContext) -> bool:
        """Whether another try of this step would end within the inputs' share of the limit."""
        record = context.instance.get_run_record_by_id(context.run.run_id)
        spent_s = time.time() - record.start_time if record and record.start_time else 0
        delay_s = self.retry_policy.calculate_delay(context.retry_number + 1)
        return spent_s + delay_s + self.patience_s < _FOR_INPUTS * self.seconds

    def impose(self, context: dg.AssetExecutionContext) -> None:
        """Adds the tags to a run that lacks them, as one from the asset graph does: it is none of our jobs."""
        if TIME_LIMIT_TAG not in context.run.tags:
            context.instance.add_run_tags(context.run.run_id, self.tags)


def run_limits(study: Study) -> RunLimits:
    operations = study.operations or Operations(source="synthetic")  # the latter only for its default limit
    return RunLimits(60 * operations.max_run_minutes)
