"""Text, JSON, Excel, Parquet and NetCDF files as rows of text, before anything is known about their meaning."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File, decode
from host_pipeline.sources.tabular import netcdf
from host_pipeline.sources.tabular.json_tables import json_columns
from host_pipeline.sources.tabular.workbooks import cell_text, sheets_of
from host_pipeline.study.sections.data_sources import TableOptions

MAX_ROWS = 10_000_000
SEPARATORS = (",", ";", "\t", "|", " ")
_NUMBER = r"[-+]?[.,]?\d"
_TO_CSV = "Convert it to CSV."
_UNPACK = "Unpack it, or pack it as zip or gzip."
_TO_GEOJSON = "Convert it to GeoJSON or CSV."
_MARKUP = r"(?i)\s*<(!doctype|!--|html|head|body|meta|style|table|div|kml|gpx|\?xml)"
_OTHER_FORMATS = {  # by their first bytes
    (b"GRIB\x00", b"GRIB\xff"): ("a GRIB file", "Download one point as NetCDF or CSV, or convert it to one of those."),
    (b"BUFR\x00",): ("a BUFR file", _TO_CSV),
    (b"%PDF-",): ("a PDF", "Export the table from its source as CSV or Excel."),
    (b"ARROW1", b"FEA1"): ("an Arrow or Feather file", "Convert it to Parquet or CSV."),
    (b"SQLite format 3",): ("an SQLite database or a GeoPackage", "Export the table as CSV."),
    (b"MATLAB 5.0", b"MATLAB 7.3"): ("a MATLAB file", _TO_CSV),
    (b"\x0e\x03\x13\x01",): ("an HDF4 file", _TO_CSV),
    (b"\x93NUMPY",): ("a NumPy array", _TO_CSV),
    (b"\x80\x04\x95", b"\x80\x05\x95"): ("a Python pickle", "Convert it to Parquet or CSV."),
    (b"\x00\x00\x27\x0a",): ("a shapefile", _TO_GEOJSON),
    (b"\x89PNG", b"\xff\xd8\xff", b"II*\x00"): ("a picture", "Supply the table itself as CSV or Excel."),
    (b"7z\xbc\xaf", b"Rar!\x1a", b"BZh91AY", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): (
        "a 7z, RAR, bzip2, xz or Zstandard archive",
        _UNPACK,
    ),
}
NumberedRow = tuple[int, Sequence[str]]  # its line in the file, and its cells


@dataclass(frozen=True)
class RawTable:
    """One way to read a file as rows: a sheet of a workbook, or text split at one separator."""

    rows: Callable[[int], Iterator[NumberedRow]]  # gives the rows from that line on
    separator: str | None = None
    sheet: str | None = None
    lines: Sequence[str] = ()  # of a text
    series: Sequence[netcdf.Series] = ()  # of a NetCDF file: what it says of each column

    def wordy_rows(self) -> Iterator[tuple[int, Sequence[str], bool]]:
        """The rows that could be a header: the line and cells of each, and whether it follows an empty row."""
        if self.separator:
            number = re.compile(rf'(?:^|{re.escape(self.separator)})[\s"]*{_NUMBER}').search
            for at, line in enumerate(self.lines):
                if not number(line) and line.strip() and line.count('"') % 2 == 0:
                    row, cells = next(self.rows(at + 1))
                    follows_empty = not self.lines[at - 1].strip(f" {self.separator}")
                    yield row, cells, follows_empty
        elif self.sheet:
            for (_, above), (row, cells) in pairwise(self.rows(0)):
                if any(cells) and is_wordy(cells):
                    yield row, cells, not any(above)


def is_wordy(cells: Sequence[str]) -> bool:
    """Whether no cell starts with a number."""
    return not any(re.match(rf"\s*{_NUMBER}", cell) for cell in cells)


def not_a_table(name: str, text: str) -> InputError:
    """The error for a file that holds no table.

    It quotes the text, since a download that failed often holds the provider's own explanation.
    """
    text = re.sub(r"(?is)<(script|style)\b.*?</\1>|<[^<>]*>", " ", text[:20_000])
    said = " ".join("".join(each if each.isprintable() else " " for each in text).split())[:300]
    return InputError(f'{name}, line 1: this is not a table. It says: "{said}". Download or export it again.')


def ways_to_read(file: File, options: TableOptions, quoted: bool = True) -> list[RawTable]:
    """Each way to read a file as rows: one for each sheet or possible separator. An unread format is an error."""
    if file.data.startswith(b"PAR1"):
        return [_parquet(file)]
    if file.data.startswith(b"PK\x03\x04") and (packed := re.search(rb"\.(kml|shp)", file.data[-2000:])):
        kind = "a KMZ file" if packed[1] == b"kml" else "a shapefile"
        raise InputError(f"{file.name}: this is {kind}, which is not read. {_TO_GEOJSON}")
    if file.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [
            RawTable(partial(_sheet_rows, rows, 1), sheet=name) for name, rows in sheets_of(file, options.sheet).items()
        ]
    if file.data.startswith(netcdf.SIGNATURES):
        return [_netcdf(file)]
    for signature, (kind, remedy) in _OTHER_FORMATS.items():
        if file.data.startswith(signature):
            raise InputError(f"{file.name}: this is {kind}, which is not read. {remedy}")
    unknown_binary = InputError(f"{file.name}, line 1: this is not a table, but an unknown binary format. {_TO_CSV}")
    if _is_binary(file.data[:10_000]):
        raise unknown_binary
    text = decode(file, options.encoding)
    if found := _other_text_format(file.name, text):
        raise InputError(f"{file.name}: this is {found[0]}, which is not read. {found[1]}")
    if re.match(_MARKUP, text[:100]):
        raise not_a_table(file.name, text)
    if "\x00" in text[:10_000]:
        raise unknown_binary
    if text.lstrip()[:1] in ("{", "[") and (columns := json_columns(file.name, text)) is not None:
        return [_of_columns(columns)]
    _refuse_long(file, text.count("\n"))
    lines = text.split("\n")
    separators = [separator for separator in SEPARATORS if separator in text[:100_000] or separator == ","]
    return [
        RawTable(partial(_split, file.name, lines, separator, quoted), separator, lines=lines)
        for separator in separators
    ]


def _other_text_format(name: str, text: str) -> tuple[str, str] | None:
    """The name of a sound text format that is not read, and the remedy, or None.

    A page or XML without data gives None, since that is rather a download that failed.
    """
    head = text[:20_000]
    if re.match(_MARKUP, head[:100]):
        if re.search(r"(?i)<(kml|gpx|\w+:FeatureCollection)\b", head):
            return "a map file in KML, GPX or GML", _TO_GEOJSON
        cells = [
            len(re.findall(r"(?i)<(?:t[dh]|(?:ss:)?cell)\b", row))
            for row in re.split(r"(?i)<(?:tr|(?:ss:)?row)\b", text[:500_000])[1:]
        ]
        if sum(count > 2 for count in cells) > 1:
            return "a table in HTML or XML", "Open it in a spreadsheet, and save it as .xlsx or as CSV."
        tags = Counter(re.findall(r"<([A-Za-z][\w:.-]*)", head))
        if head.lstrip().startswith("<?xml") and "html" not in tags and max(tags.values(), default=0) > 5:
            return "an XML file", _TO_CSV
    lines = [line for line in head.split("\n")[:40] if line.strip() and not line.startswith(("#", "---"))]
    keys = [line for line in lines if re.match(r"[ -]*[\w.]+:( |$)", line)]
    is_nested = len(keys) > len(lines) / 2 and sum(line.startswith("  ") for line in keys) > 1
    if keys and (name.lower().endswith((".yaml", ".yml")) or is_nested):
        return "a YAML file, such as windIO's", "Convert it to CSV, with a row for each turbine, order or time."
    return None


def _is_binary(head: bytes) -> bool:
    """Whether a file's first bytes have too many control characters for text.

    UTF-16 has zeros and may have any byte.
    """
    is_utf_16 = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return not is_utf_16 and len(re.findall(rb"[\x01-\x08\x0e-\x19]", head)) > len(head) / 20


def _of_columns(columns: dict[str, list[Any]]) -> RawTable:
    return RawTable(partial(_sheet_rows, [list(columns), *zip(*columns.values(), strict=False)], 0))


def _netcdf(file: File) -> RawTable:
    columns = {series.header: (series, values) for series, values in netcdf.netcdf_columns(file).items()}
    table = _of_columns({header: values for header, (_, values) in columns.items()})
    return replace(table, series=[series for series, _ in columns.values()])


def _refuse_long(file: File, rows: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{file.name}: more than the limit of {MAX_ROWS:,} rows. Cut it to the years you need.")


def _split(name: str, lines: list[str], separator: str, quoted: bool, first_line: int) -> Iterator[NumberedRow]:
    """The rows of a text from `first_line` on, each with the line on which it starts."""
    skipped = max(first_line - 1, 0)
    rest = map(lines.__getitem__, range(skipped, len(lines)))
    number = skipped + 1
    if separator == " " or not quoted:
        yield from enumerate((line.split(separator.strip() or None) for line in rest), number)
        return
    reader = csv.reader((line + "\n" for line in rest), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            # A quote left open would swallow the rows after it without a word.
            if skipped + reader.line_num > number:
                own = lines[number - 1 : skipped + reader.line_num]
                whole_rows = sum(line.count(separator) >= max(len(cells) - 1, 1) for line in own)
                if "".join(own).count('"') % 2 or whole_rows > 1:
                    raise csv.Error
            yield number, cells
            number = skipped + reader.line_num + 1
    except csv.Error as error:
        remedy = "Close it, or remove it."
        raise InputError(f"{name}, line {number}: a quote is left open, or a cell is huge. {remedy}") from error


def _parquet(file: File) -> RawTable:
    try:
        scan = pl.scan_parquet(io.BytesIO(file.data))
        _refuse_long(file, scan.select(pl.len()).collect().item())
        plain = [name for name, kind in scan.collect_schema().items() if not kind.is_nested()]
        frame = scan.select(pl.selectors.by_name(plain).cast(pl.String).fill_null("")).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"{file.name}: a damaged Parquet file ({error}). Export it again.") from error

    def rows(first_line: int) -> Iterator[NumberedRow]:
        if not first_line:
            yield 0, frame.columns
        yield from enumerate(frame.slice(max(first_line - 1, 0)).iter_rows(), max(first_line, 1))

    return RawTable(rows)


def _sheet_rows(rows: Sequence[Sequence[object]], top_line: int, first_line: int) -> Iterator[NumberedRow]:
    """The rows from `first_line` on, as text. `top_line` is the number of the first of `rows`."""
    wanted = range(max(first_line - top_line, 0), len(rows))
    filled = (at for at in wanted if rows[at] or (at and rows[at - 1]))  # one empty row stands for a run of them
    return ((at + top_line, [cell_text(cell) for cell in rows[at]]) for at in filled)
