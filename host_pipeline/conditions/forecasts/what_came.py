"""The wind and waves that came, against which forecasts are learned from and scored."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from host_pipeline.arrays import Floats
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.conditions.forecasts.past_seasons import WEATHER, SiteHistory, day_blocks

MEASURED = "measured"
PROVIDER = "provider"
QUANTITIES = ("wind_speed_mps", "wave_height_m")


@dataclass(frozen=True, eq=False)
class Recent:
    """The last days' wind and waves from each source, which a daily plan has besides the site's history."""

    measured: SiteHistory
    provider: SiteHistory


def recent_of(table: pl.DataFrame, calendar: Calendar) -> Recent:
    def of(source: str) -> SiteHistory:
        rows = table.filter(~pl.col("filled"), source=source)
        values = np.array([calendar.values(rows, name) for name in QUANTITIES])
        return SiteHistory(calendar.first_day, day_blocks(values, calendar))

    return Recent(of(MEASURED), of(PROVIDER))


def what_came(history: SiteHistory, recent: Recent | None, first: date, days: int) -> dict[str, Floats]:
    """The wind and waves that came, for each source with the best first, by quantity, day and hour of the day.

    Recent measurements outrank the history.
    """
    usual = history.on(first, days)[WEATHER]
    if recent is None:
        return {MEASURED: usual}
    measured = recent.measured.on(first, days)
    return {MEASURED: np.where(np.isnan(measured), usual, measured), PROVIDER: recent.provider.on(first, days)}
