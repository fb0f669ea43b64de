"""From a location in the study file (path, folder, archive or URL) to the files that it holds."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path, PurePosixPath
from typing import TypeVar

from host_pipeline import account
from host_pipeline.errors import Faults, InputError
from host_pipeline.files import MAX_FILE_BYTES, File, read_file, refuse_large
from host_pipeline.sources.providers.authors import authors_file
from host_pipeline.sources.providers.downloads import Downloads, Parsed
from host_pipeline.sources.providers.http import Request
from host_pipeline.sources.tabular.table import OtherTableError
from host_pipeline.study.fields import AUTHORS_PREFIX, is_url, shown

Item = TypeVar("Item")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_SUFFIXES = {*_WORKBOOK_SUFFIXES, ".csv", ".tsv", ".txt", ".json", ".parquet", ".pqt", ".nc", ".nc4", ".zip", ".gz"}


def read_each(
    locations: Sequence[str], parse: Callable[[File], Parsed], downloads: Downloads, section: str, version: str = ""
) -> list[Parsed]:
    """The results of `parse` for every file at the locations. A download that it refuses is not kept."""

    def parse_all(file: File) -> list[Parsed]:
        return those_that_fit(_unpacked(file), parse)

    parsed = []
    faults = Faults()
    for location in locations:
        remedy = f"Correct the location in [{section}]; paths are relative to the study file."
        with faults:
            if location.startswith(AUTHORS_PREFIX):
                found = parse_all(authors_file(location.removeprefix(AUTHORS_PREFIX), downloads))
            elif is_url(location):
                anew = "" if downloads.outages is None else downloads.now.isoformat()
                found = downloads.fetch(Request(location, remedy=remedy), parse_all, version or anew)
            else:
                files = map(partial(read_file, remedy=remedy), local_paths(location))
                found = [each for members in those_that_fit(files, parse_all) for each in members]
            if not found:
                raise InputError(f"{shown(location)}: holds no CSV, Excel, Parquet, JSON or NetCDF file. {remedy}")
            parsed += found
    faults.raise_any()
    return parsed


def those_that_fit(items: Iterable[Item], parse: Callable[[Item], Parsed]) -> list[Parsed]:
    """The results of `parse` for a folder's files, or a file's tables.

    An item about something else raises `OtherTableError`, and is passed over unless all are.
    """
    parsed = []
    others = []
    faults = Faults()
    for item in items:
        with faults:
            try:
                parsed.append(parse(item))
            except OtherTableError as other:
                others.append(other)
    faults.raise_any()
    if others and not parsed:
        raise others[0]
    for each in others:
        account.caution(f"Passed over: {str(each).splitlines()[0].split('. ')[0]}.")
    return parsed


def local_paths(location: str) -> list[Path]:
    """The file at a location or, for a folder, the data files at any depth within it."""
    path = Path(location)
    if not path.is_dir():
        return [path]
    return sorted(each for each in path.rglob("*") if each.is_file() and _is_data(each.relative_to(path).as_posix()))


def _is_data(name: str) -> bool:
    path = PurePosixPath(name.lower())
    hidden = any(part.startswith((".", "~$", "__macosx", "readme", "licen")) for part in path.parts)
    return path.suffix in _SUFFIXES and not hidden


def _unpacked(file: File) -> list[File]:
    """The data files in a gzip or zip archive, or the file itself if it is no archive."""
    try:
        if file.data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(file.data)).read(MAX_FILE_BYTES + 1)
            refuse_large(file.name, len(data))
            return [File(file.name, data)]
        if not file.data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return [file]
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            refuse_large(f"{file.name}, unpacked", sum(member.file_size for member in archive.infolist()))
            names = sorted(archive.namelist())
            if {"[Content_Types].xml", "mimetype"} & set(names):  # a workbook is a zip too
                return [file]
            return [File(f"{file.name}/{name}", archive.read(name)) for name in names if _is_data(name)]
    except (
        zipfile.BadZipFile,
        OSError,
        EOFError,
        zlib.error,
        RuntimeError,
        NotImplementedError,
        ValueError,
        lzma.LZMAError,
    ) as error:
        remedy = "Download or save it again, without a password."
        raise InputError(f"{file.name}: cannot be unpacked ({error}). {remedy}") from error
