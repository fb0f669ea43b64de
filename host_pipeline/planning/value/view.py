"""How many days a plan, and its expected cost, look ahead."""

from collections.abc import Iterable

from host_pipeline.farm.tasks import NO_DEADLINE_DAYS, Task
from host_pipeline.planning.problem import MIN_LATER_DAYS

MOST_DUE_DAYS = 400  # work that falls due later is planned and priced as if it had to be done by then
OVERRUN_DAYS = 365  # after the last due day, in which the expected cost still finds days for work


def due_days(tasks: Iterable[Task], horizon_days: int) -> int:
    """The days to look ahead: the horizon or, if work falls due beyond it, until a little after the last due day."""
    last = max((task.residual_life_days for task in tasks if task.residual_life_days != NO_DEADLINE_DAYS), default=0)
    return max(min(last + MIN_LATER_DAYS, MOST_DUE_DAYS), horizon_days) if last > horizon_days else horizon_days
