"""Hashes of what a result was made from."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from host_pipeline.files import MAX_FILE_BYTES
from host_pipeline.sources.locations import local_paths
from host_pipeline.sources.providers.authors import local_copy
from host_pipeline.study.fields import AUTHORS_PREFIX, is_url, shown
from host_pipeline.study.settings import Study

_PACKAGE = Path(__file__).parents[2]


@cache
def code_version() -> str:
    """The release, and a hash of the source, which also changes between releases."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))))
    return f"{metadata.version('host-pipeline')}+{digest.hexdigest()[:8]}"


def settings_of(study: Study) -> Any:
    """The study's settings as JSON values that may be stored: without the passwords or tokens in URLs."""

    def cleaned(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: cleaned(each) for key, each in value.items()}
        if isinstance(value, list):
            return [cleaned(each) for each in value]
        return shown(value) if isinstance(value, str) else value

    return cleaned(study.model_dump(mode="json"))


def fingerprint(study: Study) -> str:
    """The hash that names a backtest's folder.

    It changes with the settings, the bytes of local inputs, and the code. What only daily plans use plays no part.
    """
    daily = {"operations", "recent_weather"}
    # The settings count twice, since a key that is left out can mean something other than its default written out.
    given = [study.model_dump(mode="json", exclude=daily, exclude_unset=unset) for unset in (False, True)]
    curves = study.power_curve
    forecast = study.backtest_forecast
    locations = [*study.weather.file, *study.prices.file, *filter(None, [curves.file]), *curves.files.values()]
    if export := study.replayed_file:
        given.append(export.model_dump(mode="json"))
        locations.append(export.work_orders or "")
    contents = files_hash(locations + (forecast.file if forecast else []))
    return hashlib.sha256(json.dumps([given, contents, code_version()], sort_keys=True).encode()).hexdigest()[:16]


def files_hash(locations: Iterable[str]) -> str:
    """A hash of the names and contents of the local files at those locations. URLs are passed over."""
    digest = hashlib.sha256()
    for location in dict.fromkeys(locations):
        if location.startswith(AUTHORS_PREFIX):
            copy = local_copy(location.removeprefix(AUTHORS_PREFIX))
            paths = [copy] if copy else []
        else:
            paths = [] if is_url(location) else local_paths(location)
        for path in paths:
            digest.update(path.name.encode(errors="replace") + _file_hash(path))
    return digest.hexdigest()


def _file_hash(path: Path) -> bytes:
    """A hash of the file's contents, or no bytes if it is absent, unreadable or too large.

    The file's reader explains those faults, so they are none here.
    """
    try:
        if not path.is_file() or path.stat().st_size > MAX_FILE_BYTES:
            return b""
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return b""
