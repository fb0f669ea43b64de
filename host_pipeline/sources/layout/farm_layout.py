"""A farm's turbines and structures from its own file: their names, positions and, if given, ratings and kinds."""

import re
from typing import Any

from host_pipeline import account
from host_pipeline.errors import Faults
from host_pipeline.files import File
from host_pipeline.sources import vocabulary
from host_pipeline.sources.layout.coordinates import positions_in
from host_pipeline.sources.layout.strings import strings_in
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.layout import tables_in
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells
from host_pipeline.sources.vocabulary import EASTING, LATITUDE, LONGITUDE, NORTHING
from host_pipeline.study.sections.data_sources import TableOptions

_SUBSTATION = re.compile(r"(?i)sub.?station|\bos[sp]|transformer|converter")
_OTHER_STRUCTURE = re.compile(r"(?i)mast|platform|structure|buoy|lidar|electroly")
_CALLS_ITSELF_A_STRUCTURE = re.compile(
    r"(?i)(?!.*(turbine|wtg|\b(to|near|via|from|of|by)\b))(\w+[ _-]){0,3}"
    r"(sub.?station|os[sp]|(transformer|converter)[ _](station|platform)|(met\w*[ _-]?)mast)"
    r"([ _-]?(platform|\d{1,3}|[a-z]|north|south|east|west)\b){0,2}"
)
MOST_RATED_MW = 100  # a larger number without a unit is in kW


def read_layout(file: File, crs: str | None) -> dict[str, Any]:
    """A layout file as the keys `turbines`, `positions`, `ratings`, `structures` and `strings` of a study's [farm]."""
    wanted = [*vocabulary.PLACE_NAMES, LATITUDE, LONGITUDE, NORTHING, EASTING]
    table = tables_in(file, wanted, TableOptions(), "farm")[0]
    cells = table.read(range(len(table.header))).without_notes()
    names = _names(cells)
    positions = dict(zip(names, positions_in(cells, crs), strict=True))
    structures = _structures(cells, names)
    turbines = [name for name in names if name not in structures]
    if not turbines:
        raise table.fault(table.header_line, "the layout lists no turbine. Add a row for each.")
    if len(names) > 1 and set(positions.values()) == {(0, 0)}:  # as WOMBAT's examples leave them
        account.assumption(f"{file.name}: every position is 0, 0, so trips are not routed. Add the real ones.")
        positions = {}
    ratings = {name: mw for name, mw in zip(names, _ratings_mw(cells), strict=True) if mw and name not in structures}
    return {
        "turbines": turbines,
        "positions": {name: list(positions[name]) for name in turbines if positions},
        "ratings": ratings,
        "structures": {
            name: {"stops": stops} | ({"position": list(positions[name])} if positions else {})
            for name, stops in structures.items()
        },
        "strings": strings_in(cells, names, structures),
    }


def _name_column(cells: Cells) -> int:
    """The position of the column of names, which should differ from row to row.

    WOMBAT's `id` comes before its `name`, since the substations go by that.
    """
    table = cells.table
    varied = [at for at in range(len(table.header)) if cells[at].n_unique() > len(cells.lines) / 2]
    named = [at for column in vocabulary.PLACE_NAMES for at in table.candidates(column)]
    feeds = set(vocabulary.texts_of(cells, vocabulary.SUBSTATION)) - {""}
    if fitting := [at for at in named if at in varied] or named:
        return next((at for at in fitting if feeds & set(cells[at])), fitting[0])
    codes = [at for at in varied if cells[at].str.contains(r"^[A-Za-z][\w -]*\d\w?$").sum() > len(cells.lines) / 2]
    if len(codes) > 1:
        names = " or ".join(f'"{table.header[at]}"' for at in codes[:12])
        raise table.fault(table.header_line, f"the names could be under {names}. Rename the right one to turbine.")
    if not codes:
        raise table.absent(vocabulary.TURBINE)
    account.caution(f'{table.name}: the names are taken from "{table.header[codes[0]]}". Head it turbine to confirm.')
    return codes[0]


