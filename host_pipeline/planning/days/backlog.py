"""The days model of a routed fleet: it shares each task's work out over the periods, within what the fleet delivers.

Its relaxation prices a crew's minute in each period. With whole vessel days, it groups a small backlog.
"""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.planning.days.milp import MilpBuilder
from host_pipeline.planning.days.prospects import Period, Prospects
from host_pipeline.planning.days.put_off import finishing_usd, undone_usd, work_usd_per_minute
from host_pipeline.planning.days.solvers import Solver
from host_pipeline.planning.plan import SolveRecord

OUTLOOK_GAP = 0.01  # the outlook is planned again tomorrow, so the last per cent is not worth its time


@dataclass(frozen=True, eq=False)
class Allocation:
    shares: Floats  # task by period: of its work. All 0 if time ran out
    usd_per_crew_minute: Floats  # task by period: the price of the capacity that it takes there
    record: SolveRecord


def allocate(prospects: Prospects, solver: Solver, whole_vessels: bool = False) -> Allocation:
    view, builder = prospects.view, MilpBuilder()
    done = builder.rows(len(view.minutes), 1, equality=True)
    builder.add(done, builder.variables(_left_undone_usd(prospects), integer=False))
    cost_usd = _finishing_on_usd(prospects)
    blocks = [_add_period(builder, prospects, each, done, cost_usd, whole_vessels) for each in prospects.periods]
    solution = solver.solve(builder.build(), gap=OUTLOOK_GAP)
    shares, prices = np.zeros((2, len(done), len(blocks)))
    for index, (period, (tasks, variables, rows)) in enumerate(zip(prospects.periods, blocks, strict=True)):
        if solution.values is not None:
            shares[tasks, index] = solution.values[variables]
        if solution.prices is not None:
            for row, members in rows:
                prices[tasks[members], index] += solution.prices[row]
        # Where nothing sails the dual says little, and a vessel would still have to be hired.
        prices[:, index] = np.maximum(prices[:, index], _vessel_usd_per_minute(prospects, period))
    return Allocation(shares, prices, solution.record)


def _left_undone_usd(prospects: Prospects) -> Floats:
    view = prospects.view
    left_usd: Floats = view.waiting_usd.sum(axis=1) + undone_usd(view, view.minutes[:, None])[:, 0]
    return left_usd


def _finishing_on_usd(prospects: Prospects) -> Floats:
    """Task by day, without the work itself."""
    view, waiting = prospects.view, prospects.view.waiting_usd
    on_day = [finishing_usd(view, day, view.minutes[:, None], waiting[:, [day]]) for day in range(view.problem.days)]
    return waiting.cumsum(axis=1) - waiting + np.hstack(on_day)


def _add_period(
    builder: MilpBuilder, prospects: Prospects, period: Period, done: Ints, on_day_usd: Floats, whole_vessels: bool
) -> tuple[Ints, Ints, list[tuple[int, Flags]]]:
    """Returns the tasks that it can take, their variables, and each row of capacity with the tasks that use it."""
    view, days = prospects.view, period.days
    minutes, chance = prospects.best_visit(period)
    tasks = np.flatnonzero(minutes * chance)
    if not len(tasks):
        return tasks, tasks, []
    minutes, chance, work = minutes[tasks], chance[tasks], view.minutes[tasks]
    allowed = prospects.allowed[:, tasks][..., days].any(axis=0)
    cost_usd = (on_day_usd[tasks][:, days] * allowed).sum(axis=1) / allowed.sum(axis=1)
    day_after_usd = on_day_usd[tasks, min(days.stop, view.problem.days - 1)]
    cost_usd += (1 - chance) * (day_after_usd - cost_usd).clip(0)
    cost_usd += work * work_usd_per_minute(view, period, view.down[:, days.start])[tasks]
    pinned = np.isin(view.pinned_day[tasks], days)
    most = np.where(work > minutes, minutes / work * allowed.sum(axis=1) * period.share, 1).clip(max=1)
    shares = builder.variables(cost_usd, most, integer=False)
    builder.steer(shares[pinned], -_left_undone_usd(prospects)[tasks[pinned]] if pinned.any() else 0.0)
    builder.add(done[tasks], shares)

    trips, seats = _add_fleet(builder, prospects, period, whole_vessels)
    taken = view.crews[tasks] * (work + np.maximum(work / minutes, 1) * prospects.overhead_minutes)
    usable, per_seat, rows = period.visit_minutes[:, tasks] > 0, prospects.minutes_per_seat(period), []
    for vessels in np.unique(np.column_stack([usable, usable.any(axis=1)]), axis=1).T:
        row, members = builder.rows(1), ~usable[~vessels].any(axis=0)
        builder.add(np.repeat(row, members.sum()), shares[members], taken[members])
        builder.add(np.repeat(row, vessels.sum()), seats[vessels], -per_seat[vessels])
        rows.append((int(row[0]), members))
    for skill in sorted({view.problem.tasks[task].work.skill or "" for task in tasks} - {""}):
        crew_days = view.problem.resources.crews_with(skill)[days].sum() * period.share
        row = builder.rows(1, crew_days * (period.trip_minutes.max() + prospects.overhead_minutes))
        members = np.array([view.problem.tasks[task].work.skill == skill for task in tasks])
        builder.add(np.repeat(row, members.sum()), shares[members], taken[members])
        rows.append((int(row[0]), members))
    if whole_vessels:  # implied, but it makes the relaxation much tighter
        needs_trip, (vessel, task) = builder.rows(len(tasks)), np.nonzero(usable)
        builder.add(needs_trip, shares)
        builder.add(needs_trip[task], trips[vessel], -np.minimum(minutes / work, 1)[task])
    return tasks, shares, rows


