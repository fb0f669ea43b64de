"""The desk has no login, so it answers only under its own names, and takes posts only from its own pages."""

from collections.abc import Mapping
from urllib.parse import urlsplit

from host_pipeline.orchestration.lake.links import DESK_URL, desk_url

_USUAL_PORTS = {"http": ":80", "https": ":443"}
HEADERS = {
    # Plotly, which is inside a report, makes functions from text and pictures as blobs.
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'unsafe-inline'; img-src data: blob:; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


def _origin(url: str) -> str:
    try:
        parts = urlsplit(url.lower())
    except ValueError:
        return ""
    return f"{parts.scheme}://{parts.netloc.removesuffix(_USUAL_PORTS.get(parts.scheme, ''))}"


def why_refused(method: str, headers: Mapping[str, str], port: int) -> str | None:
    """Why the desk refuses a request, as a sentence for its sender. None if it may be answered."""
    own = {_origin(url) for url in (f"http://127.0.0.1:{port}", f"http://localhost:{port}", desk_url()) if url}
    host = headers.get("host", "")
    if "/" in host or not any(_origin(f"{scheme}://{host}") in own for scheme in _USUAL_PORTS):
        return f"The desk does not answer under that name. Behind a proxy, set {DESK_URL} to its address."
    if method in ("GET", "HEAD"):
        return None
    source = headers.get("origin") or headers.get("referer")
    is_own = _origin(source) in own if source else headers.get("sec-fetch-site", "none") in ("none", "same-origin")
    return None if is_own else "The desk takes changes only from its own pages."
