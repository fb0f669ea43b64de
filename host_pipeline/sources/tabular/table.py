"""The one reader of users' tables: finds the header and the wanted columns, and keeps each row's line."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.tabular.formats import Grid, Row, grids_of
from host_pipeline.sources.tabular.headers import Column
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.inputs import TableOptions

HEAD_ROWS = 200
_INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff"
_UNIT_CELL = re.compile(r"[#(\[]?(m/s|km/h|kn|kts?|knots|mph|m|ft|feet|kw|mw|%|(\$|usd)(/[mk]wh)?)[)\]]?", re.I)


@dataclass(frozen=True)
class Table:
    name: str
    section: str  # of the study file, where the settings for this table go
    options: TableOptions
    grid: Grid
    header: tuple[str, ...]
    header_line: int
    body_line: int
    head: tuple[Row, ...]  # the first rows of the file, title included

    def fault(self, line: int, problem: str, setting_remedy: str | None = None) -> InputError:
        """An error at a line. `setting_remedy` is a sentence that this completes with the section."""
        unit = "line" if self.grid.separator else "row"
        sheet = f', sheet "{self.grid.sheet}"' if self.grid.sheet else ""
        remedy = f" {setting_remedy} in [{self.section}]." if setting_remedy else ""
        return InputError(f"{self.name}{sheet}, {f'{unit} {line}' if line else 'header'}: {problem}{remedy}")

    def candidates(self, column: Column) -> list[int]:
        found = [index for index, header in enumerate(self.header) if column.matches(header)]
        return [index for index in found if self.header[index] == column.chosen] or found

    def find(self, column: Column) -> int | None:
        """The column's position. None only if it is absent and the study does not name it."""
        found = self.candidates(column)
        if len(found) > 1:
            names = " or ".join(f'"{self.header[index]}"' for index in found[:12])
            problem = f"the {column.meaning} could be {names}. Keep one of them."
            raise self.fault(self.header_line, problem, column.setting and f"Or choose with {column.setting}")
        if not found and column.chosen is not None:
            raise self.absent(column)
        return found[0] if found else None

    def require(self, column: Column) -> int:
        found = self.find(column)
        if found is None:
            raise self.absent(column)
        return found

    def absent(self, column: Column) -> InputError:
        wanted = f'named "{column.chosen}"' if column.chosen else f"for the {column.meaning}"
        present = ", ".join(f'"{header[:60]}"' for header in self.header[:20] if header)
        hint = did_you_mean(column.chosen, self.header) if column.chosen else ""
        problem = f"there is no column {wanted}.{hint} The columns are {present}."
        if column.setting is None:
            return self.fault(self.header_line, f"{problem} Add it.")
        return self.fault(self.header_line, problem, f"Name the right one with {column.setting}")

    def read(self, columns: Iterable[int | None], skip_malformed: bool = False) -> "Cells":
        """The cells of some columns, trimmed. Empty rows and repeats of the header are passed over."""
        wanted = sorted({column for column in columns if column is not None})
        width = len(self.header)
        header = next(cells for line, cells in self.head if line == self.header_line)
        lines, rows, malformed = [], [], []
        for line, cells in self.grid.rows():
            if line < self.body_line or cells == header or not any(map(str.strip, cells)):
                continue
            if len(cells) != width:
                if skip_malformed and (len(cells) < width or any(map(str.strip, cells[width:]))):
                    malformed.append(line)
                    continue
                if any(map(str.strip, cells[width:])):
                    problem = f"{len(cells)} cells under {width} headers."
                    raise self.fault(line, f'{problem} Put quotes round any cell that holds "{self.grid.separator}".')
                cells = [*cells, *[""] * width]
            lines.append(line)
            rows.append([cells[column] for column in wanted])
        texts = {str(column): [row[at] for row in rows] for at, column in enumerate(wanted)}
        frame = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        frame = frame.select(pl.all().str.strip_chars(_INVISIBLE), line=pl.Series(lines, dtype=pl.Int64))
        return Cells(self, frame, tuple(malformed))


