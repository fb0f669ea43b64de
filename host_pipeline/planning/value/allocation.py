"""A linear model that shares each task's work out over the periods and the kinds of vessel, at the least cost.

The money in its objective is the value of the work. Its duals price a crew's minute in each period. With whole vessel
days, it groups a small backlog. docs/formulation.md writes it out, under the names of these functions.
"""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints, pairs_with
from host_pipeline.farm.wages import premium_usd
from host_pipeline.planning.milp.builder import MilpBuilder, Sums, each, total
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import SolveRecord
from host_pipeline.planning.value.finishing import Finishing, finishing_of
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.planning.value.sailings import Sailings, paid_share, sailings_of
from host_pipeline.planning.value.waiting import DELAY_USD_PER_DAY, undone_usd, unplaced_work_usd

OUTLOOK_GAP = 0.01  # the outlook is planned again tomorrow, so the last per cent is not worth its time
# A drop-off and a pick-up, which jobs on one turbine share. Not tuned: anything up to 2.5 saves within 0.6 points.
STOPS_PER_VISIT = 1.5
SMALL_BACKLOG = 25  # tasks. With more, only Hiring.SHARED solves quickly enough


class Hiring(Enum):
    SHARED = "Work pays for its share of a vessel's day."
    PER_VISIT = "Also, no task is done more often in a period than a vessel is hired."
    WHOLE_DAYS = "Also, vessels are hired for whole days."


@dataclass(frozen=True, eq=False)
class Allocation:
    shares: Floats  # kind by task by period: of its work. All 0 if time ran out
    usd_per_crew_minute: Floats  # kind by task by period: the price of the capacity that it takes there
    finishing: Finishing
    cost_usd: float  # the money in the objective
    record: SolveRecord


@dataclass(frozen=True, eq=False)
class _Work:
    """One entry for each kind of vessel, task and period in which the one can take the other."""

    kind: Ints
    task: Ints
    period: Ints
    variable: Ints  # the share of the task that is done so
    open_chance: Floats
    crews: Ints
    visits: Floats  # that all of it would take
    crew_minutes: Floats  # the same, with their overhead
    kind_and_period: Ints  # as one number

    @property
    def at(self) -> tuple[Ints, Ints, Ints]:
        return self.kind, self.task, self.period


@dataclass(frozen=True, eq=False)
class _Fleet:
    hired: Ints  # vessel by period: the variables for the days that it is paid
    sailings: Sailings
    trips: Ints  # by sailing: the variables for the days on which it is planned
    kind_and_period: Ints  # by sailing

    def offers(self, per_trip: Floats | Ints) -> Sums:
        """By kind and period."""
        return total(self.trips, by=self.kind_and_period, times=per_trip)


class _Uses(NamedTuple):
    """Parallel arrays: which entry of work takes from which row of capacity, and how much if all of it is done so."""

    row: Ints
    entry: Ints
    amount: Floats


def allocate(prospects: Prospects, solver: Solver, hiring: Hiring = Hiring.SHARED) -> Allocation:
    builder, (finishing, never) = MilpBuilder(), finishing_of(prospects)
    work, undone = _do_each_task_once(builder, prospects, finishing, never)
    _stop_each_turbine_once(builder, prospects, work, undone, finishing, never)
    _visit_once_a_day(builder, prospects, work)
    fleet = _hire_vessels(builder, prospects, whole_days=hiring is Hiring.WHOLE_DAYS)
    uses = [
        _limit_crew_minutes(builder, prospects, work, fleet),
        *_limit_long_visits(builder, prospects, work, fleet),
        *_limit_stops(builder, prospects, work, fleet),
        *_limit_skilled_days(builder, prospects, work),
    ]
    overtime = _pay_overtime(builder, prospects, work, fleet)
    if hiring is not Hiring.SHARED:
        _need_a_vessel(builder, prospects, work, fleet)
    model = builder.build()
    solution = solver.solve(model, gap=OUTLOOK_GAP)

    shares, prices = np.zeros((2, *prospects.visits.shape))
    values = np.zeros(len(model.cost)) if solution.values is None else solution.values
    shares[work.at] = values[work.variable]
    if solution.prices is not None:
        prices[work.at] = _usd_per_crew_minute(work, uses, solution.prices)
    # Where nothing sails the duals say little, and a vessel would still have to be hired.
    prices = np.maximum(prices, _vessel_usd_per_minute(prospects, fleet.sailings)[:, None])
    if solution.prices is not None:
        prices[work.at] += _usd_per_crew_minute(work, overtime, solution.prices)
    return Allocation(shares, prices, finishing, float((model.cost - model.steering) @ values), solution.record)


