"""Tables of wind and waves in a shape that is not read. No setting mends one, so the error says how to turn it."""

import re

from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.vocabulary import WAVE_HEIGHT, WIND_SPEED

_A_TIME = re.compile(r"\W*(\d{1,4}[-/.]\d\d?[-/.]\d|(\w{3}\w*,? )?\d\d?:\d\d)")
FEWEST_TIMES_ACROSS = 6
MOST_COLUMNS_OF_NAMES = 30


def wrong_shape(table: Table) -> InputError | None:
    """The error for a table that has a column for each time, or a row for each quantity. None for any other."""
    rows = [(line, [cell.strip()[:60] for cell in cells]) for line, cells in table.head]
    columns = [{cells[at] for _, cells in rows if at < len(cells)} for at in range(MOST_COLUMNS_OF_NAMES)]
    for line, cells in rows[:10]:
        is_across = sum(bool(_A_TIME.match(cell)) for cell in cells) >= max(FEWEST_TIMES_ACROSS, len(cells) / 2)
        if is_across and any(map(_quantities, columns[:2])):
            problem = "the times run across the top. Transpose the table, so that there is a row for each time"
            return table.fault(line, f"{problem} and a column for the wind and one for the waves.")
    for at, header in enumerate(table.header[:MOST_COLUMNS_OF_NAMES]):
        names = _quantities({cells[at] for cells in table.first_rows if at < len(cells)})
        if len(names) > 1:
            problem = f'"{header}" lists the quantities one below another: {", ".join(names[:6])}.'
            return table.fault(table.header_line, f"{problem} Pivot the table, so that each has its own column.")
    return None


def _quantities(cells: set[str]) -> list[str]:
    """The cells that name the wind speed or the wave height."""
    words = (cell for cell in cells if re.match(r"[^\W\d].{0,59}$", cell))
    return sorted(cell for cell in words if WIND_SPEED.fit(cell) or WAVE_HEIGHT.fit(cell))
