"""Sends messages through Apprise. Its URLs hold secrets, so messages name one only by its place."""

import contextlib
import hashlib
import mimetypes
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from host_pipeline.errors import InputError
from host_pipeline.orchestration.messages.services import fitted
from host_pipeline.unlogged import unlogged

NOTIFY = "HOST_NOTIFY"
ALERT = "HOST_ALERT"


@dataclass(frozen=True)
class Recipient:
    """One Apprise URL, with the environment variable that lists it and its place there, from 1."""

    variable: str
    number: int
    url: str = field(repr=False)

    def __str__(self) -> str:
        return f"URL {self.number} of {self.variable}"

    def key(self, salt: str) -> str:
        """The key by which the lake remembers this recipient: too slow a hash, and too short, to give the URL away."""
        return hashlib.pbkdf2_hmac("sha256", self.url.encode(errors="replace"), salt.encode(), 100_000, 5).hex()

    @property
    def at_fault(self) -> str:
        """The recipient's name for an error message, which also says if its URL is not valid."""
        return str(self) if self.is_valid() else f"{self} (which is not an Apprise URL)"

    def is_valid(self) -> bool:
        import apprise

        with unlogged(), contextlib.suppress(Exception):  # whatever it says may quote the URL
            return bool(apprise.Apprise().add(self.url))
        return False

    def send(
        self, title: str, body: str, files: Mapping[str, bytes] = {}, is_alert: bool = False, links: Sequence[str] = ()
    ) -> bool:
        """Sends a message, and returns whether the service took it.

        `links` are our own links in the body. No other text becomes a link.
        """
        import apprise
        from apprise.attachment.memory import AttachMemory

        with unlogged(), contextlib.suppress(Exception):
            services = apprise.Apprise(self.url, asset=apprise.AppriseAsset(async_mode=False))
            title, body, form = fitted(services[0], self.url, " ".join(title.split()), body, is_alert, links)
            kind = apprise.NotifyType.FAILURE if is_alert else apprise.NotifyType.INFO
            attached: list[Any] = [
                AttachMemory(data, name, mimetypes.guess_type(name)[0]) for name, data in files.items()
            ]
            return bool(services.notify(body, title, kind, form, attach=attached or None))
        return False


def recipients(*variables: str) -> list[Recipient]:
    """The recipients in the first of these environment variables that is set."""
    for variable in variables:
        if urls := os.environ.get(variable, "").split():
            return [Recipient(variable, number, url) for number, url in enumerate(urls, 1)]
    return []


def require_valid_urls() -> str:
    """Refuses any recipient whose URL Apprise does not take. Returns a sentence for `check` to print."""
    if wrong := [str(each) for each in (*recipients(NOTIFY), *recipients(ALERT)) if not each.is_valid()]:
        raise InputError(f"{', '.join(wrong)}: not an Apprise URL. Correct it; spaces separate several.")
    return f"Plans go to {len(recipients(NOTIFY))} address(es), and alerts to {len(recipients(ALERT, NOTIFY))}."
