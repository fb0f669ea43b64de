"""Where the desk shows a page of the lake."""

import os
from urllib.parse import quote, urlsplit

from upath import UPath

from host_pipeline.errors import InputError

DESK_URL = "HOST_DESK_URL"


def desk_url() -> str | None:
    """The desk's address from HOST_DESK_URL, or None if that is unset or no URL.

    Any user and password are dropped, since they would go out in every message.
    """
    try:
        parts = urlsplit(os.environ.get(DESK_URL, "").strip())
    except ValueError:
        return None
    if parts.scheme not in ("http", "https") or not parts.hostname:
        return None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}{parts.path.rstrip('/')}"


def require_valid_desk_url() -> str:
    """Refuses a HOST_DESK_URL that is no URL. Returns a sentence for `check` to print."""
    if os.environ.get(DESK_URL, "").strip() and desk_url() is None:
        raise InputError(f"{DESK_URL}: not a URL. Give the desk's address, as https://desk.example.org.")
    return f"Links lead to {desk_url()}."


def link_to(root: UPath, page: UPath) -> str | None:
    """The desk's link to a page, or None if the desk has no address.

    The link gives the page's place in the lake, so that the desk of any farm in that lake can show it.
    """
    base = desk_url()
    if base is None:
        return None
    within_lake = page.path.removeprefix(root.path).lstrip("/")
    return f"{base}/lake/{quote(within_lake)}"
