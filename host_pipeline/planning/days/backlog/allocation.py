"""The days model of a routed fleet: it shares each task's work out over the periods, within what the fleet delivers.

Its relaxation prices a crew's minute in each period. With whole vessel days, it groups a small backlog.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints, pairs_with
from host_pipeline.planning.days.backlog.prospects import Prospects
from host_pipeline.planning.days.backlog.put_off import day_passed, undone_usd, work_usd_per_minute
from host_pipeline.planning.days.milp import MilpBuilder, Sums, each, total
from host_pipeline.planning.days.solvers import Solver
from host_pipeline.planning.plan import SolveRecord

OUTLOOK_GAP = 0.01  # the outlook is planned again tomorrow, so the last per cent is not worth its time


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

    def minutes(self, entries: Ints, by: Ints) -> Sums:
        return total(self.variable[entries], by, self.crew_minutes[entries])


class _Uses(NamedTuple):
    """Which entries of work take from which rows of capacity."""

    row: Ints
    entry: Ints


def allocate(prospects: Prospects, solver: Solver, whole_vessels: bool = False) -> Allocation:
    builder = MilpBuilder()
    work = _do_each_task_once(builder, prospects)
    trips, seats = _seat_crews(builder, prospects, whole_vessels)
    uses = [_limit_vessel_minutes(builder, prospects, work, seats), *_limit_skilled_minutes(builder, prospects, work)]
    if whole_vessels:
        _need_a_trip(builder, prospects, work, trips)
    solution = solver.solve(builder.build(), gap=OUTLOOK_GAP)
    shares, prices = np.zeros((2, *prospects.best_visit[0].shape))
    if solution.values is not None:
        shares[work.task, work.period] = solution.values[work.variable]
    if solution.prices is not None:
        for rows, entries in uses:
            np.add.at(prices, (work.task[entries], work.period[entries]), solution.prices[rows])
    # Where nothing sails the duals say little, and a vessel would still have to be hired.
    return Allocation(shares, np.maximum(prices, _vessel_usd_per_minute(prospects)), solution.record)


def _do_each_task_once(builder: MilpBuilder, prospects: Prospects) -> _Work:
    costing, periods, (minutes, chance) = prospects.costing, prospects.periods, prospects.best_visit
    waiting_usd, work, days = costing.waiting_usd, costing.minutes[:, None], np.arange(costing.problem.days)
    on_day_usd = (
        costing.finish_usd[:, days] + waiting_usd.cumsum(axis=1) - waiting_usd * (1 - day_passed(costing, days, work))
    )
    allowed = prospects.allowed.any(axis=0)
    allowed_days = allowed @ prospects.days_of
    cost_usd = (on_day_usd * allowed) @ prospects.days_of / allowed_days.clip(1)
    cost_usd += (1 - chance) * (on_day_usd[:, periods.end_day.clip(max=days[-1])] - cost_usd).clip(0)
    cost_usd += work * work_usd_per_minute(prospects)
    visits = np.maximum(work / minutes.clip(1), 1)
    most = np.where(visits > 1, allowed_days * periods.share / visits, 1).clip(max=1)

    task, period = at = np.nonzero(minutes * chance)
    left_undone_usd = waiting_usd.sum(axis=1) + undone_usd(costing, work)[:, 0]
    variable = builder.variables(cost_usd[at], most[at], integer=False)
    undone = builder.variables(left_undone_usd, integer=False)
    builder.require((total(variable, by=task) + each(undone)).equals(1), for_each=undone)
    pinned = (periods.first_day[period] <= costing.pinned_day[task]) & (
        costing.pinned_day[task] < periods.end_day[period]
    )
    builder.steer(variable[pinned], -left_undone_usd[task[pinned]])
    crew_minutes = costing.crews[:, None] * (work + visits * prospects.overhead_minutes) * prospects.packing
    return _Work(task, period, variable, crew_minutes[at])


def _seat_crews(builder: MilpBuilder, prospects: Prospects, whole_vessels: bool) -> tuple[Ints, Ints]:
    """Vessel by period: the variables for its trips, and for the seats taken on them."""
    resources, periods = prospects.costing.problem.resources, prospects.periods
    seats_each = prospects.mean_of(resources.seats)
    days = np.broadcast_to((periods.end_day - periods.first_day) * periods.share, seats_each.shape)
    trips = builder.variables(_trip_usd(prospects).ravel(), np.ceil(days).ravel(), integer=whole_vessels)
    seats = builder.variables(_seat_usd(prospects).ravel(), (seats_each * days).ravel(), integer=False)
    per_trip = (seats_each if whole_vessels else _seats_filled(prospects)).ravel()
    builder.require(each(seats) <= each(trips, per_trip), for_each=trips)
    crew_days, period = prospects.mean_of(resources.crews) * days[0], np.indices(days.shape)[1].ravel()
    builder.require(total(seats, by=period) <= crew_days, for_each=crew_days)
    return trips.reshape(days.shape), seats.reshape(days.shape)


def _limit_vessel_minutes(builder: MilpBuilder, prospects: Prospects, work: _Work, seats: Ints) -> _Uses:
    """For each set of vessels that some task is confined to, and for all: their crews do all the work so confined."""
    usable = prospects.periods.visit_minutes[:, work.task, work.period] > 0
    sets = {(True,) * len(seats): 0}
    fleet_of = np.array([sets.setdefault(own, len(sets)) for own in map(tuple, usable.T.tolist())], dtype=int)
    fleets = np.array(list(sets))
    keys = np.union1d(work.period * len(fleets) + fleet_of, work.period * len(fleets))
    period, fleet = np.divmod(keys, len(fleets))
    row, vessel = fleets[fleet].nonzero()
    offered = total(seats[vessel, period[row]], by=row, times=prospects.minutes_per_seat[vessel, period[row]])
    entry, row = pairs_with(work.period, period)
    confined = np.asarray((fleets[:, None] <= fleets).all(axis=2))[fleet_of[entry], fleet[row]]
    entry, row = entry[confined], row[confined]
    return _Uses(builder.require(work.minutes(entry, by=row) <= offered, for_each=keys) + row, entry)


def _limit_skilled_minutes(builder: MilpBuilder, prospects: Prospects, work: _Work) -> list[_Uses]:
    """For each skill and period: its work fits the days of the crews that have it."""
    problem, periods, uses = prospects.costing.problem, prospects.periods, []
    skills = np.array([task.work.skill or "" for task in problem.tasks])
    for pool, crews in problem.resources.skill_pools.items():
        crew_days = crews[: problem.days] @ prospects.days_of * periods.share
        minutes = crew_days * (periods.trip_minutes.max(axis=0) + prospects.overhead_minutes)
        entry = np.flatnonzero(np.isin(skills[work.task], list(pool)))
        first = builder.require(work.minutes(entry, by=work.period[entry]) <= minutes, for_each=minutes)
        uses.append(_Uses(first + work.period[entry], entry))
    return uses


def _need_a_trip(builder: MilpBuilder, prospects: Prospects, work: _Work, trips: Ints) -> None:
    """Each visit needs a whole vessel day, which makes the relaxation much tighter."""
    minutes = prospects.periods.visit_minutes[:, work.task, work.period]
    (vessel, entry), share = minutes.nonzero(), np.minimum(minutes / prospects.costing.minutes[work.task], 1)
    on_trips = total(trips[vessel, work.period[entry]], by=entry, times=share[vessel, entry])
    builder.require(each(work.variable) <= on_trips, for_each=work.task)


def _hired(prospects: Prospects) -> Floats:
    """Vessel by period. Beyond the forecast, nobody hires one for a day that turns out closed."""
    beyond = prospects.periods.first_day >= prospects.costing.problem.expected.forecast_days
    return np.where(beyond, prospects.periods.trip_chance, 1)


def _trip_usd(prospects: Prospects) -> Floats:
    return prospects.mean_of(prospects.costing.vessel_usd) * _hired(prospects)


def _seat_usd(prospects: Prospects) -> Floats:
    problem = prospects.costing.problem
    passage_usd = [[2 * vessel.passage_hours * problem.costs.crew_hour_usd] for vessel in problem.resources.fleet]
    seats: Floats = np.array(passage_usd, dtype=float) * _hired(prospects)
    return seats


def _seats_filled(prospects: Prospects) -> Floats:
    """Vessel by period. A backlog too small to fill it must still pay for all of it."""
    costing, minutes = prospects.costing, prospects.periods.visit_minutes
    taken = (np.minimum(minutes, costing.minutes[:, None]) + prospects.overhead_minutes) * costing.crews[:, None]
    backlog = (taken * prospects.packing * (minutes > 0)).sum(axis=1) * prospects.periods.trip_chance
    filled: Floats = backlog / prospects.minutes_per_seat.clip(1)
    return np.minimum(prospects.mean_of(costing.problem.resources.seats), filled)


def _vessel_usd_per_minute(prospects: Prospects) -> Floats:
    """Task by period: its share of the cheapest vessel that it can use. A pin takes a vessel out anyway."""
    costing, periods, usable = prospects.costing, prospects.periods, prospects.periods.visit_minutes > 0
    pinned = (costing.pinned_day[:, None] == periods.first_day) & (
        periods.first_day < costing.problem.expected.forecast_days
    )
    trip_usd = _trip_usd(prospects) * ~(usable & pinned).any(axis=1)
    seat_usd = trip_usd / _seats_filled(prospects).clip(1e-6) + _seat_usd(prospects)
    cheapest = np.where(usable, (seat_usd / prospects.minutes_per_seat.clip(1))[:, None], np.inf).min(axis=0)
    return np.where(np.isfinite(cheapest), cheapest, 0)
