"""Sends messages through Apprise. Its URLs hold secrets, so messages name one only by its place."""

import contextlib
import hashlib
import logging
import mimetypes
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from host_pipeline.errors import InputError
from host_pipeline.orchestration.services import fitted

NOTIFY, ALERT = "HOST_NOTIFY", "HOST_ALERT"


@dataclass(frozen=True)
class Recipient:
    variable: str
    number: int
    url: str = field(repr=False)

    def __str__(self) -> str:
        return f"URL {self.number} of {self.variable}"

    def key(self, salt: str) -> str:
        """By which the lake remembers it. Too slow a hash, and too short, to give the URL away."""
        return hashlib.pbkdf2_hmac("sha256", self.url.encode(errors="replace"), salt.encode(), 100_000, 5).hex()

    @property
    def at_fault(self) -> str:
        """Its name, after a message to it has failed."""
        return str(self) if self.is_valid() else f"{self} (which is not an Apprise URL)"

    def is_valid(self) -> bool:
        import apprise

        with unlogged(), contextlib.suppress(Exception):  # whatever it says may quote the URL
            return bool(apprise.Apprise().add(self.url))
        return False

    def send(self, title: str, body: str, files: Mapping[str, bytes] = {}, is_alert: bool = False) -> bool:
        import apprise
        from apprise.attachment.memory import AttachMemory

        with unlogged(), contextlib.suppress(Exception):
            services = apprise.Apprise(self.url, asset=apprise.AppriseAsset(async_mode=False))
            title, body = fitted(services[0], self.url, " ".join(title.split()), body, is_alert)
            return bool(
                services.notify(
                    body,
                    title,
                    apprise.NotifyType.FAILURE if is_alert else apprise.NotifyType.INFO,
                    apprise.NotifyFormat.TEXT,
                    attach=[AttachMemory(data, name, mimetypes.guess_type(name)[0]) for name, data in files.items()]
                    or None,
                )
            )
        return False


def recipients(*variables: str) -> list[Recipient]:
    """Those of the first variable that is set."""
    for variable in variables:
        if urls := os.environ.get(variable, "").split():
            return [Recipient(variable, number, url) for number, url in enumerate(urls, 1)]
    return []


def require_valid_urls() -> str:
    if wrong := [str(each) for each in (*recipients(NOTIFY), *recipients(ALERT)) if not each.is_valid()]:
        raise InputError(f"{', '.join(wrong)}: not an Apprise URL. Correct it; spaces separate several.")
    return f"Plans go to {len(recipients(NOTIFY))} address(es), and alerts to {len(recipients(ALERT, NOTIFY))}."


@contextlib.contextmanager
def unlogged() -> Iterator[None]:
    """Apprise and the libraries under it log the addresses that they call."""
    level = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(level)
