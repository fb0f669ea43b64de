"""Tells a watcher that the evening's plan was made. When the call stays away, the watcher raises the alarm."""

import contextlib
import logging
import os
import time

import requests

from host_pipeline.errors import InputError
from host_pipeline.orchestration.recipients import unlogged
from host_pipeline.study.fields import is_url
from host_pipeline.time_limit import within

log = logging.getLogger(__name__)

HEARTBEAT = "HOST_HEARTBEAT_URL"
TRIES, TIMEOUT_S = 3, 10


def heartbeat_url() -> str:
    return os.environ.get(HEARTBEAT, "").strip()


def require_valid_heartbeat() -> str:
    if not is_url(heartbeat_url()):
        raise InputError(f"{HEARTBEAT}: not a URL. Give one that starts with https://.")
    return "A heartbeat follows each scheduled plan."


def send_heartbeat() -> bool:
    """Whether one was sent. A failure fails no plan, and the URL, which is a secret, is never named."""
    if not (url := heartbeat_url()):
        return False
    for attempt in range(TRIES):
        time.sleep(attempt)
        with unlogged(), contextlib.suppress(requests.RequestException, ValueError, TimeoutError):
            if within(TIMEOUT_S, lambda: requests.get(url, timeout=TIMEOUT_S)).ok:
                return True
    log.warning("The heartbeat was not delivered. Check %s and its service.", HEARTBEAT)
    return False
