"""Weather files in the format of NREL's WOMBAT simulator."""

import re

from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.tabular.table import Table


def dialect(table: Table) -> Dialect | None:
    """`windspeed` is at hub height, whatever other heights the file holds. Its own dates look like 3/1/21 0:00."""
    if not {"datetime", "windspeed", "waveheight"} <= set(table.header):
        return None
    month_first = re.match(r"\d\d?/\d\d?/\d\d \d:", [*table.first_rows, [""]][0][0])
    order = {"date_order": "month-first"} if month_first else {}
    return Dialect("WOMBAT", {"wind_column": "windspeed", "wave_column": "waveheight", **order}, wind_at_hub=True)
