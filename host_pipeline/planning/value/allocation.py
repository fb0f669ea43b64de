"""A linear model that shares each task's work out over the periods, within what the fleet delivers.

Its duals price a crew's minute in each period. With whole vessel days, it groups a small backlog.
docs/formulation.md writes it out, under the names of these functions.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints, pairs_with
from host_pipeline.farm.wages import paid_passage_hours, wages_usd
from host_pipeline.planning.milp.builder import MilpBuilder, Sums, each, total
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import SolveRecord
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.planning.value.put_off import DAY_MINUTES
from host_pipeline.planning.value.waiting import first_work_minute, undone_usd

OUTLOOK_GAP = 0.01  # the outlook is planned again tomorrow, so the last per cent is not worth its time
# A drop-off and a pick-up, which jobs on one turbine share. Not tuned: anything up to 2.5 saves within 0.6 points.
STOPS_PER_VISIT = 1.5


@dataclass(frozen=True, eq=False)
class Allocation:
    shares: Floats  # task by period: of its work. All 0 if time ran out
    usd_per_crew_minute: Floats  # task by period: the price of the capacity that it takes there
    record: SolveRecord


@dataclass(frozen=True, eq=False)
class _Work:
    """One entry for each task and period that can take it."""

    task: Ints
    period: Ints
    variable: Ints  # the share of the task that is done then
    crew_minutes: Floats  # that all of it would take
    visits: Floats

    def minutes(self, entries: Ints, by: Ints) -> Sums:
        return total(self.variable[entries], by, self.crew_minutes[entries])


class _Uses(NamedTuple):
    """Parallel arrays: which entry of work takes from which row of capacity."""

    row: Ints
    entry: Ints
    per_crew_minute: Floats | float = 1.0  # of that capacity


def allocate(prospects: Prospects, solver: Solver, whole_vessels: bool = False) -> Allocation:
    builder, seats_filled = MilpBuilder(), _seats_filled(prospects)
    work = _do_each_task_once(builder, prospects)
    trips, seats = _seat_crews(builder, prospects, None if whole_vessels else seats_filled)
    uses = [_limit_vessel_minutes(builder, prospects, work, seats), *_limit_skilled_minutes(builder, prospects, work)]
    if any(vessel.stays_offshore for vessel in prospects.costing.problem.resources.fleet):
        uses.append(_limit_stops(builder, prospects, work, trips))
    if whole_vessels:
        _need_a_trip(builder, prospects, work, trips)
    solution = solver.solve(builder.build(), gap=OUTLOOK_GAP)
    shares, prices = np.zeros((2, *prospects.packing.shape))
    if solution.values is not None:
        shares[work.task, work.period] = solution.values[work.variable]
    if solution.prices is not None:
        for rows, entries, amounts in uses:
            np.add.at(prices, (work.task[entries], work.period[entries]), solution.prices[rows] * amounts)
    # Where nothing sails the duals say little, and a vessel would still have to be hired.
    return Allocation(shares, np.maximum(prices, _vessel_usd_per_minute(prospects, seats_filled)), solution.record)


def finishing_day_usd(prospects: Prospects) -> Floats:
    """Task by day: its own cost, its fees and the revenue lost while it waits, if it is finished on that day."""
    costing, waiting_usd = prospects.costing, prospects.waiting.usd
    day_passed = np.minimum((first_work_minute(costing) + costing.minutes[:, None]) / DAY_MINUTES, 1)
    usd: Floats = (
        costing.finish_usd[:, : costing.problem.days] + waiting_usd.cumsum(axis=1) - waiting_usd * (1 - day_passed)
    )
    return usd


def _do_each_task_once(builder: MilpBuilder, prospects: Prospects) -> _Work:
    """The shares of a task's work, with the share left undone, add up to 1. Arrays are by task and period."""
    costing, periods, (visit_minutes, chance) = prospects.costing, prospects.periods, prospects.best_visit
    by_day_usd, work_minutes = finishing_day_usd(prospects), costing.minutes[:, None]
    possible_days = prospects.possible @ prospects.in_period
    cost_usd = (by_day_usd * prospects.possible) @ prospects.in_period / possible_days.clip(1)
    # A visit that the weather calls off is priced as finished on the first day after its period, if that costs more.
    if_called_off_usd = by_day_usd[:, periods.end_day.clip(max=costing.problem.days - 1)]
    cost_usd += (1 - chance) * (if_called_off_usd - cost_usd).clip(0)
    cost_usd += work_minutes * (prospects.wages_usd_per_minute[:, None] + prospects.standstill_usd_per_minute)
    visits = np.maximum(work_minutes / visit_minutes.clip(1), 1)
    most_share = np.where(visits > 1, possible_days * periods.share / visits, 1).clip(max=1)  # at one visit a day
    crew_minutes = costing.crews[:, None] * (work_minutes + visits * prospects.overhead_minutes) * prospects.packing

    task, period = entries = np.nonzero(visit_minutes * chance)
    all_undone_usd = prospects.waiting.usd.sum(axis=1) + undone_usd(costing, np.ones(1))[:, 0]
    variable = builder.variables(cost_usd[entries], most_share[entries], integer=False)
    undone = builder.variables(all_undone_usd, integer=False)
    builder.require((total(variable, by=task) + each(undone)).equals(1), for_each=undone)
    pinned_day = costing.pinned_day[task]
    on_pin = (periods.first_day[period] <= pinned_day) & (pinned_day < periods.end_day[period])
    builder.steer(variable[on_pin], -all_undone_usd[task[on_pin]])
    return _Work(task, period, variable, crew_minutes[entries], visits[entries])


