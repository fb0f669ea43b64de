"""A linear model that shares each task's work out over the periods and the kinds of vessel, at the least cost.

The money in its objective is the value of the work. Its duals price a crew's minute in each period. With whole vessel
days, it groups a small backlog. docs/explanation/formulation.md writes it out, under the names of the functions.
"""

from dataclasses import dataclass
from enum import Enum

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.planning.milp.builder import MilpBuilder
from host_pipeline.planning.milp.solvers import Solver
from host_pipeline.planning.plan import SolveRecord
from host_pipeline.planning.value.linear_model import capacity, shares
from host_pipeline.planning.value.linear_model.capacity import Uses
from host_pipeline.planning.value.linear_model.finishing import Finishing, finishing_of
from host_pipeline.planning.value.linear_model.sailings import Sailings, paid_share
from host_pipeline.planning.value.linear_model.shares import WorkShares
from host_pipeline.planning.value.prospects import Prospects

OUTLOOK_GAP = 0.01  # the outlook is planned again tomorrow, so the last per cent is not worth its time
SMALL_BACKLOG = 25  # tasks. With more, only Hiring.SHARED solves quickly enough


class Hiring(Enum):
    """How exactly the allocation hires vessels. Each way adds to the one before, and is slower to solve."""

    SHARED = "Work pays for its share of a vessel's day."
    PER_VISIT = "Also, no task is done more often in a period than a vessel is hired."
    WHOLE_DAYS = "Also, vessels are hired for whole days."


@dataclass(frozen=True, eq=False)
class Allocation:
    """The solved model: the periods and kinds of vessel that do each task's work, and the prices that follow."""

    shares: Floats  # kind by task by period: of its work. All 0 if time ran out
    usd_per_crew_minute: Floats  # kind by task by period: the price of the capacity that it takes there
    trips: Floats  # vessel by period: the days on which it is planned to sail
    finishing: Finishing
    cost_usd: float  # the money in the objective
    record: SolveRecord


def allocate(prospects: Prospects, solver: Solver, hiring: Hiring = Hiring.SHARED) -> Allocation:
    """The cheapest way to share the open work out over the periods and the kinds of vessel."""
    builder = MilpBuilder()
    finishing, never = finishing_of(prospects)
    work = shares.do_each_task_once(builder, prospects, finishing, never)
    shares.visit_once_a_shift(builder, prospects, work)
    fleet = capacity.hire_vessels(builder, prospects, whole_days=hiring is Hiring.WHOLE_DAYS)
    uses = [
        capacity.limit_crew_minutes(builder, prospects, work, fleet),
        *capacity.limit_long_visits(builder, prospects, work, fleet),
        *capacity.limit_stops(builder, prospects, work, fleet),
        *capacity.limit_skilled_days(builder, prospects, work),
    ]
    overtime = capacity.pay_overtime(builder, prospects, work, fleet)
    if hiring is not Hiring.SHARED:
        capacity.need_a_vessel(builder, prospects, work, fleet)
    model = builder.build()
    solution = solver.solve(model, gap=OUTLOOK_GAP)

    done, prices = np.zeros((2, *prospects.visits.shape))
    values = np.zeros(len(model.cost)) if solution.values is None else solution.values
    done[work.at] = values[work.variable]
    if solution.prices is not None:
        prices[work.at] = _usd_per_crew_minute(work, uses, solution.prices)
    # Where nothing sails the duals say little, and a vessel would still have to be hired.
    prices = np.maximum(prices, _vessel_usd_per_minute(prospects, fleet.sailings)[:, None])
    if solution.prices is not None:
        prices[work.at] += _usd_per_crew_minute(work, overtime, solution.prices)
    trips = np.zeros(fleet.hired.shape)
    np.add.at(trips, (fleet.sailings.vessel, fleet.sailings.period), values[fleet.trips])
    cost_usd = float((model.cost - model.steering) @ values)
    return Allocation(done, prices, trips, finishing, cost_usd, solution.record)


def _usd_per_crew_minute(work: WorkShares, uses: list[Uses], row_prices: Floats) -> Floats:
    """The price of the capacity that each entry of work uses, for each of its crew minutes."""
    usd = np.zeros(len(work.task))
    for rows, entries, amounts in uses:
        usd[entries] += row_prices[rows] * amounts
    return usd / work.crew_minutes


def _vessel_usd_per_minute(prospects: Prospects, sailings: Sailings) -> Floats:
    """A crew minute's share of the cost of the cheapest trip, by kind and period.

    The day rate is left out where a pin takes the vessel out anyway.
    """
    costing = prospects.costing
    periods = prospects.periods
    at = (sailings.vessel, sailings.period)
    in_forecast = periods.first_day < costing.problem.expected.forecast_days
    pinned = (costing.pinned_day[:, None] == periods.first_day) & in_forecast  # task by period
    sails_anyway = ((periods.visit_minutes > 0) & pinned).any(axis=1)
    rate_usd = prospects.mean_by_period(costing.vessel_usd) * paid_share(prospects) * ~sails_anyway
    cheapest = np.full((len(prospects.leads), len(periods.share)), np.inf)
    usd_per_minute = (rate_usd[at] + sailings.running_usd) / sailings.crew_minutes
    np.minimum.at(cheapest, (prospects.kind_of_vessel[sailings.vessel], sailings.period), usd_per_minute)
    return np.where(np.isfinite(cheapest), cheapest, 0)
