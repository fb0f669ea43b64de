"""Excel workbooks, in which numbers are numbers and users' text stays text."""

import io
from collections.abc import Mapping, Sequence
from datetime import datetime

import polars as pl

WIDEST_COLUMN = 50  # characters
LONGEST_CELL = 32_767  # characters: Excel's own limit
YES_OR_NO = '"yes";;"no"'  # a number format. Without one, LibreOffice shows true as 1


def workbook(sheets: Mapping[str, pl.DataFrame], notes: Sequence[str]) -> bytes:
    """An Excel file with a sheet for each table, and a last one with the notes.

    Times keep their clock, since Excel knows no zones.
    """
    import xlsxwriter  # only two commands need it

    file = io.BytesIO()
    options = {"in_memory": True, "strings_to_formulas": False, "strings_to_urls": False, "remove_timezone": True}
    with xlsxwriter.Workbook(file, options) as book:
        headings = {side: book.add_format({"bold": True, "bottom": 1, "align": side}) for side in ("left", "right")}
        text = book.add_format({"indent": 1})
        styles = {
            code: book.add_format({"num_format": code})
            for code in ("#,##0", "#,##0.00", "0", YES_OR_NO, "yyyy-mm-dd hh:mm")
        }
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            for column, values in enumerate(table):
                sheet.set_column(column, column, _column_width(values))
                sheet.write_string(0, column, values.name, headings["left" if values.dtype == pl.String else "right"])
                for row, value in enumerate(values, 1):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value[:LONGEST_CELL], text)
                    elif value is not None:
                        sheet.write(row, column, value, styles.get(_number_format(value)))
        sheet = book.add_worksheet("Notes")
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        sheet.set_column(0, 0, 2 * WIDEST_COLUMN)
        for row, note in enumerate(notes):
            sheet.write_string(row, 0, note[:LONGEST_CELL], wrapped)
    return file.getvalue()


def _column_width(values: pl.Series) -> int:
    """The width in characters that fits the column's heading and its longest text or time, up to WIDEST_COLUMN."""
    longest = 0
    if values.dtype == pl.String:
        longest = max(map(len, values.drop_nulls()), default=0)
    elif values.dtype.is_temporal():
        longest = len("yyyy-mm-dd hh:mm")
    return min(max(longest, len(values.name), 11) + 2, WIDEST_COLUMN)


def _number_format(value: object) -> str:
    if isinstance(value, datetime):
        return "yyyy-mm-dd hh:mm"
    if isinstance(value, float):
        return "#,##0" if abs(value) >= 1000 or not value else "#,##0.00"
    return YES_OR_NO if isinstance(value, bool) else "0"
