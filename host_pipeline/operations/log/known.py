"""The log's entries that a plan sees: those made by its time, each with what the work-order file says of it."""

from datetime import UTC, datetime
from pathlib import Path

import polars as pl
from upath import UPath

from host_pipeline import account
from host_pipeline.farm.record.state import Record
from host_pipeline.files import File, read_file
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.log.reader import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Request
from host_pipeline.storage import bytes_if_any
from host_pipeline.study.fields import is_url
from host_pipeline.study.sections.run_settings import Operations
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

_REMEDY = "Correct log in [operations]; paths are relative to the study file."


def log_known(
    file: File, exported: pl.Series, record: Record, study: Study, options: Operations, when: PlanTime
) -> pl.DataFrame:
    """The log's rows that were entered by the plan's time.

    `exported` are the orders of the work-order file, open or not.
    """
    # An export often drops an order once it is closed. Its entries are then no slip, and a `new` of it stays replaced.
    log = read_log(file, study, [*(record.exported_orders - set(exported)), *exported], record.known_orders)
    saved = _saved_at(options)
    is_before_export = pl.lit(True) if saved is None else pl.col("entered") <= saved
    log = log.with_columns(is_before_export=pl.when(pl.col("event") == "left").then(is_before_export))
    return LOG.conform(log.filter((pl.col("entered") <= when.at).fill_null(True)))


def log_file(options: Operations, downloads: Downloads, in_lake: UPath | None) -> File | None:
    """The log that [operations] names or, if it names none, the lake's. None if there is no log yet."""
    if options.log is None:
        data = bytes_if_any(in_lake) if in_lake else None
        return None if data is None else File(str(in_lake), data)
    if is_url(options.log):
        return downloads.fetch(Request(options.log, remedy=_REMEDY), lambda file: file, downloads.now.isoformat())
    if not Path(options.log).exists():
        account.assumption(f"{options.log}: there is no such log yet, so nothing is locked, on hold or out of service.")
        return None
    return read_file(Path(options.log), _REMEDY)


def _saved_at(options: Operations) -> datetime | None:
    """When the work-order file last changed, if it is a local one."""
    path = Path(options.work_orders or "")
    return datetime.fromtimestamp(path.stat().st_mtime, UTC) if path.is_file() else None
