"""Text, JSON, Excel and Parquet files as rows of text, before anything is known about their meaning."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File, decode
from host_pipeline.sources.tabular.json_tables import json_columns
from host_pipeline.sources.tabular.workbooks import cell_text, sheets_of
from host_pipeline.study.inputs import TableOptions

MAX_ROWS = 10_000_000
SEPARATORS = (",", ";", "\t", "|", " ")
Row = tuple[int, Sequence[str]]  # its line in the file, and its cells


@dataclass(frozen=True)
class Grid:
    """One way to read a file as rows: a sheet of a workbook, or text split at one separator."""

    rows: Callable[[], Iterator[Row]]
    separator: str | None = None
    sheet: str | None = None


def grids_of(file: File, options: TableOptions, quoted: bool = True) -> list[Grid]:
    if file.data.startswith(b"PAR1"):
        return [_parquet(file)]
    if file.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [Grid(partial(_sheet_rows, rows), sheet=name) for name, rows in sheets_of(file, options.sheet).items()]
    _refuse_long(file, file.data.count(b"\n"))
    text = decode(file, options.encoding)
    if "\x00" in text[:10_000] or re.match(r"\s*<(!doctype|html|\?xml)", text[:100], re.IGNORECASE):
        raise InputError(f"{file.name}, line 1: this is not a table. Supply it as CSV, Excel or Parquet.")
    if text.lstrip()[:1] in ("{", "[") and (columns := json_columns(file.name, text)) is not None:
        return [Grid(partial(_sheet_rows, [list(columns), *zip(*columns.values(), strict=False)], 0))]
    lines = text.split("\n")
    separators = [separator for separator in SEPARATORS if separator in text[:100_000] or separator == ","]
    return [Grid(partial(_split, file.name, lines, separator, quoted), separator) for separator in separators]


def _refuse_long(file: File, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{file.name}: more than the limit of {MAX_ROWS:,} rows. Cut it to the years you need.")


def _split(name: str, lines: list[str], separator: str, quoted: bool) -> Iterator[Row]:
    if separator == " " or not quoted:
        yield from ((number, line.split(separator.strip() or None)) for number, line in enumerate(lines, 1))
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A quote left open would swallow the rows after it without a word.
            if reader.line_num > number:
                own = lines[number - 1 : reader.line_num]
                whole_rows = sum(line.count(separator) >= max(len(cells) - 1, 1) for line in own)
                if "".join(own).count('"') % 2 or whole_rows > 1:
                    raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        remedy = "Close it, or remove it."
        raise InputError(f"{name}, line {number}: a quote is left open, or a cell is huge. {remedy}") from error


def _parquet(file: File) -> Grid:
    try:
        scan = pl.scan_parquet(io.BytesIO(file.data))
        _refuse_long(file, scan.select(pl.len()).collect().item())
        plain = [name for name, kind in scan.collect_schema().items() if not kind.is_nested()]
        frame = scan.select(pl.col(plain).cast(pl.String).fill_null("")).collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"{file.name}: a damaged Parquet file ({error}). Export it again.") from error

    def rows() -> Iterator[Row]:
        yield 0, frame.columns
        yield from enumerate(frame.iter_rows(), 1)

    return Grid(rows)


def _sheet_rows(rows: Sequence[Sequence[object]], first: int = 1) -> Iterator[Row]:
    return ((number, [cell_text(cell) for cell in row]) for number, row in enumerate(rows, first))