def _names(cells: Cells) -> list[str]:
    table = cells.table
    column = _name_column(cells)
    faults = Faults()
    first_line: dict[str, int] = {}
    names = [" ".join(name.split()) for name in cells[column]]
    for line, name in zip(cells.lines, names, strict=True):
        if not name:
            faults.found.append(table.fault(line, "the row has no name. Add it, or delete the row."))
            continue
        earlier = first_line.setdefault(name.casefold(), line)
        if earlier != line:
            faults.found.append(table.fault(line, f'"{name}" is also on line {earlier}. List it once.'))
    faults.raise_any()
    return names


def _kinds(cells: Cells, names: list[str]) -> list[str]:
    """Each row's kind, as text.

    If no kind says which rows are structures, a row that calls itself a substation or a mast, in its name or any other
    cell, is one.
    """
    table = cells.table
    kinds = vocabulary.texts_of(cells, vocabulary.PLACE_KIND)
    if any(_SUBSTATION.search(kind) or _OTHER_STRUCTURE.search(kind) for kind in kinds):
        return kinds
    towards_the_grid = {*table.candidates(vocabulary.SUBSTATION), *table.candidates(vocabulary.UPSTREAM)}
    for at in sorted(set(range(len(table.header))) - towards_the_grid):
        rows = [row for row, cell in enumerate(cells[at]) if _CALLS_ITSELF_A_STRUCTURE.fullmatch(cell)]
        if len(rows) >= len(names) / 2:  # where most rows have such a word, it says what they feed
            continue
        for row in rows:
            if not re.search("(?i)turbine|wtg", kinds[row]) and not _CALLS_ITSELF_A_STRUCTURE.fullmatch(kinds[row]):
                kinds[row] = cells[at][row]
                account.assumption(
                    f"{table.place(cells.lines[row])}: {names[row]} is taken for a structure, since it says "
                    f'"{kinds[row]}". Confirm or change that with substation, mast or turbine in a column kind.'
                )
    return kinds


def _structures(cells: Cells, names: list[str]) -> dict[str, list[str] | str]:
    """The turbines that each structure stops, by its name.

    A farm's only substation stops "all", unless each turbine names its own.
    """
    kinds = _kinds(cells, names)
    feeds = vocabulary.texts_of(cells, vocabulary.SUBSTATION)
    rows = list(zip(names, kinds, (name.casefold() for name in feeds), strict=True))
    fed = {feed for _, _, feed in rows}
    substations = [name for name, kind, _ in rows if _SUBSTATION.search(kind) or name.casefold() in fed]
    structures: dict[str, list[str] | str] = {name: [] for name, kind, _ in rows if _OTHER_STRUCTURE.search(kind)}
    turbines = [name for name in names if name not in {*substations, *structures}]
    feed_of = {name.casefold(): feed for name, _, feed in rows}
    for substation in substations:
        own = [name for name in turbines if substation.casefold() in _way_ashore(name, feed_of)]
        structures[substation] = own if any(feeds) or len(substations) > 1 else "all"
    if len(substations) > 1 and not any(feeds) and not any(vocabulary.texts_of(cells, vocabulary.UPSTREAM)):
        account.assumption(
            f"{cells.table.name}: no column says which substation each turbine feeds, so none of them stops a turbine. "
            "Add a column substation."
        )
    return structures


def _way_ashore(name: str, feed_of: dict[str, str]) -> set[str]:
    """The substations that a turbine's power passes, since one may export through another."""
    passed: set[str] = set()
    here = feed_of.get(name.casefold(), "")
    while here and here not in passed:
        passed.add(here)
        here = feed_of.get(here, "")
    return passed


def _ratings_mw(cells: Cells) -> list[float | None]:
    """Each row's rating, or None.

    A column of nothing but words, such as OpenStreetMap's power = generator, holds no ratings. Nor does one in percent.
    """
    table = cells.table

    def is_in_percent(at: int) -> bool:
        unit = header_of(table.header[at]).unit
        return unit is not None and unit.name == "%"

    columns = [at for at in table.candidates(vocabulary.RATING) if table.holds(at, "number") and not is_in_percent(at)]
    if not columns:
        return [None] * len(cells.lines)
    column = table.only(vocabulary.RATING, columns)
    values = parse_numbers(cells, column)
    unit = header_of(cells.table.header[column]).unit
    is_in_kw = (values > MOST_RATED_MW).sum() > values.count() / 2  # a substation's own may be that large in MW
    likely_factor = 1e-3 if is_in_kw else 1
    mw_per_unit = unit.factor if unit and unit.factor else likely_factor
    return (values * mw_per_unit).to_list()
