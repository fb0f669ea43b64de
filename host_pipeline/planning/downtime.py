"""The minutes for which turbines stand still, and the revenue that goes with them."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.conditions.site import Conditions
from host_pipeline.planning.problem import Task

Span = tuple[Task, int, int]  # its turbines stand still from one minute until another


def stopped_minutes(spans: Iterable[Span], conditions: Conditions) -> Ints:
    """Turbine by hour. A minute counts once, however many tasks stop the turbine."""
    minutes, horizon = np.zeros(conditions.output_mw.shape, dtype=np.int64), 60 * conditions.calendar.hours
    counted: dict[int, int] = defaultdict(int)
    for task, begins, ends in sorted(spans, key=lambda span: span[1]):
        for turbine in task.stops:
            first, end = max(begins, counted[turbine]), min(ends, horizon)
            if first < end:
                counted[turbine] = end
                minutes[turbine, first // 60 : (end - 1) // 60 + 1] += 60
                minutes[turbine, first // 60] -= first % 60
                minutes[turbine, (end - 1) // 60] -= -end % 60
    return minutes


def lost_mwh(minutes: Ints, conditions: Conditions) -> Floats:
    """By hour. Curtailed output makes up for some."""
    lost: Floats = np.maximum((conditions.output_mw * (minutes / 60)).sum(axis=0) - conditions.spare_mw, 0)
    return lost