@dataclass(frozen=True, eq=False)
class Cells:
    table: Table
    frame: pl.DataFrame
    malformed_lines: tuple[int, ...] = ()

    def __getitem__(self, column: int) -> pl.Series:
        return self.frame[str(column)]

    @property
    def lines(self) -> pl.Series:
        return self.frame["line"]

    def filter(self, keep: pl.Series | pl.Expr) -> "Cells":
        return Cells(self.table, self.frame.filter(keep), self.malformed_lines)

    def without_notes(self) -> "Cells":
        """Less comment lines, and closing lines such as a total or a credit that start with a word."""
        first = self.frame.to_series(0)
        comment = first.str.starts_with("#") & ~first.str.contains(r"^#(N/A|[A-Z/0]+[!?]|#+)$")
        prose = first.str.contains(r"^\D{4}") & ~first.str.contains(r"\d:\d\d$|^\w+ \d+\w*,? \d+$|\d:\d\d\W")
        empty = pl.sum_horizontal(pl.exclude("line") != "") <= 1
        total = first.str.contains(r"(?i)^(total|sum|mean|average)\b")
        closing = ((prose & empty) | total).reverse().cum_min().reverse()
        return self.filter(~(comment | closing))


def open_table(
    file: File, columns: Sequence[Column], options: TableOptions, section: str, quoted: bool = True
) -> Table:
    """The header is the row that names the most wanted columns, under whichever separator or sheet."""
    tables = []
    for grid in grids_of(file, options, quoted):
        head: list[Row] = []
        with contextlib.suppress(InputError):  # a wrong separator may trip; the right one trips again in read
            head.extend(islice((row for row in grid.rows() if any(map(str.strip, row[1]))), HEAD_ROWS))
        if head:
            scores = [_score(cells, columns, head[at + 1 : at + 2]) for at, (_, cells) in enumerate(head)]
            at = scores.index(max(scores)) if max(scores)[0] else 0
            named, fits, width = scores[at]
            # Splitting at spaces finds names in any header, so it must fit the rows as well.
            score = (named if fits or grid.separator != " " else 0, fits, grid.separator != " ", width)
            tables.append((score, _table(file.name, section, options, grid, head, at)))
    if not tables:
        raise InputError(f"{file.name}, line 1: the file is empty. Supply a table with a header row.")
    best, table = max(tables, key=lambda entry: entry[0])
    rivals = [other.grid.sheet for score, other in tables if other.grid.sheet and score[0] == best[0] > 0]
    if len(rivals) > 1:
        raise table.fault(table.header_line, f"several sheets fit: {', '.join(rivals)}.", "Choose with sheet")
    return table


def _score(cells: Sequence[str], columns: Sequence[Column], following: Sequence[Row]) -> tuple[int, bool, int]:
    names = [cell for cell in cells if re.search(r"[^\W\d]", cell) and len(cell) < 200]
    hits = [{name for name in names if column.matches(name)} for column in columns]
    named = min(sum(map(bool, hits)), len(set().union(*hits)))
    fits = len(cells) > 1 and all(len(row) == len(cells) for _, row in following)
    return named, fits, len(names)


def _table(name: str, section: str, options: TableOptions, grid: Grid, head: list[Row], at: int) -> Table:
    line, cells = head[at]
    header = [" ".join(cell.strip(_INVISIBLE).split()) for cell in cells]
    header[0] = header[0].lstrip("# ") or header[0]
    body_line = line + 1
    for below_line, below in head[at + 1 : at + 2]:
        only_dashes = not "".join(below).strip(" -")
        if (only_dashes or any(_UNIT_CELL.fullmatch(cell.strip()) for cell in below)) and not re.search(
            r"\d", "".join(below)
        ):
            units = [cell.strip(" #()[]-") for cell in below] + [""] * len(header)
            header = [f"{text} ({unit})" if unit else text for text, unit in zip(header, units, strict=False)]
            body_line = below_line + 1
    return Table(name, section, options, grid, tuple(header), line, body_line, tuple(head))
