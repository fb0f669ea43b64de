"""The model's limits on vessels, seats, crews and hours."""

from dataclasses import dataclass, replace

import numpy as np

from host_pipeline.arrays import Floats, Ints, expand_ranges
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.days.milp import MilpBuilder
from host_pipeline.planning.days.slots.slot import WHOLE_DAY, Slots
from host_pipeline.planning.rules.windows import field_hours, shift_hours, spell_starts

# Of plans that cost the same, take the one with fewer vessels and crews, and the vessels listed first.
SPARE_USD = 1e-3


@dataclass(frozen=True, eq=False)
class VesselDays:
    variable: Ints
    day: Ints
    vessel: Ints


@dataclass(frozen=True, eq=False)
class _Outings:
    """One entry for each day and group of vessels. The crews aboard are `factor` times the variable `aboard`."""

    of_slot: Ints
    day: Ints
    group: Ints
    aboard: Ints
    factor: Ints


def limit_capacity(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> VesselDays:
    """`slots` are those that place work."""
    resources, groups = costing.problem.resources, len(costing.problem.resources.groups)
    keys, of_slot = np.unique(slots.day * groups + slots.group, return_inverse=True)
    day, group = np.divmod(keys, groups)
    member = np.array([[vessel in each for vessel in range(len(resources.fleet))] for each in resources.groups])
    outing, vessel = np.nonzero(member[group] & resources.vessel_free[:, day].T)
    hired = builder.variables(costing.vessel_usd[vessel, day[outing]], integer=True)
    builder.steer(hired, SPARE_USD * (1 + vessel.astype(float)))

    # Each task needs a whole vessel, which bounds the relaxation better than the hours limit alone.
    pairs, pair_of_slot = np.unique(slots.task * len(keys) + of_slot, return_inverse=True)
    rows, own = builder.rows(len(pairs)), pairs % max(len(keys), 1)
    builder.add(rows[pair_of_slot], chosen)
    pair, of_pair = expand_ranges(np.searchsorted(outing, own), np.searchsorted(outing, own, side="right"))
    builder.add(rows[pair], hired[of_pair], -1)

    if resources.as_in_paper:
        outings = _Outings(of_slot, day, group, hired, resources.seats[group, day])
    else:
        outings = _Outings(of_slot, day, group, _crews_aboard(builder, costing, day, group), np.ones_like(day))
        seated = builder.rows(len(keys))
        builder.add(seated, outings.aboard)
        seats = np.array([each.crew_seats for each in resources.fleet])[vessel]
        builder.add(seated[outing], hired, -np.minimum(seats, resources.crews[day[outing]]))
        _one_window(builder, costing, slots, chosen, of_slot)
    crews = costing.crews[slots.task]
    _limit_whole_days(builder, costing, slots, chosen, outings, crews)
    _pay_overtime(builder, costing, slots, chosen, outings, crews)
    _limit_crews_at_once(builder, costing, slots, chosen, outings, crews)
    if len(resources.trades) > 1:
        _limit_trades(builder, costing, slots, chosen, outings)
        _limit_skilled_hours(builder, costing, slots, chosen)
    return VesselDays(hired, day[outing], vessel)


def _passage_hours(costing: Costing, group: Ints) -> Floats:
    """Out and back."""
    resources = costing.problem.resources
    return np.array([2.0 * resources.lead(each).passage_hours for each in range(len(resources.groups))])[group]


def _crews_aboard(builder: MilpBuilder, costing: Costing, day: Ints, group: Ints) -> Ints:
    resources = costing.problem.resources
    passage_usd = costing.problem.costs.crew_hour_usd * _passage_hours(costing, group)
    aboard = builder.variables(passage_usd, resources.seats[group, day].astype(float), integer=True)
    builder.steer(aboard, SPARE_USD)
    days, row = np.unique(day, return_inverse=True)
    builder.add(builder.rows(len(days), resources.crews[days].astype(float))[row], aboard)
    return aboard


def _limit_whole_days(
    builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, outings: _Outings, crews: Ints
) -> None:
    """A day without start hours holds its crews' regular hours, and no overtime."""
    problem, whole = costing.problem, slots.start_hour == WHOLE_DAY
    used, row = np.unique(outings.of_slot[whole], return_inverse=True)
    shift = np.array([shift_hours(group, problem) for group in range(len(problem.resources.groups))])
    hours = slots.hours[whole].astype(float)
    # host-plus and long repairs count a longer visit as one full shift; the paper's strategies count every hour.
    capped = costing.splits[slots.task[whole]] | (costing.strategy.later_days == "by hour")
    hours = np.where(capped, hours.clip(max=shift[slots.group[whole]]), hours)
    rows = builder.rows(len(used))
    builder.add(rows[row], chosen[whole], hours * crews[whole])
    builder.add(rows, outings.aboard[used], -outings.factor[used] * shift[outings.group[used]])
    if not problem.resources.as_in_paper:
        several = np.flatnonzero(whole & (crews > 1))
        rows = builder.rows(len(several))
        builder.add(rows, chosen[several], crews[several])
        builder.add(rows, outings.aboard[outings.of_slot[several]], -1)


def _pay_overtime(
    builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, outings: _Outings, crews: Ints
) -> None:
    """Overtime is what the day's paid hours exceed the regular hours of all the crews at work or at hand."""
    problem, resources, timed = costing.problem, costing.problem.resources, slots.start_hour != WHOLE_DAY
    days, row = np.unique(slots.day[timed], return_inverse=True)
    regular_hours = resources.crews[days] * float(resources.regular_hours)
    rows = builder.rows(len(days), 0.0 if resources.as_in_paper else regular_hours)
    builder.add(rows[row], chosen[timed], slots.hours[timed] * crews[timed])
    builder.add(rows, builder.variables(np.full(len(days), problem.costs.overtime_hour_usd), np.inf, integer=False), -1)
    used = np.unique(outings.of_slot[timed])
    hours = -regular_hours if resources.as_in_paper else _passage_hours(costing, outings.group[used])
    builder.add(rows[np.searchsorted(days, outings.day[used])], outings.aboard[used], hours)


def _limit_crews_at_once(
    builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, outings: _Outings, crews: Ints
) -> None:
    """No more crews at work than aboard. The count can only rise in an hour in which a visit may start."""
    timed = np.flatnonzero((slots.start_hour != WHOLE_DAY) & (crews > 0))
    starts = outings.of_slot[timed] * 2 * costing.problem.calendar.hours + slots.start_hour[timed]
    ends = starts + slots.hours[timed]
    moments, first = np.unique(starts, return_index=True)
    # If nobody can finish before the next start, that start's row implies this one's.
    following = np.append(moments[1:], np.iinfo(np.int64).max)
    sorted_ends = np.sort(ends)
    needed = np.searchsorted(sorted_ends, following, side="right") > np.searchsorted(sorted_ends, moments, side="right")
    moments, outing = moments[needed], outings.of_slot[timed[first[needed]]]
    slot, moment = expand_ranges(np.searchsorted(moments, starts), np.searchsorted(moments, ends))
    rows = builder.rows(len(moments))
    builder.add(rows[moment], chosen[timed[slot]], crews[timed[slot]])
    builder.add(rows, outings.aboard[outing], -outings.factor[outing])


def _limit_trades(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, outings: _Outings) -> None:
    """The crews aboard divide into trades, and each trade has the limits that all crews have together."""
    days, row = np.unique(outings.day, return_inverse=True)
    seated = builder.rows(len(outings.day))
    builder.add(seated, outings.aboard, -1)
    for trade, on_duty in enumerate(costing.problem.resources.crews_of_trade.astype(float)):
        aboard = builder.variables(np.zeros(len(outings.day)), on_duty[outings.day], integer=True)
        builder.add(seated, aboard)
        builder.add(builder.rows(len(days), on_duty[days])[row], aboard)
        _limit_crews_at_once(builder, costing, slots, chosen, replace(outings, aboard=aboard), slots.team[:, trade])


def _limit_skilled_hours(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints) -> None:
    """A day that will be planned again holds a shift of work for each crew with the skill."""
    problem, skills = costing.problem, [task.work.skill for task in costing.problem.tasks]
    shift = max(shift_hours(group, problem) for group in range(len(problem.resources.groups)))
    for pool, crews in problem.resources.skill_pools.items():
        own = np.array([each in pool for each in skills])[slots.task] & (slots.day >= costing.committed_days)
        days, row = np.unique(slots.day[own], return_inverse=True)
        rows = builder.rows(len(days), crews[days] * float(shift))
        builder.add(rows[row], chosen[own], slots.hours[own].clip(max=shift) * costing.crews[slots.task[own]])


def _one_window(builder: MilpBuilder, costing: Costing, slots: Slots, chosen: Ints, outing_of_slot: Ints) -> None:
    """A vessel sails once a day, so it cannot work on both sides of a storm, nor for longer than a shift."""
    problem, resources = costing.problem, costing.problem.resources
    for group, vessels in enumerate(resources.groups):
        timed = np.flatnonzero((slots.start_hour != WHOLE_DAY) & (slots.group == group))
        at_sea = problem.expected.conditions.limits.passage_ok[vessels[0]]
        spell_of_hour = spell_starts(at_sea, problem.calendar) * resources.travels(group)
        for outing in np.unique(outing_of_slot[timed]):
            own = timed[outing_of_slot[timed] == outing]
            starts, ends = slots.start_hour[own], slots.start_hour[own] + slots.hours[own]
            first = np.unique(starts)[:, None]
            holds = (first <= starts) & (ends <= first + field_hours(group, problem))
            holds &= spell_of_hour[first] == spell_of_hour[starts]
            # A window that holds no slot which the one before lacks is of no use.
            holds = holds[np.append(True, (holds[1:] & ~holds[:-1]).any(axis=1))]
            if len(holds) > 1:
                sails = builder.variables(np.zeros(len(holds)), integer=True)
                builder.add(np.repeat(builder.rows(1, 1), len(sails)), sails)
                rows, (window, slot) = builder.rows(len(own)), np.nonzero(holds)
                builder.add(rows, chosen[own])
                builder.add(rows[slot], sails[window], -1)
