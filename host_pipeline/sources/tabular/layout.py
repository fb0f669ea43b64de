"""Finds the tables in a file: under titles, over rows of units, and one below another."""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice, pairwise, takewhile

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.tabular.clocks.zones import zone_in
from host_pipeline.sources.tabular.formats import NumberedRow, RawTable, is_wordy, not_a_table, ways_to_read
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.table import INVISIBLE, Table
from host_pipeline.study.sections.data_sources import TableOptions

HEAD_ROWS = 200
MOST_TABLES = 200
Fits = Callable[[str], set[int]]  # the wanted columns that a name could head
_ENDLESS = 10**9
_STATES_A_ZONE = (
    r"(?i)(?:time[ _]?zone|zeitzone|\btz|\b(?:times|timestamps|dates)(?: are| shown| given)*(?: in)?)\W+(.{1,60})"
)
_HOW_SAMPLED = re.compile(r"(?i)avg|smp|max|min|std|tot|wvc|utc")


def tables_in(
    file: File, columns: Sequence[Column], options: TableOptions, section: str, quoted: bool = True
) -> list[Table]:
    """The tables in a file: the main one, and any below it.

    The main one is that whose header names the most wanted columns, under whichever separator or sheet.
    """
    found = []
    fits = cache(lambda name: {at for at, column in enumerate(columns) if column.fit(name)})
    for raw in ways_to_read(file, options, quoted):
        if head := _head(raw, 0):
            scores = [_score(head, at, fits, raw) for at in range(len(head))]
            highest = max(scores)
            names_a_column = highest[0] > 0
            at = scores.index(highest) if names_a_column else 0
            named, fits_the_rows, width = scores[at]
            # Splitting at spaces finds names in any header, so it must fit the rows as well.
            score = (named if fits_the_rows or raw.separator != " " else 0, fits_the_rows, raw.separator != " ", width)
            found.append((score, _table(file.name, section, options, raw, head, at)))
    if not found:
        raise InputError(f"{file.name}, line 1: the file is empty. Supply a table with a header row.")
    best, table = max(found, key=lambda entry: entry[0])
    most_named, best_fits_the_rows, _, _ = best
    is_prose = len(table.head) <= 5 and (not best_fits_the_rows or all(map(is_wordy, table.first_rows)))
    if table.raw.separator and is_prose and most_named < 2:
        raise not_a_table(file.name, " ".join(table.raw.separator.join(cells) for _, cells in table.head))
    rivals = [other.raw.sheet for score, other in found if other.raw.sheet and score[0] == most_named > 0]
    if len(rivals) > 1:
        problem = f"several sheets fit: {', '.join(rivals)}. Keep one of them."
        raise table.fault(table.header_line, problem, "Or choose with sheet" if table.has_own_settings else None)
    return _with_those_below(table, fits)


def _head(raw: RawTable, first_line: int) -> list[NumberedRow]:
    """The first rows that hold something, from `first_line` on."""
    head: list[NumberedRow] = []
    with contextlib.suppress(InputError):  # a wrong separator may trip; the right one trips again in read
        head.extend(islice((row for row in raw.rows(first_line) if any(map(str.strip, row[1]))), HEAD_ROWS))
    return head


def _named(cells: Sequence[str], columns_of: Fits) -> int:
    """The number of wanted columns that a row's cells name."""
    names = [
        cell
        for cell in set(cells[:2000])
        if 0 < len(cell) < 200 and re.match(r"\W*(\d+ ?)?[^\W\d]", cell) and not re.match(r"\d+[-/:]", cell)
    ]
    hits = [own for own in map(columns_of, names) if own]
    return min(len(hits), len(set().union(*hits)))


def _score(head: list[NumberedRow], at: int, columns_of: Fits, raw: RawTable) -> tuple[int, bool, int]:
    """A row's merit as the header: the wanted columns it names, whether the next row fits, its cells with letters."""
    cells = head[at][1]
    least = 0.75 * len(cells) if raw.separator == " " else len(cells)
    fits = len(cells) > 1 and all(least <= len(row) <= len(cells) for _, row in head[at + 1 : at + 2])
    is_data = at > 0 and not is_wordy(cells) and sum(is_wordy([cell]) for cell in cells) < len(cells) / 2
    if is_data:
        return 0, fits, 0
    return _named(cells, columns_of), fits, sum(bool(re.search(r"[^\W\d]", cell)) for cell in cells)


