"""The one HTTP client: time-outs, a size cap, bounded retries, and keys that go nowhere else."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import partial
from urllib.parse import quote_plus, unquote, urljoin, urlsplit

import requests
import urllib3

from host_pipeline.errors import InputError, PipelineError
from host_pipeline.files import MAX_FILE_BYTES, refuse_large
from host_pipeline.study.fields import shown
from host_pipeline.time_limit import within
from host_pipeline.unlogged import unlogged

MAX_REDIRECTS = 5
MAX_WAIT_S = 300
MAX_DOWNLOAD_S = 1800
THROTTLE_S = 61  # the providers count requests by the minute
SHORTEST_TOKEN = 6
_WORTH_RETRYING = {408, 425, 429, 500, 502, 503, 504}


class FetchError(PipelineError):
    """The provider could not be reached, or did not send data. A later try may succeed."""


class RejectedError(InputError):
    """The provider will not answer this request."""


class RefusedError(RejectedError):
    """The provider does not accept the key, or not for this service."""


class NotFoundError(RejectedError):
    """The provider has no such file."""


@dataclass(frozen=True)
class Request:
    """One GET request. Its keys are held apart from its other parameters, so that they are never stored or shown."""

    url: str
    parameters: Mapping[str, str] = field(default_factory=dict)
    key_headers: Mapping[str, str] = field(default_factory=dict, repr=False)
    key_parameters: Mapping[str, str] = field(default_factory=dict, repr=False)
    interval_s: float = 0  # the provider's rate limit
    remedy: str = "Check the address in the study file."
    moving: str | None = None  # a parameter that changes from day to day. Each answer replaces the last

    @property
    def keys(self) -> list[str]:
        """The request's API keys, both plain and as a URL spells them."""
        plain = [*self.key_headers.values(), *self.key_parameters.values()]
        return plain + [quote_plus(key) for key in plain]

    def without_keys(self, data: bytes) -> bytes:
        for key in self.keys:
            data = data.replace(key.encode(), b"REDACTED")
        return data

    def without_secrets(self, refusal: bytes) -> bytes:
        """A server's refusal with the keys and the URL's query redacted.

        A server may quote the URL that it refuses, and a file's URL may hold a token.
        """
        query = urlsplit(self.url).query
        values = [each.partition("=")[2] for each in query.split("&")]
        for secret in (query, unquote(query), *values, *map(unquote, values)):
            if len(secret) >= SHORTEST_TOKEN:
                refusal = refusal.replace(secret.encode(), b"REDACTED")
        return self.without_keys(refusal)


class _TryAgainError(Exception):
    """A try failed in a way that may pass. `wait_s` is the least time to wait before the next."""

    def __init__(self, reason: str, wait_s: float = 0) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


