"""Fetches each response once, and keeps it until a newer one replaces it or nothing needs it."""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, fields
from datetime import UTC, datetime, timedelta
from typing import Any, TypeVar
from urllib.parse import urlsplit

from upath import UPath

from host_pipeline import account
from host_pipeline.errors import PipelineError
from host_pipeline.files import File
from host_pipeline.sources.providers.http import Client, FetchError, RefusedError, RejectedError, Request
from host_pipeline.storage import bytes_if_any, matching, names_in, remove, write_together
from host_pipeline.study.fields import shown

Parsed = TypeVar("Parsed")
UNUSED_DAYS = 14


@dataclass(frozen=True)
class Endpoints:
    """The address of each provider. Only the environment can move one, so nothing else can redirect a key."""

    pjm: str = "https://api.pjm.com"
    open_meteo: str = "https://{service}.open-meteo.com"
    ndbc: str = "https://www.ndbc.noaa.gov"
    authors: str = "https://raw.githubusercontent.com/petros-pap"


def endpoints_from_environment() -> Endpoints:
    names = [entry.name for entry in fields(Endpoints)]
    return Endpoints(**{name: url for name in names if (url := os.environ.get(f"HOST_{name.upper()}_URL"))})


@dataclass(frozen=True)
class Downloads:
    """The way to the providers for one run: the HTTP client, and the folder that keeps their responses."""

    folder: UPath | None = None  # None keeps nothing
    client: Client = field(default_factory=Client)
    endpoints: Endpoints = field(default_factory=endpoints_from_environment)
    now: datetime = field(default_factory=lambda: datetime.now(UTC))
    needed_by: str | None = None  # the folder of a backtest, within the lake
    # For what a daily plan can do without: the failures so far, by service. Users' URLs are then always asked anew.
    outages: dict[str, PipelineError] | None = None
    writes: bool = True  # otherwise it uses what the folder has, and adds nothing

    @property
    def this_hour(self) -> str:
        """The present hour as text, which serves as the version of a response that is still changing."""
        return f"{self.now:%Y-%m-%dT%H}"

    def has(self, request: Request, version: str | None = None) -> bool:
        """Whether a response to the request is kept: in that version or, with None, in any."""
        record = self._record(_key(request))
        return bool(record) and version in (None, record.get("version", ""))

    def fetch(
        self,
        request: Request,
        parse: Callable[[File], Parsed],
        version: str = "",
        share: Callable[[File], float] = bool,
    ) -> Parsed:
        """The parsed response to a request: the one that is kept in that version, or else a new one.

        A response is kept only if `parse` accepts it. `share` says how much it has of what was asked for.

        One that lacks some is asked for again in a later hour, and one that lacks most replaces no better one.
        """
        key = _key(request)
        name = shown(request.url)
        record = self._record(key)
        kept = self._body(key, record)
        is_current = record.get("version", "") == version
        just_asked = record.get("fetched", "")[:13] == self.this_hour
        if kept is not None and is_current and (just_asked or share(File(name, kept)) >= 1):
            self._note_use(key, record)
            return parse(File(name, kept))
        try:
            data = self._get(request)
            parsed = parse(File(name, data))
            if kept is not None and share(File(name, data)) < share(File(name, kept)) / 2:
                raise FetchError(f"{name}: the answer lacks most of the values that it had before. Try again later.")
        except PipelineError as error:
            if self.outages is None or kept is None:
                raise
            self.outages.setdefault(_service(request), error)
            self._note_use(key, record)
            return parse(File(name, kept))
        if self.folder is not None:
            record |= {"url": name, "parameters": dict(request.parameters), "fetched": self.now.isoformat()}
            record |= {"version": version, "sha256": hashlib.sha256(data).hexdigest()}
            self._note_use(key, record, data)
        return parsed

    @contextlib.contextmanager
    def dispensable(self) -> Iterator[None]:
        """A context for fetching one part of a history.

        In a daily plan, a failure is noted as an outage, and the plan goes on with the other parts.
        """
        try:
            yield
        except (FetchError, RejectedError) as error:
            if self.outages is None:
                raise
            if error not in self.outages.values():
                self.outages[str(error)] = error

    def _get(self, request: Request) -> bytes:
        """The provider's answer. In a daily plan, a service that is down is not asked again for each part."""
        if self.outages is not None:
            earlier_failure = self.outages.get(_service(request))
            if isinstance(earlier_failure, FetchError | RefusedError):
                raise earlier_failure
        try:
            return self.client.get(request)
        except (FetchError, RefusedError) as error:
            if self.outages is not None:
                self.outages[_service(request)] = error
            raise

    def _record(self, key: str) -> dict[str, Any]:
        """What is noted of a kept response, such as its version and checksum. It is empty if none is kept."""
        return {} if self.folder is None else _read_record(self.folder / f"{key}.json")

    def _body(self, key: str, record: dict[str, Any]) -> bytes | None:
        """The kept response, or None if it is absent or damaged."""
        if self.folder is None or not record:
            return None
        data = bytes_if_any(self.folder / f"{key}.body")
        if data is not None and hashlib.sha256(data).hexdigest() == record.get("sha256"):
            return data
        account.caution(f"{self.folder / f'{key}.body'} is damaged. Fetching it again.")
        return None

    def _note_use(self, key: str, record: dict[str, Any], data: bytes | None = None) -> None:
        """Writes down that the response was used today and what needs it, and stores any new `data`."""
        needed_by = sorted({*record.get("needed_by", []), *filter(None, [self.needed_by])})
        noted = record | {"used": str(self.now.date()), "needed_by": needed_by}
        if self.folder is not None and self.writes and (data is not None or noted != record):
            files = {} if data is None else {self.folder / f"{key}.body": data}
            write_together(files | {self.folder / f"{key}.json": json.dumps(noted, indent=1).encode()})


def prune(folder: UPath, now: datetime) -> None:
    """Deletes the responses that no stored backtest needs, and that no daily plan has used lately."""
    oldest = str((now - timedelta(UNUSED_DAYS)).date())
    for path in matching(folder, "*.json"):
        record = _read_record(path)
        if "used" in record:
            backtests = (folder.parent / each for each in record["needed_by"])
            needed = any(each.name in names_in(each.parent) for each in backtests)
        else:  # it does not say what needs it, so only an outdated version goes
            needed = path.stem == _key(Request(record.get("url", ""), record.get("parameters", {})))
        if not needed and record.get("used", record.get("fetched", "")) < oldest:
            remove(path.with_suffix(".body"))
            remove(path)


def _read_record(path: UPath) -> dict[str, Any]:
    try:
        return dict(json.loads(bytes_if_any(path) or b""))
    except (ValueError, TypeError):
        return {}


def _service(request: Request) -> str:
    return urlsplit(request.url)._replace(query="").geturl()


def _key(request: Request) -> str:
    """The stem of the files that keep a request's response. The `moving` parameter plays no part in it."""
    parameters = sorted(each for each in request.parameters.items() if each[0] != request.moving)
    return hashlib.sha256(json.dumps([request.url, parameters, ""]).encode()).hexdigest()[:32]
