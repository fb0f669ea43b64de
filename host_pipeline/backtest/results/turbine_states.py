"""The table turbine_states, which is kept as a byte for each turbine and hour until it is written."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import polars as pl

from host_pipeline.arrays import Ints
from host_pipeline.conditions.calendar import Calendar
from host_pipeline.study.sections.farm import Farm
from host_pipeline.study.tables.backtests import STATE, TURBINE_STATES
from host_pipeline.study.tables.schema import PIECE_ROWS, Pieces, in_local_time


def turbine_states(by_strategy: Mapping[str, Ints], calendar: Calendar, farm: Farm) -> Pieces:
    """The table, as pieces that are made on demand. Each strategy's states are by turbine and hour."""
    return Pieces(sum(each.size for each in by_strategy.values()), partial(_pieces, by_strategy, calendar, farm))


def _pieces(by_strategy: Mapping[str, Ints], calendar: Calendar, farm: Farm) -> Iterator[pl.DataFrame]:
    times = calendar.times()
    names = pl.Series(farm.turbines)
    for strategy, states in by_strategy.items():
        for first in range(0, states.size, PIECE_ROWS):
            turbine, hour = np.divmod(np.arange(first, min(first + PIECE_ROWS, states.size)), states.shape[1])
            state = STATE.categories.cast(STATE).gather(states[turbine, hour].astype(np.int64))
            rows = pl.DataFrame({"time": times.gather(hour), "turbine": names.gather(turbine), "state": state})
            rows = rows.with_columns(strategy=pl.lit(strategy), scenario=pl.lit(calendar.first_day))
            yield in_local_time(TURBINE_STATES.conform(rows), farm.timezone)