def _seat_crews(builder: MilpBuilder, prospects: Prospects, seats_filled: Floats | None) -> tuple[Ints, Ints]:
    """Vessel by period: the variables for its trips, and for the seats taken on them.

    Trips are whole numbers, unless each is limited to the seats that the backlog can fill.
    """
    resources, periods = prospects.costing.problem.resources, prospects.periods
    seats_each = prospects.mean_by_period(resources.seats)
    days = (periods.end_day - periods.first_day) * periods.share
    most_trips = np.broadcast_to(np.ceil(days), seats_each.shape).ravel()
    trips = builder.variables(_trip_usd(prospects).ravel(), most_trips, integer=seats_filled is None)
    seats = builder.variables(_seat_usd(prospects).ravel(), (seats_each * days).ravel(), integer=False)
    per_trip = seats_each if seats_filled is None else seats_filled
    builder.require(each(seats) <= each(trips, per_trip.ravel()), for_each=trips)
    trips, seats = trips.reshape(seats_each.shape), seats.reshape(seats_each.shape)
    for vessels, crews in resources.crew_pools.items():
        crew_days, own = prospects.mean_by_period(crews) * days, seats[list(vessels)]
        builder.require(total(own.ravel(), by=np.indices(own.shape)[1].ravel()) <= crew_days, for_each=crew_days)
    return trips, seats


def _limit_vessel_minutes(builder: MilpBuilder, prospects: Prospects, work: _Work, seats: Ints) -> _Uses:
    """For each period and set of vessels: their crews do all the work that no other vessel can take.

    The sets are the whole fleet, and each to which some work of the period is confined.
    """
    sets, set_of_entry = _vessel_sets(prospects.periods.visit_minutes[:, work.task, work.period] > 0)
    whole_fleet = 0
    keys = np.union1d(work.period * len(sets) + set_of_entry, work.period * len(sets) + whole_fleet)
    period_of_row, set_of_row = np.divmod(keys, len(sets))

    row, vessel = sets[set_of_row].nonzero()
    at = vessel, period_of_row[row]
    offered = total(seats[at], by=row, times=prospects.seat_minutes[at])

    entry, row = pairs_with(work.period, period_of_row)
    is_within = np.asarray((sets[:, None] <= sets).all(axis=2))  # set by set
    confined = is_within[set_of_entry[entry], set_of_row[row]]
    entry, row = entry[confined], row[confined]
    first_row = builder.require(work.minutes(entry, by=row) <= offered, for_each=keys)
    return _Uses(first_row + row, entry)


def _vessel_sets(usable: Flags) -> tuple[Flags, Ints]:
    """The distinct sets of vessels, with the whole fleet first, and each entry's. `usable` is by vessel and entry."""
    # A set's key has a bit for each vessel that is not in it, so the whole fleet is 0 and sorts first.
    # A study's 50 vessels at most fit in 63 bits.
    bit_of_vessel = 1 << np.arange(len(usable))
    left_out = np.zeros(usable.shape[1] + 1, dtype=np.int64)  # the last stands for the whole fleet
    for bit, may_take in zip(bit_of_vessel, usable, strict=True):
        left_out[:-1] += bit * ~may_take
    distinct, position = np.unique(left_out, return_inverse=True)
    return distinct[:, None] & bit_of_vessel == 0, position[:-1]


