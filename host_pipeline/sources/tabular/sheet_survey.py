"""What must be known of a workbook's sheets before calamine reads them: how far they reach, and their error cells.

Calamine fills in a sheet's whole range, so one stray cell can take gigabytes. It gives #REF! and its like as empty,
which would silently take away a deadline.
"""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from xml.etree import ElementTree

_CODES = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
_ROW, _CELL_ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156  # kinds of record in a binary workbook
_FILLED_CELLS = range(2, 12)  # the kinds of record for a cell that holds something
_FILLED_XML_CELL = re.compile(rb"<(?:\w+:)?c\s[^>]*?\br=.([A-Z]{1,3})(\d{1,8})[^>]*(?<!/)>")  # an empty one ends in />


@dataclass
class SheetSurvey:
    """How far one sheet's filled cells reach, and its error cells. Rows and columns count from 0."""

    name: str
    filled_cells: int = 0
    lowest: tuple[int, int] = (0, 0)  # the row and the column of the lowest cell that holds something
    last_column: int = 0
    errors: list[tuple[int, int, str]] = field(default_factory=list)  # row, column and text

    def add(self, row: int, column: int, cells: int = 1) -> None:
        """Counts some filled cells, the last of which is at that row and column."""
        self.filled_cells += cells
        self.lowest = max(self.lowest, (row, column))
        self.last_column = max(self.last_column, column)

    @property
    def cells_in_range(self) -> int:
        return (self.lowest[0] + 1) * (self.last_column + 1)


def survey(data: bytes) -> Iterator[SheetSurvey]:
    """A survey of each sheet in an xls, xlsx, xlsb or ods workbook."""
    if not data.startswith(b"PK"):
        yield from _in_xls(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part, find in (("xl/workbook.xml", _in_xlsx), ("xl/workbook.bin", _in_xlsb), ("content.xml", _in_ods)):
            if part in archive.namelist():
                yield from find(archive, archive.read(part))


def column_letters(column: int) -> str:
    """A column's name in a spreadsheet: A for 0, and AA for 26."""
    return (column_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@cache
def _column_of(letters: str) -> int:
    return ord(letters[-1]) - ord("A") + (26 * (_column_of(letters[:-1]) + 1) if letters[:-1] else 0)


def _in_xls(data: bytes) -> Iterator[SheetSurvey]:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        found = SheetSurvey(sheet.name)
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind != xlrd.XL_CELL_EMPTY:
                    found.add(row, column)
                if kind == xlrd.XL_CELL_ERROR:
                    found.errors.append((row, column, _CODES.get(sheet.cell_value(row, column), "#VALUE!")))
        yield found


def _sheet_part(archive: zipfile.ZipFile, book: str, link_id: str | None) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    parts = ["xl/" + link.get("Target", "").removeprefix("/xl/") for link in links if link.get("Id") == link_id]
    return archive.read(parts[0]) if parts and parts[0] in archive.namelist() else b""


def _in_xlsx(archive: zipfile.ZipFile, book: bytes) -> Iterator[SheetSurvey]:
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        xml = _sheet_part(archive, "workbook.xml", link_id)
        found = SheetSurvey(sheet.get("name", ""))
        for filled in _FILLED_XML_CELL.finditer(xml):
            found.add(int(filled[2]) - 1, _column_of(filled[1].decode()))
        error_cells = ElementTree.fromstring(xml).iterfind(".//{*}c[@t='e']") if b't="e"' in xml else ()
        for cell in error_cells:
            if place := re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", "")):
                found.errors.append((int(place[2]) - 1, _column_of(place[1]), cell.findtext("{*}v") or "#VALUE!"))
        yield found


def _in_xlsb(archive: zipfile.ZipFile, book: bytes) -> Iterator[SheetSurvey]:
    for entry in (body for kind, body in _records(book) if kind == _SHEET):
        link_end = 12 + 2 * struct.unpack_from("<I", entry, 8)[0]
        link_id = entry[12:link_end].decode("utf-16-le")
        name = entry[link_end + 4 :].decode("utf-16-le")
        found = SheetSurvey(name)
        row = 0
        for kind, body in _records(_sheet_part(archive, "workbook.bin", link_id)):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in _FILLED_CELLS:
                (column,) = struct.unpack_from("<I", body)
                found.add(row, column)
                if kind in (_CELL_ERROR, _FORMULA_ERROR):
                    found.errors.append((row, column, _CODES.get(body[8], "#VALUE!")))
        yield found


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each record in a part of a binary workbook.

    A record starts with its kind and its length, seven bits to the byte.
    """
    stream = io.BytesIO(data)

    def number() -> int:
        value = shift = 0
        while (byte := stream.read(1)[0]) > 127:
            value = value | (byte & 127) << shift
            shift = shift + 7
        return value | byte << shift

    while stream.tell() < len(data):
        kind = number()
        length = number()
        yield kind, stream.read(length)


def _in_ods(_: zipfile.ZipFile, content: bytes) -> Iterator[SheetSurvey]:
    def attribute(element: ElementTree.Element, name: str) -> list[str]:
        return [value for key, value in element.items() if key.endswith(f"}}{name}")]

    def repeats(element: ElementTree.Element, what: str) -> int:
        stated = attribute(element, f"number-{what}-repeated")
        return int(stated[0]) if stated else 1

    for sheet in ElementTree.fromstring(content).iterfind(".//{*}table"):
        found = SheetSurvey(attribute(sheet, "name")[0])
        row = 0
        for line in sheet.iterfind(".//{*}table-row"):
            column = 0
            rows = repeats(line, "rows")
            for cell in line:
                columns = repeats(cell, "columns")
                text = "".join(cell.itertext()).strip()
                if text or attribute(cell, "value-type"):
                    # A repeated row is likely a slip of the mouse, so its cells count as filled only once.
                    found.add(row + rows - 1, column + columns - 1, columns)
                if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text):
                    block = product(range(row, row + min(rows, 1000)), range(column, column + min(columns, 100)))
                    found.errors += [(down, across, text) for down, across in block]
                column += columns
            row += rows
        yield found
