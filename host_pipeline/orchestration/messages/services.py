"""Fits a plain text to a messaging service, where Apprise does not: its length, its lines and its markup."""

import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

_TEAMS = ("workflow", "workflows")
_RENDER_PLAIN_TEXT = ("discord", "guilded", "mmost", "mmosts")  # as Markdown all the same
_HAVE_MENTIONS = (*_TEAMS, *_RENDER_PLAIN_TEXT, "slack", "gchat", "rocket", "rockets", "zulip", "matrix", "matrixs")
TEAMS_CHARACTERS = 8000  # a card takes 28 KB, where Apprise assumes 1,000 characters
FEWEST_TO_SPLIT = 1000  # a plan is cut, and not split, for a service with less room, such as SMS


def fitted(service: Any, url: str, title: str, body: str, is_alert: bool, links: Sequence[str]) -> tuple[str, str, Any]:
    """The title, the body and the body's format, as this Apprise service needs them.

    The service is also told what to do with a text that is too long.
    """
    import apprise
    from apprise.conversion import convert_between

    schemes = {each for own in (service.protocol, service.secure_protocol) for each in _listed(own)}
    plain = apprise.NotifyFormat.TEXT
    markdown = apprise.NotifyFormat.MARKDOWN
    # Apprise would make the Markdown itself, but it escapes the dots and dashes of a link too.
    is_markdown = service.resolve_format(plain) == markdown

    def inert(text: str) -> str:
        """The text, changed so that the service finds no mention and no markup in it."""
        if schemes.intersection(_HAVE_MENTIONS):
            text = re.sub(r"(?<!\w)@", "@\u200b", text)
        return _without_markup(text) if schemes.intersection(_RENDER_PLAIN_TEXT) and "format=" not in url else text

    def in_body(text: str) -> str:
        return str(convert_between(plain, markdown, inert(text))) if is_markdown else inert(text)

    def as_link(link: str) -> str:
        return _markdown_link(link) if is_markdown else link

    title = in_body(title) if service.title_maxlen <= 0 else inert(title)
    parts = re.split(f"({'|'.join(map(re.escape, links))})", body) if links else [body]
    body = "".join(as_link(part) if part in links else in_body(part) for part in parts)
    if schemes.intersection(_TEAMS):
        title = _without_markup(title)
        body = re.sub(r"\n+", "\n\n", body)  # Markdown joins single lines
        service.body_maxlen = TEAMS_CHARACTERS
    if "overflow=" not in url:
        is_whole = is_alert or service.body_maxlen >= FEWEST_TO_SPLIT
        service.overflow_mode = apprise.OverflowMode.SPLIT if is_whole else apprise.OverflowMode.TRUNCATE
    return title, body, markdown if is_markdown else plain


def _markdown_link(link: str) -> str:
    """A link in Markdown, shown as its host's name. A Teams card is sure to follow only this form."""
    return f"[{urlsplit(link).hostname}]({link.replace('(', '%28').replace(')', '%29')})"


def _listed(schemes: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (schemes,) if isinstance(schemes, str) else schemes or ()


def _without_markup(text: str) -> str:
    return re.sub(r"[\\*_~`|\[\]<>#]", r"\\\g<0>", text)
