"""A table in a user's file: its header, the wanted columns, and each row's line."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.formats import RawTable, Row
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.units import UNITS, Kind, Unit, unit_named
from host_pipeline.sources.tabular.zones import Zone
from host_pipeline.study.data_sources import TableOptions
from host_pipeline.study.fields import did_you_mean

INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff"
FEWEST_SHORT_ROWS = 24  # of one width, to count as a layout and not as damage


class OtherTableError(InputError):
    """It lacks the columns. In a folder, or beside one that has them, it is passed over."""


@dataclass(frozen=True)
class Table:
    name: str
    section: str  # of the study file, where the settings for this table go
    options: TableOptions
    raw: RawTable
    header: tuple[str, ...]
    header_line: int
    body: range  # of lines
    head: tuple[Row, ...]  # its first rows, and those above it
    zone: Zone | None = None  # as stated above the header

    @property
    def first_rows(self) -> list[list[str]]:
        return [list(row) for line, row in self.head if line in self.body]

    @property
    def title_rows(self) -> list[list[str]]:
        return [[cell.strip() for cell in row] for line, row in self.head if line < self.header_line]

    def place(self, line: int) -> str:
        sheet = f', sheet "{self.raw.sheet}"' if self.raw.sheet else ""
        return f"{self.name}{sheet}, " + (f"{'line' if self.raw.separator else 'row'} {line}" if line else "header")

    def fault(self, line: int, problem: str, setting_remedy: str | None = None) -> InputError:
        """An error at a line. `setting_remedy` is a sentence that this completes with the section."""
        remedy = f" {setting_remedy} in [{self.section}]." if setting_remedy else ""
        return InputError(f"{self.place(line)}: {problem}{remedy}")

    def candidates(self, column: Column) -> list[int]:
        fits = [column.fit(header[:200]) for header in self.header]
        return [index for index, fit in enumerate(fits) if fit == max(fits) > 0]

    def find(self, column: Column) -> int | None:
        """The column's position. None only if it is absent and the study does not name it."""
        found = self.candidates(column)
        if not found and column.chosen is not None:
            raise self.absent(column)
        return self.only(column, found) if found else None

    def only(self, column: Column, found: list[int]) -> int:
        if len(found) > 1:
            names = " or ".join(f'"{self.header[index]}"' for index in found[:12])
            problem = f"the {column.meaning} could be {names}. Keep one of them."
            raise self.fault(self.header_line, problem, column.setting and f"Or choose with {column.setting}")
        return found[0]

    def require(self, column: Column) -> int:
        found = self.find(column)
        if found is None:
            raise self.absent(column)
        return found

    def absent(self, column: Column) -> InputError:
        wanted = f'named "{column.chosen}"' if column.chosen else f"for the {column.meaning}"
        present = ", ".join(f'"{header[:60]}"' for header in self.header[:20] if header)
        hint = did_you_mean(column.chosen, [header[:200] for header in self.header]) if column.chosen else ""
        problem = f"there is no column {wanted}.{hint} The columns are {present}."
        if column.setting is None:
            return self.fault(self.header_line, f"{problem} Add it.")
        return self.fault(self.header_line, problem, f"Name the right one with {column.setting}")

    def unit(self, column: int, kind: Kind, setting: str) -> Unit | None:
        """The unit that the study or the header gives. One that we do not know is an error, never a default."""
        header = header_of(self.header[column][:200])
        stated = header.unit if header.unit and header.unit.kind == kind else None
        if chosen := getattr(self.options, setting, None):
            if stated and stated.name != chosen:
                account.assumption(
                    f'[{self.section}] {setting} is "{chosen}", but column "{header.text}" says {stated.name}.'
                )
            return unit_named(chosen)
        in_brackets = [note for note in header.unknown_notes if note[:1] == "0" or not stated]
        other_kind = (
            header.unit and not stated and header_of(header.text.split("(")[0].split("[")[0]).unit != header.unit
        )
        if (stated and stated.factor is None) or in_brackets or other_kind:
            choices = ", ".join(
                f'"{each.name}"'
                for each in UNITS
                if each.kind == kind and each.factor and each.name not in ("dm", "cm/s")
            )
            problem = f'column "{header.text}" has a unit that is not known here.'
            raise self.fault(self.header_line, problem, f"Convert it, or set {setting} to one of {choices}")
        return stated

    def read(self, columns: Iterable[int | None], skip_malformed: bool = False) -> "Cells":
        """The cells of some columns, trimmed. Empty rows and repeats of the header are passed over."""
        wanted, width = sorted({column for column in columns if column is not None}), len(self.header)
        headings = [cells for line, cells in self.head if self.header_line <= line < self.body.start]
        lines, rows, malformed, short = [], [], [], {}
        for line, cells in self.raw.rows(self.body.start):
            if line >= self.body.stop:
                break
            if cells in headings or not any(map(str.strip, cells)):
                continue
            if len(cells) != width:
                if skip_malformed and (len(cells) < width or any(map(str.strip, cells[width:]))):
                    malformed.append(line)
                    continue
                if any(map(str.strip, cells[width:])) and not cells[0].startswith("# "):
                    problem = f"{len(cells)} cells under {width} headers."
                    raise self.fault(line, f'{problem} Put quotes round any cell that holds "{self.raw.separator}".')
                short[line], cells = len(cells), [*cells, *[""] * width]
            lines.append(line)
            rows.append([cells[column] for column in wanted])
        texts = {str(column): [row[at] for row in rows] for at, column in enumerate(wanted)}
        frame = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        frame = frame.select(pl.all().str.strip_chars(INVISIBLE), line=pl.Series(lines, dtype=pl.Int64))
        if self.raw.separator == " ":  # where only spaces part the cells, a missing one shifts all that follow
            counts = Counter(short.values())
            malformed += [
                line for line, cells in short.items() if counts[cells] < min(FEWEST_SHORT_ROWS, len(lines) / 3)
            ]
            frame = frame.filter(~pl.col("line").is_in(malformed))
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

    def of_one_series(self, labels: list[int], times: list[int], wanted: object, setting: str) -> "Cells":
        """The rows of one zone, node or station. With none named, no time may come under two of them."""
        table, columns = self.table, [str(label) for label in labels if (self[label] != "").any()]
        if not columns or self.frame.is_empty():
            return self
        names = self.frame.select(columns).unique(maintain_order=True).rows()
        listed = ", ".join(" = ".join(filter(None, each)) for each in names[:40]) + ", ..." * (len(names) > 40)
        if wanted is not None:
            chosen = self.filter(pl.any_horizontal(pl.col(columns).str.to_lowercase() == str(wanted).strip().lower()))
            if chosen.frame.is_empty():
                raise NoSuchSeriesError(
                    str(
                        table.fault(
                            table.header_line, f'there is no {setting} "{wanted}", only {listed}.', f"Correct {setting}"
                        )
                    )
                )
            account.fact(f"{table.name}: of {listed}, the rows of {wanted} are read.")
            return chosen
        series = pl.struct(pl.col(columns).str.to_lowercase()).n_unique()
        if len(names) > 1 and self.frame.select((series.over(map(str, times)) if times else series).max()).item() > 1:
            raise table.fault(
                table.header_line, f"there are {len(names)} {setting}s: {listed}.", f"Choose one with {setting}"
            )
        return self


class NoSuchSeriesError(OtherTableError):
    """It has rows, but none of the series that the study names."""
