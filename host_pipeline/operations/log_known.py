"""The log's entries that a plan sees: those made by its time, less progress that the work orders have overtaken."""

from collections.abc import Callable
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl
from upath import UPath

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.files import File, read_file
from host_pipeline.operations.parts import log_with_part_days
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.sources.log import read_log
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Request
from host_pipeline.sources.work_orders import all_orders
from host_pipeline.study.fields import is_url
from host_pipeline.study.run_settings import Operations
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

Row = dict[str, Any]
StoredInput = Callable[[str, date], pl.DataFrame | None]  # by its name, as it was for that day's plan
DAYS_OF_EARLIER_PLANS = 15
_REMEDY = "Correct log in [operations]; paths are relative to the study file."


def log_known(
    study: Study, options: Operations, when: PlanTime, downloads: Downloads, file: File | None, stored: StoredInput
) -> pl.DataFrame:
    seen = pl.concat([LOG.from_rows([]), *_of_earlier_plans("log", when, stored)])
    if file is None:
        _note_lost_entries(LOG.from_rows([]), seen, when)
        return LOG.from_rows([])
    with account.kept():  # the work orders' own reading says all that there is to say of them
        orders = {row["order"]: row for row in all_orders(study, options, when.day, downloads).to_dicts()}
    # An export often drops an order once it is closed. Its entries are then no slip, and a `new` of it stays replaced.
    had = {
        name
        for frame in (seen.filter("in_file"), *_of_earlier_plans("work_orders", when, stored))
        for name in frame["order"]
    }
    log = read_log(file, study, [*(had - set(orders)), *orders])
    _note_lost_entries(log, seen, when)
    log = log.filter((pl.col("entered") <= when.at).fill_null(True))
    saved = _saved_at(options)
    overtaken = [
        entry["line"]
        for entry in log.filter(pl.col("fault").is_null(), pl.col("order").is_in(list(orders)), event="left").to_dicts()
        if (saved is None or saved >= entry["entered"]) and _file_is_later(entry, orders[entry["order"]], study, stored)
    ]
    return log_with_part_days(log.filter(~pl.col("line").is_in(overtaken)), orders.values(), study)


def _of_earlier_plans(name: str, when: PlanTime, stored: StoredInput) -> list[pl.DataFrame]:
    found = (stored(name, when.day - timedelta(days)) for days in range(DAYS_OF_EARLIER_PLANS))
    return [frame for frame in found if frame is not None]


def _note_lost_entries(log: pl.DataFrame, seen: pl.DataFrame, when: PlanTime) -> None:
    """A log only grows. One that was emptied or cut off would lift holds, and put broken vessels back to work."""
    keys = ["entered", "event"]
    # An `out` without an end lasts only for its own day.
    is_in_force = (pl.col("to") > when.day_start).fill_null(
        (pl.col("event") == "hold") | (pl.col("from").fill_null(pl.col("entered")) >= when.day_start)
    )
    stops = seen.filter(pl.col("event").is_in(["hold", "out"]), pl.col("fault").is_null(), is_in_force)
    if (
        lost := stops.unique([*keys, "order", "vessel", "crew"], maintain_order=True).join(log, keys, how="anti")
    ).height:
        name = pl.coalesce("order", "vessel", pl.format("crew {}", "crew"))
        listed = ", ".join(lost.select(pl.format("{} ({})", name, "event")).to_series().head(10))
        account.assumption(
            f"{lost['file'][0]} has lost entries that an earlier plan saw, so they no longer apply: {listed}. "
            "If they should, restore the log."
        )


def log_file(options: Operations, downloads: Downloads, in_lake: UPath | None) -> File | None:
    if options.log is None:
        try:
            return File(str(in_lake), in_lake.read_bytes()) if in_lake else None
        except FileNotFoundError:
            return None
        except OSError as error:
            raise InputError(
                f"{in_lake}: cannot be read ({error.strerror or error}). Check its permissions."
            ) from error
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


def _file_is_later(entry: Row, order: Row, study: Study, stored: StoredInput) -> bool:
    """The file's progress has no time. It is the later if it is further on, and was not so on the day of the entry."""
    hours_left = study.hours_of(order["type"], order["repair_hours"]) - (order["hours_done"] or 0)
    if not (order["hours_done"] and 0 < hours_left < entry["hours"]):
        return False
    then = stored("work_orders", entry["entered"].astimezone(study.farm.zone).date())
    return then is None or then.filter(order=order["order"], hours_done=order["hours_done"]).is_empty()