def _table(name: str, section: str, options: TableOptions, raw: RawTable, head: list[NumberedRow], at: int) -> Table:
    """The table whose header is `head[at]`, with any rows of units below it worked into the header."""
    line, cells = head[at]
    header = [" ".join(cell.strip(INVISIBLE).split()) for cell in cells]
    header[0] = header[0].lstrip("# ") or header[0]
    below = list(takewhile(lambda row: _describes_columns(row[1]), head[at + 1 : at + 4]))
    for _, row in below:
        notes = [cell.strip(" #()[]").rstrip("-") for cell in row] + [""] * len(header)
        header = [f"{text} ({note})" if note else text for text, note in zip(header, notes, strict=False)]
    header = _with_legend(header, [(raw.separator or " ").join(row) for _, row in head[:at]])
    above = [re.search(_STATES_A_ZONE, " ".join(row)) for _, row in head[:at]]
    zone = next(filter(None, (zone_in(found[1])[0] for found in above if found)), None)
    body = range((below[-1][0] if below else line) + 1, _ENDLESS)
    return Table(name, section, options, raw, tuple(header), line, body, tuple(head), zone)


def _with_legend(header: list[str], titles: Sequence[str]) -> list[str]:
    """The header with the units that lines above the table give, for the columns that state none.

    It may read "FF = Mean wind (in 0.1 m/s)", or list the column's name and its unit among other cells.
    """
    units = {}
    for name, *others in (re.split(r"\s*[;,|\t=:]\s*", title.strip("# \t")) for title in titles):
        alone = (cell for cell in reversed(others) if len(cell) < 20 and not re.search(r"\d{2}|^\d+ ?m", cell))
        if unit := next(filter(_is_only_a_unit, alone), None):
            units[name.casefold()] = unit.strip("()[]")
    entries = (re.match(r"[#\s]*([^=:]{1,40}?)\s*[=:][^(\[]*[(\[]([^)\]]{1,40})", title) for title in titles)
    units |= {each[1].casefold(): each[2] for each in entries if each and header_of(f"({each[2]})").unit}
    return [
        f"{text} ({units[text.casefold()]})" if text.casefold() in units and not header_of(text).unit else text
        for text in header
    ]


def _is_only_a_unit(cell: str) -> bool:
    header = header_of(cell)
    return header.unit is not None and not header.name


def _describes_columns(cells: Sequence[str]) -> bool:
    """Whether a row holds units, or how a logger sampled, or only dashes."""
    texts = [cell.strip(" #()[]") for cell in cells if len(cell) < 40]
    headers = [header_of(text) for text in texts if text.casefold() not in ("d", "w", "h")]
    telling = any((header.unit or header.currency) and not header.name for header in headers)
    return is_wordy(cells) and (telling or any(map(_HOW_SAMPLED.fullmatch, texts)) or not "".join(cells).strip(" -"))


def _with_those_below(first: Table, columns_of: Fits) -> list[Table]:
    """The first table and those below it.

    A later row starts a table if it names two wanted columns, or one after an empty line.
    """
    tables = [first]
    raw = first.raw
    for line, cells, after_blank in raw.wordy_rows():
        last = tables[-1]
        is_repeat = any(cells == row for at, row in last.head if last.header_line <= at < last.body.start)
        fewest_named = 1 if after_blank else 2
        if line >= last.body.start and not is_repeat and len(cells) > 1 and _named(cells, columns_of) >= fewest_named:
            if len(tables) == MOST_TABLES:
                raise first.fault(line, f"more than {MOST_TABLES} tables follow one another. Give them one header.")
            if head := _head(raw, line):
                below = _table(first.name, first.section, first.options, raw, head, 0)
                title = [row for row in first.head if row[0] < first.header_line]
                tables.append(replace(below, head=(*title, *below.head), zone=first.zone))
    ended = [replace(table, body=range(table.body.start, below.header_line)) for table, below in pairwise(tables)]
    return [*ended, tables[-1]]
