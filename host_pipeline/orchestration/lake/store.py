"""The lake: where each table lies, and how it is written and read. A local folder or an S3 URL."""

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl
import pyarrow
from upath import UPath

from host_pipeline.account import AccountLine
from host_pipeline.errors import InputError, PipelineError, StorageError
from host_pipeline.orchestration.lake.parquet import from_parquet, metadata_of, pieces_of, to_parquet
from host_pipeline.orchestration.lake.provenance import code_version, fingerprint, settings_of
from host_pipeline.sources.providers.downloads import Downloads
from host_pipeline.sources.providers.http import Client
from host_pipeline.storage import bytes_if_any, is_on_disk, is_stored, matching, path_at, remove, write_together
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.backtests import TURBINE_STATES
from host_pipeline.study.tables.schema import LakeTable, Pieces

FORMAT = 1
SOURCE_TABLES = ("buoy_weather", "prices", "power_curves", "power_records", "forecast", "order_history")
_KEPT_KINDS: tuple[Literal["assumption", "caution"], ...] = ("assumption", "caution")


class UnreadableTableError(PipelineError):
    """A table is absent or damaged."""


def open_lake(location: str, study: Study) -> "Lake":
    return Lake(open_root(location), study)


def root_at(location: str) -> UPath:
    """The path of the lake at a folder or URL. The lake is not reached for, so it may be down."""
    try:
        return path_at(location)
    except (ImportError, ValueError, OSError, RuntimeError) as error:
        raise _cannot_be_opened(location, error) from error


def _cannot_be_opened(location: str, error: BaseException) -> InputError:
    if isinstance(error, ImportError):
        return InputError(f"{location}: S3 support is not installed. Install host-pipeline[s3].")
    return InputError(f"{location}: cannot be opened as a lake ({error}). Check the address and credentials.")


def open_root(location: str) -> UPath:
    """The path of the lake at a folder or URL, once `checked_root` has accepted it."""
    return checked_root(root_at(location))


def checked_root(root: UPath) -> UPath:
    """Returns the root, but refuses a lake that cannot be reached or is of a newer format. It writes nothing."""
    marker = root / "lake.json"
    if is_on_disk(root) and any(map(os.path.isfile, [Path(root.path), *Path(root.path).parents])):
        raise InputError(f"{root}: a file, not a folder. Choose another lake.")
    try:
        text = bytes_if_any(marker)
    except StorageError as error:
        refusal = _cannot_be_opened(str(root), error.__cause__ or error)
        if isinstance(error.__cause__, ImportError | PermissionError | ValueError):
            raise refusal from error
        raise StorageError(str(refusal), cause=error.cause) from error
    try:
        found = FORMAT if text is None else int(json.loads(text)["format"])
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f'{marker}: damaged. Restore it; this release writes {{"format": {FORMAT}}}.') from error
    if found > FORMAT:
        raise InputError(
            f"{marker}: the lake has format {found}, newer than this release's {FORMAT}. "
            "Upgrade host-pipeline, or use another lake. Nothing was changed."
        )
    return root


