"""Keeps secrets out of the log. Apprise, urllib3 and botocore log the addresses that they call, and their keys."""

import contextlib
import logging
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

_is_secret = ContextVar("is_secret", default=False)
_make_record = logging.getLogRecordFactory()


@contextlib.contextmanager
def unlogged() -> Iterator[None]:
    """Blanks what this thread logs meanwhile, whichever the logger. Other threads log as ever."""
    token = _is_secret.set(True)
    try:
        yield
    finally:
        _is_secret.reset(token)


def _record(*arguments: Any, **options: Any) -> logging.LogRecord:
    """Makes a log record as usual, but blanks it within `unlogged`."""
    record = _make_record(*arguments, **options)
    if _is_secret.get():
        record.msg = "(withheld, since it may hold a secret)"
        record.args = ()
        record.exc_info = None
    return record


logging.setLogRecordFactory(_record)
