"""Weather files in the format of NREL's WOMBAT simulator."""

import re

from host_pipeline.sources.tabular.table import Table


def known_options(table: Table) -> dict[str, object]:
    """`windspeed` is at hub height, whatever other heights the file holds. Its own dates look like 3/1/21 0:00."""
    if not {"datetime", "windspeed", "waveheight"} <= set(table.header):
        return {}
    first_row = next((row for line, row in table.head if line >= table.body_line), [""])
    order = {"date_order": "month-first"} if re.match(r"\d\d?/\d\d?/\d\d \d:", first_row[0]) else {}
    return {"wind_column": "windspeed", "wave_column": "waveheight", **order}
