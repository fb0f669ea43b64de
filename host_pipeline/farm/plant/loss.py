"""The output that outages cost. Every figure of lost energy comes from here, or is held equal to it by a test."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats


class Outage(NamedTuple):
    """A cap on the output that a turbine, a cable or a structure lets through."""

    turbines: tuple[int, ...]  # those whose output passes through it
    cap_mw: float  # 0 if it is out


def lost_mw(output_mw: Floats, outages: Iterable[Outage], spare_mw: Floats | float) -> Floats:
    """The output that the outages cost, by turbine and hour. An hour's column adds up to the farm's loss.

    `output_mw` is what each turbine would produce, and `spare_mw` the farm's curtailed output.

    The turbines behind one cap share its loss by their output. All share what curtailed output makes up for.
    """
    held_back = held_back_mw(output_mw, outages)
    farm_mw = held_back.sum(axis=0)
    lost: Floats = held_back * (unsold_mw(farm_mw, spare_mw) / np.where(farm_mw > 0, farm_mw, 1))
    return lost


def held_back_mw(output_mw: Floats, outages: Iterable[Outage]) -> Floats:
    """The output that the outages keep from the grid's connection, by turbine and hour.

    Caps apply from the turbines inward, so one that is nearer the grid sees only what the others let through.
    """
    flow_mw = np.array(output_mw, dtype=float)
    for turbines, cap_mw in sorted(outages, key=lambda each: (each.cap_mw > 0, len(each.turbines))):
        own = list(turbines)
        flow_mw[own] *= passing_share(flow_mw[own].sum(axis=0), cap_mw)
    held_back: Floats = output_mw - flow_mw
    return held_back


def passing_share(flow_mw: Floats, cap_mw: float) -> Floats:
    """The share of each flow that passes the cap."""
    return np.minimum(cap_mw / np.where(flow_mw > 0, flow_mw, 1), 1)


def unsold_mw(held_back_mw: Floats, spare_mw: Floats | float) -> Floats:
    """The part of the held-back output that the grid would have taken. Curtailed turbines make up for the rest."""
    unsold: Floats = np.maximum(held_back_mw - spare_mw, 0)
    return unsold
