"""Every read, listing and write of a lake, on disk or on S3. Whatever fails in them becomes a `StorageError`.

Nothing else should call a lake path's own methods: `exists`, `glob` and `unlink` take a failing store for an empty one,
and botocore's errors are no `OSError`.
"""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from pathlib import Path

from upath import UPath

from host_pipeline.errors import StorageError
from host_pipeline.unlogged import unlogged

_ABSENT = FileNotFoundError, NotADirectoryError


def path_at(location: str) -> UPath:
    """The path for a folder or URL. Other processes write to a lake too, so no listing of it is remembered."""
    if "://" in location:
        return UPath(location, use_listings_cache=False)
    return UPath(Path(location).expanduser().resolve())


def is_on_disk(path: UPath | Path) -> bool:
    """Whether the path is on a local file system, and not in an object store."""
    return getattr(path, "protocol", "") in ("", "file", "local")


@contextlib.contextmanager
def _reaching(path: UPath, to_be: str = "read") -> Iterator[None]:
    """Turns any failure within the block into a `StorageError`, and keeps secrets out of the log meanwhile."""
    try:
        with unlogged():
            yield
    except Exception as error:  # each file system raises its own kinds
        said = getattr(error, "strerror", None) or str(error) or "no answer"
        check = "the free space" if is_on_disk(path) else "the connection"
        raise StorageError(
            f"{path}: cannot be {to_be} ({said}). Check {check} and the permissions, and try again; "
            "earlier results are intact.",
            cause=f"storage: {type(error).__name__} {getattr(error, 'errno', '')}",
        ) from error


def bytes_if_any(path: UPath) -> bytes | None:
    """The file's contents, or None if there is no such file."""
    with _reaching(path), contextlib.suppress(*_ABSENT):
        # An object that is opened, and not fetched at once, fails if another process replaces it meanwhile.
        return path.read_bytes() if is_on_disk(path) else bytes(path.fs.cat_file(path.path))
    return None


def written_at(path: UPath) -> datetime | None:
    """When the file was last written, or None if there is no such file."""
    with _reaching(path), contextlib.suppress(*_ABSENT):
        return datetime.fromtimestamp(path.stat().st_mtime, UTC)
    return None


def is_stored(path: UPath) -> bool:
    return written_at(path) is not None


def names_in(folder: UPath) -> list[str]:
    """The sorted names of the files and folders in a folder. The list is empty if there is no such folder."""
    with _reaching(folder), contextlib.suppress(*_ABSENT):
        listed = {name.rstrip("/") for name in folder.fs.ls(folder.path, detail=False)}
        # A file lists itself, and so does a folder that was made in S3's console.
        return sorted(name.rsplit("/", 1)[-1] for name in listed - {folder.path.rstrip("/")})
    return []


def matching(folder: UPath, pattern: str) -> list[UPath]:
    """The paths below a folder that match a pattern. The pattern is that of `glob`, without `**`."""
    found = [folder]
    for part in pattern.split("/"):
        found = [each / name for each in found for name in names_in(each) if fnmatchcase(name, part)]
    return found


def remove(path: UPath) -> None:
    """Removes a file, if it is there."""
    with _reaching(path, "removed"), contextlib.suppress(*_ABSENT):
        path.fs.rm_file(path.path)


def write_together(files: Mapping[UPath, bytes]) -> None:
    """Writes several files so that a reader sees each one old or new, and never in part.

    On a disk, no file is replaced until all have been written.
    """
    staged: dict[UPath, Path] = {}
    try:
        for path, data in files.items():
            with _reaching(path, "written"):
                if is_on_disk(path):
                    staged[path] = Path(path.parent.path, f".{uuid.uuid4().hex}.tmp")
                    _stage(data, staged[path], Path(path.path))
                else:
                    path.write_bytes(data)  # an object store shows an object only once it is complete
        for path, beside in staged.items():
            with _reaching(path, "written"):
                beside.replace(path.path)
    except StorageError:
        for beside in staged.values():
            with contextlib.suppress(OSError):
                beside.unlink()
        raise


def _stage(data: bytes, beside: Path, path: Path) -> None:
    """Writes the data to the temporary file `beside`, which is to replace `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with beside.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    # People may write to the file that this replaces, as to a log, so its permissions and group are kept.
    with contextlib.suppress(OSError, AttributeError):
        shutil.copymode(path, beside)
        shutil.chown(beside, group=path.stat().st_gid)
