"""A layout's array cables: from a column `upstream`, or from WOMBAT's columns for substation, string and order."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise

from host_pipeline import account
from host_pipeline.errors import Faults
from host_pipeline.sources import vocabulary
from host_pipeline.sources.tabular.table import Cells
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.strings import faults_of_strings, strings_of


def strings_in(cells: Cells, names: Sequence[str], structures: Collection[str]) -> list[list[str]]:
    """The layout's strings, checked, each as a chain of names. `names` has the name of each row."""
    upstream = _named_upstream(cells, names, structures) or _by_string_and_order(cells, names, structures)
    strings = strings_of(upstream)
    turbines = [name for name in names if name not in structures]
    if fault := next(faults_of_strings(strings, turbines, structures), None):
        raise cells.table.fault(cells.table.header_line, fault.replace("strings", "the layout", 1))
    return strings


def _named_upstream(cells: Cells, names: Sequence[str], structures: Collection[str]) -> dict[str, str]:
    """The next place towards the grid, by name, from the column `upstream`.

    A structure may name the grid, the shore or itself. A column that names hardly any place means something else.
    """
    known = {name.casefold(): name for name in names}
    faults = Faults()
    words = [" ".join(word.split()) for word in vocabulary.texts_of(cells, vocabulary.UPSTREAM)]
    if 2 * sum(word.casefold() in known for word in words) < sum(map(bool, words)):
        account.caution(f"{cells.table.name}: the column upstream does not name the layout's rows, so it is not read.")
        return {}
    upstream = {}
    for line, name, word in zip(cells.lines, names, words, strict=True):
        inner = known.get(word.casefold())
        if inner and not (inner == name and name in structures):
            upstream[name] = inner
        elif word and name not in structures:
            hint = did_you_mean(word, names) or " Name the one turbine or structure that is next towards the grid."
            faults.found.append(cells.table.fault(line, f'{name} has "{word}" upstream, which is not listed.{hint}'))
    faults.raise_any()
    return upstream


def _by_string_and_order(cells: Cells, names: Sequence[str], structures: Collection[str]) -> dict[str, str]:
    """The next place towards the grid, by name, from WOMBAT's columns.

    The turbines of a string follow one another from their substation outward. A substation may export through another.
    """
    known = {name.casefold(): name for name in structures}
    columns = (vocabulary.texts_of(cells, each) for each in (vocabulary.SUBSTATION, vocabulary.STRING, vocabulary.TURN))
    rows: defaultdict[tuple[str, str], list[tuple[int, str]]] = defaultdict(list)  # by substation and string
    upstream = {}
    for name, feed, string, turn in zip(names, *columns, strict=True):
        substation = known.get(feed.casefold())
        turn = turn.removesuffix(".0")
        if substation and name in structures and substation != name:
            upstream[name] = substation
        elif substation and name not in structures and string and turn.isdecimal():
            rows[substation, string].append((int(turn), name))
    for (substation, string), own in rows.items():
        if len({turn for turn, _ in own}) < len(own):
            account.assumption(
                f"{cells.table.name}: two turbines have the same order in string {string} of {substation}, so the "
                "cables are not known. Correct that, or add a column upstream."
            )
            return {}
        chain = [substation, *(name for _, name in sorted(own))]
        upstream |= {outer: inner for inner, outer in pairwise(chain)}
    return upstream if rows else {}
