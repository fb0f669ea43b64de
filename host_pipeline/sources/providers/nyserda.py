"""The files of NYSERDA's floating LiDAR buoys, as its portal serves them. The portal has no known API."""

import re

import polars as pl

from host_pipeline.errors import InputError
from host_pipeline.files import File
from host_pipeline.sources.providers.dialects import Dialect
from host_pipeline.sources.tabular.table import Table

LIDAR_ABOVE_SEA_M = 2
BUOYS = {"e05_hudson_south_west": "E05SW", "e05_hudson_north": "E05", "e06_hudson_south": "E06"}


def is_portal_file(file: File) -> bool:
    """Whether a file starts with the header that NYSERDA's portal writes."""
    return bool(re.search(rb"(?i)^\W{0,4}timestamp, [^\n]*(lidar_lidar|wave_Hs|ADCP_)", file.data[:100_000]))


def dialect(table: Table) -> Dialect | None:
    names = " ".join(table.header).casefold()
    first_row = " ".join(table.first_row)
    if "lidar_lidar" not in names and not ("wave_hs" in names and re.search(r"\d\d-\d\d-\d{4} ", first_row)):
        return None
    return Dialect("NYSERDA", {"date_order": "month-first", "timezone": "UTC"}, heights_above_m=LIDAR_ABOVE_SEA_M)


def buoy_of(file_name: str) -> str | None:
    """The buoy that a file's name stands for, such as "E06", or None."""
    name = re.split(r"[/\\]", file_name.casefold())[-1]
    return next((buoy for stem, buoy in BUOYS.items() if name.startswith(stem)), None)


def one_buoy(rows: pl.DataFrame, wind: str) -> pl.DataFrame:
    """The readings, checked to be of one buoy.

    Where a buoy has 10-minute wind, its hourly file gives only the waves.
    """
    names = sorted(rows["file"].unique().cast(pl.String))
    buoys = {}
    for name in names:
        if buoy := buoy_of(name):
            buoys[buoy] = name
    if len(buoys) > 1:
        choices = " or ".join(f'"{buoy}"' for buoy in buoys)
        raise InputError(f"{', '.join(buoys.values())}: these are different buoys. Set buoy = {choices} in [weather].")
    if not any("_10_min_avg" in name for name in names):
        return rows
    hourly = pl.col("file").is_in([name for name in names if "_hourly_avg" in name])
    return rows.filter(~hourly | (pl.col("quantity") != wind))
