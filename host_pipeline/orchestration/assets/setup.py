"""What all assets share: their specifications, their metadata, and failures that read as messages."""

import base64
import contextlib
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypedDict

import dagster as dg
import polars as pl

from host_pipeline.conditions.quality import Finding
from host_pipeline.errors import InputError, PipelineError
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.sources.providers.http import FetchError
from host_pipeline.study.run_settings import Operations
from host_pipeline.study.tables.schema import Schema

warnings.filterwarnings("ignore", category=dg.BetaWarning)  # backfill policies, which users cannot act on

DAILY_PREFIX = "daily"
BAD_INPUT = "bad_input"
PREVIEW_ROWS = 30
NOTIFY_TAG = "host/notify"  # on a run whose plan is to be sent


@dataclass(frozen=True)
class Setup:
    """What the assets are built for."""

    lake: Lake
    workers: str = ""
    interactive: bool = False  # someone waits at a terminal: no long retries, and no plots that only the UI shows
    on_progress: Callable[[int, int], None] | None = None
    farm: str | None = None  # in a deployment of several: what goes before its keys and names

    def key(self, *path: str) -> dg.AssetKey:
        return dg.AssetKey([*filter(None, [self.farm]), *path])

    def name(self, plain: str) -> str:
        return f"{self.farm}_{plain}" if self.farm else plain

    def described(self, schema: Schema, group: str) -> "Description":
        columns = [dg.TableColumn(name, str(kind).split("(")[0], text) for name, (kind, text) in schema.columns.items()]
        is_daily = group.startswith(DAILY_PREFIX)
        return {
            "key": self.key(*[DAILY_PREFIX] * is_daily, schema.name),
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
        return asset(**self.described(schema, group), ins=ins, io_manager_key=self.name("io_manager"), **more)

    @property
    def retry_policy(self) -> dg.RetryPolicy | None:
        """Three more tries, which take about a quarter of the time that a plan's run may."""
        delay_s = 2 * (self.lake.study.operations or Operations(source="synthetic")).max_run_minutes
        return None if self.interactive else dg.RetryPolicy(3, delay_s, dg.Backoff.EXPONENTIAL)

    def plot(self, draw: Callable[[], bytes]) -> dict[str, dg.MetadataValue[Any]]:
        if self.interactive:
            return {}
        return {"plot": dg.MetadataValue.md(f"![plot](data:image/png;base64,{base64.b64encode(draw()).decode()})")}


@contextlib.contextmanager
def clear_failures() -> Iterator[None]:
    """Only a provider's failure is worth another try."""
    try:
        yield
    except PipelineError as error:
        metadata = {BAD_INPUT: isinstance(error, InputError)}
        raise dg.Failure(str(error), metadata=metadata, allow_retries=isinstance(error, FetchError)) from None


class Description(TypedDict):
    """Arguments for an asset or its specification."""

    key: dg.AssetKey
    code_version: str | None
    description: str
    group_name: str
    kinds: set[str]
    metadata: dict[str, Any]


def rows(frame: pl.DataFrame) -> dict[str, Any]:
    return {"dagster/row_count": frame.height}


def preview(frame: pl.DataFrame) -> dict[str, Any]:
    """A table, not Markdown, so that users' text stays text."""
    text = frame.head(PREVIEW_ROWS).select(pl.exclude(pl.List(pl.Int64), pl.List(pl.String), pl.List(pl.Date)))
    text = text.with_columns(pl.col(pl.Float64).round(2), pl.selectors.temporal().cast(pl.String).str.head(16))
    schema = dg.TableSchema([dg.TableColumn(name) for name in text.columns])
    return rows(frame) | {"preview": dg.MetadataValue.table([dg.TableRecord(row) for row in text.to_dicts()], schema)}


def check_specs(asset: dg.AssetKey, checks: dict[str, str]) -> list[dg.AssetCheckSpec]:
    return [dg.AssetCheckSpec(name, asset=asset, description=text, blocking=True) for name, text in checks.items()]


def check_results(asset: dg.AssetKey, findings: Iterable[Finding]) -> list[dg.AssetCheckResult]:
    """A warning lets the run go on. An error stops everything downstream."""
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
