"""Plans without a solver: each task in turn takes the first slot that still fits."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.slots import WHOLE_DAY, Slots
from host_pipeline.planning.view import View
from host_pipeline.planning.windows import shift_hours, spell_starts

Choice = tuple[Ints, frozenset[tuple[int, int]]]  # the slots taken, and the days and vessels that they need


def first_come(view: View, slots: Slots) -> Choice:
    """A plain dispatcher: orders as they arose, each with its longest visit, as early as it fits."""
    return _take_in_order(view, slots, np.lexsort((slots.start_hour, -slots.hours, slots.day, slots.task)))


def most_urgent_first(view: View, slots: Slots) -> Choice:
    """For a solve that runs out of time: each task takes its cheapest slot or, if it splits, its earliest."""
    tasks = view.problem.tasks
    life, splits = np.array([(task.residual_life_days, task.work.splits) for task in tasks])[slots.task].T
    off_pin = slots.day != view.pinned_day[slots.task]
    preference = (
        slots.cost_usd,
        -slots.hours,
        slots.day * splits,
        off_pin,
        slots.day == view.problem.days,
        slots.task,
        life,
    )
    return _take_in_order(view, slots, np.lexsort(preference))


@dataclass(frozen=True)
class _Outing:
    """What one group of vessels has taken on for one day."""

    at_work: Ints = field(default_factory=lambda: np.zeros(50, dtype=int))  # crews, by hour of the day
    shifts: float = 0  # work without a start hour
    spell: int | None = None

    @property
    def crews(self) -> int:
        return max(int(self.at_work.max()), int(np.ceil(self.shifts - 1e-9)))


def _take_in_order(view: View, slots: Slots, order: Ints) -> Choice:
    problem, resources = view.problem, view.problem.resources
    groups = range(len(resources.groups))
    spells = [spell_starts(group, problem) * resources.travels(group) for group in groups]
    outings: dict[tuple[int, int], _Outing] = defaultdict(_Outing)
    left, last_day, taken = [task.repair_hours for task in problem.tasks], [-1] * len(problem.tasks), []
    position = {task.name: index for index, task in enumerate(problem.tasks)}
    for slot in order:
        index, group, day, start, hours = (
            int(each[slot]) for each in (slots.task, slots.group, slots.day, slots.start_hour, slots.hours)
        )
        task = problem.tasks[index]
        merged = any(last_day[position[name]] >= task.earliest_day for name in task.merges_into)
        if left[index] <= 0 or day <= last_day[index] or merged:
            continue
        if day < problem.days:
            if slots.finishes[slot] != (hours >= left[index]):
                continue
            outing, crews = outings[day, group], task.work.crews
            if start == WHOLE_DAY:
                shifts = outing.shifts + crews * min(hours / shift_hours(group, problem), 1)
                outing = _Outing(outing.at_work.clip(min=crews), shifts)
            elif outing.spell in (None, spells[group][start]):
                since_start = np.arange(len(outing.at_work)) + problem.calendar.start_of(day) - start
                busy = (since_start >= 0) & (since_start < hours + resources.move_hours[day])
                outing = _Outing(outing.at_work + crews * busy, spell=int(spells[group][start]))
            else:
                continue
            elsewhere = sum(outings[day, other].crews for other in groups if other != group)
            if outing.crews > min(resources.seats[group, day], resources.crews[day] - elsewhere):
                continue
            outings[day, group] = outing
        left[index], last_day[index] = left[index] - hours, day
        taken.append(slot)
    return np.array(taken), _vessels(view, outings)


def _vessels(view: View, outings: dict[tuple[int, int], _Outing]) -> frozenset[tuple[int, int]]:
    """Booked ones first, then the cheapest, until every crew has a seat."""
    resources, hired = view.problem.resources, set()
    for (day, group), outing in outings.items():
        crews = outing.crews
        offers = [
            (not resources.booked[each, day], resources.fleet[each].day_usd, each) for each in resources.groups[group]
        ]
        for *_, vessel in sorted(offers):
            if crews > 0 and resources.vessel_free[vessel, day]:
                hired.add((day, vessel))
                crews -= resources.fleet[vessel].crew_seats
    return frozenset(hired)
