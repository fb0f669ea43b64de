"""The allocation's variables for vessels, and the limits that they and the crews set to the work."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.books.wages import premium_usd
from host_pipeline.planning.milp.builder import MilpBuilder, Sums, each, total
from host_pipeline.planning.value.linear_model.sailings import Sailings, paid_share, sailings_of
from host_pipeline.planning.value.linear_model.shares import WorkShares
from host_pipeline.planning.value.prospects import Prospects

# A drop-off and a pick-up, which jobs on one turbine share. Not tuned: anything up to 2.5 saves within 0.6 points.
STOPS_PER_VISIT = 1.5


@dataclass(frozen=True, eq=False)
class FleetVariables:
    """The allocation's variables for the days on which vessels are paid and sail."""

    hired: Ints  # vessel by period: the variables for the days that it is paid
    sailings: Sailings
    trips: Ints  # by sailing: the variables for the days on which it is planned
    kind_and_period: Ints  # by sailing

    def offers(self, per_trip: Floats | Ints) -> Sums:
        """The sum of what the planned trips offer, by kind and period, given what one trip of each sailing does."""
        return total(self.trips, by=self.kind_and_period, times=per_trip)


class Uses(NamedTuple):
    """Parallel arrays: which entry of work takes from which row of capacity, and how much if all of it is done so."""

    row: Ints
    entry: Ints
    amount: Floats


def hire_vessels(builder: MilpBuilder, prospects: Prospects, whole_days: bool) -> FleetVariables:
    """Adds the variables for vessels' days and trips. A vessel sails once a shift, with crews that are on duty."""
    resources = prospects.costing.problem.resources
    sailings = sailings_of(prospects)
    paid = paid_share(prospects)
    days = prospects.days_by_period(resources.seats > 0)
    rate_usd = prospects.mean_by_period(prospects.costing.vessel_usd)
    most_hired = np.ceil(days * paid) if whole_days else days * paid
    if len(prospects.costing.problem.study.all_shifts) == 1:
        hired = builder.variables(rate_usd.ravel(), most_hired.ravel(), integer=whole_days)
    else:
        hired = _hire_by_the_shift(builder, prospects, rate_usd, most_hired, whole_days)
    trips = builder.variables(sailings.running_usd, np.inf, integer=False)
    at = np.ravel_multi_index((sailings.vessel, sailings.period), paid.shape)
    builder.require(total(trips, by=at, times=paid.ravel()[at]) <= each(hired), for_each=hired)
    seat_days = prospects.days_by_period(resources.seats).ravel()
    builder.require(total(trips, by=at, times=sailings.crews) <= seat_days, for_each=hired)
    for vessels, crews in resources.crew_pools.items():
        own = np.isin(sailings.vessel, vessels)
        crew_days = prospects.days_by_period(crews)
        aboard = total(trips[own], by=sailings.period[own], times=sailings.crews[own])
        builder.require(aboard <= crew_days, for_each=crew_days)
    kind_and_period = prospects.kind_of_vessel[sailings.vessel] * paid.shape[1] + sailings.period
    return FleetVariables(hired.reshape(paid.shape), sailings, trips, kind_and_period)


def _hire_by_the_shift(
    builder: MilpBuilder, prospects: Prospects, rate_usd: Floats, most_hired: Floats, whole_days: bool
) -> Ints:
    """Adds and returns the variables for hired shifts, in a study with several.

    Each shift costs `shift_usd`, and each day on which the vessel has any costs the rest of its day rate.
    """
    shift_usd = prospects.mean_by_period(prospects.costing.shift_usd)
    vessels = prospects.costing.problem.study.crew_vessels
    hired = builder.variables(shift_usd.ravel(), most_hired.ravel(), integer=whole_days)
    most_days = most_hired.reshape(-1, len(vessels), most_hired.shape[1]).max(axis=0)  # over the shifts
    days = builder.variables((rate_usd - shift_usd)[: len(vessels)].ravel(), most_days.ravel(), integer=False)
    day_of_shift = np.arange(len(hired)) % len(days)
    builder.require(each(hired) <= each(days[day_of_shift]), for_each=hired)
    builder.require(each(days) <= total(hired, by=day_of_shift), for_each=days)
    return hired


def _within(
    builder: MilpBuilder, prospects: Prospects, work: WorkShares, entry: Ints, amount: Floats, offered: Sums
) -> Uses:
    """Requires, for each kind and period, that those entries of work take at most what is offered."""
    taken = total(work.variable[entry], by=work.kind_and_period[entry], times=work.expected_open[entry] * amount)
    first_row = builder.require(taken <= offered, for_each=range(len(prospects.leads) * len(prospects.periods.share)))
    return Uses(first_row + work.kind_and_period[entry], entry, amount)


def limit_crew_minutes(builder: MilpBuilder, prospects: Prospects, work: WorkShares, fleet: FleetVariables) -> Uses:
    """Requires, for each kind and period, that the work and its overhead fit the crew minutes that trips deliver."""
    offered = fleet.offers(fleet.sailings.crew_minutes)
    return _within(builder, prospects, work, np.arange(len(work.task)), work.crew_minutes, offered)