def _usd_per_crew_minute(work: _Work, uses: list[_Uses], row_prices: Floats) -> Floats:
    usd = np.zeros(len(work.task))
    for rows, entries, amounts in uses:
        usd[entries] += row_prices[rows] * amounts
    return usd / work.crew_minutes


def _do_each_task_once(
    builder: MilpBuilder, prospects: Prospects, finishing: Finishing, never: Finishing
) -> tuple[_Work, Ints]:
    """The shares of a task's work, with the share left undone, add up to 1. Returns the variables of that one too."""
    costing, periods, open_chance = prospects.costing, prospects.periods, prospects.open_chance
    kind, task, period = at = np.nonzero(prospects.visit_minutes)
    minutes, visits, unshared = costing.minutes[task], prospects.visits[at], 1 - prospects.waiting.shared_share
    cost_usd = finishing.own_usd[at] + unshared[task] * finishing.lost_usd[at]
    cost_usd += minutes * (prospects.wages_usd_per_minute[task] + prospects.standstill_usd_per_minute[at])
    variable = builder.variables(open_chance[task] * cost_usd, _most_share(prospects)[at].clip(max=1), integer=False)
    builder.steer(variable, DELAY_USD_PER_DAY * finishing.day[at])

    work_usd = unplaced_work_usd(costing)
    undone = builder.variables(open_chance * (never.own_usd + unshared * never.lost_usd + work_usd), integer=False)
    builder.require((total(variable, by=task) + each(undone)).equals(1), for_each=undone)
    all_undone_usd = undone_usd(costing, np.ones(1), prospects.allowed)[:, 0]
    builder.steer(
        undone, open_chance * (all_undone_usd - costing.finish_usd[:, costing.problem.days] - work_usd).clip(0)
    )
    pinned_day = costing.pinned_day[task]
    on_pin = (periods.first_day[period] <= pinned_day) & (pinned_day < periods.end_day[period])
    builder.steer(variable[on_pin], -(never.lost_usd + undone_usd(costing, np.ones(1))[:, 0])[task[on_pin]])

    crews = costing.crews[task]
    crew_minutes = crews * (minutes + visits * prospects.overhead_minutes[prospects.leads[kind]])
    kind_and_period = kind * len(periods.share) + period
    return _Work(kind, task, period, variable, open_chance[task], crews, visits, crew_minutes, kind_and_period), undone


def _most_share(prospects: Prospects) -> Floats:
    """Kind by task by period: of work that takes several visits, the share that one visit a day can do."""
    days = prospects.days_by_period(prospects.allowed[prospects.leads]) * prospects.visit_chance
    return np.where(prospects.visits > 1, days / prospects.visits, np.inf)


def _visit_once_a_day(builder: MilpBuilder, prospects: Prospects, work: _Work) -> None:
    """Where several kinds can take a task in a period, they share its days. For one alone, its bound says so."""
    most_share = _most_share(prospects)
    is_limited = (prospects.visit_minutes > 0) & np.isfinite(most_share)
    is_contested = is_limited.sum(axis=0) > 1  # task by period
    entry = np.flatnonzero(is_limited[work.at] & is_contested[work.task, work.period])
    row = (is_contested.cumsum().reshape(is_contested.shape) - 1)[work.task[entry], work.period[entry]]
    days_taken = total(work.variable[entry], by=row, times=1 / most_share[work.at][entry])
    builder.require(days_taken <= 1.0, for_each=range(is_contested.sum()))


