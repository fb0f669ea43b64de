"""Weather files in the format of NREL's WOMBAT simulator."""

import re

from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.tabular.table import Table


def dialect(table: Table) -> Dialect | None:
    """WOMBAT's dialect, for a table with its three column names.

    `windspeed` is at hub height, whatever other heights the file holds. WOMBAT's own dates look like 3/1/21 0:00.
    """
    if not {"datetime", "windspeed", "waveheight"} <= set(table.header):
        return None
    first_cell = table.first_row[0] if table.first_row else ""
    month_first = re.match(r"\d\d?/\d\d?/\d\d \d:", first_cell)
    order = {"date_order": "month-first"} if month_first else {}
    return Dialect("WOMBAT", {"wind_column": "windspeed", "wave_column": "waveheight", **order}, wind_at_hub=True)
