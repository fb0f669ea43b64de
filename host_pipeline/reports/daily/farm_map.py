"""The farm from above, with its cables, the turbines' states and one vessel's numbered route. North is up."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from host_pipeline.study.sections.farm import Farm

# Lengths are in the drawing's units, which are about pixels on a phone.
WIDTH = 340
MARGIN = 30
LETTER_WIDTH = 6.4
LABEL_HEIGHT = 14
LONGEST_NAME = 10
MOST_STOPPED_NAMES = 12
METRES_PER_DEGREE = 111_195
Box = tuple[float, float, float, float]  # left, top, right, bottom


@dataclass(frozen=True)
class States:
    """The names of the assets that the map marks as stopped, derated or at fault."""

    stopped: Collection[str] = ()
    derated: Collection[str] = ()
    faulty: Collection[str] = ()  # the turbines, cables and structures that are the cause


@dataclass(frozen=True)
class Mark:
    """A turbine or a structure at its place on the map."""

    name: str
    x: float
    y: float
    is_structure: bool
    stopped: bool
    worked: bool
    derated: bool


@dataclass(frozen=True)
class Cable:
    name: str
    inner: Mark
    outer: Mark
    is_faulty: bool


@dataclass(frozen=True)
class Label:
    text: str
    box: Box
    mark: Mark


@dataclass(frozen=True)
class FarmMap:
    """All that map.html draws, in the drawing's units."""

    height: float
    radius: float
    marks: list[Mark]
    legs: list[tuple[Mark, Mark]]
    labels: list[Label]
    scale_km: float
    scale_width: float
    cables: list[Cable]


def farm_map(farm: Farm, states: States, stops: Sequence[dict[str, Any]]) -> FarmMap:
    """Lays out the map. `stops` are one vessel's drop-offs and pick-ups, in order."""
    north, east = np.array([farm.position_of(name) for name in farm.places]).T
    east = (east - east[0] + 180) % 360 * math.cos(math.radians(north.mean()))  # also across the date line
    metres = METRES_PER_DEGREE * np.array([east - east.min(), north.max() - north])
    per_metre = (WIDTH - 2 * MARGIN) / max(metres.max(), 100)
    height = max(metres[1].max() * per_metre + 2 * MARGIN, 150 if stops else 0)
    xs, ys = (metres - metres.max(axis=1, keepdims=True) / 2) * per_metre + [[WIDTH / 2], [height / 2]]
    numbers = defaultdict(list)
    stopped = states.stopped
    for number, stop in enumerate(stops, 1):
        numbers[stop["turbine"]].append(str(number))
    marks = {
        name: Mark(
            name,
            round(x, 1),
            round(y, 1),
            name in farm.structures,
            name in stopped,
            name in numbers,
            name in states.derated,
        )
        for name, x, y in zip(farm.places, xs.tolist(), ys.tolist(), strict=True)
    }
    texts = {name: (f"{name}: " if len(name) <= LONGEST_NAME else "") + ",".join(own) for name, own in numbers.items()}
    named = [*farm.structures, *(stopped if len(stopped) <= MOST_STOPPED_NAMES else ())]
    texts |= {name: name for name in named if name not in texts and len(name) <= LONGEST_NAME}
    radius = min(max(28 / math.sqrt(len(marks)), 2), 4.5)
    legs = [(marks[one["turbine"]], marks[other["turbine"]]) for one, other in pairwise(stops)]
    scale_km = max(
        each for each in (0.01, 0.1, 0.5, 1, 2, 5, 10, 50, 500) if each == 0.01 or each * 1000 * per_metre <= 90
    )
    labels = list(_labels(texts, marks, radius, height))
    bottom = max([height, *(label.box[3] for label in labels)])
    cables = [
        Cable(name, marks[inner], marks[outer], name in states.faulty) for name, (inner, outer) in farm.cables.items()
    ]
    return FarmMap(
        round(bottom + 20), radius, list(marks.values()), legs, labels, scale_km, scale_km * 1000 * per_metre, cables
    )


def _labels(texts: dict[str, str], marks: dict[str, Mark], radius: float, height: float) -> Iterator[Label]:
    """Places each label at the nearest spot where it covers no other label and no labelled turbine."""
    room = radius + 3
    taken = [(each.x - room, each.y - room, each.x + room, each.y + room) for each in map(marks.__getitem__, texts)]
    for name, text in texts.items():
        mark = marks[name]
        width = min(LETTER_WIDTH * len(text) + 4, WIDTH)
        for box in _places(mark, width, room, height):
            if not any(_overlap(box, other) for other in taken):
                taken.append((box[0] - 3, box[1], box[2] + 3, box[3]))
                yield Label(text, box, mark)
                break


def _overlap(box: Box, other: Box) -> bool:
    left, top, right, bottom = other
    return box[0] < right and left < box[2] and box[1] < bottom and top < box[3]


def _places(mark: Mark, width: float, room: float, height: float) -> Iterator[Box]:
    """The boxes that a label could take, ever further above and below its mark.

    A farm too crowded for its labels gets them under the drawing.
    """
    for distance in range(0, int(height) * 4, 5):
        for top in (mark.y - room - LABEL_HEIGHT - distance, mark.y + room + distance):
            for shift in (0.5, 0.1, 0.9) if top >= 0 else ():
                left = min(max(mark.x - shift * width, 0), WIDTH - width)
                yield round(left, 1), top, round(left + width, 1), top + LABEL_HEIGHT
