"""A table in a user's file: its header, the wanted columns, and each row's line."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise, takewhile

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.formats import NumberedRow, RawTable
from host_pipeline.sources.tabular.headers import Column, Values, header_of
from host_pipeline.sources.tabular.units import UNITS, Kind, Unit, unit_named
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.sections.data_sources import TableOptions

INVISIBLE = " \t\n\u00a0\u202f\u200b\ufeff"
FEWEST_SHORT_ROWS = 24  # of one width, to count as a layout and not as damage
SAMPLE_CELLS = 200
NOTHING = r"(?i)^(|nan|nat|n/?[ae]|#n/a|null|none|[-\u2013\u2014]+)$"  # what stands for an empty cell
_NOTHING = re.compile(NOTHING)
_LOOKS = {
    "number": re.compile(r"(?i)[-+(\u2212=\"' $€£¥]*(usd|eur|gbp|us\$)? ?[.,]?\d|#|mm$"),
    # Not Excel's day numbers, which look like a person's number.
    "date": re.compile(r"(?i)\W*(\w+\.?,? )?(\w{1,9}[-/. ,]+\w{1,9}[-/. ,]+\d{1,4}|(19|20)\d\d[01]\d[0-3]\d|#)"),
}


class OtherTableError(InputError):
    """A table lacks the wanted columns. In a folder, or beside a table that has them, it is passed over."""


@dataclass(frozen=True)
class Table:
    """One table in a file, with its header found. Columns go by their position, and `read` gives their cells."""

    name: str
    section: str  # of the study file, where the settings for this table go
    options: TableOptions
    raw: RawTable
    header: tuple[str, ...]
    header_line: int
    body: range  # of lines
    head: tuple[NumberedRow, ...]  # its first rows, and those above it
    zone: Zone | None = None  # as stated above the header

    @property
    def first_rows(self) -> list[list[str]]:
        """The first rows of the body, as far as `head` reaches."""
        return [list(row) for line, row in self.head if line in self.body]

    @property
    def first_row(self) -> list[str]:
        """The first row of the body, or an empty list if there is none."""
        rows = self.first_rows
        return rows[0] if rows else []

    @property
    def title_rows(self) -> list[list[str]]:
        """The rows above the header, with their cells trimmed."""
        return [[cell.strip() for cell in row] for line, row in self.head if line < self.header_line]

    def stated(self, name: str) -> str | None:
        """The text that stands above the header after a name, or in the cell below it. The name is a pattern."""
        for names, values in pairwise([*self.title_rows, []]):
            for at, cell in enumerate(names):
                below = "".join(values[at : at + 1])
                is_a_heading = len(names) > 2 and not any(re.match(r"[-+]?\d", each) for each in names)
                if is_a_heading and below and re.fullmatch(rf"(?i)[#\s]*(?:{name})", cell):
                    return below
            if found := re.search(
                rf"(?i)(?<![a-z])(?:{name})\s*(?:\(.*?\))?[\s:=]+(\S.{{0,60}})", " ".join(names)[:500]
            ):
                return found[1]
        return None

    def place(self, line: int) -> str:
        """The file, sheet and line, as a message gives them."""
        sheet = f', sheet "{self.raw.sheet}"' if self.raw.sheet else ""
        if not line:
            return f"{self.name}{sheet}, header"
        word = "line" if self.raw.separator else "row"
        return f"{self.name}{sheet}, {word} {line}"

    def fault(self, line: int, problem: str, setting_remedy: str | None = None) -> InputError:
        """An error at a line. `setting_remedy` is a sentence that this completes with the section."""
        remedy = f" {setting_remedy} in [{self.section}]." if setting_remedy else ""
        return InputError(f"{self.place(line)}: {problem}{remedy}")

    @cached_property
    def _samples(self) -> dict[int, list[str]]:
        return {}

    @property
    def has_own_settings(self) -> bool:
        """Whether the study has a section for this table.

        A layout or a log has none to itself, so what is wrong must be mended in the file.
        """
        return type(self.options) is not TableOptions

    def sample(self, column: int) -> list[str]:
        """The first of a column's cells that hold something, up to `SAMPLE_CELLS`."""
        if column not in self._samples:
            cells = (row[column].strip(INVISIBLE) for row in self._rows() if column < len(row))
            filled = (cell for cell in cells if not _NOTHING.fullmatch(cell))
            self._samples[column] = list(islice(filled, SAMPLE_CELLS))
        return self._samples[column]

    def _headings(self) -> list[Sequence[str]]:
        """The header's own rows as they are written, which a long file may repeat."""
        return [cells for line, cells in self.head if self.header_line <= line < self.body.start]

    def _rows(self) -> Iterator[Sequence[str]]:
        headings = self._headings()
        rows = takewhile(lambda row: row[0] < self.body.stop, self.raw.rows(self.body.start))
        return (cells for _, cells in rows if cells not in headings)

    def holds(self, column: int, values: Values | None) -> bool:
        """Whether some cell in a column's sample looks like such values or, with None, holds anything."""
        return any(values is None or _LOOKS[values].match(cell) for cell in self.sample(column))

    def holding(self, names: Iterable[str], but: Collection[int | None] = ()) -> list[int]:
        """The columns in which any of those names stands."""
        wanted = {name.strip().casefold() for name in names}
        others = [at for at in range(len(self.header)) if at not in but]
        if not any(map(_LOOKS["number"].match, wanted)):  # spares a long table's measurements the search
            first_row = self.first_row
            others = [at for at in others if not re.fullmatch(r"-?\d*[.,]\d+", "".join(first_row[at : at + 1]))]
        found = {at for row in self._rows() for at in others if at < len(row) and row[at].strip().casefold() in wanted}
        return sorted(found)

    def labels(self, column: Column, wanted: object, but: Collection[int | None]) -> list[int]:
        """The columns that tell series apart: by their names or, failing that, those that hold the wanted series'."""
        named = self.candidates(column, but)
        if wanted is None or self.holding([str(wanted)], but=set(range(len(self.header))) - set(named)):
            return named
        is_bare_number = str(wanted).isdecimal() and len(str(wanted)) < 4  # as any column may hold
        if named and is_bare_number:
            return named
        return self.holding([str(wanted)], but) or named

    def candidates(self, column: Column, but: Collection[int | None] = ()) -> list[int]:
        """The positions of the columns that fit best by name, apart from those in `but`.

        A column whose name is only a likeness is left out if it holds other things.
        """
        fits = [0 if at in but else column.fit(header[:200]) for at, header in enumerate(self.header)]
        fits = [fit if fit and self._could_be(at, column) else 0 for at, fit in enumerate(fits)]
        if column.holds and len(set(fits) - {0}) > 1:  # an empty column gives way, however good its name
            filled = [fit if fit and self.holds(at, column.holds) else 0 for at, fit in enumerate(fits)]
            fits = filled if any(filled) and column.chosen is None else fits
        return [index for index, fit in enumerate(fits) if fit == max(fits) > 0]

    def _could_be(self, at: int, column: Column) -> bool:
        """Whether the column at that position has a sure name, holds the right kind of values, or is empty."""
        text = self.header[at][:200]
        is_sure = (
            column.chosen is not None
            or column.is_exactly(text)
            or (column.holds == "date" and header_of(text).says("date|day|on|at"))
        )
        return column.holds is None or is_sure or self.holds(at, column.holds) or not self.sample(at)

    def find(self, column: Column) -> int | None:
        """The column's position, or None if it is absent. The absence of one that the study names is an error."""
        found = self.candidates(column)
        if not found and column.chosen is not None:
            raise self.absent(column)
        return self.only(column, found) if found else None

    def only(self, column: Column, found: list[int]) -> int:
        """The one of the `found` columns that holds something and has the plainest name.

        No doubtful choice is silent: it is a warning or an error.
        """
        rivals = [at for at in found if len(found) > 1 and self.holds(at, column.holds)] or found
        ranks = {at: column.plainness(self.header[at][:200]) for at in rivals}
        best = [at for at in rivals if ranks[at] == max(ranks.values())]
        if len(best) > 1 and not self._say_the_same(best):
            names = " or ".join(f'"{self.header[index]}"' for index in best[:12])
            problem = f"the {column.meaning} could be {names}. Keep one of them."
            raise self.fault(self.header_line, problem, column.setting and f"Or choose with {column.setting}")
        text = self.header[best[0]][:200]
        unknown = column.unknown_words(text)
        if column.setting and column.understood and (unknown or len(rivals) > 1):
            others = ", ".join(f'"{self.header[at]}"' for at in rivals[:12] if at != best[0])
            doubt = f'though "{" ".join(unknown)}" is not understood' if unknown else f"and not {others}"
            warn = account.assumption if unknown else account.caution
            warn(
                f'{self.name}: "{text}" is taken for the {column.meaning}, {doubt}. '
                f"Confirm or change that with {column.setting} in [{self.section}]."
            )
        return best[0]

    def _say_the_same(self, columns: list[int]) -> bool:
        """Whether the columns agree in unit, zone, height and currency, and in every cell."""
        headers = [header_of(self.header[at][:200]) for at in columns]
        are_alike = len({(each.unit, each.zone, each.height_m, each.currency) for each in headers}) == 1
        return are_alike and all(len({"".join(row[at : at + 1]) for at in columns}) == 1 for row in self._rows())

    def require(self, column: Column) -> int:
        """The column's position. Its absence is an error."""
        found = self.find(column)
        if found is None:
            raise self.absent(column)
        return found

    def absent(self, column: Column) -> InputError:
        """The error for a column that the table lacks, which lists those that it has."""
        wanted = f'named "{column.chosen}"' if column.chosen else f"for the {column.meaning}"
        present = ", ".join(f'"{header[:60]}"' for header in self.header[:20] if header)
        hint = did_you_mean(column.chosen, [header[:200] for header in self.header]) if column.chosen else ""
        problem = f"there is no column {wanted}.{hint} The columns are {present}."
        if column.setting is None:
            return self.fault(self.header_line, f"{problem} Add it.")
        return self.fault(self.header_line, problem, f"Add it, or name the right one with {column.setting}")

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
        has_unknown_note = header.unknown_notes and not stated
        before_brackets = header.text.split("(")[0].split("[")[0]
        has_other_kind = header.unit and not stated and header_of(before_brackets).unit != header.unit
        if (stated and stated.factor is None) or has_unknown_note or has_other_kind:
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
        wanted = sorted({column for column in columns if column is not None})
        width = len(self.header)
        headings = self._headings()
        lines = []
        rows = []
        malformed = []
        odd_widths = {}  # by line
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
                odd_widths[line] = len(cells)
                cells = [*cells, *[""] * width]
            lines.append(line)
            rows.append([cells[column] for column in wanted])
        texts = {str(column): [row[at] for row in rows] for at, column in enumerate(wanted)}
        frame = pl.DataFrame(texts, schema=dict.fromkeys(texts, pl.String))
        frame = frame.select(pl.all().str.strip_chars(INVISIBLE), line=pl.Series(lines, dtype=pl.Int64))
        if self.raw.separator == " ":  # where only spaces part the cells, a missing one shifts all that follow
            rows_by_width = Counter(odd_widths.values())
            fewest = min(FEWEST_SHORT_ROWS, len(lines) / 3)
            malformed += [line for line, own_width in odd_widths.items() if rows_by_width[own_width] < fewest]
            frame = frame.filter(~pl.col("line").is_in(malformed))
        return Cells(self, frame, tuple(malformed))


