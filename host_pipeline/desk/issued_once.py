"""Remembers what the desk has issued, so that Back or a double click enters nothing twice."""

import hashlib
import json
import secrets
from dataclasses import dataclass
from datetime import date

from host_pipeline.desk.form import Fields
from host_pipeline.orchestration.lake.store import Lake, read_json

MARK = "once"  # a hidden field. It tells one filling of a form from another with the same words
MOST_REMEMBERED = 1000
_OF_THE_PREVIEW = ("stamp", "at")


@dataclass(frozen=True)
class Issued:
    """The day and the revision that a change was issued as."""

    day: date
    revision: int | None  # None if the change went only in the log


def marked(fields: Fields) -> Fields:
    """The fields with a new random MARK, unless they have one already."""
    return {MARK: secrets.token_hex(8), **fields}


def already_issued(lake: Lake, fields: Fields) -> Issued | None:
    """What that filling of a form was issued as, or None if it has not been."""
    found = read_json(lake.issued_changes).get(_key(fields)) if MARK in fields else None
    return Issued(date.fromisoformat(found["day"]), found["revision"]) if found else None


def note_as_issued(lake: Lake, fields: Fields, issued: Issued) -> None:
    """Notes the form in the lake, where it outlasts a restart. The caller is the sole writer."""
    newest = dict(list(read_json(lake.issued_changes).items())[1 - MOST_REMEMBERED :])
    newest[_key(fields)] = {"day": str(issued.day), "revision": issued.revision}
    lake.write({lake.issued_changes: json.dumps(newest).encode()})


def _key(fields: Fields) -> str:
    typed = sorted(each for each in fields.items() if each[0] not in _OF_THE_PREVIEW)
    return hashlib.sha256(json.dumps(typed).encode()).hexdigest()
