"""What each task costs if it is put off: it takes the later days that suit it, as they come, at their price.

This is the recursion of docs/explanation/formulation.md, "The cost of putting off", under the same names.
"""

from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.planning.value.waiting import DAY_MINUTES, undone_usd

# The work left is priced at so many equal steps, and on a straight line between them. Not tuned: for a job of three
# days, a step is about a short visit.
STEPS = 16


class PutOffInputs(NamedTuple):
    """The arrays that the compiled recursion reads."""

    # By task.
    minutes: Ints
    splits: Flags
    stays_down: Flags
    # By day.
    first_period: Ints
    end_period: Ints
    first_work_minute: Ints
    # By task and day.
    waiting_usd: Floats
    begun_waiting_usd: Floats
    finish_usd: Floats
    # By kind of vessel, task and day.
    allowed: Flags
    # By kind of vessel, task and period.
    offer_chance: Floats  # that a day of the period's stretch is of its kind, and allows the visit
    offer_minutes: Floats
    overhead_usd: Floats
    crew_usd_per_minute: Floats  # wages, and the price of the capacity
    standstill_usd_per_minute: Floats


def put_off_usd(prospects: Prospects, usd_per_crew_minute: Floats, first_day: int) -> Floats:
    """The cost V(first_day, r) of each task if it waits until `first_day`, by task and step.

    Step k has k / STEPS of the work left. Step 0 still needs a finishing visit.

    For a task that does not split, only the last step is worked out. The others stay at U(r).
    """
    costing = prospects.costing
    periods = prospects.periods
    days = np.arange(prospects.costing.problem.days)
    capacity_usd_per_minute = costing.crews[:, None] * usd_per_crew_minute
    terms = PutOffInputs(
        minutes=costing.minutes,
        splits=costing.splits,
        stays_down=costing.stays_down,
        first_period=np.searchsorted(periods.end_day, days, "right"),
        end_period=np.searchsorted(periods.first_day, days, "right"),
        first_work_minute=costing.problem.first_work_minute[days],
        allowed=prospects.allowed[prospects.leads],
        waiting_usd=prospects.waiting.usd,
        begun_waiting_usd=prospects.waiting.begun_usd,
        finish_usd=costing.finish_usd,
        offer_chance=prospects.visit_chance * periods.share,
        offer_minutes=prospects.visit_minutes,
        overhead_usd=prospects.overhead_minutes[prospects.leads, None, None] * capacity_usd_per_minute,
        crew_usd_per_minute=prospects.wages_usd_per_minute[:, None] + capacity_usd_per_minute,
        standstill_usd_per_minute=prospects.standstill_usd_per_minute,
    )
    cost_usd = np.ascontiguousarray(undone_usd(costing, np.linspace(0, 1, STEPS + 1), prospects.can_take))
    # Numba would compile the loop again for each other layout of an array.
    work_backwards(PutOffInputs._make(map(np.ascontiguousarray, terms)), first_day, cost_usd, np.zeros(STEPS + 1))
    return cost_usd.round(2)  # the solver's last digits would send the search another way


@compiled
def between_steps(by_step: Floats, share_left: float) -> float:
    """The value for that share of the work left, on a straight line between the two nearest steps."""
    step = min(int(STEPS * share_left), STEPS - 1)
    return float(by_step[step] + (STEPS * share_left - step) * (by_step[step + 1] - by_step[step]))


@compiled
def _visit_usd(
    terms: PutOffInputs, kind: int, task: int, day: int, period: int, step: int, next_day_usd: Floats
) -> float:
    """The cost from the start of the day on, if the task takes the longest visit that the day offers."""
    left = terms.minutes[task] * step / STEPS
    worked = min(left, terms.offer_minutes[kind, task, period])
    is_begun = step < STEPS
    usd = terms.overhead_usd[kind, task, period] + worked * terms.crew_usd_per_minute[kind, task, period]
    if not (is_begun and terms.stays_down[task]):
        usd += worked * terms.standstill_usd_per_minute[kind, task, period]
    if worked < left - 1e-9:
        return float(
            usd
            + terms.begun_waiting_usd[task, day]
            + between_steps(next_day_usd, (left - worked) / terms.minutes[task])
        )
    day_passed = min((terms.first_work_minute[day] + worked) / DAY_MINUTES, 1)
    return float(usd + day_passed * _waiting_usd(terms, task, day, step) + terms.finish_usd[task, day])


@compiled
def _waiting_usd(terms: PutOffInputs, task: int, day: int, step: int) -> float:
    return float(terms.begun_waiting_usd[task, day] if step < STEPS else terms.waiting_usd[task, day])


@entry_point
def work_backwards(terms: PutOffInputs, first_day: int, cost_usd: Floats, next_day_usd: Floats) -> None:
    """Takes `cost_usd`, by task and step, from the horizon back to the start of `first_day`."""
    for task in range(len(terms.minutes)):
        first_step = 0 if terms.splits[task] else STEPS  # work that is not split is always left whole
        for day in range(len(terms.first_period) - 1, first_day - 1, -1):
            for step in range(first_step, STEPS + 1):
                next_day_usd[step] = cost_usd[task, step]
            for step in range(first_step, STEPS + 1):
                wait_usd = _waiting_usd(terms, task, day, step) + next_day_usd[step]
                cost_usd[task, step] = wait_usd
                for period in range(terms.first_period[day], terms.end_period[day]):
                    best_usd = 0.0
                    for kind in range(len(terms.allowed)):
                        if terms.allowed[kind, task, day]:
                            saving_usd = wait_usd - _visit_usd(terms, kind, task, day, period, step, next_day_usd)
                            best_usd = max(best_usd, terms.offer_chance[kind, task, period] * saving_usd)
                    cost_usd[task, step] -= best_usd