def _limit_skilled_minutes(builder: MilpBuilder, prospects: Prospects, work: _Work) -> list[_Uses]:
    """For each pool of skills and period: its work fits the days of the crews that have any of them."""
    problem, periods, uses = prospects.costing.problem, prospects.periods, []
    skills = np.array([task.work.skill or "" for task in problem.tasks])
    for pool, crews in problem.resources.skill_pools.items():
        crew_days = crews[: problem.days] @ prospects.in_period * periods.share
        minutes = crew_days * (periods.trip_minutes.max(axis=0) + prospects.overhead_minutes)
        entry = np.flatnonzero(np.isin(skills, list(pool))[work.task])
        first_row = builder.require(work.minutes(entry, by=work.period[entry]) <= minutes, for_each=minutes)
        uses.append(_Uses(first_row + work.period[entry], entry))
    return uses


def _limit_stops(builder: MilpBuilder, prospects: Prospects, work: _Work, trips: Ints) -> _Uses:
    """For each period: the vessels have time for the visits' drop-offs and pick-ups.

    A vessel that stays offshore is slow and has one gangway, so this binds before its seats do.
    """
    periods, period = prospects.periods, np.indices(trips.shape)[1].ravel()
    stops_each = (1 + periods.trip_minutes / prospects.hop_minutes[:, None]) * periods.trip_chance
    stops = STOPS_PER_VISIT * work.visits
    first_row = builder.require(
        total(work.variable, by=work.period, times=stops) <= total(trips.ravel(), by=period, times=stops_each.ravel()),
        for_each=periods.share,
    )
    return _Uses(first_row + work.period, np.arange(len(stops)), stops / work.crew_minutes)


def _need_a_trip(builder: MilpBuilder, prospects: Prospects, work: _Work, trips: Ints) -> None:
    """Each visit needs a whole vessel day, which makes the relaxation much tighter."""
    minutes = prospects.periods.visit_minutes[:, work.task, work.period]  # vessel by entry
    (vessel, entry), share = minutes.nonzero(), np.minimum(minutes / prospects.costing.minutes[work.task], 1)
    on_trips = total(trips[vessel, work.period[entry]], by=entry, times=share[vessel, entry])
    builder.require(each(work.variable) <= on_trips, for_each=work.task)


def _paid_share(prospects: Prospects) -> Floats:
    """Vessel by period: of its trips. Beyond the forecast, nobody hires a vessel for a day that turns out closed."""
    beyond = prospects.periods.first_day >= prospects.costing.problem.expected.forecast_days
    return np.where(beyond, prospects.periods.trip_chance, 1)


def _trip_usd(prospects: Prospects) -> Floats:
    """Vessel by period: its rate."""
    return prospects.mean_by_period(prospects.costing.vessel_usd) * _paid_share(prospects)


def _seat_usd(prospects: Prospects) -> Floats:
    """Vessel by period: the wages for one crew's passage."""
    problem = prospects.costing.problem
    passage_hours = np.array([[paid_passage_hours(vessel)] for vessel in problem.resources.fleet])
    return wages_usd(problem.costs, passage_hours) * _paid_share(prospects)


def _seats_filled(prospects: Prospects) -> Floats:
    """Vessel by period: the seats that the whole backlog could fill. A small one must still pay for all the vessel."""
    costing, periods, backlog_minutes = prospects.costing, prospects.periods, []
    for minutes in periods.visit_minutes:
        taken = (np.minimum(minutes, costing.minutes[:, None]) + prospects.overhead_minutes) * prospects.packing
        backlog_minutes.append(costing.crews @ (taken * (minutes > 0)))
    filled: Floats = np.array(backlog_minutes) * periods.trip_chance / prospects.seat_minutes.clip(1)
    return np.minimum(prospects.mean_by_period(costing.problem.resources.seats), filled)


def _vessel_usd_per_minute(prospects: Prospects, seats_filled: Floats) -> Floats:
    """Task by period: a crew minute's share of the cheapest vessel that it can use. A pin takes a vessel out anyway."""
    costing, periods, usable = prospects.costing, prospects.periods, prospects.periods.visit_minutes > 0
    in_forecast = periods.first_day < costing.problem.expected.forecast_days
    pinned = (costing.pinned_day[:, None] == periods.first_day) & in_forecast  # task by period
    trip_usd = np.where((usable & pinned).any(axis=1), 0, _trip_usd(prospects))
    usd_per_minute = (trip_usd / seats_filled.clip(1e-6) + _seat_usd(prospects)) / prospects.seat_minutes.clip(1)
    cheapest = np.full(pinned.shape, np.inf)
    for may_take, own_usd in zip(usable, usd_per_minute, strict=True):
        cheapest = np.where(may_take, np.minimum(cheapest, own_usd), cheapest)
    return np.where(np.isfinite(cheapest), cheapest, 0)
