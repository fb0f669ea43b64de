"""Equally likely outcomes from an ensemble whose wind and waves have different members, or members that end early."""

import math
from collections.abc import Callable

import numpy as np

from host_pipeline.arrays import Flags, Floats
from host_pipeline.conditions.forecasts.ensemble import ERROR_DAYS

MOST_OUTCOMES = 1200  # beyond it, the members' weights are only nearly equal


def lone_hours(reach: Flags) -> Flags:
    """Whether only one member reaches an hour, which then has no spread, by quantity and hour."""
    lone: Flags = reach.sum(axis=1) == 1
    return lone


def evened(members: Floats, reach: Flags, with_errors: Callable[[], Floats]) -> Floats:
    """Equally likely outcomes by quantity, outcome and hour. `members` and `reach` are by quantity, member and hour.

    A member keeps its own wind and waves together. Where it has no forecast of one, its copies take those of the
    members that do in turn, so that each of those weighs the same. A lone forecast takes `with_errors` instead.
    """
    size = members.shape[1]
    reaching = reach.sum(axis=1)
    is_lone = lone_hours(reach)
    is_short = (reaching > 1) & (reaching < size)
    if not (is_lone | is_short).any():
        return members
    exact = math.lcm(size, *np.unique(reaching[is_short]).tolist(), ERROR_DAYS if is_lone.any() else 1)
    own = np.arange(min(exact, size * max(MOST_OUTCOMES // size, 1))) % size
    outcomes = members[:, own]
    for quantity in range(2):
        hours = np.flatnonzero(is_short[quantity])
        if not len(hours):
            continue
        for has in np.unique(reach[quantity][:, hours], axis=1).T:
            alike = hours[(reach[quantity][:, hours] == has[:, None]).all(axis=0)]
            takers = np.flatnonzero(~has[own])
            givers = np.resize(np.flatnonzero(has), len(takers))
            outcomes[quantity][np.ix_(takers, alike)] = members[quantity][np.ix_(givers, alike)]
    if is_lone.any():
        return np.where(is_lone[:, None], with_errors()[:, np.arange(len(own)) % ERROR_DAYS], outcomes)
    return outcomes
