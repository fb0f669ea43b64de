"""Columns that qualify another's values: a unit for each row, or a quality flag."""

import math
from collections.abc import Collection, Iterable

import polars as pl

from host_pipeline import account
from host_pipeline.sources.tabular.headers import header_of
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.sources.tabular.units import Kind, Unit

_UNIT_WORDS = "units?|uo ?m|un|einheit"
_FLAG_WORDS = "flag|flags|qc|qf|quality|qartod"
_ABOUT_FLAGS = {*_FLAG_WORDS.split("|"), "agg", "aggregate", "primary", "control", "code", "data"}
# Suspect, bad and missing, on the scale that Copernicus and QARTOD share.
_NOT_TO_BE_USED = r"(?i)^([349](\.0)?|(probably[ _])?bad.*|fail.*|suspect.*|invalid|missing.*)$"


def _unit_of(text: str, kind: Kind) -> Unit | None:
    header = header_of(f"({text[:40]})" if text.casefold() != "std" else "(h)")  # SAP's German hour, and no deviation
    return header.unit if header.unit and header.unit.kind == kind and not header.unknown_notes else None


def unit_column(table: Table, column: int, kind: Kind) -> int | None:
    """The position of the column that gives `column` a unit for each row, or None.

    It is the nearest that is headed as a unit, and either holds units of that kind or names the column. One to the
    right comes first.
    """
    own = set(header_of(table.header[column][:200]).name)

    def qualifies(at: int) -> bool:
        header = header_of(table.header[at][:200])
        if at == column or not header.says(_UNIT_WORDS) or table.holds(at, "number"):
            return False
        sample = table.sample(at)
        holds_units = any(_unit_of(cell, kind) for cell in set(sample))
        names_the_column = bool(own) and own <= set(header.words)
        return bool(sample) and (holds_units or names_the_column)

    return min(
        filter(qualifies, range(len(table.header))), key=lambda at: (at < column, abs(at - column)), default=None
    )


def row_factors(
    cells: Cells, column: int, kind: Kind, otherwise: float, spared_lines: Collection[int] = ()
) -> pl.Series:
    """For each row, the factor that brings the column to the project's unit.

    It is `otherwise` where no unit stands beside a value.

    A unit that cannot be converted is an error or, on a spared line, gives NaN.
    """
    table = cells.table
    at = unit_column(table, column, kind)
    if at is None:
        return pl.repeat(otherwise, len(cells.lines), dtype=pl.Float64, eager=True)
    words = cells.beside(at).set(cells[column] == "", "")
    factors = {"": float(otherwise)}
    for word in words.filter(words != "").unique(maintain_order=True):
        unit = _unit_of(word, kind)
        factors[word] = float(unit.factor) if unit and unit.factor else math.nan
        if not math.isnan(factors[word]):
            continue
        if lines := set(cells.lines.filter(words == word)) - set(spared_lines):
            problem = f'the unit "{word[:40]}" under "{table.header[at]}" cannot be converted.'
            raise table.fault(min(lines), f'{problem} Give "{table.header[column]}" in another unit there.')
    account.fact(f'{table.name}: the unit of "{table.header[column]}" is that under "{table.header[at]}".')
    return words.replace_strict(factors, return_dtype=pl.Float64)


def flagged_bad(cells: Cells, column: int, quantity_words: Iterable[str]) -> pl.Series:
    """For each row, whether a quality flag marks the column's value as suspect or bad.

    A flag is the column's if it is named after it, after its quantity, or after nothing.
    """
    table = cells.table
    bad = pl.repeat(False, len(cells.lines), eager=True)
    own = {*header_of(table.header[column][:200]).words, *quantity_words}
    for at, text in enumerate(table.header):
        header = header_of(text[:200])
        if at == column or not header.says(_FLAG_WORDS) or not set(header.words) - _ABOUT_FLAGS <= own:
            continue
        flags = cells.beside(at)
        is_a_score = (flags.cast(pl.Float64, strict=False) > 9).any()
        marked = flags.str.contains(_NOT_TO_BE_USED) & (not is_a_score)
        if marked.any():
            account.caution(
                f'{table.name}: "{text}" marks {marked.sum()} value(s) of "{table.header[column]}" as suspect or bad, '
                f"the first at line {cells.lines.filter(marked)[0]}. They count as missing."
            )
        elif flags.filter(flags != "").n_unique() > 1:
            account.caution(
                f'{table.name}: "{text}" marks no value with 3, 4, 9 or a word such as "bad", so all are used. '
                "If it has another scale, empty the cells that it marks."
            )
        bad |= marked
    return bad
