"""The output that outages cost. Every figure of lost energy comes from here, or is held equal to it by a test."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats


class Outage(NamedTuple):
    """A turbine, a cable or a structure lets through no more than so much."""

    turbines: tuple[int, ...]  # whose output passes it
    cap_mw: float  # 0 if it is out


def lost_mw(output_mw: Floats, outages: Iterable[Outage], spare_mw: Floats | float) -> Floats:
    """Turbine by hour, given what each would produce. A column adds up to the farm's loss.

    The turbines behind one cap share its loss by their output. All share what curtailed output makes up for.
    """
    held_back = held_back_mw(output_mw, outages)
    farm_mw = held_back.sum(axis=0)
    lost: Floats = held_back * (unsold_mw(farm_mw, spare_mw) / np.where(farm_mw > 0, farm_mw, 1))
    return lost


def held_back_mw(output_mw: Floats, outages: Iterable[Outage]) -> Floats:
    """Turbine by hour: what does not reach the grid's connection.

    Caps apply from the turbines inward, so one that is nearer the grid sees only what the others let through.
    """
    flow_mw = np.array(output_mw, dtype=float)
    for turbines, cap_mw in sorted(outages, key=lambda each: (each.cap_mw > 0, len(each.turbines))):
        own = list(turbines)
        flow_mw[own] *= passing_share(flow_mw[own].sum(axis=0), cap_mw)
    held_back: Floats = output_mw - flow_mw
    return held_back


def passing_share(flow_mw: Floats, cap_mw: float) -> Floats:
    return np.minimum(cap_mw / np.where(flow_mw > 0, flow_mw, 1), 1)


def unsold_mw(held_back_mw: Floats, spare_mw: Floats | float) -> Floats:
    """Of output that is held back, what the grid would have taken. Curtailed turbines make up for the rest."""
    unsold: Floats = np.maximum(held_back_mw - spare_mw, 0)
    return unsold
