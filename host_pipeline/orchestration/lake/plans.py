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

from host_pipeline.account import AccountLine
from host_pipeline.conditions.calendar import first_hour_of
from host_pipeline.operations.day_plan import DayPlan, PlanTables
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.orchestration.lake.provenance import code_version, settings_of
from host_pipeline.orchestration.lake.sealed import sealed
from host_pipeline.orchestration.lake.store import Lake, read_json, read_table, try_read
from host_pipeline.reports.daily.briefing import briefing
from host_pipeline.reports.daily.calendar_file import calendar_file
from host_pipeline.reports.daily.messages import changes_between, gist_of
from host_pipeline.reports.spreadsheet import excel_csv
from host_pipeline.storage import bytes_if_any, is_stored, matching, names_in, remove, write_together, written_at
from host_pipeline.study.tables.daily_plans import BACKLOG, CHARTERS, PLAN_TABLES

log = logging.getLogger(__name__)

LATER_INPUTS = ("log", "recent_weather", "contract_year")  # which earlier releases did not store
LATER_TABLES = (CHARTERS, BACKLOG)  # likewise
PLAN_FILE = "issued.json"
RECORD_FILE = "record.json"
_AS_CSV = ("timetable", "outlook", "vessel_days", "stopped")


def store_plan(
    lake: Lake, when: PlanTime, known: PlanTables, entries: Mapping[str, Sequence[AccountLine]], made: DayPlan
) -> None:
    """Stores a day's plan: its tables, its briefing and other files, the record, and the inputs in `known`.

    Inputs are kept under their hash, so replanning never overwrites a forecast as it was issued. A new revision is also
    kept in a folder of its own, which is never written again.
    """
    finish_pending(lake)
    plan = made.tables
    day = when.day
    said = {name: [each.text for each in own] for name, own in entries.items()}
    study = lake.study
    folder = lake.plan(day)
    settings = settings_of(lake.study)
    old_calendar = bytes_if_any(folder / "timetable.ics")
    contents = json.dumps([settings, said, *(frame.write_csv() for frame in known.values())], sort_keys=True)
    version = hashlib.sha256(contents.encode()).hexdigest()[:16]
    other = read_json(folder / "plan.json").get("study_file", str(study.path))
    if other != str(study.path):
        log.warning("This replaces a plan made from %s. If that is another farm, give each study its own name.", other)
    about: dict[str, object] = {
        "inputs": version,
        "code": code_version(),
        "study_file": str(study.path),
        "changes": study.changes,
        "revision": made.issued.revision,
        "is_real": is_real(lake, day) or not when.is_past,
    }
    inputs = {f"{name}.parquet": lake.encode(frame, version, entries[name]) for name, frame in known.items()}
    inputs["study.json"] = json.dumps(settings, indent=1).encode()
    files = {f"{name}.parquet": lake.encode(frame, version) for name, frame in plan.items()}
    trial_column = {"trial": pl.lit(study.trial_note)} if study.trial_note else {}
    files |= {f"{name}.csv": excel_csv(plan[name].with_columns(**trial_column)) for name in _AS_CSV}
    files |= {
        "timetable.ics": calendar_file(study, day, plan["timetable"], old_calendar, datetime.now(UTC)),
        "briefing.html": briefing(study, day, plan).encode(),
        "plan.json": json.dumps(about, indent=1).encode(),
        PLAN_FILE: sealed(made.issued),
        RECORD_FILE: sealed(made.record, without=["plans"]),
    }
    if study.changes is None:
        files |= _revision_files(folder, made.issued.revision, files)
    lake.write({folder / "inputs" / version / name: data for name, data in inputs.items()})
    within_study = folder.path.removeprefix(lake.folder.path).lstrip("/")
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files.items():
            archive.writestr(f"{within_study}/{name}", data)
    lake.write({lake.folder / "pending" / f"{folder.parent.name}-{folder.name}.zip": buffer.getvalue()})
    finish_pending(lake)


