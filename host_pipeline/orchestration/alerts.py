"""Sends each alert once. The lake may be what has failed, so no alert depends on it."""

import hashlib
import json
import logging
import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from host_pipeline.orchestration.lake.store import Lake, read_json
from host_pipeline.orchestration.recipients import ALERT, NOTIFY, recipients
from host_pipeline.sources.providers.http import FetchError
from host_pipeline.study.settings import Study
from host_pipeline.time_limit import within

log = logging.getLogger(__name__)

LAKE_WAIT_S = 20  # a sensor's tick may take a minute
_CLOCK = re.compile(r"\d\d:\d\d(:\d\d)?|[\d.]+ (s|h|hours)\b")  # times and ages differ between tries of one failure
Told = dict[str, list[str]]  # by recipient: the causes, as hashes


class DeliveryError(FetchError):
    """A service did not take a message."""


@dataclass(frozen=True)
class Memory:
    """Of who has been told what about a day."""

    recall: Callable[[date], Told]
    keep: Callable[[date, Told], None]


def memory_in_lake(lake: Lake) -> Memory:
    """For the command, which has nothing else. If the lake fails, the alert may be sent again."""

    def recall(day: date) -> Told:
        return _if_possible(lambda: read_json(lake.folder / "sent" / f"{day}.alerts.json")) or {}

    def keep(day: date, told: Told) -> None:
        _if_possible(lambda: lake.write({lake.folder / "sent" / f"{day}.alerts.json": json.dumps(told).encode()}))

    return Memory(recall, keep)


def _if_possible(work: Callable[[], Any]) -> Any:
    try:
        return within(LAKE_WAIT_S, work)
    except Exception as error:  # each file system raises its own kinds
        log.warning("The lake cannot keep track of alerts (%s), so one may be sent again.", error or "no answer")
        return None


def alert(study: Study, memory: Memory, day: date, headline: str, cause: str, only_if_first: bool = False) -> None:
    """Once for each cause on a day."""
    told, key = memory.recall(day), hashlib.sha256(_CLOCK.sub("", cause).encode()).hexdigest()[:16]
    failed = []
    for recipient in recipients(ALERT, NOTIFY):
        if key in (causes := told.get(who := recipient.key(study.name), [])) or (causes and only_if_first):
            continue
        if recipient.send(f"{study.name}: {headline} for {day:%a} {day}", cause, is_alert=True):
            told[who] = [*causes, key]
            memory.keep(day, told)
        else:
            failed.append(recipient.at_fault)
    if failed:
        raise DeliveryError(f"An alert was not delivered to {', '.join(failed)}. Check that address and its service.")
