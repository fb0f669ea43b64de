"""A day's plan in the lake, stored so that a kill at any point leaves one whole version.

All its files first go into one archive under `pending/`. Only then are they put in place, and the archive deleted.
Whoever finds an archive finishes the job.
"""

import contextlib
import hashlib
import io
import json
import logging
import zipfile
from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, timedelta

import polars as pl
from upath import UPath

from host_pipeline.files import write_together
from host_pipeline.operations.changes import Earlier
from host_pipeline.operations.day_plan import Tables
from host_pipeline.orchestration.lake.provenance import code_version, settings_of
from host_pipeline.orchestration.lake.store import Lake, read_json, read_table, try_read
from host_pipeline.reports.daily.briefing import briefing
from host_pipeline.reports.daily.calendar_file import calendar_file
from host_pipeline.reports.daily.messages import differences, gist_of
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.study.tables.daily_plans import PLAN_TABLES

log = logging.getLogger(__name__)

LAST_PLAN_DAYS = 14  # an older plan is not worth comparing with
_AS_CSV = ("timetable", "outlook", "vessel_days", "stopped")


def store_plan(lake: Lake, day: date, known: Tables, assumed: Mapping[str, Sequence[str]], plan: Tables) -> None:
    """Inputs are kept under their hash, so replanning never overwrites a forecast as it was issued."""
    finish_pending(lake)
    study, folder, settings, old_calendar = lake.study, lake.plan(day), settings_of(lake.study), None
    contents = json.dumps([settings, assumed, *(frame.write_csv() for frame in known.values())], sort_keys=True)
    version = hashlib.sha256(contents.encode()).hexdigest()[:16]
    if (other := read_json(folder / "plan.json").get("study_file", str(study.path))) != str(study.path):
        log.warning("This replaces a plan made from %s. If that is another farm, give each study its own name.", other)
    with contextlib.suppress(OSError):
        old_calendar = (folder / "timetable.ics").read_bytes()
    record = {"inputs": version, "code": code_version(), "study_file": str(study.path), "changes": study.changes}
    inputs = {f"{name}.parquet": lake.encode(frame, version, assumed[name]) for name, frame in known.items()}
    inputs["study.json"] = json.dumps(settings, indent=1).encode()
    files = {f"{name}.parquet": lake.encode(frame, version) for name, frame in plan.items()}
    files |= {f"{name}.csv": excel_csv(plan[name]) for name in _AS_CSV}
    files |= {
        "timetable.ics": calendar_file(study, day, plan["timetable"], old_calendar, datetime.now(UTC)),
        "briefing.html": briefing(study, day, plan).encode(),
        "plan.json": json.dumps(record, indent=1).encode(),
    }
    lake.write({folder / "inputs" / version / name: data for name, data in inputs.items()})
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(f"{folder.path.removeprefix(lake.folder.path).lstrip('/')}/{name}", data)
    lake.write({lake.folder / "pending" / f"{folder.parent.name}-{folder.name}.zip": buffer.getvalue()})
    finish_pending(lake)


def finish_pending(lake: Lake) -> None:
    finish_pending_in(lake.folder)


def finish_pending_in(folder: UPath) -> None:
    """The folder is a study's."""
    folder.fs.invalidate_cache()
    for path in sorted((folder / "pending").glob("*.zip")):
        applied = None
        with contextlib.suppress(FileNotFoundError):  # another process has finished it
            while (data := path.read_bytes()) != applied:  # or has replaced it meanwhile
                with zipfile.ZipFile(io.BytesIO(data)) as archive:
                    names = [name for name in archive.namelist() if ".." not in name and not name.startswith("/")]
                    write_together({folder / name: archive.read(name) for name in names})
                applied = data
            path.unlink()


def read_plan(lake: Lake, day: date) -> Tables:
    finish_pending(lake)
    return {schema.name: read_table(lake.plan(day) / f"{schema.name}.parquet") for schema in PLAN_TABLES}


def stored_plan(lake: Lake, day: date) -> Earlier | None:
    """The tables that every release has written."""
    finish_pending(lake)
    timetable, outlook = (try_read(lake.plan(day) / f"{name}.parquet") for name in ("timetable", "outlook"))
    return None if timetable is None or outlook is None else Earlier(day, timetable, outlook)


def last_plan(lake: Lake, day: date) -> Earlier | None:
    plans = (stored_plan(lake.without_trial, day - timedelta(days)) for days in range(1, LAST_PLAN_DAYS + 1))
    return next(filter(None, plans), None)


def trial_differences(lake: Lake, day: date, trial: Tables) -> list[str]:
    folder, names = lake.without_trial.plan(day), ("timetable", "vessel_days", "plan_summary")
    real = {name: frame for name in names if (frame := try_read(folder / f"{name}.parquet")) is not None}
    if len(real) < len(names):
        return [f"No plan is stored for {day} to hold this trial against. Plan the day without --variant and --set."]
    before, after = (lake.study.money(each["plan_summary"]["expected_cost_usd"][0]) for each in (real, trial))
    found = differences(gist_of(real), gist_of(trial)) or ["the same timetable and vessel days"]
    return [
        f"\nAgainst the day's plan, which stays as it is: expected cost {after}, was {before}",
        *(f"- {each}" for each in found),
        *_other_inputs(lake, day),
    ]


def _other_inputs(lake: Lake, day: date) -> list[str]:
    def differs(name: str) -> bool:
        then = try_read(path) if (path := issued_path(lake, name, day)) else None
        return then is not None and not then.equals(read_table(lake.daily_input(name, day)))

    if names := ", ".join(name.replace("_", " ") for name in ("work_orders", "forecast", "prices") if differs(name)):
        return [f"The day's plan had other inputs ({names}). To see the change alone, add --as-issued."]
    return []


def made_at(lake: Lake, day: date) -> datetime | None:
    if stored_plan(lake, day) is None:
        return None
    return datetime.fromtimestamp((lake.plan(day) / "timetable.parquet").stat().st_mtime, UTC)


def issued_path(lake: Lake, name: str, day: date) -> UPath | None:
    """Of an input as it was for the day's last good plan."""
    version = read_json((folder := lake.without_trial.plan(day)) / "plan.json").get("inputs")
    return folder / "inputs" / version / f"{name}.parquet" if version else None


def issued(lake: Lake, name: str, day: date) -> pl.DataFrame | None:
    return read_table(path) if (path := issued_path(lake, name, day)) else None
