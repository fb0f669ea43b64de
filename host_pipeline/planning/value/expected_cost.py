"""What a plan is expected to cost: the ledger's account of it in the expected conditions, and the weather's risk."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from host_pipeline.farm.activities import Visit
from host_pipeline.farm.charters import Charter
from host_pipeline.farm.ledger import Activities, Ledger, VesselDay, crews_carried, keep_ledger
from host_pipeline.farm.wages import paid_passage_hours, wages_usd
from host_pipeline.planning.costs import Costing, expected_output_mw
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem
from host_pipeline.planning.strategies import Strategy

USUAL_START_MINUTES = 60  # after dawn, for a visit that has only its day


def expected_ledger(plan: Plan, problem: Problem, strategy: Strategy, charters: Sequence[Charter] = ()) -> Ledger:
    """As if every visit went ahead. Heavy work and its charters count as far as they lie within the horizon."""
    output_mw = expected_output_mw(problem, strategy)
    conditions = replace(problem.conditions, output_mw=output_mw).window(0, problem.days)
    visits = [_timed(visit, problem) for visit in sorted(plan.visits, key=lambda visit: visit.day)]
    activities = Activities([*visits, *_heavy_visits(problem)], _crews_carried(plan, problem), charters=charters)
    return keep_ledger(problem.orders, activities, conditions, problem.resources, problem.costs)


def weather_risk_usd(plan: Plan, problem: Problem, strategy: Strategy) -> float:
    """A visit that is called off puts its order back by a day. Until tomorrow it also wastes what has been booked."""
    if not (strategy.weighs_weather_risk and plan.visits):
        return 0.0
    costing, risk_usd = Costing(problem, strategy), 0.0
    index_of = {task.name: index for index, task in enumerate(problem.tasks)}
    day_later_usd = costing.down[:, :-1] * costing.day_revenue_usd + np.diff(costing.finish_usd, axis=1).clip(0)
    finishing_day = {visit.order.name: problem.day_of(visit) for visit in plan.visits if visit.finishes}
    surest: dict[VesselDay, float] = defaultdict(float)
    for visit in (each for each in plan.visits if problem.day_of(each) < problem.expected.forecast_days):
        name, crew_hours = visit.order.name, visit.minutes / 60 * visit.order.work.crews
        lost_usd = day_later_usd[index_of[name], finishing_day.get(name, problem.days - 1)]
        if problem.day_of(visit) <= 1:
            lost_usd += wages_usd(problem.costs, crew_hours)
            for vessel in problem.resources.groups[visit.group]:
                surest[visit.day, vessel] = max(surest[visit.day, vessel], visit.chance)
        risk_usd += (1 - visit.chance) * lost_usd
    for (day, vessel), crews in _crews_carried(plan, problem).items():
        passage_usd = wages_usd(problem.costs, crews * paid_passage_hours(problem.resources.fleet[vessel]))
        booked_usd = costing.vessel_usd[vessel, problem.calendar.day_of(day)] + passage_usd
        risk_usd += (1 - surest.get((day, vessel), 1)) * booked_usd
    return float(risk_usd)


def _heavy_visits(problem: Problem) -> Iterator[Visit]:
    """Each job as one, over all its expected days."""
    calendar = problem.calendar
    for job in problem.state.heavy_jobs:
        first, last = calendar.day_of(job.first_day), calendar.day_of(job.last_day)
        if first < problem.days:
            start, end = calendar.start_of(first), calendar.start_of(min(last + 1, problem.days))
            day = calendar.date_of(min(last, problem.days - 1))
            yield Visit(job.order, day, calendar.time_of(start), 60 * (end - start), last < problem.days, group=0)


def _timed(visit: Visit, problem: Problem) -> Visit:
    if visit.start is not None:
        return visit
    dawn = problem.conditions.dawn_and_dusk[0, problem.day_of(visit)]
    return replace(visit, start=problem.calendar.moment_at(int(dawn) + USUAL_START_MINUTES))


def _crews_carried(plan: Plan, problem: Problem) -> dict[VesselDay, int]:
    """A day without trips takes as many crews as its work fills regular shifts."""
    resources, carried = problem.resources, crews_carried(plan.trips)
    crew_hours: dict[VesselDay, float] = defaultdict(float)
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
