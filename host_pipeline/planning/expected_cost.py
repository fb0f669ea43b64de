"""What a routed plan is expected to cost, as its strategy sees it."""

import math
from collections import defaultdict

import numpy as np

from host_pipeline.planning.costs import Costing
from host_pipeline.planning.downtime import Span, stopped_minutes
from host_pipeline.planning.plan import Plan, Visit


def expected_cost_usd(plan: Plan, costing: Costing) -> float:
    problem, visits = costing.problem, defaultdict[str, list[Visit]](list)
    for visit in plan.visits:
        visits[visit.task.name].append(visit)
    cost_usd = sum(costing.vessel_usd[vessel, day] for day, vessel in plan.vessel_days) + _crews_usd(plan, costing)
    spans: list[Span] = []
    for index, task in enumerate(problem.tasks):
        own = visits[task.name]
        times = [_span(visit, costing) for visit in own]
        finished = bool(own) and own[-1].finishes
        day, end = (
            (own[-1].day, times[-1][1]) if finished else (problem.days, 60 * problem.calendar.start_of(problem.days))
        )
        spans += [(task, *span) for span in times if task.work.stops_turbine]
        spans += [(task, 60 * int(costing.down_from[index]), end)]
        spans += [(task, times[0][0], end)] if own and costing.stays_down[index] else []
        uncertain = costing.down[index, :day] % 1
        cost_usd += costing.finish_usd[index, day] + uncertain @ costing.day_revenue_usd[index, :day]
        if costing.strategy.weighs_weather_risk:  # a visit that is called off puts the finish back by a day
            delay_usd = (
                costing.waiting_usd[index, day - (not finished)]
                + np.diff(costing.finish_usd[index], append=0).clip(0)[day]
            )
            cost_usd += delay_usd * sum(1 - visit.chance for visit in own if visit.day < problem.expected.forecast_days)
    conditions = problem.expected.conditions
    stopped_mw = (costing.turbine_output_mw * stopped_minutes(spans, conditions)).sum(axis=0) / 60
    return float(cost_usd + np.maximum(stopped_mw - conditions.spare_mw, 0) @ conditions.price_usd_per_mwh)


def _span(visit: Visit, costing: Costing) -> tuple[int, int]:
    if visit.start_minute is not None:
        return visit.span
    start = int(costing.problem.expected.conditions.dawn_and_dusk[0, visit.day]) + 60
    return start, start + visit.minutes


def _crews_usd(plan: Plan, costing: Costing) -> float:
    """With the vessels and crews that are paid for a trip that is called off."""
    resources, costs = costing.problem.resources, costing.problem.costs
    outings, paid_hours, wasted_usd = (
        defaultdict[tuple[int, int], list[Visit]](list),
        defaultdict[int, float](float),
        0.0,
    )
    for visit in plan.visits:
        outings[visit.day, visit.group].append(visit)
    for (day, vessel), visits in outings.items():
        hours = sum(visit.minutes * visit.task.work.crews for visit in visits) / 60
        aboard = len({crew for visit in visits for crew in visit.crews})
        aboard = aboard or min(math.ceil(hours / resources.regular_hours), resources.seats[vessel, day])
        hours += 2 * resources.fleet[vessel].passage_hours * aboard
        paid_hours[day] += hours
        if day <= 1 and costing.strategy.weighs_weather_risk:
            called_off = 1 - max(visit.chance for visit in visits)
            wasted_usd += called_off * (costing.vessel_usd[vessel, day] + hours * costs.crew_hour_usd)
    overtime = sum(max(hours - resources.crews[day] * resources.regular_hours, 0) for day, hours in paid_hours.items())
    return float(sum(paid_hours.values()) * costs.crew_hour_usd + overtime * costs.overtime_hour_usd + wasted_usd)
