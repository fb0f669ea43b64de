"""A workbook's sheets as rows of cells."""

import io
from datetime import datetime, timedelta
from typing import Any

from python_calamine import CalamineWorkbook

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.tabular.error_cells import error_cells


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
        for name, row, column, text in error_cells(file.data):
            if name in cells and row <= len(cells[name]) + 1000:  # the sheet may seem to end before it
                cells[name] += [[] for _ in range(row + 1 - len(cells[name]))]
                cells[name][row] += [""] * (column + 1 - len(cells[name][row]))
                cells[name][row][column] = text
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each parser has its own kinds, and Rust's panics are no Exception
        remedy = "Save it again as .xlsx or CSV, without a password."
        raise InputError(f"{file.name}: cannot be opened as a workbook ({error}). {remedy}") from error
    return cells


def cell_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):  # dragged-down times drift to 00:59:59.995
        return str((cell + timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(cell, timedelta):
        return "{}:{:02d}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else str(cell)