def _stop_each_turbine_once(
    builder: MilpBuilder, prospects: Prospects, work: _Work, undone: Ints, finishing: Finishing, never: Finishing
) -> None:
    """Turbines that several tasks can keep from running lose what the slowest of those makes them lose."""
    blocks = prospects.waiting.shared_blocks
    if not blocks:
        return
    lost = builder.variables(np.ones(len(blocks)), np.inf, integer=False)
    by_task = sorted((task, block, share) for block, shares in enumerate(blocks) for task, share in shares.items())
    task, block, share = map(np.array, zip(*by_task, strict=True))
    entry, row = pairs_with(work.task, task)
    weight = share * prospects.open_chance[task]
    if_done = total(work.variable[entry], by=row, times=weight[row] * finishing.lost_usd[work.at][entry])
    builder.require(if_done + each(undone[task], weight * never.lost_usd[task]) <= each(lost[block]), for_each=task)


def _hire_vessels(builder: MilpBuilder, prospects: Prospects, whole_days: bool) -> _Fleet:
    """A vessel sails once on each of its days, with crews that are on duty."""
    resources, sailings, paid = prospects.costing.problem.resources, sailings_of(prospects), paid_share(prospects)
    days, rate_usd = (
        prospects.days_by_period(resources.seats > 0),
        prospects.mean_by_period(prospects.costing.vessel_usd),
    )
    most_hired = np.ceil(days * paid) if whole_days else days * paid
    hired = builder.variables(rate_usd.ravel(), most_hired.ravel(), integer=whole_days)
    trips = builder.variables(sailings.wages_usd, np.inf, integer=False)
    at = np.ravel_multi_index((sailings.vessel, sailings.period), paid.shape)
    builder.require(total(trips, by=at, times=paid.ravel()[at]) <= each(hired), for_each=hired)
    seat_days = prospects.days_by_period(resources.seats).ravel()
    builder.require(total(trips, by=at, times=sailings.crews) <= seat_days, for_each=hired)
    for vessels, crews in resources.crew_pools.items():
        own, crew_days = np.isin(sailings.vessel, vessels), prospects.days_by_period(crews)
        aboard = total(trips[own], by=sailings.period[own], times=sailings.crews[own])
        builder.require(aboard <= crew_days, for_each=crew_days)
    kind_and_period = prospects.kind_of_vessel[sailings.vessel] * paid.shape[1] + sailings.period
    return _Fleet(hired.reshape(paid.shape), sailings, trips, kind_and_period)


def _within(
    builder: MilpBuilder, prospects: Prospects, work: _Work, entry: Ints, amount: Floats, offered: Sums
) -> _Uses:
    """For each kind and period: what those entries of work take is at most what is offered."""
    taken = total(work.variable[entry], by=work.kind_and_period[entry], times=work.open_chance[entry] * amount)
    first_row = builder.require(taken <= offered, for_each=range(len(prospects.leads) * len(prospects.periods.share)))
    return _Uses(first_row + work.kind_and_period[entry], entry, amount)


def _limit_crew_minutes(builder: MilpBuilder, prospects: Prospects, work: _Work, fleet: _Fleet) -> _Uses:
    offered = fleet.offers(fleet.sailings.crew_minutes)
    return _within(builder, prospects, work, np.arange(len(work.task)), work.crew_minutes, offered)


def _crew_day_minutes(prospects: Prospects, work: _Work) -> Floats:
    """By entry: of work and overhead, for a crew that does not have to queue."""
    vessel = prospects.leads[work.kind]
    minutes: Floats = prospects.periods.trip_minutes[vessel, work.period] + prospects.overhead_minutes[vessel]
    return minutes


def _limit_long_visits(builder: MilpBuilder, prospects: Prospects, work: _Work, fleet: _Fleet) -> list[_Uses]:
    """No crew makes two visits that each take over half of its day, and cannot be split."""
    is_long = 2 * work.crew_minutes / work.crews > _crew_day_minutes(prospects, work)
    if not len(entry := np.flatnonzero(is_long & ~prospects.costing.splits[work.task])):
        return []
    crews_out = fleet.offers(fleet.sailings.crews * fleet.sailings.chance)
    return [_within(builder, prospects, work, entry, work.crews[entry].astype(float), crews_out)]