def _revision_files(folder: UPath, revision: int, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The files to add under `revisions/`, by their paths within the day's folder.

    A plan of an earlier release has no such folder yet, and becomes revision 1.
    """
    kept: dict[str, bytes] = {}
    numbers = revision_numbers(folder)
    names = names_in(folder)
    if "plan.json" in names and not numbers and "revision" not in read_json(folder / "plan.json"):
        own = (name for name in names if "." in name[1:] and not name.startswith("."))
        kept = {f"revisions/1/{name}": bytes_if_any(folder / name) or b"" for name in own}
    if revision not in numbers and not (kept and revision == 1):
        kept |= {f"revisions/{revision}/{name}": data for name, data in files.items()}
    return kept


def revision_numbers(folder: UPath) -> list[int]:
    """The revisions that are stored in a day's folder, the oldest first."""
    return sorted(int(name) for name in names_in(folder / "revisions") if name.isdecimal())


def planned_days(lake: Lake) -> list[date]:
    """The days that have a folder among the real plans, the earliest first."""
    days = []
    for name in names_in(lake.folder / "plans"):
        with contextlib.suppress(ValueError):
            days.append(date.fromisoformat(name))
    return sorted(days)


def is_real(lake: Lake, day: date) -> bool:
    """Whether the day has a plan that was made before the day was over, so that people may have sailed on it."""
    path = lake.plan(day) / "plan.json"
    written = written_at(path)
    if written is None:
        return False
    made_in_time = written < first_hour_of(day + timedelta(1), lake.study.farm.zone)
    return bool(read_json(path).get("is_real", made_in_time))  # earlier releases did not say


def finish_pending(lake: Lake) -> None:
    """Puts in place the files of every plan of this study that still waits in an archive."""
    finish_pending_in(lake.folder)


def finish_pending_in(folder: UPath) -> None:
    """As `finish_pending`, given only a study's folder."""
    for path in matching(folder / "pending", "*.zip"):
        applied = None
        # Another process may finish it meanwhile, or replace it.
        while (data := bytes_if_any(path)) and data != applied:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                names = [name for name in archive.namelist() if ".." not in name and not name.startswith("/")]
                write_together({folder / name: archive.read(name) for name in names})
            applied = data
        if data is not None:
            remove(path)


def read_plan(lake: Lake, day: date) -> PlanTables:
    """The tables of the day's stored plan. Those that an earlier release did not store are empty."""
    finish_pending(lake)
    paths = {schema.name: lake.plan(day) / f"{schema.name}.parquet" for schema in PLAN_TABLES}
    absent = {schema.name: schema.from_rows([]) for schema in LATER_TABLES if not is_stored(paths[schema.name])}
    return absent | {name: read_table(path) for name, path in paths.items() if name not in absent}


def trial_differences(lake: Lake, day: date, trial: PlanTables) -> list[str]:
    """Lines of text that say how a trial differs from the day's real plan."""
    folder = lake.without_trial.plan(day)
    names = ("timetable", "vessel_days", "plan_summary")
    stored = {name: try_read(folder / f"{name}.parquet") for name in names}
    real = {name: frame for name, frame in stored.items() if frame is not None}
    if len(real) < len(names):
        return [f"No plan is stored for {day} to hold this trial against. Plan the day as the study stands."]
    before, after = (lake.study.money(each["plan_summary"]["expected_cost_usd"][0]) for each in (real, trial))
    if "heavy_cost_usd" not in real["plan_summary"].columns:
        before += " by an earlier release's method, which does not compare"
    found = changes_between(gist_of(real, lake.study.crews), gist_of(trial, lake.study.crews))
    if not found:
        found = ["the same timetable and vessel days"]
    return [
        "\nAgainst the day's plan, which stays as it is:",
        f"- expected cost {after}, was {before}",
        *(f"- {each}" for each in found),
        *_other_inputs(lake, day),
    ]


def _other_inputs(lake: Lake, day: date) -> list[str]:
    """A line that names the inputs in which the trial differs from the day's plan, or no line if none does."""

    def differs(name: str) -> bool:
        then = issued(lake, name, day)
        if then is None:
            return False
        now = read_table(lake.daily_input(name, day))
        # A trial with a limit on another column reads that column too, from the same file.
        in_both = [column for column in then.columns if column in now.columns]
        return not then.select(in_both).equals(now.select(in_both))

    if names := ", ".join(name.replace("_", " ") for name in ("work_orders", "forecast", "prices") if differs(name)):
        return [f"The day's plan had other inputs ({names}), which may explain some of this."]
    return []


def last_planned(lake: Lake, day: date) -> datetime | None:
    """When the day was last planned, whether or not that changed its plan. None if it has no readable timetable."""
    finish_pending(lake)
    path = lake.plan(day) / "timetable.parquet"
    if try_read(path) is None:
        return None
    return written_at(path)


def issued_path(lake: Lake, name: str, day: date) -> UPath | None:
    """The path of an input as it was stored with the day's last good plan.

    None if the day has no plan, or an earlier release made it and did not store that input.
    """
    folder = lake.without_trial.plan(day)
    version = read_json(folder / "plan.json").get("inputs")
    path = folder / "inputs" / str(version) / f"{name}.parquet"
    return path if version and (name not in LATER_INPUTS or path.name in names_in(path.parent)) else None


def issued(lake: Lake, name: str, day: date) -> pl.DataFrame | None:
    """The input as it was stored with the day's plan, or None if it is absent or damaged.

    A later plan only learns from it.
    """
    path = issued_path(lake, name, day)
    return try_read(path) if path else None