@dataclass(frozen=True, eq=False)
class Cells:
    """The text of some of a table's columns. `cells[position]` is one column, and `lines` has each row's line."""

    table: Table
    frame: pl.DataFrame
    malformed_lines: tuple[int, ...] = ()

    def __getitem__(self, column: int) -> pl.Series:
        return self.frame[str(column)]

    @property
    def lines(self) -> pl.Series:
        return self.frame["line"]

    def beside(self, column: int) -> pl.Series:
        """These rows' cells in a further column."""
        own = self.table.read([column], skip_malformed=bool(self.malformed_lines)).frame
        return (
            self.frame.select("line").join(own, on="line", how="left", maintain_order="left")[str(column)].fill_null("")
        )

    def filter(self, keep: pl.Series | pl.Expr) -> "Cells":
        return Cells(self.table, self.frame.filter(keep), self.malformed_lines)

    def without_notes(self) -> "Cells":
        """These rows less comment lines, and less closing lines that start with a word, such as a total or a credit."""
        first = self.frame.to_series(0)
        comment = first.str.starts_with("#") & ~first.str.contains(r"^#(N/A|[A-Z/0]+[!?]|#+)$")
        prose = first.str.contains(r"^\D{4}") & ~first.str.contains(r"\d:\d\d$|^\w+ \d+\w*,? \d+$|\d:\d\d\W")
        empty = pl.sum_horizontal(pl.exclude("line") != "") <= 1
        total = first.str.contains(r"(?i)^(total|sum|mean|average)\b")
        closing = ((prose & empty) | total).reverse().cum_min().reverse()
        return self.filter(~(comment | closing))

    def of_one_series(self, labels: list[int], times: list[int], wanted: object, setting: str) -> "Cells":
        """The rows of one zone, node or station. With none named, no time may come under two of them."""
        table = self.table
        columns = [str(label) for label in labels if (self[label] != "").any()]
        if not columns or self.frame.is_empty():
            return self
        names = self.frame.select(columns).unique(maintain_order=True).rows()
        listed = ", ".join(" = ".join(filter(None, each)) for each in names[:40])
        if len(names) > 40:
            listed += ", ..."
        if wanted is not None:
            chosen = self.filter(pl.any_horizontal(pl.col(columns).str.to_lowercase() == str(wanted).strip().lower()))
            if chosen.frame.is_empty():
                problem = f'there is no {setting} "{wanted}", only {listed}.'
                raise NoSuchSeriesError(str(table.fault(table.header_line, problem, f"Correct {setting}")))
            account.fact(f"{table.name}: of {listed}, the rows of {wanted} are read.")
            return chosen
        series = pl.struct(pl.col(columns).str.to_lowercase()).n_unique()
        series_at_once = series.over(map(str, times)) if times else series
        if len(names) > 1 and self.frame.select(series_at_once.max()).item() > 1:
            raise table.fault(
                table.header_line, f"there are {len(names)} {setting}s: {listed}.", f"Choose one with {setting}"
            )
        return self


class NoSuchSeriesError(OtherTableError):
    """A table has rows, but none of the series that the study names."""