@dataclass(frozen=True)
class Lake:
    """One study's part of a lake."""

    root: UPath
    study: Study

    @property
    def downloads(self) -> UPath:
        """The folder for what is fetched from providers, which all studies share."""
        return self.root / "raw"

    @cached_property
    def folder(self) -> UPath:
        """The study's folder.

        A name that is not safe everywhere, or that could differ from another only in case, also gets its hash.
        """
        name = self.study.name
        safe = re.sub(r"[^a-z0-9_-]+", "-", name.lower()).strip("-")[:60]
        reserved = re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", safe)
        if safe == name and not reserved:
            return self.root / "studies" / safe
        name_hash = hashlib.sha256(name.encode()).hexdigest()[:8]
        return self.root / "studies" / f"{safe or 'study'}-{name_hash}"

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.study)

    @property
    def backtest(self) -> UPath:
        """The folder of the backtest under the present settings, inputs and code."""
        return self.folder / "backtest" / self.fingerprint

    @property
    def log(self) -> UPath:
        """The path of the log, for a study that names none of its own."""
        return self.folder / "log.csv"

    @property
    def issued_changes(self) -> UPath:
        """The path of the desk's list of the forms that it has issued."""
        return self.folder / "issued_changes.json"

    def plan(self, day: date | str) -> UPath:
        """The folder of a day's plan. That of a changed study is a trial, which has a folder of its own."""
        if self.study.changes is None:
            return self.folder / "plans" / str(day)
        settings_hash = hashlib.sha256(self.study.model_dump_json().encode()).hexdigest()[:16]
        return self.folder / "trials" / str(day) / settings_hash

    @property
    def without_trial(self) -> "Lake":
        """This lake with the study's mark of a trial taken off, so that its paths lead to the real plans."""
        return Lake(self.root, self.study.model_copy(update={"changes": None}))

    def backtest_downloads(self, client: Client) -> Downloads:
        """Downloads that are marked as needed by this backtest."""
        return Downloads(self.downloads, client, needed_by=self.backtest.path.removeprefix(self.root.path).lstrip("/"))

    def table(self, name: str, scenario: date | str | None = None) -> UPath:
        """The path of a backtest's table, or of one scenario's part of it."""
        return self.backtest / f"{name}.parquet" if scenario is None else self.backtest / name / f"{scenario}.parquet"

    def daily_input(self, name: str, day: date | str) -> UPath:
        """The path of an input as it was last fetched for a day. A trial has its own."""
        if self.study.changes is not None:
            return self.plan(day) / "daily" / f"{name}.parquet"
        return self.folder / "daily" / name / f"{day}.parquet"

    def encode(self, table: LakeTable, inputs_hash: str | None = None, entries: Sequence[AccountLine] = ()) -> bytes:
        """A table as Parquet, stamped with what it was made from and with the cautions and assumptions in `entries`."""
        stamp = {"format": FORMAT, "inputs": inputs_hash or self.fingerprint, "code": code_version()}
        for kind in _KEPT_KINDS:
            if texts := [each.text for each in entries if each.kind == kind]:
                stamp[f"{kind}s"] = texts
        pieces = (frame.to_arrow() for frame in (table.make() if isinstance(table, Pieces) else [table]))
        return to_parquet(next(pieces).replace_schema_metadata({"host_pipeline": json.dumps(stamp)}), pieces)

    def write(self, files: Mapping[UPath, LakeTable | bytes]) -> None:
        """Writes tables and other files together, after marking a new lake with its format."""
        marker = self.root / "lake.json"
        if not is_stored(marker):
            write_together({marker: json.dumps({"format": FORMAT}).encode()})
        write_together({path: data if isinstance(data, bytes) else self.encode(data) for path, data in files.items()})

    def write_source(self, name: str, frame: pl.DataFrame) -> None:
        """Stores one of a backtest's sources, with the study's settings beside it.

        A download can change while the study does not. What was derived from the old one is then removed first.
        """
        stored = try_read(self.table(name))
        old_record = read_json(self.backtest / "study.json")
        # A change that no backtest feels shares the study's own folder, which must not be labelled with that change.
        keeps_record = bool(old_record) and (self.study.changes or not old_record.get("changes"))
        if stored is not None and stored.equals(frame) and keeps_record:
            return
        if stored is not None and not stored.equals(frame):
            for path in (*matching(self.backtest, "*.*"), *matching(self.backtest, "*/*.*")):
                if path.stem not in SOURCE_TABLES:
                    remove(path)
        record = {
            "inputs": self.fingerprint,
            "code": code_version(),
            "changes": self.study.changes,
            "settings": settings_of(self.study),
        }
        self.write({self.table(name): frame, self.backtest / "study.json": json.dumps(record, indent=1).encode()})

    def whole_scenario(self, names: Sequence[str], scenario: date) -> tuple[dict[str, pl.DataFrame], int] | None:
        """A stored scenario's tables by name, and the number of rows of its turbine_states.

        That large table is only counted, and is not among the others. None if any table is absent or damaged.
        """
        try:
            path = self.table(TURBINE_STATES.name, scenario)
            with _readable(path):
                state_rows = sum(piece.num_rows for piece in pieces_of(read_bytes(path)))
            tables = {name: read_table(self.table(name, scenario)) for name in names if name != TURBINE_STATES.name}
            return tables, state_rows
        except UnreadableTableError:
            return None

    def read_scenarios(self, name: str, scenarios: Iterable[date | str]) -> pl.DataFrame:
        """One table, with the rows of all those scenarios."""
        return pl.concat([read_table(self.table(name, scenario)) for scenario in scenarios], rechunk=True)


def read_table(path: UPath) -> pl.DataFrame:
    """A stored table. Raises `UnreadableTableError` if it is absent or damaged."""
    with _readable(path):
        return pl.DataFrame(from_parquet(read_bytes(path)))


def read_bytes(path: UPath) -> bytes:
    if (data := bytes_if_any(path)) is None:
        remedy = "Materialize it first: a changed study or input starts afresh."
        raise UnreadableTableError(f"{path}: not in the lake. {remedy}")
    return data


@contextlib.contextmanager
def _readable(path: UPath) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, pyarrow.ArrowException, pl.exceptions.PolarsError) as error:
        raise UnreadableTableError(f"{path}: damaged. Run the whole job again, which replaces it.") from error


def read_entries(path: UPath) -> list[AccountLine]:
    """The assumptions and cautions from reading the input that a table holds."""
    with _readable(path):
        stamp = json.loads(metadata_of(read_bytes(path)).get(b"host_pipeline", "{}"))
    return [AccountLine(kind, text) for kind in _KEPT_KINDS for text in stamp.get(f"{kind}s", [])]


def read_json(path: UPath) -> dict[str, Any]:
    """A stored JSON object, or an empty one if the file is absent or damaged."""
    try:
        return dict(json.loads(bytes_if_any(path) or b""))
    except (ValueError, TypeError):
        return {}


def try_read(path: UPath) -> pl.DataFrame | None:
    """A stored table, or None if it is absent or damaged."""
    try:
        return read_table(path)
    except UnreadableTableError:
        return None
