"""The array cables: each turbine's way to the grid."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from host_pipeline.study.fields import did_you_mean

Strings = Sequence[Sequence[str]]


def upstream_of(strings: Strings) -> dict[str, str]:
    """By the outer end of each cable: its inner end."""
    return {outer: inner for string in strings for inner, outer in pairwise(string)}


def way_to_the_grid(name: str, upstream: Mapping[str, str]) -> list[str]:
    """The places that its power passes, beginning with itself. In a ring, it ends before the first repeat."""
    way = {name: None}
    while (name := upstream.get(name, name)) not in way:
        way[name] = None
    return list(way)


def faults_of_strings(strings: Strings, turbines: Collection[str], structures: Collection[str]) -> Iterator[str]:
    known = [*turbines, *structures]
    inner_of = dict[str, str]()
    for name in sorted({name for string in strings for name in string} - set(known)):
        hint = did_you_mean(name, known) or " Add it to the turbines or the structures, or correct the name."
        yield f'strings has "{name}", which the farm does not have.{hint}'
    for inner, outer in (pair for string in strings for pair in pairwise(string)):
        if inner_of.setdefault(outer, inner) != inner:
            yield (
                f"strings gives {outer} two ways to the grid, through {inner_of[outer]} and through {inner}. List each "
                "string from its structure outward, and leave out the link that is normally open in a ring."
            )
    ends = {way[-1]: way for way in (way_to_the_grid(string[0], inner_of) for string in strings)}
    for end, way in ends.items():
        if end in inner_of:
            ring = ", ".join(way[way.index(inner_of[end]) :])
            yield f"strings has a ring of {ring}. Leave out the link that is normally open."
            return
        if end in turbines:
            yield f"strings gives {end} no way to the grid. Begin its string at a structure, or on another string."


def strings_of(upstream: Mapping[str, str]) -> list[list[str]]:
    """The cables, joined end to end where they follow one another."""
    strings = list[list[str]]()
    ending_at = dict[str, list[str]]()
    for outer in sorted(upstream, key=lambda name: len(way_to_the_grid(name, upstream))):
        if (string := ending_at.pop(upstream[outer], None)) is None:
            strings.append(string := [upstream[outer]])
        string.append(outer)
        ending_at[outer] = string
    return strings
