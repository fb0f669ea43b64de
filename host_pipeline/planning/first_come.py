"""A plain dispatcher: today's orders in the order in which they arose, each as early as it fits."""

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.slots import Slots
from host_pipeline.planning.view import View
from host_pipeline.planning.windows import spell_starts


def first_come(view: View, slots: Slots) -> tuple[Ints, frozenset[tuple[int, int]]]:
    """The slots that it takes, and the vessels that it needs. A task that splits takes its longest visit."""
    problem, resources = view.problem, view.problem.resources
    at_work = np.zeros((len(resources.groups), 2 * problem.calendar.start_of(1)), dtype=int)
    spells = [spell_starts(group, problem) * resources.travels(group) for group in range(len(resources.groups))]
    sails_in: dict[int, int] = {}
    taken: dict[int, int] = {}
    for slot in np.lexsort((slots.start_hour, -slots.hours, slots.day, slots.task)):
        task, group, start = int(slots.task[slot]), int(slots.group[slot]), int(slots.start_hour[slot])
        if task in taken:
            continue
        if slots.day[slot] == 0:
            with_it = at_work.copy()
            with_it[group, start : start + slots.hours[slot] + resources.move_hours[0]] += problem.tasks[
                task
            ].work.crews
            aboard, spell = with_it.max(axis=1), int(spells[group][start])
            fits = aboard[group] <= resources.seats[group, 0] and aboard.sum() <= resources.crews[0]
            if not fits or sails_in.setdefault(group, spell) != spell:
                continue
            at_work = with_it
        taken[task] = slot
    vessels = set()
    for members, crews in zip(resources.groups, at_work.max(axis=1), strict=True):
        for vessel in sorted(members, key=lambda each: (not resources.booked[each, 0], resources.fleet[each].day_usd)):
            if crews > 0 and resources.vessel_free[vessel, 0]:
                vessels.add((0, vessel))
                crews -= resources.fleet[vessel].crew_seats
    return np.array(list(taken.values())), frozenset(vessels)
