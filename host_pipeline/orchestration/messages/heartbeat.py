"""Tells a watcher that the evening's plan was made. When the call stays away, the watcher raises the alarm."""

import logging
import os
import time

import requests

from host_pipeline.errors import InputError
from host_pipeline.study.fields import is_url
from host_pipeline.time_limit import within
from host_pipeline.unlogged import unlogged

log = logging.getLogger(__name__)

HEARTBEAT = "HOST_HEARTBEAT_URL"
TRIES = 3
TIMEOUT_S = 10
# How answers with status 200 begin when no ping was counted. The first two are those of Healthchecks.
_NOT_COUNTED = {
    b"ok (not found)": "the watcher has no such check",
    b"ok (rate limited)": "the watcher has had too many pings",
    **dict.fromkeys((b"<!doctype html", b"<html"), "the URL is that of a web page"),
}


def heartbeat_url() -> str:
    return os.environ.get(HEARTBEAT, "").strip()


def require_valid_heartbeat() -> str:
    """Refuses a HOST_HEARTBEAT_URL that is no URL. Returns a sentence for `check` to print."""
    if not is_url(heartbeat_url()):
        raise InputError(f"{HEARTBEAT}: not a URL. Give one that starts with https://.")
    return "A heartbeat follows each scheduled plan."


def send_heartbeat() -> bool:
    """Pings the watcher, if there is one, and returns whether the ping was counted.

    A failure fails no plan, and the URL, which is a secret, is never named.
    """
    if not (url := heartbeat_url()):
        return False
    for attempt in range(TRIES):
        time.sleep(attempt)
        try:
            fault = within(TIMEOUT_S, lambda: _fault_of_ping(url))
        except (requests.RequestException, ValueError, TimeoutError):
            fault = "no answer"
        if fault is None:
            return True
    log.warning("The heartbeat was not delivered (%s). Check %s and its service.", fault, HEARTBEAT)
    return False


@unlogged()
def _fault_of_ping(url: str) -> str | None:
    """Pings the URL, and returns what went wrong or None. The words are ours, since the answer may quote the URL."""
    response = requests.get(url, timeout=TIMEOUT_S)
    if not response.ok:
        return f"status {response.status_code}"
    said = response.content[:200].strip().lower()
    return next((fault for start, fault in _NOT_COUNTED.items() if said.startswith(start)), None)
