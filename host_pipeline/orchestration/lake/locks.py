"""Lets one process at a time revise a study's plans or add to its log."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from host_pipeline.errors import PipelineError
from host_pipeline.orchestration.lake.store import Lake
from host_pipeline.storage import is_on_disk

LONGEST_WAIT_S = 600


@contextlib.contextmanager
def sole_writer(lake: Lake) -> Iterator[None]:
    """Holds the study's lock for the block, after waiting for it up to `LONGEST_WAIT_S`.

    The system frees the lock when its process dies. An object store has no locks, so there it holds on one machine
    only.
    """
    if is_on_disk(lake.root):
        path = Path(lake.folder.path, ".lock")
    else:
        path = Path(tempfile.gettempdir(), f"host-{hashlib.sha256(str(lake.folder).encode()).hexdigest()[:16]}.lock")
    with contextlib.ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(filelock.FileLock(path, timeout=LONGEST_WAIT_S))
        except filelock.Timeout as error:
            raise PipelineError(f"{path}: another plan has held this for too long. End it, and try again.") from error
        except OSError as error:
            raise PipelineError(f"{path}: cannot be written ({error.strerror}). Check the permissions.") from error
        yield
