"""Array types, and the few array operations that several packages need."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]
Row = dict[str, Any]  # one row of a table, by column name


def run_lengths(flags: Flags) -> Ints:
    """For each position on the last axis, how many true values follow without a break, itself included."""
    positions = np.arange(flags.shape[-1])
    breaks = np.where(flags, len(positions), positions)
    next_break: Ints = np.minimum.accumulate(breaks[..., ::-1], axis=-1)[..., ::-1]
    return next_break - positions


def repeats_one_row(values: NDArray[Any]) -> bool:
    """Whether the array's rows are one row in memory, as those of turbines that share their wind and curve are."""
    return values.strides[-2] == 0


def for_each_row(compute: Callable[[Floats], NDArray[Any]], rows: Floats) -> NDArray[Any]:
    """`compute(rows)`, for a function that treats each row alone. A repeated row is worked out once."""
    if not repeats_one_row(rows):
        return compute(rows)
    once = compute(rows[:1])
    return np.broadcast_to(once, (*once.shape[:-2], len(rows), once.shape[-1]))


def running_total(values: Floats) -> Floats:
    """Cumulative sums from zero on the last axis, so that `total[b] - total[a]` is the sum of `values[a:b]`."""
    total = np.zeros((*values.shape[:-1], values.shape[-1] + 1))
    np.cumsum(values, axis=-1, out=total[..., 1:])
    return total


def expand_ranges(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """Every member of every range `[start, end)`: the index of its range, and the member."""
    lengths = np.maximum(ends - starts, 0)
    owner = np.repeat(np.arange(len(starts)), lengths)
    members_before = np.cumsum(lengths) - lengths
    return owner, np.arange(len(owner)) + (starts - members_before)[owner]


def distinct(values: Ints) -> tuple[Ints, Ints]:
    """The distinct values in order, and each value's place among them. Quicker than np.unique on short arrays."""
    ordered = np.sort(values)
    is_new = np.ones(len(values), dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    found = ordered[is_new]
    return found, found.searchsorted(values)


def pairs_with(keys: Ints, sorted_keys: Ints) -> tuple[Ints, Ints]:
    """Every pair of positions, one in each array, that hold the same key."""
    return expand_ranges(sorted_keys.searchsorted(keys), sorted_keys.searchsorted(keys, side="right"))
