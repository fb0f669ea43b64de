"""Remembers what the desk has issued, so that Back or a double click enters nothing twice."""

import secrets
from dataclasses import dataclass, field
from datetime import date

from host_pipeline.desk.form import Fields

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


@dataclass
class IssuedChanges:
    """The changes that the desk has issued since it started, by their form's fields.

    After a restart, a repeated change is shown again as a preview.
    """

    _by_fields: dict[frozenset[tuple[str, str]], Issued] = field(default_factory=dict)

    def find(self, fields: Fields) -> Issued | None:
        return self._by_fields.get(_key(fields)) if MARK in fields else None

    def add(self, fields: Fields, issued: Issued) -> None:
        self._by_fields[_key(fields)] = issued
        if len(self._by_fields) > MOST_REMEMBERED:
            del self._by_fields[next(iter(self._by_fields))]


def _key(fields: Fields) -> frozenset[tuple[str, str]]:
    return frozenset(each for each in fields.items() if each[0] not in _OF_THE_PREVIEW)