def _crew_day_minutes(prospects: Prospects, work: WorkShares) -> Floats:
    """The minutes of work and overhead in the day of a crew that does not have to queue, by entry of work."""
    vessel = prospects.leads[work.kind]
    minutes: Floats = prospects.periods.trip_minutes[vessel, work.period] + prospects.overhead_minutes[vessel]
    return minutes


def limit_long_visits(
    builder: MilpBuilder, prospects: Prospects, work: WorkShares, fleet: FleetVariables
) -> list[Uses]:
    """Requires that no crew makes two visits that each take over half of its day and cannot be split."""
    is_long = 2 * work.crew_minutes / work.crews > _crew_day_minutes(prospects, work)
    entry = np.flatnonzero(is_long & ~prospects.costing.splits[work.task])
    if not len(entry):
        return []
    crews_out = fleet.offers(fleet.sailings.crews * fleet.sailings.chance)
    return [_within(builder, prospects, work, entry, work.crews[entry].astype(float), crews_out)]


def limit_stops(builder: MilpBuilder, prospects: Prospects, work: WorkShares, fleet: FleetVariables) -> list[Uses]:
    """Requires that a vessel that stays offshore has time for its visits' drop-offs and pick-ups.

    It is slow and has one gangway, so this binds before its seats do.
    """
    is_bound = np.array([vessel.is_bound_by_stops for vessel in prospects.costing.problem.resources.fleet])
    entry = np.flatnonzero(is_bound[prospects.leads[work.kind]])
    if not len(entry):
        return []
    sailings = fleet.sailings
    trip_minutes = prospects.periods.trip_minutes[sailings.vessel, sailings.period]
    hops = trip_minutes / prospects.hop_minutes[sailings.vessel].clip(1)
    stops = fleet.offers((1 + hops) * sailings.chance)
    return [_within(builder, prospects, work, entry, STOPS_PER_VISIT * work.visits[entry], stops)]


def limit_skilled_days(builder: MilpBuilder, prospects: Prospects, work: WorkShares) -> list[Uses]:
    """Requires, for each pool of skills and period, that its work fits the days of the crews with any of them."""
    problem = prospects.costing.problem
    uses = []
    skills = np.array([task.work.skill or "" for task in problem.tasks])
    for pool, crews in problem.resources.skill_pools.items():
        chance = prospects.periods.trip_chance[prospects.leads[work.kind], work.period]
        entry = np.flatnonzero(np.isin(skills, list(pool))[work.task])
        on_duty = prospects.days_by_period(crews)
        crew_days = (work.crew_minutes / (_crew_day_minutes(prospects, work) * chance))[entry]
        taken = total(work.variable[entry], by=work.period[entry], times=work.expected_open[entry] * crew_days)
        first_row = builder.require(taken <= on_duty, for_each=on_duty)
        uses.append(Uses(first_row + work.period[entry], entry, crew_days))
    return uses


def pay_overtime(builder: MilpBuilder, prospects: Prospects, work: WorkShares, fleet: FleetVariables) -> list[Uses]:
    """Charges overtime on work beyond the regular hours. The kinds that sail on a day share those of all its crews."""
    problem = prospects.costing.problem
    sailings = fleet.sailings
    usd_per_minute = premium_usd(problem.costs, 1 / 60)
    if not usd_per_minute:
        return []
    chance = prospects.periods.trip_chance[prospects.leads]
    duty_minutes = 60 * problem.resources.duty_hours
    regular = builder.variables(np.zeros(chance.size), np.inf, integer=False)
    overtime = builder.variables(np.full(chance.size, usd_per_minute), np.inf, integer=False)
    all_regular = prospects.days_by_period(duty_minutes)
    builder.require(total(regular, by=np.indices(chance.shape)[1].ravel()) <= all_regular, for_each=all_regular)
    on_trips = fleet.offers(prospects.mean_by_period(duty_minutes)[sailings.period])
    builder.require(each(regular) <= on_trips, for_each=regular)
    for_work = each(regular, chance.ravel()) + each(overtime) - fleet.offers(sailings.passage_minutes)
    paid_minutes = (work.crews * prospects.costing.minutes[work.task]).astype(float)
    return [_within(builder, prospects, work, np.arange(len(work.task)), paid_minutes, for_work)]


def need_a_vessel(builder: MilpBuilder, prospects: Prospects, work: WorkShares, fleet: FleetVariables) -> None:
    """Requires a whole vessel day for each visit, which makes the relaxation much tighter."""
    entry, vessel = np.nonzero(work.kind[:, None] == prospects.kind_of_vessel)
    hired = total(fleet.hired[vessel, work.period[entry]], by=entry)
    builder.require(each(work.variable, work.expected_open * work.visits) <= hired, for_each=work.task)