def _limit_stops(builder: MilpBuilder, prospects: Prospects, work: _Work, fleet: _Fleet) -> list[_Uses]:
    """A vessel that stays offshore has time for its visits' drop-offs and pick-ups.

    It is slow and has one gangway, so this binds before its seats do.
    """
    is_offshore = np.array([vessel.stays_offshore for vessel in prospects.costing.problem.resources.fleet])
    if not len(entry := np.flatnonzero(is_offshore[prospects.leads[work.kind]])):
        return []
    sailings = fleet.sailings
    hops = prospects.periods.trip_minutes[sailings.vessel, sailings.period] / prospects.hop_minutes[
        sailings.vessel
    ].clip(1)
    stops = fleet.offers((1 + hops) * sailings.chance)
    return [_within(builder, prospects, work, entry, STOPS_PER_VISIT * work.visits[entry], stops)]


def _limit_skilled_days(builder: MilpBuilder, prospects: Prospects, work: _Work) -> list[_Uses]:
    """For each pool of skills and period: its work fits the days of the crews that have any of them."""
    problem, uses = prospects.costing.problem, []
    skills = np.array([task.work.skill or "" for task in problem.tasks])
    for pool, crews in problem.resources.skill_pools.items():
        chance = prospects.periods.trip_chance[prospects.leads[work.kind], work.period]
        entry, on_duty = np.flatnonzero(np.isin(skills, list(pool))[work.task]), prospects.days_by_period(crews)
        crew_days = (work.crew_minutes / (_crew_day_minutes(prospects, work) * chance))[entry]
        taken = total(work.variable[entry], by=work.period[entry], times=work.open_chance[entry] * crew_days)
        uses.append(_Uses(builder.require(taken <= on_duty, for_each=on_duty) + work.period[entry], entry, crew_days))
    return uses


def _pay_overtime(builder: MilpBuilder, prospects: Prospects, work: _Work, fleet: _Fleet) -> list[_Uses]:
    """The kinds that sail on a day share the regular hours of all the crews on duty."""
    problem, sailings = prospects.costing.problem, fleet.sailings
    if not (usd_per_minute := premium_usd(problem.costs, 1 / 60)):
        return []
    chance, duty_minutes = prospects.periods.trip_chance[prospects.leads], 60 * problem.resources.duty_hours
    regular = builder.variables(np.zeros(chance.size), np.inf, integer=False)
    overtime = builder.variables(np.full(chance.size, usd_per_minute), np.inf, integer=False)
    all_regular = prospects.days_by_period(duty_minutes)
    builder.require(total(regular, by=np.indices(chance.shape)[1].ravel()) <= all_regular, for_each=all_regular)
    on_trips = fleet.offers(prospects.mean_by_period(duty_minutes)[sailings.period])
    builder.require(each(regular) <= on_trips, for_each=regular)
    for_work = each(regular, chance.ravel()) + each(overtime) - fleet.offers(sailings.passage_minutes)
    paid_minutes = (work.crews * prospects.costing.minutes[work.task]).astype(float)
    return [_within(builder, prospects, work, np.arange(len(work.task)), paid_minutes, for_work)]


def _need_a_vessel(builder: MilpBuilder, prospects: Prospects, work: _Work, fleet: _Fleet) -> None:
    """Each visit needs a whole vessel day, which makes the relaxation much tighter."""
    entry, vessel = np.nonzero(work.kind[:, None] == prospects.kind_of_vessel)
    hired = total(fleet.hired[vessel, work.period[entry]], by=entry)
    builder.require(each(work.variable, work.open_chance * work.visits) <= hired, for_each=work.task)


def _vessel_usd_per_minute(prospects: Prospects, sailings: Sailings) -> Floats:
    """Kind by period: a crew minute's share of its cheapest trip. A pin takes a vessel out anyway."""
    costing, periods, at = prospects.costing, prospects.periods, (sailings.vessel, sailings.period)
    in_forecast = periods.first_day < costing.problem.expected.forecast_days
    pinned = (costing.pinned_day[:, None] == periods.first_day) & in_forecast  # task by period
    sails_anyway = ((periods.visit_minutes > 0) & pinned).any(axis=1)
    rate_usd = prospects.mean_by_period(costing.vessel_usd) * paid_share(prospects) * ~sails_anyway
    cheapest = np.full((len(prospects.leads), len(periods.share)), np.inf)
    usd_per_minute = (rate_usd[at] + sailings.wages_usd) / sailings.crew_minutes
    np.minimum.at(cheapest, (prospects.kind_of_vessel[sailings.vessel], sailings.period), usd_per_minute)
    return np.where(np.isfinite(cheapest), cheapest, 0)
