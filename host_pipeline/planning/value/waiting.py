"""What each day costs while a task is open, where several tasks may keep the same turbine from running."""

from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.farm.books.wages import dearest_wages_usd, paid_passage_hours, wages_usd
from host_pipeline.planning.costs import Costing
from host_pipeline.study.fleet import VesselTerms

DAY_MINUTES = 24 * 60
DELAY_USD_PER_DAY = 0.01  # of days that cost the same, take the earlier
# Not tuned. Work left at the horizon must cost clearly more than its dearest way of being done, or it would be left.
UNDONE_FACTOR = 2


@dataclass(frozen=True, eq=False)
class Waiting:
    """The lost revenue that each open task is blamed for, by task and day. The blame steers, and is no money."""

    usd: Floats  # the revenue that it is to blame for, if it stays open all day
    begun_usd: Floats  # the same once it has had a visit, after which some tasks keep their turbine stopped
    running: Floats  # the share of its turbines that would run but for the work on it


def waiting_of(costing: Costing, openings: Ints) -> Waiting:
    """Each task's blame for the revenue that its turbines lose while it waits.

    A turbine runs again only when every task that holds it down is finished.
    The slowest of them bears the whole loss, since finishing the others sooner gains nothing. After the day on which
    it could be finished, each other task bears 1 / (the number of holders) as well, so the blame can exceed the loss.
    """
    problem = costing.problem
    days = np.arange(costing.problem.days)
    could_finish_on = (openings.max(axis=0).cumsum(axis=1) < costing.minutes[:, None]).sum(axis=1)
    is_in_block = np.zeros((len(costing.blocks), len(problem.tasks)), dtype=bool)  # block by task
    for row, tasks in zip(is_in_block, costing.blocks, strict=True):
        row[list(tasks)] = True
    block_turbines = np.array([len(block) for block in costing.blocks.values()], dtype=float)
    holds = is_in_block & (costing.down[:, 0] == 1)
    last_day = np.where(holds, could_finish_on, -1).max(axis=1, initial=-1)[:, None]  # -1 if nothing holds the block
    is_slowest = holds & (could_finish_on == last_day)

    # By task, or task by day, in turbines.
    turbines = block_turbines @ is_in_block
    blame_as_slowest = block_turbines / is_slowest.sum(axis=1).clip(1) @ is_slowest
    share_of_each = (block_turbines / holds.sum(axis=1).clip(1))[:, None]
    blame = blame_as_slowest[:, None] + (is_in_block & ~is_slowest).T @ (share_of_each * (days > last_day))
    free_turbines = is_in_block.T @ (block_turbines[:, None] * (days >= last_day))
    blamed_usd = costing.day_revenue_usd[:, days] * blame / turbines.clip(1)[:, None]
    down = costing.down[:, days]
    free_share = free_turbines / turbines.clip(1)[:, None]
    # A derate costs nothing while other work keeps its turbines stopped, and stopping them then loses only the rest.
    derate_usd = costing.derate_loss_usd[:, days] * free_share
    not_derated = 1 - costing.derate_loss_usd[:, days] / costing.day_revenue_usd[:, days].clip(1e-9)
    return Waiting(
        usd=down * blamed_usd + derate_usd + DELAY_USD_PER_DAY,
        begun_usd=np.where(costing.stays_down[:, None], blamed_usd, down * blamed_usd + derate_usd) + DELAY_USD_PER_DAY,
        running=(1 - down) * free_share * not_derated,
    )


def unplaced_work_usd(costing: Costing) -> Floats:
    """The cost of each task's work if no day is found for it: done alone, in mean wind, from the cheapest vessel."""
    problem = costing.problem
    fleet = costing.problem.resources.fleet
    rate_usd = {
        work: min(
            (vessel.usual.day_usd + vessel.usual.passages_usd for vessel in fleet if work.allows(vessel.name)),
            default=0,
        )
        for work in {task.work for task in problem.tasks}
    }
    hours = costing.minutes / 60
    visits = np.where(costing.splits, np.ceil(hours / problem.resources.regular_hours), 1)
    hour_usd = (
        wages_usd(problem.costs, 1.0 * costing.crews) + costing.work_stops * costing.day_revenue_usd.mean(axis=1) / 24
    )
    usd: Floats = hours * hour_usd + visits * [rate_usd[task.work] for task in problem.tasks]
    return usd


def undone_usd(costing: Costing, share_left: Floats, can_take: Flags | None = None) -> Floats:
    """The penalty for having a share of a task's work left at the end, by task and share. It is no money.

    It outweighs the dearest vessel or, given by vessel and task whether it `can_take` it, the cheapest that can.
    Then a vessel that is too dear to sail has no say.
    """
    problem = costing.problem
    fleet = costing.problem.resources.fleet
    team_hour_usd = dearest_wages_usd(problem.costs, 1.0 * costing.crews)

    def one_trip_usd(terms: VesselTerms) -> Floats:
        """The cost of a trip on those terms with each task's crews, and a dollar more."""
        usd: Floats = terms.day_usd + terms.passages_usd + paid_passage_hours(terms) * team_hour_usd + 1
        return usd

    by_vessel_usd = np.array([np.max([one_trip_usd(terms) for terms in vessel.all_terms], axis=0) for vessel in fleet])
    trip_usd = by_vessel_usd.max(axis=0)
    if can_take is not None:
        trip_usd = np.where(can_take, by_vessel_usd, trip_usd).min(axis=0)
    further_trips_usd = costing.splits * trip_usd / problem.resources.regular_hours
    hour_usd = team_hour_usd + costing.place_revenue_usd.max(axis=1)[costing.place_row] + further_trips_usd
    dearest_usd = trip_usd[:, None] + (hour_usd * costing.minutes / 60)[:, None] * share_left
    undone: Floats = costing.finish_usd[:, [problem.days]] + UNDONE_FACTOR * dearest_usd
    return undone
