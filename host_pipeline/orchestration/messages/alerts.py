"""Sends each alert once. The lake may be what has failed, so no alert depends on it."""

import hashlib
import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from upath import UPath

from host_pipeline.errors import StorageError
from host_pipeline.orchestration.lake.store import Lake, read_json
from host_pipeline.orchestration.messages.recipients import ALERT, NOTIFY, recipients
from host_pipeline.sources.providers.http import FetchError
from host_pipeline.study.settings import Study
from host_pipeline.time_limit import within

log = logging.getLogger(__name__)

LAKE_WAIT_S = 20  # a sensor's tick may take a minute
Told = dict[str, list[str]]  # by recipient: the causes, as hashes


class DeliveryError(FetchError):
    """A service did not take a message."""


@dataclass(frozen=True)
class Alert:
    day: date
    headline: str
    text: str
    cause: str | None = None  # by which a repeat is known, if not by the text


@dataclass(frozen=True)
class Memory:
    """A way to read and to store who has had which alerts about a day."""

    recall: Callable[[date], Told]
    keep: Callable[[date, Told], None]


def memory_in_lake(lake: Lake) -> Memory:
    """A memory of alerts in the lake, for callers without a daemon. If the lake fails, an alert may be sent again."""
    notes = SentNotes(lake)

    def path(day: date) -> UPath:
        return lake.folder / "sent" / f"{day}.alerts.json"

    return Memory(lambda day: notes.read(path(day)), lambda day, told: notes.write(path(day), told))


@dataclass
class SentNotes:
    """The lake's notes of what was sent. Once it has failed, it is not asked again: recipients are waiting."""

    lake: Lake
    has_failed: bool = False

    def read(self, path: UPath) -> dict[str, Any]:
        return self._if_possible(lambda: read_json(path)) or {}

    def write(self, path: UPath, notes: Mapping[str, object]) -> None:
        data = json.dumps(notes, indent=1).encode()
        self._if_possible(lambda: self.lake.write({path: data}))

    def _if_possible(self, work: Callable[[], Any]) -> Any:
        try:
            return None if self.has_failed else within(LAKE_WAIT_S, work)
        except (StorageError, TimeoutError) as error:
            self.has_failed = True
            log.warning("The lake cannot keep track of messages, so one may be sent again. %s", error)
            return None


def send_alert(study: Study, memory: Memory, alert: Alert, only_if_first: bool = False) -> None:
    """Sends an alert to each recipient who has not had one for that cause and day.

    With `only_if_first`, whoever has had any alert for that day is passed over. Raises `DeliveryError` if any recipient
    could not be reached.
    """
    day = alert.day
    told = memory.recall(day)
    failed = []
    key = hashlib.sha256((alert.cause or alert.text).encode()).hexdigest()[:16]
    for recipient in recipients(ALERT, NOTIFY):
        who = recipient.key(study.name)
        causes = told.get(who, [])
        if key in causes or (causes and only_if_first):
            continue
        delivered = recipient.send(f"{study.name}: {alert.headline} for {day:%a} {day}", alert.text, is_alert=True)
        if delivered:
            told[who] = [*causes, key]
            memory.keep(day, told)
        else:
            failed.append(recipient.at_fault)
    if failed:
        raise DeliveryError(f"An alert was not delivered to {', '.join(failed)}. Check that address and its service.")
