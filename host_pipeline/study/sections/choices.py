"""The study file's section [choices]: settings, each with the values to try."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from host_pipeline.errors import InputError
from host_pipeline.study.settings import Study

MOST_CANDIDATES = 500
VARIANT = "variant"  # among the settings: it names one of the study's [variants]


@dataclass(frozen=True, eq=False)
class Candidate:
    """One combination of the values in [choices], with the study that it gives or the fault that it has."""

    settings: dict[str, Any]  # keyed like [choices]
    study: Study | None  # None if those settings cannot go together
    fault: str | None = None


def combinations(choices: Any, place: str) -> list[dict[str, Any]]:
    """Every combination of one value for each setting in [choices]. `place` begins any error's message."""
    example = 'as "crews.count" = [6, 8, 10]'
    if not (isinstance(choices, dict) and choices):
        raise InputError(f"{place}: there is nothing to choose from. Add a [choices] section with settings, {example}.")
    values = dict(_flat(choices, ""))
    for key, own in values.items():
        if not (isinstance(own, list) and own):
            raise InputError(f"{place}: choices.{key} needs a list of the values to try, {example}.")
        if repeated := [each for at, each in enumerate(own) if each in own[:at]]:
            raise InputError(f"{place}: choices.{key} lists {repeated[0]} twice. Remove one.")
    if (count := math.prod(map(len, values.values()))) > MOST_CANDIDATES:
        raise InputError(
            f"{place}: [choices] makes {count:,} candidates, and the limit is {MOST_CANDIDATES}. "
            "Try coarser steps first, and then finer ones around the best."
        )
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


def _flat(table: dict[str, Any], before: str) -> Iterator[tuple[str, Any]]:
    """The table's values by dotted key. TOML reads a dotted key without quotes as tables within tables."""
    for key, value in table.items():
        if isinstance(value, dict) and value:
            yield from _flat(value, f"{before}{key}.")
        else:
            yield f"{before}{key}", value
