"""The account of how each input was read.

Readers add to it, `check` prints it, and the briefing shows what bears on safety.
"""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AccountLine:
    """One remark on how an input was read."""

    kind: Literal["fact", "caution", "assumption"]
    text: str


_kept: ContextVar[list[AccountLine] | None] = ContextVar("account", default=None)


@contextlib.contextmanager
def kept() -> Iterator[list[AccountLine]]:
    """Collects the lines that are added to the account within the block, each once."""
    entries: list[AccountLine] = []
    token = _kept.set(entries)
    try:
        yield entries
    finally:
        _kept.reset(token)


def fact(text: str) -> None:
    """Adds a plain statement of how an input was read. It is not logged."""
    _add(AccountLine("fact", text))


def caution(text: str) -> None:
    """Adds and logs a warning that something was dropped, or looks wrong."""
    _add(AccountLine("caution", text))
    log.warning("%s", text)


def assumption(text: str) -> None:
    """Adds and logs a caution that whoever sails on the plan must see."""
    _add(AccountLine("assumption", text))
    log.warning("%s", text)


def repeat(entries: Iterable[AccountLine]) -> None:
    """Adds the lines that were kept from an earlier reading, without logging them again."""
    for entry in entries:
        _add(entry)


def _add(entry: AccountLine) -> None:
    if (entries := _kept.get()) is not None and entry not in entries:
        entries.append(entry)
