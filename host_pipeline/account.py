"""How each input was read. Readers add to it, `check` prints it, and the briefing shows what bears on safety."""

import contextlib
import logging
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Literal

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class AccountLine:
    kind: Literal["fact", "caution", "assumption"]
    text: str


_kept: ContextVar[list[AccountLine] | None] = ContextVar("account", default=None)


@contextlib.contextmanager
def kept() -> Iterator[list[AccountLine]]:
    token = _kept.set(entries := list[AccountLine]())
    try:
        yield entries
    finally:
        _kept.reset(token)


def fact(text: str) -> None:
    _add(AccountLine("fact", text))


def caution(text: str) -> None:
    """Something was dropped, or looks wrong."""
    _add(AccountLine("caution", text))
    log.warning("%s", text)


def assumption(text: str) -> None:
    """A caution that whoever sails on the plan must see."""
    _add(AccountLine("assumption", text))
    log.warning("%s", text)


def repeat(entries: Iterable[AccountLine]) -> None:
    """Those of a reading that was kept."""
    for entry in entries:
        _add(entry)


def _add(entry: AccountLine) -> None:
    if (entries := _kept.get()) is not None and entry not in entries:
        entries.append(entry)
