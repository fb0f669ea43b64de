"""Vortex's modelled wind series, whose first line has the height and the offset from UTC."""

import re

from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.tabular.clocks.zones import Zone
from host_pipeline.sources.tabular.table import Table


def dialect(table: Table) -> Dialect | None:
    title = " ".join(cell for row in table.title_rows for cell in row)
    height = re.search(r"(?i)hub-height= ?([1-9][0-9]{0,2}(\.[0-9]+)?)", title)
    offset = re.search(r"(?i)timezone= ?([-+]?[01]?[0-9](\.[0-9]+)?)", title)
    if not (height and offset):
        return None
    zone = Zone(offset_min=round(60 * float(offset[1])))
    return Dialect("Vortex", {"wind_column": "M(m/s)"}, zone, wind_height_m=float(height[1]))
