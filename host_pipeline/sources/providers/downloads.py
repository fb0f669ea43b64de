"""Fetches each response once, and keeps it."""

import contextlib
import hashlib
import json
import logging
import os
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime
from typing import TypeVar

from upath import UPath

from host_pipeline.files import File, write_together
from host_pipeline.sources.providers.http import Client, Request
from host_pipeline.study.fields import shown

log = logging.getLogger(__name__)
Parsed = TypeVar("Parsed")


@dataclass(frozen=True)
class Endpoints:
    """Where each provider is. Only the environment can move one, so a study file cannot redirect a key."""

    pjm: str = "https://api.pjm.com"
    open_meteo: str = "https://{service}.open-meteo.com"
    ndbc: str = "https://www.ndbc.noaa.gov"
    authors: str = "https://raw.githubusercontent.com/petros-pap"


def endpoints_from_environment() -> Endpoints:
    names = [entry.name for entry in fields(Endpoints)]
    return Endpoints(**{name: url for name in names if (url := os.environ.get(f"HOST_{name.upper()}_URL"))})


@dataclass(frozen=True)
class Downloads:
    folder: UPath | None = None  # None keeps nothing
    client: Client = field(default_factory=Client)
    endpoints: Endpoints = field(default_factory=endpoints_from_environment)
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    @property
    def this_hour(self) -> str:
        """The version of a response that is still changing."""
        return f"{self.now:%Y-%m-%dT%H}"

    def has(self, request: Request, version: str = "") -> bool:
        return self.folder is not None and (self.folder / f"{_key(request, version)}.json").exists()

    def fetch(self, request: Request, parse: Callable[[File], Parsed], version: str = "") -> Parsed:
        """A response is kept only if `parse` accepts it. One with another `version` is fetched anew."""
        key, name = _key(request, version), shown(request.url)
        if (kept := self._kept(key)) is not None:
            return parse(File(name, kept))
        data = self.client.get(request)
        parsed = parse(File(name, data))
        if self.folder is not None:
            record = {
                "url": name,
                "parameters": dict(request.parameters),
                "fetched": self.now.isoformat(),
                "sha256": hashlib.sha256(data).hexdigest(),
            }
            text = json.dumps(record, indent=1).encode()
            write_together({self.folder / f"{key}.body": data, self.folder / f"{key}.json": text})
        return parsed

    def _kept(self, key: str) -> bytes | None:
        if self.folder is None or not (self.folder / f"{key}.json").exists():
            return None
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            data = (self.folder / f"{key}.body").read_bytes()
            if hashlib.sha256(data).hexdigest() == json.loads((self.folder / f"{key}.json").read_bytes())["sha256"]:
                return data
        log.warning("%s is damaged. Fetching it again.", self.folder / f"{key}.body")
        return None


def _key(request: Request, version: str) -> str:
    identity = json.dumps([request.url, sorted(request.parameters.items()), version])
    return hashlib.sha256(identity.encode()).hexdigest()[:32]
