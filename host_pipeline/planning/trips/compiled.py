"""Compiles the search with numba. The first use takes some seconds, and the result is kept on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Numba notices only changes to the file of the function that it caches, not to the files of those that it calls.
SOURCE_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()


def compiled(function: Function) -> Function:
    """For code that allocates nothing, which spares it the counting of references."""
    return cast(Function, numba.njit(function, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True))


def entry_point(function: Function) -> Function:
    """For a function that Python calls. Its closure must hold SOURCE_DIGEST, which so becomes part of the key."""
    try:
        return cast(Function, numba.njit(function, _nrt=False, cache=True))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(function, _nrt=False))
