"""Compiles the search with numba. The first use takes some seconds, and the result is kept on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., object])

# Numba notices only changes to the file of the function that it caches, not to the files of those that it calls.
SOURCE_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()

# The search allocates nothing, so it is spared the counting of references, and only its steps are called from Python.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER_OPTIONS: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True, "forceinline": True}


def compiled(function: Function) -> Function:
    return cast(Function, numba.njit(function, **_INNER_OPTIONS))


def entry_point(function: Function) -> Function:
    """For a function that Python calls. Its closure must hold SOURCE_DIGEST, which so becomes part of the key."""
    try:
        return cast(Function, numba.njit(function, cache=True, **_OPTIONS))
    except RuntimeError:  # no folder can be written to
        return cast(Function, numba.njit(function, **_OPTIONS))
