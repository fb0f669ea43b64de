"""Without positions, what a plan's visits are expected to cost: the ledger's account, and the weather's risk."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from host_pipeline.farm.books.ledger import Activities, DayAndVessel, crews_carried, keep_ledger
from host_pipeline.farm.books.wages import paid_passage_hours, wages_usd
from host_pipeline.farm.orders import Order
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy


def planned_usd(plan: Plan, orders: Sequence[Order], problem: Problem, strategy: Strategy) -> float:
    """The expected cost of those orders under the plan, with what has been done today.

    The orders are as they stood when the day began.
    """
    names = {order.name for order in orders}
    whole = plan.with_the_day_so_far(problem.state, problem.resources.fleet)
    visits = [
        problem.timed(each) for each in sorted(whole.visits, key=lambda visit: visit.day) if each.order.name in names
    ]
    conditions = problem.mean_conditions if strategy.weighs_weather_risk else problem.conditions
    activities = Activities(visits, _crews_carried(whole, problem))
    ledger = keep_ledger(orders, activities, conditions.window(0, problem.days), problem.resources, problem.costs)
    return (
        ledger.total_usd
        - problem.paid_anyway_usd(activities.crews_carried)
        + _weather_risk_usd(plan, problem, strategy)
    )


def _weather_risk_usd(plan: Plan, problem: Problem, strategy: Strategy) -> float:
    """The expected cost of visits that the weather calls off.

    Such a visit puts its order back by a day. Today and tomorrow, it also wastes what has been booked.
    """
    if not (strategy.weighs_weather_risk and plan.visits):
        return 0.0
    costing = Costing(problem, strategy)
    risk_usd = 0.0
    index_of = {task.name: index for index, task in enumerate(problem.tasks)}
    day_later_usd = costing.down[:, :-1] * costing.day_revenue_usd + np.diff(costing.finish_usd, axis=1).clip(0)
    finishing_day = {visit.order.name: problem.day_of(visit) for visit in plan.visits if visit.finishes}
    surest: dict[DayAndVessel, float] = defaultdict(float)
    for visit in (each for each in plan.visits if problem.day_of(each) < problem.expected.forecast_days):
        name = visit.order.name
        crew_hours = visit.minutes / 60 * visit.order.work.crews
        lost_usd = day_later_usd[index_of[name], finishing_day.get(name, problem.days - 1)]
        if problem.day_of(visit) <= 1:
            lost_usd += wages_usd(problem.costs, crew_hours)
            for vessel in problem.resources.groups[visit.group]:
                surest[visit.day, vessel] = max(surest[visit.day, vessel], visit.chance)
        risk_usd += (1 - visit.chance) * lost_usd
    for (day, vessel), crews in _crews_carried(plan, problem).items():
        passage_usd = wages_usd(problem.costs, crews * paid_passage_hours(problem.resources.fleet[vessel].usual))
        booked_usd = costing.vessel_usd[vessel, problem.calendar.day_of(day)] + passage_usd
        risk_usd += (1 - surest.get((day, vessel), 1)) * booked_usd
    return float(risk_usd)


def _crews_carried(plan: Plan, problem: Problem) -> dict[DayAndVessel, int]:
    """The number of crews aboard, by day and vessel. A day without trips takes as many as its work fills shifts."""
    resources = problem.resources
    carried = crews_carried(plan.trips)
    crew_hours: dict[DayAndVessel, float] = defaultdict(float)
    for visit in plan.visits:
        crew_hours[visit.day, visit.group] += visit.minutes / 60 * visit.order.work.crews
    for (day, group), hours in crew_hours.items():
        shifts = math.ceil(hours / resources.regular_hours)
        crews = min(shifts, int(resources.seats[group, problem.calendar.day_of(day)]))
        for vessel in resources.groups[group]:
            if (day, vessel) in plan.vessel_days and (day, vessel) not in carried:
                carried[day, vessel] = min(crews, resources.fleet[vessel].crew_seats)
                crews -= carried[day, vessel]
    return carried
