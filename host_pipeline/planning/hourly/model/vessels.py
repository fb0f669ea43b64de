"""The constraints on vessels: work needs one, each has so many seats, and each sails once a day."""

import numpy as np

from host_pipeline.arrays import Flags, Ints, distinct, pairs_with
from host_pipeline.farm.rules.windows import field_hours, spell_starts
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.model.outings import SPARE_USD, Aboard, Outings, VesselDays, Visits
from host_pipeline.planning.milp.builder import MilpBuilder, each, total


def hire(builder: MilpBuilder, costing: Costing, outings: Outings) -> VesselDays:
    """Adds a binary variable for each outing and free vessel of its group, at the cost of that vessel's day."""
    resources = costing.problem.resources
    in_group = np.array([[vessel in group for vessel in range(len(resources.fleet))] for group in resources.groups])
    outing, vessel = (in_group[outings.group] & resources.vessel_free.T[outings.day]).nonzero()
    day = outings.day[outing]
    hired = builder.variables(costing.vessel_usd[vessel, day], integer=True)
    builder.steer(hired, SPARE_USD * (1 + vessel))
    return VesselDays(hired, outing, day, vessel)


def need_a_vessel(builder: MilpBuilder, visits: Visits, outings: Outings, vessel_days: VesselDays) -> None:
    """Requires a hired vessel for each task and outing with a visit.

    A whole vessel for each bounds the relaxation better than the limit on hours alone.
    """
    count = max(len(outings.day), 1)
    pairs, pair = distinct(visits.task * count + visits.outing)
    its_pair, offered = pairs_with(pairs % count, vessel_days.outing)
    builder.require(total(visits.chosen, by=pair) <= total(vessel_days.hired[offered], by=its_pair), for_each=pairs)


def seat_crews(
    builder: MilpBuilder, costing: Costing, outings: Outings, vessel_days: VesselDays, aboard: Aboard
) -> None:
    """Requires, for each outing, that no more crews are aboard than the hired vessels seat."""
    resources = costing.problem.resources
    seats = np.array([vessel.crew_seats for vessel in resources.fleet])[vessel_days.vessel]
    seated = total(vessel_days.hired, by=vessel_days.outing, times=np.minimum(seats, resources.crews[vessel_days.day]))
    builder.require(each(aboard.variable) <= seated, for_each=outings.day)


def sail_once(builder: MilpBuilder, costing: Costing, timed: Visits, outings: Outings) -> None:
    """Keeps each outing to one window, so that it works neither on both sides of a storm nor longer than a shift."""
    problem = costing.problem
    resources = costing.problem.resources
    for group, vessels in enumerate(resources.groups):
        at_sea = problem.conditions.limits.passage_ok[vessels[0]]
        spell_of_hour = spell_starts(at_sea, problem.calendar) * resources.travels(group)
        for outing in np.unique(timed.outing[outings.group[timed.outing] == group]):
            own = timed.where(timed.outing == outing)
            holds = _windows(own, spell_of_hour, field_hours(group, problem.resources))
            if len(holds) > 1:
                sails = builder.variables(np.zeros(len(holds)), integer=True)
                window, visit = holds.nonzero()
                builder.require(total(sails) <= 1)
                builder.require(each(own.chosen) <= total(sails[window], by=visit), for_each=own.chosen)


def _windows(visits: Visits, spell_of_hour: Ints, longest_hours: float) -> Flags:
    """Whether each window holds each visit, by window and visit.

    A window is left out unless it holds some visit that the window before lacks.
    """
    starts = visits.start_hour
    opens = np.unique(visits.start_hour)[:, None]
    holds = (opens <= starts) & (starts + visits.hours <= opens + longest_hours)
    holds &= spell_of_hour[opens] == spell_of_hour[starts]
    useful: Flags = holds[np.append(True, (holds[1:] & ~holds[:-1]).any(axis=1))]
    return useful
