"""Reads the columns of the weather besides wind and waves: those on which the study sets a limit."""

import re
from collections.abc import Collection, Iterable

import polars as pl

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.headers import FOOT_M, Column, header_of, letters
from host_pipeline.sources.tabular.numbers import parse_numbers
from host_pipeline.sources.tabular.table import Cells, Table
from host_pipeline.sources.weather.wind import SENTINELS
from host_pipeline.study.limits import PEAK_PERIOD, VISIBILITY

_METRES_PER_UNIT = {"m": 1, "km": 1000, "nm": 1852, "nmi": 1852, "mi": 1609.344, "sm": 1609.344, "ft": FOOT_M}
# These two are matched against a header's `letters`.
_A_VISIBILITY = re.compile(f"(?:horizontal)?vis(?:ibility)?({'|'.join(_METRES_PER_UNIT)})")
_A_PEAK_PERIOD = re.compile("(?:tp|dpd|pp1d|vtpk|(?:wave)?peak(?:wave)?period)(?:s|sec|seconds)?")
_HAZARDS = {"visibility": "vis|visibility|fog|sicht|sichtweite", "lightning": "lightning|thunder|thunderstorms?"}


def column_for(name: str) -> Column:
    return Column(name, chosen=name)


def find_further(table: Table, names: Iterable[str]) -> dict[str, int]:
    """The position of each named column that the table has.

    Visibility and the peak period are also known by their usual headers.
    """
    found: dict[str, int] = {}
    for name in names:
        usual = {VISIBILITY: _A_VISIBILITY, PEAK_PERIOD: _A_PEAK_PERIOD}.get(name)
        places = table.candidates(column_for(name))
        places = places or [at for at, text in enumerate(table.header) if usual and usual.fullmatch(letters(text))]
        if len(places) > 1:
            headers = ", ".join(f'"{table.header[at]}"' for at in places)
            raise table.fault(table.header_line, f"{headers} could each be {name}. Keep one, or rename the others.")
        if places:
            found[name] = places[0]
    return found


def further_values(cells: Cells, name: str, column: int, lenient: bool) -> pl.Series:
    """A column's values as they are written, but a visibility in metres. A mark for a missing value gives null."""
    header = cells.table.header[column]
    values = parse_numbers(cells, column, lenient)
    visibility = _A_VISIBILITY.fullmatch(letters(header))
    is_mark = values.abs().is_in(SENTINELS)
    is_in_metres_or_feet = visibility[1] in ("m", "ft") if visibility else name == VISIBILITY
    if is_in_metres_or_feet:  # a visibility in which 9999 is a clear day
        is_mark = values < 0
    elif visibility or name == PEAK_PERIOD:
        is_mark |= values < 0
    factor = _METRES_PER_UNIT[visibility[1]] if visibility and name == VISIBILITY else 1
    account.fact(f'{cells.table.name}: {name} from "{header}".')
    return (values * factor).set(is_mark.fill_null(False), None)


def note_unread_hazards(table: Table, read: Collection[int]) -> None:
    """Warns of a column for fog or lightning that no limit names, since a reader would take it to be heeded."""
    for hazard, words in _HAZARDS.items():
        places = [at for at, text in enumerate(table.header) if header_of(text[:200]).says(words)]
        if places and set(places).isdisjoint(read):
            header = table.header[places[0]]
            is_known = _A_VISIBILITY.fullmatch(letters(header))
            name = VISIBILITY if is_known else re.sub(r"\W+", "_", re.sub(r"[(\[].*", "", header).strip()).casefold()
            band = "min = 1000" if hazard == "visibility" else "max = 0"
            account.assumption(
                f'{table.name}: no limit names its column "{header}", so {hazard} closes no hour. '
                f"To heed it, add to [access] such as: limits = {{ {name} = {{ {band} }} }}"
            )


def lacking_columns(weather: pl.DataFrame, names: Iterable[str]) -> list[str]:
    """The named columns that the weather does not have, or in which it has no value at all."""
    return [name for name in names if name not in weather.columns or not weather[name].count()]


def refuse_lacking_columns(weather: pl.DataFrame, names: Iterable[str], place: str, what: str) -> None:
    if lacking := lacking_columns(weather, names):
        key = "max_wave_m_by_period" if lacking == [PEAK_PERIOD] else "the limit"
        raise InputError(
            f"{place}: {what} has no {' and no '.join(lacking)}, on which the study sets a limit. "
            f"Add a column of that name with its values, or remove {key} from the study. "
            "Marks such as 99, 999 and 9999 count as missing values."
        )
