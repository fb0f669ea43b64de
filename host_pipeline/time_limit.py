"""Gives up on work that may hang where no time-out of its own reaches."""

from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from threading import Thread
from typing import TypeVar

Result = TypeVar("Result")


def within(seconds: float, work: Callable[[], Result]) -> Result:
    """Returns the result of `work`, or raises TimeoutError after `seconds`. The work then runs on unheeded."""
    return started(work).result(seconds)


def started(work: Callable[[], Result]) -> Future[Result]:
    """Starts `work` in a thread of its own, which does not keep the process alive as one from a pool would."""
    future: Future[Result] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # a panic of polars is no Exception
            future.set_exception(error)

    Thread(target=copy_context().run, args=[run], daemon=True).start()
    return future
