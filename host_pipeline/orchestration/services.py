"""Fits a plain text to a messaging service, where Apprise does not: its length, its lines and its markup."""

import re
from typing import Any

_TEAMS = ("workflow", "workflows")
_RENDER_PLAIN_TEXT = ("discord", "guilded", "mmost", "mmosts")  # as Markdown all the same
_HAVE_MENTIONS = (*_TEAMS, *_RENDER_PLAIN_TEXT, "slack", "gchat", "rocket", "rockets", "zulip", "matrix", "matrixs")
TEAMS_CHARACTERS = 8000  # a card takes 28 KB, where Apprise assumes 1,000 characters
FEWEST_TO_SPLIT = 1000  # a plan is cut, and not split, for a service with less room, such as SMS


def fitted(service: Any, url: str, title: str, body: str, is_alert: bool) -> tuple[str, str]:
    """The title and the body for Apprise's service, which is also told what to do with a text that is too long."""
    import apprise

    schemes = {each for own in (service.protocol, service.secure_protocol) for each in _listed(own)}
    if schemes.intersection(_HAVE_MENTIONS):
        title, body = (re.sub(r"(?<!\w)@", "@\u200b", text) for text in (title, body))
    if schemes.intersection(_RENDER_PLAIN_TEXT) and "format=" not in url:
        title, body = _without_markup(title), _without_markup(body)
    if schemes.intersection(_TEAMS):
        title, body = _without_markup(title), re.sub(r"\n+", "\n\n", body)  # Markdown joins single lines
        service.body_maxlen = TEAMS_CHARACTERS
    if "overflow=" not in url:
        is_whole = is_alert or service.body_maxlen >= FEWEST_TO_SPLIT
        service.overflow_mode = apprise.OverflowMode.SPLIT if is_whole else apprise.OverflowMode.TRUNCATE
    return title, body


def _listed(schemes: str | tuple[str, ...] | None) -> tuple[str, ...]:
    return (schemes,) if isinstance(schemes, str) else schemes or ()


def _without_markup(text: str) -> str:
    """Our own link to the briefing stays as it is."""
    return re.sub(r"(?m)^Briefing: \S+$|([\\*_~`|\[\]<>#])", lambda found: "\\" * bool(found[1]) + found[0], text)
