"""Numbers as people and spreadsheets write them."""

import re

import polars as pl

from host_pipeline import account
from host_pipeline.sources.tabular.table import Cells

_MISSING = (
    r"(?i)^(|nan|-nan|na|n/a|n\.a\.|null|none|mm|missing|[-\x{2013}\x{2014}]+|\?|#n/a|#[a-z/0]+[!?]|err:\d+|n/e)$"
)
ERROR_CELL = r"^(#[A-Z/0]+[!?]|Err:\d+)$"
_SENTINELS = [9999.0, -9999.0, 99999.0, -99999.0, -999.0]  # 99 and 999 are real prices and powers
_EITHER = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 or 1.234: a decimal, or a thousand and more
_POINT = r"^[-+]?((\d*\.\d+|\d+\.)([eE][-+]?\d+)?|[1-9]\d{0,2}(,\d{3})+(\.\d+)?)$"
_COMMA = r"^[-+]?(\d*,\d+([eE][-+]?\d+)?|[1-9]\d{0,2}(\.\d{3})+(,\d+)?)$"


def parse_numbers(cells: Cells, column: int, lenient: bool = False) -> pl.Series:
    """A column's numbers, with null for a missing value. Other text is an error, or NaN if `lenient`."""
    text = _tidy(cells[column])
    point, comma, either = (text.str.contains(pattern) for pattern in (_POINT, _COMMA, _EITHER))
    mark: str | None = cells.table.options.decimal
    if mark is None and either.any():
        mark = _decimal_mark(cells, column, text.filter(either), (point & ~either).any(), (comma & ~either).any())
    as_comma = comma & (~either | (mark == ","))
    values = pl.select(
        pl.when(as_comma)
        .then(text.str.replace_all(".", "", literal=True).str.replace(",", "."))
        .when(point)
        .then(text.str.replace_all(",", ""))
        .otherwise(text)
        .cast(pl.Float64, strict=False)
    ).to_series()
    missing = text.str.contains(_MISSING)
    errors = cells.lines.filter(text.str.contains(ERROR_CELL))
    if len(errors):
        place = cells.table.place(errors[0])
        header = cells.table.header[column]
        account.caution(f'{place}: {len(errors)} error cell(s) such as #REF! in column "{header}" count as missing.')
    unreadable = ~missing & ~values.is_finite().fill_null(False)
    if unreadable.any() and not lenient:
        at = unreadable.arg_true()[0]
        problem = f'"{cells[column][at][:40]}" in column "{cells.table.header[column]}" is not a number.'
        if others := cells.lines.filter(unreadable)[1:].to_list():
            problem += f" Nor are {len(others)} more, on line(s) {', '.join(map(str, others[:10]))}."
        raise cells.table.fault(cells.lines[at], f"{problem} Correct it, or leave the cell empty.")
    return values.set(missing, None).set(unreadable, float("nan"))


def without_sentinels(values: pl.Series) -> pl.Series:
    """Prices or powers, with null for a number such as 9999 that stands for a missing value."""
    return values.set(values.is_in(_SENTINELS).fill_null(False), None)


def is_missing(text: pl.Series) -> pl.Series:
    """For each cell, whether it is empty or holds a mark for a missing value, such as "n/a"."""
    return text.str.contains(_MISSING)


def _tidy(text: pl.Series) -> pl.Series:
    """The cells without quotes, currencies, percent signs or spaces between thousands, and any minus in front."""
    return (
        text.str.replace_all(r"^[\x{2212}\x{2013}](.)", "-$1")
        .str.replace_all(r"^=?[\"']|\"$|US\$|USD|\$|€|£|¥|EUR|GBP|%$", "")
        .str.strip_chars()
        .str.replace_all(r"(\d)[\s'\x{2019}](\d{3})(?:[\s'\x{2019}](\d{3}))?", "$1$2$3")
        .str.replace(r"^\((.*\d)\)$|^(.*\d)-$", "-$1$2")
    )


def _decimal_mark(cells: Cells, column: int, unsure: pl.Series, point_seen: bool, comma_seen: bool) -> str:
    """The decimal mark for numbers such as "1,234", by the rest of their column, then by the rest of the table."""
    table = cells.table
    if not (point_seen or comma_seen):
        others = [cell.strip() for row in table.first_rows for cell in row]
        others = [cell for cell in others if not re.match(_EITHER, cell)]
        point_seen = any(re.match(_POINT, cell) for cell in others)
        comma_seen = any(re.match(_COMMA, cell) for cell in others)
    if point_seen != comma_seen:
        return "." if point_seen else ","
    with_comma = unsure.filter(unsure.str.contains(","))
    if with_comma.is_empty():
        return "."
    if table.raw.separator == ";" and not point_seen and len(with_comma) == len(unsure):
        return ","
    line = cells.lines.filter(_tidy(cells[column]) == with_comma[0])[0]
    problem = f'the comma in "{with_comma[0]}" could mark decimals or thousands. Write the numbers without commas.'
    raise table.fault(line, problem, 'Or set decimal = "," or "."' if table.has_own_settings else None)
