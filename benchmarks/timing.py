"""Stopwatches for a function and for the whole command."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeVar

Result = TypeVar("Result")
_SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(_SCRATCH.name)
_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024)"
)


class Usage(NamedTuple):
    seconds: float
    mb: float  # the peak of the largest process


def timed(work: Callable[..., Result], *arguments: object) -> tuple[Result, float]:
    began = time.perf_counter()
    return work(*arguments), time.perf_counter() - began


def command(*arguments: object) -> Usage:
    """Into an empty lake."""
    with tempfile.TemporaryDirectory() as lake:
        product = [sys.executable, "-m", "host_pipeline", *map(str, arguments), "--lake", lake]
        output, seconds = timed(subprocess.check_output, [sys.executable, "-c", _MEASURE, *product])
    return Usage(seconds, float(output))


def checkout_of(release: str) -> Path:
    """From git. Python that is started in it runs that release."""
    (folder := FOLDER / release).mkdir(exist_ok=True)
    archive = subprocess.check_output(["git", "archive", release, "host_pipeline"])
    subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
    return folder
