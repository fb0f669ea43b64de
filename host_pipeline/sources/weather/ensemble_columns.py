"""A forecast that has a column for each member of its ensemble."""

import re
from collections.abc import Sequence
from dataclasses import replace

from host_pipeline.sources.tabular.headers import Column
from host_pipeline.sources.tabular.table import Table

_WORDS = r"(?:ensemble[\W_]?)?member|mem|mbr|ens|ensemble|realization|pert"
_MEMBER = re.compile(rf"(?i)[\W_]*(?<![a-z])(?:{_WORDS})[\W_]?(\d{{1,3}})(?![\dm])")


def by_member(table: Table, readings: Sequence[Column]) -> dict[str | None, Table]:
    """The table as each member sees it: with its own columns, and those of which no member has any.

    Columns that have the members' names without a number are the control run, member 0.
    """
    names = [_MEMBER.sub("", text[:200]).strip("_ ") for text in table.header]
    numbers: list[int | None] = []
    for text, name in zip(table.header, names, strict=True):
        found = _MEMBER.search(text)
        numbers.append(int(found[1]) if found and any(each.fit(name) for each in readings) else None)
    members = {number for number in numbers if number is not None}
    if not members:
        return {None: table}
    varied = {name for name, number in zip(names, numbers, strict=True) if number is not None}
    control = 0 if 0 not in members else max(members) + 1
    owners = [
        control if number is None and name in varied else number for name, number in zip(names, numbers, strict=True)
    ]

    def seen_by(member: int) -> Table:
        header = (name if owner in (None, member) else "" for name, owner in zip(names, owners, strict=True))
        return replace(table, header=tuple(header))

    return {str(member): seen_by(member) for member in sorted({owner for owner in owners if owner is not None})}
