"""Compiles the planner's inner loops with numba. The first use takes some seconds, and the result is kept on disk."""

import contextlib
import functools
import gc
import hashlib
import logging
import multiprocessing
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numba.core.event
import numba.extending

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., object])

# The loops allocate nothing, so they are spared the counting of references.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_FIRST_CALL = threading.Lock()
_LONGEST_WAIT_S = 120  # for another process that compiles, since that one may be suspended


def _sources_digest() -> str:
    """A short hash of the source files that hold compiled functions or their record types."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.rglob("*.py")))
    return hashlib.sha256(
        b"".join(text for text in sources if b"@compiled" in text or b"_record(" in text)
    ).hexdigest()[:12]


_DIGEST = _sources_digest()


def compiled(function: Function) -> Function:
    """Marks a function that compiled code calls. Unlike njit, this does not compile it anew for each constant."""
    return numba.extending.register_jitable(forceinline=True, **_OPTIONS)(function)


@contextlib.contextmanager
def compiling_is_free(give_back: Callable[[float], None]) -> Iterator[None]:
    """Calls `give_back` with the seconds that each compilation takes, since those are no part of a plan's time."""
    with numba.core.event.install_listener("numba:compiler_lock", _CompileTimer(give_back)):
        yield


class _CompileTimer(numba.core.event.Listener):
    """Times each compilation by how long numba holds its compiler lock.

    Numba holds the lock while it compiles or loads a function, and takes it again for each that this one calls.
    """

    def __init__(self, give_back: Callable[[float], None]) -> None:
        self._give_back = give_back
        self._depth = 0
        self._began = 0.0

    def on_start(self, event: object) -> None:
        if not self._depth:
            self._began = time.monotonic()
        self._depth += 1

    def on_end(self, event: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._give_back(time.monotonic() - self._began)


class _Announcer(numba.core.event.Listener):
    """Says once that compiling has begun. Loading from the cache is no such event."""

    _has_said = False

    def on_start(self, event: object) -> None:
        if not self._has_said:
            self._has_said = True
            # A worker process shows only warnings.
            level = logging.WARNING if multiprocessing.parent_process() else logging.INFO
            log.log(level, "Compiling the search for trips. That takes up to a minute, and only the first time.")

    def on_end(self, event: object) -> None:
        pass


_ANNOUNCER = _Announcer()


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Turns the garbage collector off while numba compiles.

    The compiler makes millions of objects that live on, and looking through them takes a sixth of its time.
    They are then frozen, or every later collection would look through them too.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        if was_on:
            gc.enable()


@contextlib.contextmanager
def _one_process_at_a_time(cache: Path) -> Iterator[None]:
    """Locks the cache's folder, so that the first process compiles and the others load what it has made.

    Where nothing can be locked, each process compiles.
    """
    with contextlib.ExitStack() as stack:
        # Waiting counts as compiling, which `compiling_is_free` knows by this event.
        with numba.core.event.trigger_event("numba:compiler_lock"), contextlib.suppress(ImportError, OSError):
            import fcntl  # which Windows lacks

            file = stack.enter_context((cache / "compiling.lock").open("a"))
            deadline = time.monotonic() + _LONGEST_WAIT_S
            while time.monotonic() < deadline:
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                except BlockingIOError:
                    time.sleep(0.05)
        yield


def entry_point(function: Function) -> Function:
    """Compiles a function that Python calls, and keeps the result on disk. Other threads run on during a call."""
    # Numba notices only changes to the file of the function that it caches, not to the files of those that it calls.
    # It names the cache after the function, so the name takes a digest of all the compiled sources.
    function.__qualname__ += f"_{_DIGEST}"
    uncached = numba.njit(function, nogil=True, **_OPTIONS)
    try:
        dispatcher = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # no folder can be written to
        return cast(Function, uncached)

    @functools.wraps(function)
    def despite_its_cache(*arguments: Any) -> Any:
        nonlocal dispatcher
        try:
            if dispatcher is not uncached and not dispatcher.overloads:
                _load_or_compile(dispatcher, tuple(map(numba.typeof, arguments)))
            return dispatcher(*arguments)
        except OSError as error:  # from the cache, since compiled code touches no file
            log.warning("Compiled code cannot be kept (%s), so each start compiles it again.", error.strerror or error)
        # Numba saves last. So after a full disk it has the code, and after a failed read it has none.
        if tuple(map(numba.typeof, arguments)) not in dispatcher.overloads:
            dispatcher = uncached
        return dispatcher(*arguments)

    return cast(Function, despite_its_cache)


def _load_or_compile(dispatcher: Any, types: tuple[Any, ...]) -> None:
    """Loads the function for those argument types from the cache, or compiles it.

    A cache file that a kill or a full disk has cut short is dropped here, since numba does not recover from one.
    """
    with (
        _FIRST_CALL,
        _one_process_at_a_time(Path(dispatcher.stats.cache_path)),
        numba.core.event.install_listener("numba:compile", _ANNOUNCER),
        _without_garbage_collection(),
    ):
        try:
            dispatcher.compile(types)
        except (EOFError, pickle.UnpicklingError):
            dispatcher.recompile()  # which empties the cache's index
            dispatcher.compile(types)
