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
    """The crews aboard the paper's one vessel. It takes all that it can, at no cost, so they need no variable."""
    return Aboard(vessel_days.hired, costing.problem.resources.seats[outings.group, outings.day])


def take_aboard(builder: MilpBuilder, costing: Costing, outings: Outings) -> Aboard:
    """Adds a variable for each outing's crews, who are paid for the passage. No more go out than are on duty."""
    resources = costing.problem.resources
    days, day = distinct(outings.day)
    passage_usd = wages_usd(costing.problem.costs, _passage_hours(costing)[outings.group])
    aboard = builder.variables(passage_usd, resources.seats[outings.group, outings.day], integer=True)
    builder.steer(aboard, SPARE_USD)
    builder.require(total(aboard, by=day) <= resources.crews[days], for_each=days)
    return Aboard(aboard, np.ones_like(aboard))


def limit_whole_days(builder: MilpBuilder, costing: Costing, visits: Visits, outings: Outings, aboard: Aboard) -> None:
    """Requires, for each outing without start hours, that its work fits the regular hours of the crews aboard."""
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
    """Charges overtime, for each day with start hours, on work and passage beyond the regular hours on duty."""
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
    """Requires, for each outing and busy hour, that the visits under way take no more crews than are aboard."""
    visit = crews.nonzero()[0]
    starts = timed.outing[visit] * _APART_HOURS + timed.start_hour[visit]
    ends = starts + timed.hours[visit]
    moments = _busiest(starts, ends)
    under_way, moment = expand_ranges(moments.searchsorted(starts), moments.searchsorted(ends))
    at_work = total(timed.chosen[visit[under_way]], by=moment, times=crews[visit[under_way]])
    builder.require(at_work <= aboard.of(moments // _APART_HOURS), for_each=moments)


def _busiest(starts: Ints, ends: Ints) -> Ints:
    """The busiest hours: the last start before each end. Any other hour has only some of the same visits."""
    moments = distinct(starts)[0]
    return distinct(moments[moments.searchsorted(ends) - 1])[0]


def limit_trades(builder: MilpBuilder, costing: Costing, timed: Visits, outings: Outings, aboard: Aboard) -> None:
    """Divides the crews aboard into trades, and gives each trade the limits that all crews have together."""
    days, day = distinct(outings.day)
    on_duty = costing.problem.resources.crews_of_trade
    of_trade = [builder.variables(np.zeros(len(day)), crews[outings.day], integer=True) for crews in on_duty]
    together = total(np.concatenate(of_trade), by=np.tile(np.arange(len(day)), len(on_duty)))
    builder.require(together <= each(aboard.variable), for_each=outings.day)
    for trade, own in enumerate(of_trade):
        builder.require(total(own, by=day) <= on_duty[trade, days], for_each=days)
        limit_crews_at_once(builder, timed, timed.team[:, trade], Aboard(own, aboard.times))


def limit_skilled_hours(builder: MilpBuilder, costing: Costing, visits: Visits) -> None:
    """Requires, for each pool of skills and uncommitted day, that its work fits a shift for each skilled crew."""
    skills = [task.work.skill for task in costing.problem.tasks]
    shift = _shift_hours(costing).max()
    for pool, on_duty in costing.problem.resources.skill_pools.items():
        needs_it = np.array([skill in pool for skill in skills])[visits.task]
        own = visits.where(needs_it & (visits.day >= costing.committed_days))
        days, day = distinct(own.day)
        work = total(own.chosen, by=day, times=np.minimum(own.hours, shift) * own.crews)
        builder.require(work <= on_duty[days] * shift, for_each=days)


def _shift_hours(costing: Costing) -> Floats:
    """The regular hours that the passage leaves for work, by group of vessels."""
    resources = costing.problem.resources
    return np.array([shift_hours(group, resources) for group in range(len(resources.groups))])


def _passage_hours(costing: Costing) -> Floats:
    """The paid hours of the passage out and back, by group of vessels."""
    resources = costing.problem.resources
    return np.array([paid_passage_hours(resources.lead(group).usual) for group in range(len(resources.groups))])
