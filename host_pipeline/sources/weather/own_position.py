"""A file of weather that says where it is from, held against where the farm is."""

import contextlib
import re

from host_pipeline import account
from host_pipeline.sources.tabular.table import Table
from host_pipeline.sources.vocabulary import LATITUDE, LONGITUDE
from host_pipeline.study.positions import MOST_FROM_STATED_M, apart_m
from host_pipeline.study.sections.farm import Farm


def own_positions(table: Table) -> set[tuple[float, float]]:
    """The latitudes and longitudes that a table gives for itself, in its columns or else above its header."""
    return _in_columns(table) or _above_the_header(table)


def _above_the_header(table: Table) -> set[tuple[float, float]]:
    angles = []
    for name, negative in (("lat(?:itude)?", "s"), ("long?(?:itude)?", "w")):
        found = re.match(r"(?i)([-+]?\d{1,3}\.\d+) ?°? ?([nsew]\b)?", table.stated(name) or "")
        if found is None:
            return set()
        angles.append(-abs(float(found[1])) if (found[2] or "").lower() == negative else float(found[1]))
    return {(angles[0], angles[1])}


def _in_columns(table: Table) -> set[tuple[float, float]]:
    """The positions in a table's first rows. A NetCDF file's one point is in such columns too."""
    north, east = (
        next((at for at, text in enumerate(table.header) if column.is_exactly(text[:200])), None)
        for column in (LATITUDE, LONGITUDE)
    )
    positions = set()
    for row in table.first_rows:
        with contextlib.suppress(ValueError, IndexError):
            if north is not None and east is not None:
                positions.add((float(row[north]), float(row[east])))
    return {each for each in positions if abs(each[0]) <= 360 and abs(each[1]) <= 360}


def warn_if_elsewhere(table: Table, positions: set[tuple[float, float]], farm: Farm) -> None:
    """Warns if even the nearest of a table's positions is far from the farm."""
    has_own = farm.latitude is not None and farm.longitude is not None
    here = (farm.latitude, farm.longitude) if has_own else farm.positions.get(farm.turbines[0])
    if here is None or not positions:
        return
    metres, (latitude, longitude) = min((apart_m(here, each), each) for each in positions)
    if metres > MOST_FROM_STATED_M:
        account.assumption(
            f"{table.name} says that it is from latitude {latitude:g}, longitude {longitude:g}, at least "
            f"{metres // 1000:,.0f} km from the farm. Supply the farm's own weather in [{table.section}], or correct "
            "its position in [farm]. Latitude comes first, and south and west are negative."
        )
