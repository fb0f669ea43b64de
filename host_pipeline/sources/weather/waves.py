"""Finds a table's wave height. A vessel meets the whole sea, so its wind sea or its swell alone will not do."""

from dataclasses import replace

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources import vocabulary
from host_pipeline.sources.tabular.headers import Column, header_of
from host_pipeline.sources.tabular.table import Table
from host_pipeline.study.sections.data_sources import WindAndWaves


def wave_column(options: WindAndWaves) -> Column:
    return replace(vocabulary.WAVE_HEIGHT, chosen=options.wave_column)


def _says(table: Table, column: int, words: str) -> bool:
    """Whether a column's header has those words, and does not call itself the sum of the sea's parts."""
    header = header_of(table.header[column][:200])
    is_the_sum = header.says("combined|total") and header.says("wind|sea") == header.says("swell")
    return header.says(words) and not is_the_sum


def _is_part(table: Table, column: int) -> bool:
    """Whether a column is only the wind sea or the swell.

    A name that could mean a part or the whole is a part's if another part stands beside it.
    """
    has_part_beside = any(_says(table, at, vocabulary.PART_OF_THE_SEA) for at in range(len(table.header)))
    return _says(table, column, vocabulary.PART_OF_THE_SEA) or (
        _says(table, column, vocabulary.PERHAPS_A_PART) and has_part_beside
    )


def _parts(table: Table) -> list[int]:
    return [
        at for at, text in enumerate(table.header) if vocabulary.WAVE_HEIGHT.fit(text[:200]) and _is_part(table, at)
    ]


def total_heights(table: Table, options: WindAndWaves) -> list[int]:
    """The columns that could be the total wave height."""
    return table.candidates(wave_column(options), but=() if options.wave_column else _parts(table))


def no_total(table: Table, options: WindAndWaves) -> InputError:
    """The error for a table that has no total wave height."""
    parts = _parts(table)
    if options.wave_column or not parts:
        return table.absent(wave_column(options))
    names = ", ".join(f'"{table.header[at]}"' for at in parts[:12])
    problem = (
        f"there is no total wave height, only wind sea or swell: {names}. A vessel meets them together. "
        "Add a column wave_height, with the square root of the sum of all the parts' squares."
    )
    return table.fault(table.header_line, problem, "Or, if one of them is the total, name it with wave_column")


def total_height(table: Table, options: WindAndWaves) -> int:
    """The column to read as the total wave height. The user is warned if it may be only a part."""
    column = table.only(wave_column(options), total_heights(table, options))
    about = f'{table.name}: "{table.header[column]}" is taken for the total wave height'
    if _is_part(table, column):  # a part is taken only if the study names it
        account.assumption(f"{about}, but seems to be only the wind sea or the swell. The real waves may be higher.")
    elif not options.wave_column and _says(table, column, vocabulary.PERHAPS_A_PART):
        account.assumption(
            f"{about}. If it is only the wind sea or the swell, the real waves are higher. "
            f"Confirm it with wave_column in [{table.section}]."
        )
    return column
