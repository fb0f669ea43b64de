"""When a task is finished, if a kind of vessel takes it in a period. Closed days and further visits put that back."""

from dataclasses import dataclass, fields

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.planning.value.waiting import DAY_MINUTES

_CLOSED_DAY_CHANCE = 1e-6  # keeps the count of open days rising, so that it can be read backwards


@dataclass(frozen=True, eq=False)
class Finishing:
    """The expected day and cost of finishing, by kind, task and period or, for work never done, by task alone."""

    day: Floats
    late_chance: Floats
    own_usd: Floats  # its own cost and its fees
    lost_usd: Floats  # the revenue that its turbines lose while it is open


# The fields of Finishing are worked out together, stacked in their order on an array's first axis.
_FIELDS = [field.name for field in fields(Finishing)]
_DAY = _FIELDS.index("day")
_LOST_USD = _FIELDS.index("lost_usd")


def finishing_by_day(prospects: Prospects) -> Floats:
    """The fields of Finishing if a task is finished on a given day, by field, task and day.

    The day after the last stands for never.
    """
    costing = prospects.costing
    days = prospects.costing.problem.days
    first_day = prospects.first_day
    day_lost_usd = costing.down[:, :days] * costing.day_revenue_usd[:, :days] + costing.derate_loss_usd[:, :days]
    day_lost_usd *= np.arange(days) >= first_day
    day_passed = np.minimum((costing.problem.first_work_minute[:days] + costing.minutes[:, None]) / DAY_MINUTES, 1)
    lost_usd = np.column_stack(
        [day_lost_usd.cumsum(axis=1) - day_lost_usd * (1 - day_passed), day_lost_usd.sum(axis=1)]
    )
    own_usd = costing.finish_usd[:, : days + 1] - costing.charged_before_usd(first_day)[:, None]
    own_usd[:, days] += [
        task.work.finishing_usd(late) - task.work.finishing_usd(1.0)  # a plan takes it as past due, which it may not be
        for task, late in zip(costing.problem.tasks, costing.past_due[:, days].tolist(), strict=True)
    ]
    day = np.broadcast_to(np.arange(days + 1), own_usd.shape)
    return np.array([day, costing.past_due[:, : days + 1], own_usd, lost_usd])


def finishing_of(prospects: Prospects) -> tuple[Finishing, Finishing]:
    """The expected finishing of each task: if it is taken in each period, and if it is never done."""
    costing = prospects.costing
    periods = prospects.periods
    by_day = finishing_by_day(prospects)
    offered = prospects.visit_chance * periods.share
    chance = offered @ prospects.in_period.T * prospects.allowed[prospects.leads]  # kind by task by day
    one_visit = _on_first_open_day(by_day, chance)

    # The allocation places a task's work, whose middle comes half of its further visits before its end.
    further_visits = (offered * (prospects.visits - 1)) @ prospects.in_period.T
    further_visits /= (offered @ prospects.in_period.T).clip(1e-9)
    from_day = _open_days_later(one_visit, chance, further_visits / 2)
    between_days = 2 * (from_day[_DAY] - one_visit[_DAY, ..., :-1])
    runs_until_then = costing.stays_down[:, None] * (1 - costing.down[:, : chance.shape[2]])
    from_day[_LOST_USD] += between_days * runs_until_then * costing.day_revenue_usd[:, : chance.shape[2]]

    # Work waits its turn, and so starts on any day of its period. A stopped turbine goes first, and so does work
    # that may only start in that period.
    not_before = np.array([[task.first_day] for task in costing.problem.tasks])
    goes_first = ((costing.down + costing.derated)[:, [0]] == 1) | (not_before > periods.first_day)
    by_period = np.where(goes_first, from_day[..., periods.first_day], prospects.mean_by_period(from_day))
    return Finishing(*by_period), Finishing(*by_day[..., -1])


def _on_first_open_day(by_day: Floats, chance: Floats) -> Floats:
    """The expected value on the first day from each day on that turns out open, by field, kind, task and day."""
    days = chance.shape[2]
    expected = np.empty((days + 1, len(by_day), *chance.shape[:2]))
    chance_on = np.moveaxis(chance, 2, 0).copy()
    value_on = np.moveaxis(by_day, 2, 0)[:, :, None].copy()
    expected[days] = value_on[days]
    for day in range(days - 1, -1, -1):
        expected[day] = expected[day + 1] + chance_on[day] * (value_on[day] - expected[day + 1])
    return np.moveaxis(expected, 0, 3)


def _open_days_later(values: Floats, chance: Floats, open_days: Floats) -> Floats:
    """The value on the day by which so many more open days are expected, by field, kind, task and day."""
    later = values[..., :-1].copy()
    kind, task = np.nonzero(open_days.any(axis=2))
    if len(task):
        # One count runs on through all the rows, so that one interpolation serves them all.
        steps = np.column_stack([np.ones(len(task)), chance[kind, task] + _CLOSED_DAY_CHANCE])
        count = steps.cumsum().reshape(steps.shape)
        wanted = np.minimum(count[:, :-1] + open_days[kind, task], count[:, -1:])
        for field, its_later in zip(values, later, strict=True):
            its_later[kind, task] = np.interp(wanted, count.ravel(), field[kind, task].ravel())
    return later
