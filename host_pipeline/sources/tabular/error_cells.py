"""Where a workbook has #REF! and its like. Calamine gives them as empty, which would silently take away a deadline."""

import io
import re
import struct
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

ErrorCell = tuple[str, int, int, str]  # sheet, row, column and text
_CODES = {0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!", 0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A"}
_ROW, _CELL_ERROR, _FORMULA_ERROR, _SHEET = 0, 3, 11, 156  # kinds of record in a binary workbook


def error_cells(data: bytes) -> Iterator[ErrorCell]:
    if not data.startswith(b"PK"):
        yield from _in_xls(data)
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for part, find in (("xl/workbook.xml", _in_xlsx), ("xl/workbook.bin", _in_xlsb), ("content.xml", _in_ods)):
            if part in archive.namelist():
                yield from find(archive, archive.read(part))


def _in_xls(data: bytes) -> Iterator[ErrorCell]:
    import xlrd

    for sheet in xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True).sheets():
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind == xlrd.XL_CELL_ERROR:
                    yield sheet.name, row, column, _CODES.get(sheet.cell_value(row, column), "#VALUE!")


def _sheet_part(archive: zipfile.ZipFile, book: str, link_id: str | None) -> bytes:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{book}.rels"))
    parts = ["xl/" + link.get("Target", "").removeprefix("/xl/") for link in links if link.get("Id") == link_id]
    return archive.read(parts[0]) if parts and parts[0] in archive.namelist() else b""


def _in_xlsx(archive: zipfile.ZipFile, book: bytes) -> Iterator[ErrorCell]:
    for sheet in ElementTree.fromstring(book).iterfind(".//{*}sheet"):
        link_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        if b't="e"' in (xml := _sheet_part(archive, "workbook.xml", link_id)):
            for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@t='e']"):
                if place := re.fullmatch(r"([A-Z]{1,3})(\d+)", cell.get("r", "")):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(place[1])))
                    yield sheet.get("name", ""), int(place[2]) - 1, column - 1, cell.findtext("{*}v") or "#VALUE!"


def _in_xlsb(archive: zipfile.ZipFile, book: bytes) -> Iterator[ErrorCell]:
    for entry in (body for kind, body in _records(book) if kind == _SHEET):
        link_end = 12 + 2 * struct.unpack_from("<I", entry, 8)[0]
        link_id, name, row = entry[12:link_end].decode("utf-16-le"), entry[link_end + 4 :].decode("utf-16-le"), 0
        for kind, body in _records(_sheet_part(archive, "workbook.bin", link_id)):
            if kind == _ROW:
                (row,) = struct.unpack_from("<I", body)
            elif kind in (_CELL_ERROR, _FORMULA_ERROR):
                yield name, row, struct.unpack_from("<H", body)[0], _CODES.get(body[8], "#VALUE!")


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Each starts with its kind and its length, seven bits to the byte."""
    stream = io.BytesIO(data)

    def number() -> int:
        value = shift = 0
        while (byte := stream.read(1)[0]) > 127:
            value, shift = value | (byte & 127) << shift, shift + 7
        return value | byte << shift

    while stream.tell() < len(data):
        yield number(), stream.read(number())


def _in_ods(_: zipfile.ZipFile, content: bytes) -> Iterator[ErrorCell]:
    def attribute(element: ElementTree.Element, name: str) -> list[str]:
        return [value for key, value in element.items() if key.endswith(f"}}{name}")]

    def repeats(element: ElementTree.Element, what: str) -> int:
        return int([*attribute(element, f"number-{what}-repeated"), "1"][0])

    for sheet in ElementTree.fromstring(content).iterfind(".//{*}table") if re.search(b">#|>Err:", content) else ():
        row = 0
        for line in sheet.iterfind(".//{*}table-row"):
            column = 0
            for cell in line:
                if re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", text := "".join(cell.itertext()).strip()):
                    for down in range(min(repeats(line, "rows"), 1000)):
                        for across in range(min(repeats(cell, "columns"), 100)):
                            yield attribute(sheet, "name")[0], row + down, column + across, text
                column += repeats(cell, "columns")
            row += repeats(line, "rows")
