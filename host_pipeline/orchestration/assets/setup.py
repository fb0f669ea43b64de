"""What all assets share: their specifications, their metadata, and failures that read as messages."""

import base64
import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import dagster as dg
import polars as pl
from upath import UPath

from host_pipeline.conditions.quality import Finding
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.orchestration.lake.links import link_to
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.orchestration.run_limits import run_limits
from host_pipeline.sources.providers.http import FetchError
from host_pipeline.study.tables.schema import LakeTable, Schema

warnings.filterwarnings("ignore", category=dg.BetaWarning)  # backfill policies, which users cannot act on
warnings.filterwarnings("ignore", category=dg.PreviewWarning)  # and checks by partition

DAILY_PREFIX = "daily"
BAD_INPUT = "bad_input"  # a key of a failure's metadata
CAUSE = "cause"  # likewise
PREVIEW_ROWS = 30
NOTIFY_TAG = "host/notify"  # on a run whose plan is to be sent. Its value says who asked
SCHEDULED = "schedule"
BACKTEST_POOL = "backtest"


@dataclass(frozen=True)
class Setup:
    """What the assets are built for: a study in its lake, and the way in which it is run."""

    lake: Lake
    workers: str = ""
    interactive: bool = False  # someone waits at a terminal: no long retries, and no plots that only the UI shows
    on_progress: Callable[[float, int], None] | None = None
    takes_trials: bool = False  # a run's config may change the study, as in a deployment
    farm: str | None = None  # in a deployment of several: what goes before its keys and names

    def key(self, *path: str) -> dg.AssetKey:
        """An asset's key, with the farm's name before it in a deployment of several."""
        return dg.AssetKey([self.farm, *path] if self.farm else list(path))

    def name(self, plain: str) -> str:
        """The name of a job, group or other definition, with the farm's before it in a deployment of several."""
        return f"{self.farm}_{plain}" if self.farm else plain

    def described(self, schema: Schema, group: str) -> "Description":
        """The arguments that describe a table's asset to Dagster, from the table's schema."""
        columns = [dg.TableColumn(name, str(kind).split("(")[0], text) for name, (kind, text) in schema.columns.items()]
        is_daily = group.startswith(DAILY_PREFIX)
        return {
            "key": self.key(DAILY_PREFIX, schema.name) if is_daily else self.key(schema.name),
            "description": schema.description,
            "group_name": self.name(group),
            "kinds": {"parquet"},
            "metadata": {"dagster/column_schema": dg.TableSchema(columns)},
            "code_version": None if is_daily else self.lake.fingerprint,
        }

    def asset(self, schema: Schema, group: str, *inputs: str, **more: Any) -> Callable[..., dg.AssetsDefinition]:
        """A decorator for an asset that is a table. `inputs` are the tables that its function takes."""
        ins = {name: dg.AssetIn(self.key(name)) for name in inputs}
        asset: Callable[..., Callable[..., dg.AssetsDefinition]] = dg.asset
        pool = self.plan_pool if group.startswith(DAILY_PREFIX) else BACKTEST_POOL
        return asset(
            **self.described(schema, group), pool=pool, ins=ins, io_manager_key=self.name("io_manager"), **more
        )

    @property
    def retry_policy(self) -> dg.RetryPolicy | None:
        return None if self.interactive else run_limits(self.lake.study).retry_policy

    @property
    def plan_pool(self) -> str:
        """The pool of this farm's daily plans.

        Under dagster.yaml, one run of each pool goes at a time, however it was launched.
        """
        return self.name("plan")

    def plot(self, draw: Callable[[], bytes]) -> dict[str, dg.MetadataValue[Any]]:
        """Metadata that shows the PNG which `draw` returns. At a terminal it is empty, and nothing is drawn."""
        if self.interactive:
            return {}
        return {"plot": dg.MetadataValue.md(f"![plot](data:image/png;base64,{base64.b64encode(draw()).decode()})")}


@contextlib.contextmanager
def clear_failures(may_retry: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """Turns a `PipelineError` within the block into a Dagster failure that shows only its message.

    Only a `FetchError`, the failure of a provider or a messaging service, is worth another try.
    """
    try:
        yield
    except PipelineError as error:
        metadata: dict[str, Any] = {BAD_INPUT: isinstance(error, InputError), CAUSE: error.cause}
        retries = isinstance(error, FetchError) and may_retry()
        raise dg.Failure(str(error), metadata=metadata, allow_retries=retries) from None


def cause_of(failure: Any) -> str:
    """The error's cause, as `clear_failures` kept it in a step's `user_failure_data`, or else its description."""
    return str(failure.metadata[CAUSE].value if CAUSE in failure.metadata else failure.description or "")


class Description(TypedDict):
    """Arguments for an asset or its specification."""

    key: dg.AssetKey
    code_version: str | None
    description: str
    group_name: str
    kinds: set[str]
    metadata: dict[str, Any]


def page_metadata(lake: Lake, page: UPath) -> dict[str, Any]:
    """Metadata that gives a page's path and, if the desk has an address, a link to it."""
    metadata: dict[str, Any] = {"path": dg.MetadataValue.path(str(page))}
    if link := link_to(lake.root, page):
        metadata["desk"] = dg.MetadataValue.url(link)
    return metadata


def rows(table: LakeTable) -> dict[str, Any]:
    """Metadata that gives a table's number of rows."""
    return {"dagster/row_count": table.height}


def preview(frame: pl.DataFrame) -> dict[str, Any]:
    """Metadata that shows a table's first rows. It is a table, not Markdown, so that users' text stays text."""
    text = frame.head(PREVIEW_ROWS).select(pl.exclude(pl.List(pl.Int64), pl.List(pl.String), pl.List(pl.Date)))
    text = text.with_columns(pl.col(pl.Float64).round(2), pl.selectors.temporal().cast(pl.String).str.head(16))
    schema = dg.TableSchema([dg.TableColumn(name) for name in text.columns])
    return rows(frame) | {"preview": dg.MetadataValue.table([dg.TableRecord(row) for row in text.to_dicts()], schema)}


def check_specs(
    asset: dg.AssetKey, checks: dict[str, str], blocking: bool = True, **more: Any
) -> list[dg.AssetCheckSpec]:
    """The specifications of an asset's checks, from their descriptions by name."""
    return [
        dg.AssetCheckSpec(name, asset=asset, description=text, blocking=blocking, **more)
        for name, text in checks.items()
    ]


def check_results(asset: dg.AssetKey, findings: Iterable[Finding]) -> list[dg.AssetCheckResult]:
    """Findings as the results of an asset's checks.

    A warning lets the run go on, and an error stops everything downstream.
    """
    return [
        dg.AssetCheckResult(
            asset_key=asset,
            check_name=finding.check,
            passed=finding.passed,
            description=finding.message,
            severity=dg.AssetCheckSeverity.ERROR if finding.blocks else dg.AssetCheckSeverity.WARN,
        )
        for finding in findings
    ]