def _add_fleet(builder: MilpBuilder, prospects: Prospects, period: Period, whole_vessels: bool) -> tuple[Ints, Ints]:
    """By vessel: its trips, and the seats taken on them."""
    resources, days = prospects.view.problem.resources, len(period.days) * period.share
    trips = builder.variables(_trip_usd(prospects, period), np.ceil(days), integer=whole_vessels)
    passage_usd = [2 * each.passage_hours * prospects.view.problem.costs.crew_hour_usd for each in resources.fleet]
    seats = builder.variables(np.array(passage_usd), prospects.seats(period) * days, integer=False)
    seated, on_duty = builder.rows(len(trips)), builder.rows(1, resources.crews[period.days].mean() * days)
    builder.add(seated, seats)
    builder.add(seated, trips, -(prospects.seats(period) if whole_vessels else _seats_filled(prospects, period)))
    builder.add(np.repeat(on_duty, len(seats)), seats)
    return trips, seats


def _trip_usd(prospects: Prospects, period: Period) -> Floats:
    """By vessel. Beyond the forecast, nobody hires one for a day that turns out closed."""
    view = prospects.view
    hired = 1 if period.share == 1 else period.trip_chance
    trip_usd: Floats = view.vessel_usd[:, period.days].mean(axis=1) * hired
    return trip_usd


def _seats_filled(prospects: Prospects, period: Period) -> Floats:
    """By vessel. A backlog too small to fill it must still pay for all of it."""
    view, per_seat = prospects.view, prospects.minutes_per_seat(period).clip(1)
    backlog_minutes = (period.visit_minutes.clip(max=view.minutes) + prospects.overhead_minutes) * view.crews
    backlog = (backlog_minutes * (period.visit_minutes > 0)).sum(axis=1) * period.trip_chance
    return np.minimum(prospects.seats(period), backlog / per_seat)


def _vessel_usd_per_minute(prospects: Prospects, period: Period) -> Floats:
    """By task: its share of the cheapest vessel that it can use. Nothing, on a day when a pin takes one out."""
    view = prospects.view
    per_seat, filled = prospects.minutes_per_seat(period).clip(1), _seats_filled(prospects, period).clip(1e-6)
    trip_usd = _trip_usd(prospects, period)
    if len(period.days) == 1:
        trip_usd = trip_usd * ~period.visit_minutes[:, view.pinned_day == period.days.start].any(axis=1)
    passage_usd = (
        np.array([2 * each.passage_hours for each in view.problem.resources.fleet]) * view.problem.costs.crew_hour_usd
    )
    hired = 1 if period.share == 1 else period.trip_chance
    by_vessel = (trip_usd / filled + passage_usd * hired) / per_seat
    cheapest = np.where(period.visit_minutes > 0, by_vessel[:, None], np.inf).min(axis=0)
    return np.where(np.isfinite(cheapest), cheapest, 0)
