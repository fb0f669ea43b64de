"""The array cables: each turbine's way to the grid."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise

from host_pipeline.study.fields import did_you_mean

Strings = Sequence[Sequence[str]]


def upstream_of(strings: Strings) -> dict[str, str]:
    """The inner end of each cable, by its outer end."""
    return {outer: inner for string in strings for inner, outer in pairwise(string)}


def way_to_the_grid(name: str, upstream: Mapping[str, str]) -> list[str]:
    """The places that power passes from `name` on, itself first. In a ring, the list ends before the first repeat."""
    way = {name: None}
    place = upstream.get(name, name)
    while place not in way:
        way[place] = None
        place = upstream.get(place, place)
    return list(way)


def faults_of_strings(strings: Strings, turbines: Collection[str], structures: Collection[str]) -> Iterator[str]:
    """A message for each unknown name, second way to the grid, ring, or string that reaches no structure."""
    known = [*turbines, *structures]
    inner_of: dict[str, str] = {}
    for name in sorted({name for string in strings for name in string} - set(known)):
        hint = did_you_mean(name, known) or " Add it to the turbines or the structures, or correct the name."
        yield f'strings has "{name}", which the farm does not have.{hint}'
    for inner, outer in (pair for string in strings for pair in pairwise(string)):
        if outer not in inner_of:
            inner_of[outer] = inner
        elif inner_of[outer] != inner:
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
    strings: list[list[str]] = []
    ending_at: dict[str, list[str]] = {}
    for outer in sorted(upstream, key=lambda name: len(way_to_the_grid(name, upstream))):
        inner = upstream[outer]
        if inner in ending_at:
            string = ending_at.pop(inner)
        else:
            string = [inner]
            strings.append(string)
        string.append(outer)
        ending_at[outer] = string
    return strings
