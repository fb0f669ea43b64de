"""Gives crews the vessel and the work that they know, where that costs nothing.

Crews with the same skills and hours can change places at no cost, and so can vessels that differ only in name.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.planning.plan import Plan
from host_pipeline.planning.problem import Problem

# A crew's own job counts for more than its own vessel.
JOB_POINTS = 2
VESSEL_POINTS = 1
Renaming = Mapping[int, int]  # from a crew or a vessel to the one that takes its place


def with_familiar_crews(plan: Plan, problem: Problem) -> Plan:
    """The plan with today's crews and vessels swapped so that crews keep the work and the vessel that they know.

    What they know is the day's issued plan or, without one, the trips of the day before.
    Once a vessel has left port, nothing is swapped.
    """
    state = problem.state
    known = state.issued or state.day_before
    if state.so_far or not (known and plan.trips):
        return plan
    crews, points = _best_crews(plan.trips, known, problem)
    best = _renamed(plan, crews, {}, problem)
    for _ in problem.study.crew_vessels:  # each round can put one more vessel right
        for swap in _swaps_of_twins(best, problem):
            swapped = _renamed(best, {}, swap, problem)
            crews, its_points = _best_crews(swapped.trips, known, problem)
            if its_points > points:
                best = _renamed(swapped, crews, {}, problem)
                points = its_points
    return best


def _best_crews(trips: Sequence[Trip], known: Sequence[Trip], problem: Problem) -> tuple[Renaming, float]:
    """The crew that best knows each planned crew's day, and the points that those crews earn together."""
    from scipy.optimize import linear_sum_assignment  # loading SciPy takes longer than most plans

    resources = problem.resources
    day = problem.state.day
    crews_of_order = {visit.order.name: visit.crews for trip in known for visit in trip.visits}
    roles = [(crew, trip) for trip in trips for crew in trip.crews]
    points = np.zeros((len(roles), len(resources.crew_free)))  # role by crew
    for row, (crew, trip) in zip(points, roles, strict=True):
        visits = [visit for visit in trip.visits if crew in visit.crews]
        is_able = resources.crew_free[:, 0] & resources.may_carry[trip.vessel, :, 0]
        shift = resources.fleet[trip.vessel].shift
        calendar = problem.conditions_of(trip.vessel).calendar
        is_able &= resources.crew_hours[shift].ready[:, 0] <= calendar.minute_of(trip.departure)
        is_able &= resources.crew_hours[shift].back_by[:, 0] >= calendar.minute_of(trip.back or trip.departure)
        for visit in visits:
            row[list(crews_of_order.get(visit.order.name, ()))] += JOB_POINTS
            is_able &= resources.has_skill(visit.order.work.skill, shift) & (visit.order.lock_on(day).crew != crew)
        know_the_vessel = [each for before in known if before.vessel == trip.vessel for each in before.crews]
        row[know_the_vessel] += VESSEL_POINTS
        is_able[crew] = True
        row[crew] += 1e-3  # with nothing to gain, it stays as it is
        row[~is_able] = -np.inf
    chosen_roles, chosen = linear_sum_assignment(points, maximize=True)
    renaming = {roles[role][0]: crew for role, crew in zip(chosen_roles.tolist(), chosen.tolist(), strict=True)}
    return renaming, float(points[chosen_roles, chosen].round().sum())


def _swaps_of_twins(plan: Plan, problem: Problem) -> Iterator[Renaming]:
    """The swap, in every shift, of each two vessels that could do each other's trips today at the same cost."""
    resources = problem.resources
    day = problem.state.day
    orders = [visit.order for trip in plan.trips for visit in trip.visits]

    def facts_today(vessel: int) -> object:
        entry = resources.fleet[vessel]
        hours = resources.vessel_hours
        duties = [(order.work.allows(entry.name), order.lock_on(day).vessel == entry.number) for order in orders]
        state = (
            resources.vessel_free[vessel, 0],
            resources.paid[vessel, 0],
            hours.ready[vessel, 0],
            hours.back_by[vessel, 0],
            resources.shift_ends[vessel, 0],
        )
        return entry.anonymous, state, duties

    count = len(problem.study.crew_vessels)
    sailing = {resources.fleet[trip.vessel].number for trip in plan.trips}
    entries = [range(number, len(resources.fleet), count) for number in range(count)]  # by vessel: in each shift
    facts = [[facts_today(entry) for entry in own] for own in entries]
    for one, other in combinations(range(count), 2):
        if sailing & {one, other} and facts[one] == facts[other]:
            yield dict(zip([*entries[one], *entries[other]], [*entries[other], *entries[one]], strict=True))


def _renamed(plan: Plan, crews: Renaming, vessels: Renaming, problem: Problem) -> Plan:
    """The plan with those crews and vessels put in the place of others today. Later days stay as they are."""
    day = problem.state.day

    def renamed_crews(own: Sequence[int]) -> tuple[int, ...]:
        return tuple(sorted(crews.get(crew, crew) for crew in own))

    def renamed_visit(visit: Visit) -> Visit:
        if visit.day != day:
            return visit
        seats = sorted(
            (crews.get(crew, crew), vessels.get(its, its)) for crew, its in zip(visit.crews, visit.vessels, strict=True)
        )
        group = problem.resources.group_of(seats[0][1])
        return replace(
            visit, crews=tuple(crew for crew, _ in seats), vessels=tuple(its for _, its in seats), group=group
        )

    trips = (
        replace(
            trip,
            vessel=vessels.get(trip.vessel, trip.vessel),
            crews=renamed_crews(trip.crews),
            stops=tuple(replace(stop, crews=renamed_crews(stop.crews)) for stop in trip.stops),
            visits=tuple(map(renamed_visit, trip.visits)),
        )
        for trip in plan.trips
    )
    hired = frozenset(
        (when, vessels.get(vessel, vessel) if when == day else vessel) for when, vessel in plan.vessel_days
    )
    return replace(
        plan,
        visits=tuple(map(renamed_visit, plan.visits)),
        vessel_days=hired,
        trips=tuple(sorted(trips, key=lambda trip: trip.vessel)),
    )
