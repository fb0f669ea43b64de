"""Plans without a solver: each task in turn takes the first slot that still fits."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.farm.rules.windows import field_hours, shift_hours, spell_starts
from host_pipeline.planning import dispatcher
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots

SlotChoice = tuple[Ints, frozenset[tuple[int, int]]]  # the slots taken, and the days and vessels that they need


def first_come(costing: Costing, slots: Slots) -> SlotChoice:
    """The slots taken if pins go first and then orders as they arose, each as early and as long as it fits."""
    unpinned = costing.pinned_day[slots.task] < 0
    return _take_in_order(costing, slots, np.lexsort((slots.start_hour, -slots.hours, slots.day, slots.task, unpinned)))


def by_rules_of_thumb(costing: Costing, slots: Slots) -> SlotChoice:
    """The slots taken in the order of the dispatcher's queue. Vessels that would sail for a trifle stay in port."""
    order = np.lexsort((slots.start_hour, -slots.hours, slots.day, dispatcher.turns_by_turbine(costing)[slots.task]))
    while True:
        taken, vessel_days = _take_in_order(costing, slots, order)
        today = slots.take(taken[slots.day[taken] == 0]) if len(taken) else slots.take(slice(0))
        for group in np.unique(today.group).tolist():
            own = today.take(today.group == group)
            if dispatcher.is_trifle(list(zip(own.task.tolist(), (60 * own.hours).tolist(), strict=True)), costing):
                order = order[(slots.group[order] != group) | (slots.day[order] > 0)]
                break
        else:
            return taken, vessel_days


def most_urgent_first(costing: Costing, slots: Slots) -> SlotChoice:
    """The slots taken if pins and then the earliest due go first, for a solve that runs out of time.

    Each task takes its cheapest slot or, if it splits, its earliest.
    """
    tasks = costing.problem.tasks
    life, splits = np.array([(task.residual_life_days, task.splits) for task in tasks])[slots.task].T
    off_pin = slots.day != costing.pinned_day[slots.task]
    preference = (  # the last key counts most
        slots.cost_usd,
        -slots.hours,
        slots.day * splits,
        off_pin,
        slots.day == costing.problem.days,
        slots.task,
        life,
        costing.pinned_day[slots.task] < 0,
    )
    return _take_in_order(costing, slots, np.lexsort(preference))


@dataclass(frozen=True)
class _GroupDay:
    """What one group of vessels has taken on for one day."""

    at_work: Ints  # crews, by trade and hour of the day
    shifts: float = 0  # work without a start hour
    spell: int | None = None

    @property
    def by_trade(self) -> Ints:
        """The most crews of each trade that are at work at once."""
        crews: Ints = self.at_work.max(axis=1)
        return crews

    @property
    def crews(self) -> int:
        """The number of crews that the group must take out."""
        return max(int(self.by_trade.sum()), int(np.ceil(self.shifts - 1e-9)))


def _take_in_order(costing: Costing, slots: Slots, order: Ints) -> SlotChoice:
    """The slots that still fit when they are tried in that order, and the vessel days that they need."""
    problem = costing.problem
    resources = costing.problem.resources
    groups = range(len(resources.groups))
    at_sea = problem.conditions.limits.passage_ok
    spells = [
        spell_starts(at_sea[resources.groups[group][0]], problem.calendar) * resources.travels(group)
        for group in groups
    ]
    idle = _GroupDay(np.zeros((len(resources.trades), 26), dtype=int))
    outings: dict[tuple[int, int], _GroupDay] = defaultdict(lambda: idle)
    left = [task.repair_hours for task in problem.tasks]
    last_day = [-1] * len(problem.tasks)
    taken = []
    position = {task.name: index for index, task in enumerate(problem.tasks)}
    for slot in order:
        index, group, day, start, hours = (
            int(each[slot]) for each in (slots.task, slots.group, slots.day, slots.start_hour, slots.hours)
        )
        task = problem.tasks[index]
        merged = any(last_day[position[name]] >= task.earliest_day for name in task.order.merges_into)
        if left[index] <= 0 or day <= last_day[index] or merged:
            continue
        if day < problem.days:
            if slots.finishes[slot] != (hours >= left[index]):
                continue
            outing = outings[day, group]
            crews = task.work.crews
            team = slots.team[slot]
            names_trades = team.any()
            if not names_trades:  # its crews count as of the first trade
                team = crews * (np.arange(len(team)) == 0)
            if start == ANY_HOUR:
                shifts = outing.shifts + crews * min(hours / shift_hours(group, problem.resources), 1)
                outing = _GroupDay(outing.at_work.clip(min=team[:, None]), shifts)
            elif outing.spell in (None, spells[group][start]):
                since_start = np.arange(outing.at_work.shape[1]) + problem.calendar.start_of(day) - start
                at_work = outing.at_work + team[:, None] * ((since_start >= 0) & (since_start < hours))
                outing = _GroupDay(at_work, spell=int(spells[group][start]))
                if np.ptp(np.flatnonzero(at_work.any(axis=0))) >= field_hours(group, problem.resources):
                    continue
            else:
                continue
            others = [outings[day, other] for other in groups if other != group]
            crews_in_port = resources.crews[day] - sum(each.crews for each in others)
            if outing.crews > min(resources.seats[group, day], crews_in_port):
                continue
            if names_trades:
                out_by_trade = sum(each.by_trade for each in (outing, *others))
                if (out_by_trade > resources.crews_of_trade[:, day]).any():
                    continue
            outings[day, group] = outing
        left[index] -= hours
        last_day[index] = day
        taken.append(slot)
    return np.array(taken), _vessels(costing, outings)


def _vessels(costing: Costing, outings: dict[tuple[int, int], _GroupDay]) -> frozenset[tuple[int, int]]:
    """The days and vessels to hire: those paid for first, then the cheapest, until every crew has a seat."""
    resources = costing.problem.resources
    hired = set()
    for (day, group), outing in outings.items():
        crews = outing.crews
        offers = [
            (not resources.paid[each, day], resources.fleet[each].usual.day_usd, each)
            for each in resources.groups[group]
        ]
        for *_, vessel in sorted(offers):
            if crews > 0 and resources.vessel_free[vessel, day]:
                hired.add((day, vessel))
                crews -= resources.fleet[vessel].crew_seats
    return frozenset(hired)
