"""The constraints on crews: how many go out, how many work at once, their hours and their skills."""

import numpy as np

from host_pipeline.arrays import Floats, Ints, distinct, expand_ranges
from host_pipeline.farm.books.wages import paid_passage_hours, premium_usd, wages_usd
from host_pipeline.farm.rules.windows import shift_hours
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.model.outings import SPARE_USD, Aboard, Outings, VesselDays, Visits
from host_pipeline.planning.milp.builder import MilpBuilder, each, total

_APART_HOURS = 1_000_000  # lays the outings along one clock, so that no two overlap


def all_aboard(costing: Costing, outings: Outings, vessel_days: VesselDays) -> Aboard:
    """The paper's one vessel takes every crew that it can, at no cost, so they need no variable."""
    return Aboard(vessel_days.hired, costing.problem.resources.seats[outings.group, outings.day])


def take_aboard(builder: MilpBuilder, costing: Costing, outings: Outings) -> Aboard:
    """A crew is paid for its passage. For each day: no more go out than are on duty."""
    resources = costing.problem.resources
    days, day = distinct(outings.day)
    passage_usd = wages_usd(costing.problem.costs, _passage_hours(costing)[outings.group])
    aboard = builder.variables(passage_usd, resources.seats[outings.group, outings.day], integer=True)
    builder.steer(aboard, SPARE_USD)
    builder.require(total(aboard, by=day) <= resources.crews[days], for_each=days)
    return Aboard(aboard, np.ones_like(aboard))


def limit_whole_days(builder: MilpBuilder, costing: Costing, visits: Visits, outings: Outings, aboard: Aboard) -> None:
    """For each outing without start hours: its work fits the regular hours of the crews aboard."""
    shift = _shift_hours(costing)[outings.group]
    used, outing = distinct(visits.outing)
    # host-plus and long repairs count a longer visit as one full shift; the paper's strategies count every hour.
    capped = costing.splits[visits.task] | (costing.strategy.later_days == "by hour")
    hours = np.where(capped, np.minimum(visits.hours, shift[visits.outing]), visits.hours)
    work = total(visits.chosen, by=outing, times=hours * visits.crews)
    builder.require(work <= aboard.of(used, shift[used]), for_each=used)
    if not costing.problem.resources.as_in_paper:
        big = visits.where(visits.crews > 1)
        builder.require(each(big.chosen, big.crews) <= aboard.of(big.outing), for_each=big.chosen)


def pay_overtime(builder: MilpBuilder, costing: Costing, timed: Visits, outings: Outings, aboard: Aboard) -> None:
    """For each day with start hours: work and passage fit the regular hours of the crews on duty, plus overtime."""
    problem = costing.problem
    resources = costing.problem.resources
    days, day = distinct(timed.day)
    overtime = builder.variables(premium_usd(problem.costs, np.ones(len(days))), np.inf, integer=False)
    work = total(timed.chosen, by=day, times=timed.hours * timed.crews)
    used = distinct(timed.outing)[0]
    regular_hours = resources.duty_hours[days]
    if resources.as_in_paper:  # only with the vessel hired, which tightens the relaxation
        builder.require(work <= each(aboard.variable[used], regular_hours) + each(overtime), for_each=days)
    else:
        hours = _passage_hours(costing)[outings.group[used]]
        passage = total(aboard.variable[used], by=days.searchsorted(outings.day[used]), times=hours)
        builder.require(work + passage <= each(overtime) + regular_hours, for_each=days)


def limit_crews_at_once(builder: MilpBuilder, timed: Visits, crews: Ints, aboard: Aboard) -> None:
    """For each outing and busy hour: the visits under way take no more crews than are aboard."""
    visit = crews.nonzero()[0]
    starts = timed.outing[visit] * _APART_HOURS + timed.start_hour[visit]
    ends = starts + timed.hours[visit]
    moments = _busiest(starts, ends)
    under_way, moment = expand_ranges(moments.searchsorted(starts), moments.searchsorted(ends))
    at_work = total(timed.chosen[visit[under_way]], by=moment, times=crews[visit[under_way]])
    builder.require(at_work <= aboard.of(moments // _APART_HOURS), for_each=moments)


def _busiest(starts: Ints, ends: Ints) -> Ints:
    """The last start before each end. In any other hour, only some of the same visits are under way."""
    moments = distinct(starts)[0]
    return distinct(moments[moments.searchsorted(ends) - 1])[0]


def limit_trades(builder: MilpBuilder, costing: Costing, timed: Visits, outings: Outings, aboard: Aboard) -> None:
    """The crews aboard divide into trades, and each trade has the limits that all crews have together."""
    days, day = distinct(outings.day)
    on_duty = costing.problem.resources.crews_of_trade
    of_trade = [builder.variables(np.zeros(len(day)), crews[outings.day], integer=True) for crews in on_duty]
    together = total(np.concatenate(of_trade), by=np.tile(np.arange(len(day)), len(on_duty)))
    builder.require(together <= each(aboard.variable), for_each=outings.day)
    for trade, own in enumerate(of_trade):
        builder.require(total(own, by=day) <= on_duty[trade, days], for_each=days)
        limit_crews_at_once(builder, timed, timed.team[:, trade], Aboard(own, aboard.times))


def limit_skilled_hours(builder: MilpBuilder, costing: Costing, visits: Visits) -> None:
    """For each skill and day that will be planned again: its work fits a shift for each crew with the skill."""
    skills = [task.work.skill for task in costing.problem.tasks]
    shift = _shift_hours(costing).max()
    for pool, on_duty in costing.problem.resources.skill_pools.items():
        needs_it = np.array([skill in pool for skill in skills])[visits.task]
        own = visits.where(needs_it & (visits.day >= costing.committed_days))
        days, day = distinct(own.day)
        work = total(own.chosen, by=day, times=np.minimum(own.hours, shift) * own.crews)
        builder.require(work <= on_duty[days] * shift, for_each=days)


def _shift_hours(costing: Costing) -> Floats:
    """By group."""
    return np.array(
        [shift_hours(group, costing.problem.resources) for group in range(len(costing.problem.resources.groups))]
    )


def _passage_hours(costing: Costing) -> Floats:
    """By group: out and back."""
    resources = costing.problem.resources
    return np.array([paid_passage_hours(resources.lead(group).usual) for group in range(len(resources.groups))])