@dataclass
class Client:
    """Sends requests, within each provider's rate limit, and tries again after a failure that may pass."""

    timeout_s: float = 60
    retries: int = 4
    max_bytes: int = MAX_FILE_BYTES
    sleep: Callable[[float], None] = time.sleep
    patience_s: float | None = None  # the time left for all its failed tries together, and the waits after them
    _last_asked: dict[str, float] = field(default_factory=dict)

    def get(self, request: Request) -> bytes:
        """The body of the answer, with any key redacted. Raises `FetchError` once the tries or the patience run out."""
        reason = "not asked, since other requests have taken all the time"
        for attempt in range(self.retries + 1):
            if self.patience_s is not None and self.patience_s <= 0:
                break
            began = time.monotonic()
            follow = partial(self._follow, request)
            try:
                body = follow() if self.patience_s is None else within(self.patience_s, follow)
                return request.without_keys(body)
            except TimeoutError:
                reason = "no answer in time"
                wait_s = 0.0
            except _TryAgainError as failure:
                reason = str(failure)
                wait_s = max(failure.wait_s, 2**attempt)
            except (requests.RequestException, urllib3.exceptions.HTTPError) as failure:
                reason = _in_words(failure)  # the library's own text holds the URL
                wait_s = 2**attempt
            if wait_s > MAX_WAIT_S:
                reason += f", and a request to wait {wait_s:.0f} s"
                break
            if self.patience_s is not None:
                self.patience_s -= time.monotonic() - began + wait_s
            if attempt < self.retries and (self.patience_s is None or self.patience_s > 0):
                self.sleep(wait_s)
        name = shown(request.url)
        raise FetchError(f"{name}: {reason}. Check the connection, or try again later.", cause=f"{name}: down")

    @unlogged()
    def _follow(self, request: Request) -> bytes:
        """The body from one try, after any redirects."""
        url = request.url
        parameters = {**request.parameters, **request.key_parameters}
        for _ in range(MAX_REDIRECTS + 1):
            self._keep_interval(request)
            try:
                response = requests.get(
                    url,
                    parameters,
                    headers=request.key_headers,
                    timeout=self.timeout_s,
                    stream=True,
                    allow_redirects=False,
                )
            except ValueError:
                problem = "the address, or the key in the environment, is malformed"
                raise InputError(f"{shown(url)}: {problem}. {request.remedy}") from None
            with response:
                if not response.is_redirect:
                    return self._body(request, response)
                url = urljoin(url, response.headers["Location"])
            if request.keys and urlsplit(url)[:2] != urlsplit(request.url)[:2]:
                raise FetchError(f"{shown(request.url)}: redirected to another host, which must not get the key.")
            parameters = {name: key for name, key in request.key_parameters.items() if f"{name}=" not in url}
        raise FetchError(f"{shown(request.url)}: more than {MAX_REDIRECTS} redirects. {request.remedy}")

    def _keep_interval(self, request: Request) -> None:
        host = urlsplit(request.url).netloc
        if host in self._last_asked:
            early_s = self._last_asked[host] + request.interval_s - time.monotonic()
            if early_s > 0:
                self.sleep(early_s)
        self._last_asked[host] = time.monotonic()

    def _body(self, request: Request, response: requests.Response) -> bytes:
        name = shown(request.url)
        status = response.status_code
        length = response.headers.get("Content-Length", "")
        refuse_large(name, int(length) if length.isdecimal() else 0, self.max_bytes)
        body = bytearray()
        deadline = time.monotonic() + MAX_DOWNLOAD_S
        while chunk := response.raw.read1(1 << 16, decode_content=True):
            body += chunk
            refuse_large(name, len(body), self.max_bytes)
            if time.monotonic() > deadline:
                raise FetchError(f"{name}: still arriving after {MAX_DOWNLOAD_S} s. Download it by hand.")
        if status != 200:
            said = " ".join(request.without_secrets(bytes(body))[:300].decode(errors="replace").split())
            said = "" if not said or said.startswith("<") else f" ({said})"
            if status in _WORTH_RETRYING:
                raise _TryAgainError(f"status {status}{said}", _retry_after_s(response) or _throttle_s(status, said))
            kind = {401: RefusedError, 403: RefusedError, 404: NotFoundError}.get(status, RejectedError)
            raise kind(f"{name}: status {status}{said}. {request.remedy}", cause=f"{name}: {status}")
        if not body.strip():
            raise _TryAgainError("an empty answer")
        if body[:200].lstrip().lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<head", b"<body")):
            raise _TryAgainError("a web page came instead of data")
        return bytes(body)


def _in_words(failure: Exception) -> str:
    if isinstance(failure, requests.Timeout | urllib3.exceptions.TimeoutError):
        return "no answer in time"
    return "no connection" if isinstance(failure, requests.ConnectionError) else "the answer was cut off"


def _throttle_s(status: int, said: str) -> float:
    """How long to wait after status 429, by the limit that the answer names. It is 0 for any other status."""
    if status != 429:
        return 0
    if "daily" in said.lower():
        return 86_400
    return 3600 if "hourly" in said.lower() else THROTTLE_S


def _retry_after_s(response: requests.Response) -> float:
    value = response.headers.get("Retry-After", "0").strip()
    try:
        return int(value) if value.isdecimal() else (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0
