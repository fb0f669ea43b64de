"""A workbook's sheets as rows of cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from host_pipeline.errors import InputError
from host_pipeline.files import File


def sheets_of(file: File, chosen: str | None) -> dict[str, list[list[Any]]]:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        names = [name for name in workbook.sheet_names if not chosen or name.casefold() == chosen.casefold()]
        if not names:
            sheets = ", ".join(workbook.sheet_names)
            raise InputError(f'{file.name}: no sheet is named "{chosen}". Set sheet to one of: {sheets}.')
        cells: dict[str, list[list[Any]]] = {
            name: workbook.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
        for name, row, column, text in _error_cells(file):
            if name in cells and row < len(cells[name]) and column < len(cells[name][row]):
                cells[name][row][column] = text
    except (CalamineError, ElementTree.ParseError, zipfile.BadZipFile) as error:
        remedy = "Save it again as .xlsx or CSV, without a password."
        raise InputError(f"{file.name}: cannot be opened as a workbook ({error}). {remedy}") from error
    return cells


def _error_cells(file: File) -> Iterator[tuple[str, int, int, str]]:
    """Calamine gives #REF! and its like as empty, which would silently take away a deadline."""
    if not file.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return
        book, links = (
            ElementTree.fromstring(archive.read(name)) for name in ("xl/workbook.xml", "xl/_rels/workbook.xml.rels")
        )
        parts = {link.get("Id"): "xl/" + link.get("Target", "").removeprefix("/xl/") for link in links}
        for sheet in book.iterfind(".//{*}sheet"):
            part = next((parts.get(value) for key, value in sheet.items() if key.endswith("}id")), None)
            if part not in archive.namelist() or b't="e"' not in (xml := archive.read(str(part))):
                continue
            for cell in ElementTree.fromstring(xml).iterfind(".//{*}c[@t='e']"):
                if place := re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", "")):
                    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(place[1])))
                    yield sheet.get("name", ""), int(place[2]) - 1, column - 1, cell.findtext("{*}v") or "#VALUE!"


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):  # dragged-down times drift to 00:59:59.995
        return str((cell + timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(cell, timedelta):
        return "{}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else str(cell)
