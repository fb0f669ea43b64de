"""A workbook's sheets as rows of cells."""

import io
from datetime import datetime, timedelta
from typing import Any

from python_calamine import CalamineWorkbook

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.tabular.sheet_survey import SheetSurvey, column_letters, survey

# Each cell in a sheet's range takes about 40 bytes, empty or not.
MOST_CELLS = 50_000_000
MOST_IF_NEARLY_EMPTY = 10_000_000
WIDEST_TABLE = 200  # a wider sheet is likely to be mostly empty


def sheets_of(file: File, chosen: str | None) -> dict[str, list[list[Any]]]:
    """The rows of each sheet in a workbook, by the sheet's name, or only those of the `chosen` sheet."""
    try:
        surveys = {sheet.name: sheet for sheet in survey(file.data)}
        names = [name for name in surveys if not chosen or name.casefold() == chosen.casefold()]
        if surveys and not names:
            raise InputError(f'{file.name}: no sheet is named "{chosen}". Set sheet to one of: {", ".join(surveys)}.')
        # Of an xls or ods workbook, calamine reads every sheet at once.
        to_be_read = names if b"xl/workbook." in file.data else list(surveys)
        for name in to_be_read:
            _refuse_vast(file, surveys[name])
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(file.data))
        return {name: _rows(workbook, surveys[name]) for name in names}
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # each parser has its own kinds, and Rust's panics are no Exception
        remedy = "Save it again as .xlsx or CSV, without a password."
        raise InputError(f"{file.name}: cannot be opened as a workbook ({error}). {remedy}") from error


def _refuse_vast(file: File, sheet: SheetSurvey) -> None:
    most = MOST_IF_NEARLY_EMPTY if sheet.filled_cells < sheet.cells_in_range / 10 else MOST_CELLS
    if sheet.cells_in_range > most:
        row, column = sheet.lowest
        raise InputError(
            f'{file.name}, sheet "{sheet.name}": it reaches down to {column_letters(column)}{row + 1} and across to '
            f"column {column_letters(sheet.last_column)}, which is more than the limit of {most:,} cells. "
            "Clear any stray cell there, or copy the table to a new file."
        )


def _rows(workbook: CalamineWorkbook, sheet: SheetSurvey) -> list[list[Any]]:
    """A sheet's rows, with the text of its error cells put back. An empty row is an empty list."""
    cells: list[list[Any]] = workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
    rows = [row if row.count("") < len(row) else [] for row in cells]
    for row, column, text in sheet.errors:
        if row <= len(rows) + 1000:  # the sheet may seem to end before it
            rows += [[] for _ in range(row + 1 - len(rows))]
            rows[row] += [""] * (column + 1 - len(rows[row]))
            rows[row][column] = text
    return _without_empty_columns(rows) if sheet.last_column > WIDEST_TABLE else rows


def _without_empty_columns(rows: list[list[Any]]) -> list[list[Any]]:
    used = sorted({column for row in rows for column, cell in enumerate(row) if cell != ""})
    return [row and [row[column] if column < len(row) else "" for column in used] for row in rows]


def cell_text(cell: object) -> str:
    """A cell's value as the text that a CSV file would hold."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, datetime):  # dragged-down times drift to 00:59:59.995
        return str((cell + timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(cell, timedelta):
        hours, minutes = divmod(round(cell.total_seconds() / 60), 60)
        return f"{hours}:{minutes:02d}"
    return "" if cell is None else str(cell)
