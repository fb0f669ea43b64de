"""Where the desk shows a page of the lake."""

import os
from urllib.parse import quote, urlsplit

from upath import UPath

from host_pipeline.errors import InputError

DESK_URL = "HOST_DESK_URL"


def desk_url() -> str | None:
    """Without a user or a password, which would go out in every message."""
    try:
        parts = urlsplit(os.environ.get(DESK_URL, "").strip())
    except ValueError:
        return None
    if parts.scheme not in ("http", "https") or not parts.hostname:
        return None
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2].lower()}{parts.path.rstrip('/')}"


def require_valid_desk_url() -> str:
    if os.environ.get(DESK_URL, "").strip() and desk_url() is None:
        raise InputError(f"{DESK_URL}: not a URL. Give the desk's address, as https://desk.example.org.")
    return f"Links lead to {desk_url()}."


def link_to(root: UPath, page: UPath) -> str | None:
    """By its place in the lake, so that the desk of any farm in that lake can show it."""
    return (base := desk_url()) and f"{base}/lake/{quote(page.path.removeprefix(root.path).lstrip('/'))}"
