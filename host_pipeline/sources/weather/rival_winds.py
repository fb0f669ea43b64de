"""A wave model's file often has the low wind that drove it. It gives way to the wind's own file."""

from collections.abc import Sequence

import polars as pl

from host_pipeline import account
from host_pipeline.sources.weather.wind_waves import WeatherRows
from host_pipeline.study.limits import WAVE, WIND
from host_pipeline.study.sections.data_sources import WindAndWaves

_IS_WIND = pl.col("quantity") == WIND


def with_one_wind(tables: Sequence[WeatherRows], options: WindAndWaves) -> pl.DataFrame:
    """The rows of all tables, less a wind beside waves where a table of wind alone, nearer the hub, differs."""
    of_wind = [each for each in tables if WAVE in each.lacks and options.duplicates == "error"]
    kept = []
    for table in tables:
        rows = table.rows
        nearer = [each.rows for each in of_wind if each.wind_off_hub_m < table.wind_off_hub_m]
        if nearer and not table.lacks:
            better = pl.concat(nearer)
            if _differ(rows, better):
                # The wind also goes in the other's gaps, where a lower wind would pass for calm.
                is_covered = pl.col("time").is_between(better["time"].min(), better["time"].max())
                rows = rows.filter(~(_IS_WIND & is_covered))
                file = table.rows["file"][0]
                account.fact(f"{file}: its wind gives way to that of {better['file'][0]}, nearer the hub.")
        if table.wind_doubt and (rows is table.rows or rows.filter(_IS_WIND).height):
            account.assumption(table.wind_doubt)
        kept.append(rows)
    return pl.concat(kept)


def _differ(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Whether the two have different winds for any time that they share."""
    first, second = (each.filter(_IS_WIND).group_by("time").agg(pl.col("value").max()) for each in (one, other))
    return bool(first.join(second, on="time").filter((pl.col("value") - pl.col("value_right")).abs() > 1e-9).height)
