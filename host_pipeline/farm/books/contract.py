"""Availability as the contract counts it, the damages that follow, and what a further hour down is likely to cost."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from statistics import NormalDist, fmean

import numpy as np

from host_pipeline.arrays import Floats
from host_pipeline.conditions.site import Conditions
from host_pipeline.farm.books.downtime import Downtime
from host_pipeline.farm.orders import Order
from host_pipeline.study.sections.contract import Contract
from host_pipeline.study.sections.farm_rules import Work
from host_pipeline.study.settings import Study

YEAR_DAYS = 365
# None of these is tuned. Until more of the farm's own days are on record, they count beside so many days on which
# it just meets the guarantee, at a usual offshore capacity factor.
ASSUMED_DAYS = 90
ASSUMED_CAPACITY_FACTOR = 0.45
YEARLY_SPREAD = 0.3  # standard deviation of a year's unavailability, as a share of it
USUAL_HEAVY_SHARE = 0.5  # the share of the usual loss that is taken to be waiting for heavy work already
FURTHER_WAITS_DAYS = np.arange(0, YEAR_DAYS, 30)
CHANCE_STEP = 0.05  # chances are rounded to this, so that a safe year plans exactly as it would without a contract


@dataclass(frozen=True, eq=False)
class Tally:
    """What was lost and what was possible by day, in the contract's own measure: turbine hours, or saleable MWh."""

    first_day: date
    lost: Floats  # only what is not excused
    possible: Floats

    @property
    def days(self) -> int:
        return len(self.lost)

    @property
    def availability_pct(self) -> float:
        return 100 * (1 - float(self.lost.sum() / self.possible.sum())) if self.possible.any() else 100.0

    def between(self, first_day: date, last_day: date) -> "Tally":
        first = max((first_day - self.first_day).days, 0)
        days = slice(first, max((last_day - self.first_day).days + 1, 0))
        return Tally(self.first_day + timedelta(first), self.lost[days], self.possible[days])

    def followed_by(self, later: "Tally") -> "Tally":
        return Tally(self.first_day, np.append(self.lost, later.lost), np.append(self.possible, later.possible))


def tally_of(downtime: Downtime, actual: Conditions, contract: Contract) -> Tally:
    calendar = actual.calendar
    if contract.basis == "time":
        lost: Floats = downtime.minutes / 60
        possible: Floats = np.full(calendar.hours, float(len(actual.turbines)))
    else:
        lost = downtime.lost_mwh
        possible = actual.saleable_mw
    lost_by_day = np.bincount(calendar.day_of_hour[downtime.hour], lost * ~downtime.is_excused, calendar.days)
    return Tally(calendar.first_day, lost_by_day.astype(float), calendar.sum_by_day(possible))


def damages_by_day_usd(tally: Tally, contract: Contract) -> Floats:
    """The damages by day: each contract year's fall on its last day in the tally.

    Part of a year bears its share of that year's sum.
    """
    usd = np.zeros(tally.days)
    days_done = 0
    while days_done < tally.days:
        first_day, last_day = contract.year_of(tally.first_day + timedelta(days_done))
        part = tally.between(first_day, last_day)
        days_done += part.days
        usd[days_done - 1] = contract.damages_usd(part.availability_pct) * part.days / ((last_day - first_day).days + 1)
    return usd


@dataclass(frozen=True)
class ContractOutlook:
    """Where the contract year stands as a day begins, and what more downtime is likely to cost under it."""

    so_far_pct: float | None  # None on the year's first day
    expected_pct: float  # at the year's end
    last_day: date  # of the contract year
    # The cost of a turbine hour or a MWh, whichever the contract counts: in this contract year, and in later ones.
    usd_per_unit: float
    later_usd_per_unit: float

    @property
    def steers(self) -> bool:
        """Whether more downtime is expected to cost anything under the contract, so that plans should heed it."""
        return bool(self.usd_per_unit or self.later_usd_per_unit)

    def by_day_usd(self, first_day: date, days: int) -> Floats:
        """The cost of a turbine hour or a MWh that is lost, on each of those days."""
        is_this_year = np.arange(days) <= (self.last_day - first_day).days
        return np.where(is_this_year, self.usd_per_unit, self.later_usd_per_unit)


def outlook_on(day: date, past: Tally, open_orders: Iterable[Order], study: Study) -> ContractOutlook:
    """The contract's outlook as that day begins.

    `past` has the days before that one. The days to come are expected to lose as much as those did on average.

    Turbines that stand waiting for a called vessel may lose more than that. How long they wait is what the outlook
    helps to decide, so it gives equal weight to every wait from the vessel's mobilization to a year more.
    """
    contract = study.terms_of_contract
    first_day, last_day = contract.year_of(day)
    days_left = (last_day - day).days + 1
    days_seen = past.days + ASSUMED_DAYS
    by_time = contract.basis == "time"
    usual_day = 24 * (len(study.farm.turbines) if by_time else ASSUMED_CAPACITY_FACTOR * sum(study.farm.ratings_mw))
    possible_a_day = (float(past.possible.sum()) + ASSUMED_DAYS * usual_day) / days_seen
    lost_a_day = (float(past.lost.sum()) + ASSUMED_DAYS * usual_day * (1 - contract.availability_pct / 100)) / days_seen
    lead_days = _lead_days_by_turbine(open_orders, day, study)

    def at_the_end(so_far: Tally, starts_in_days: int, days: int) -> list[NormalDist]:
        """The distribution of the availability at a year's end, for each of the further waits.

        It is unsure both how the days will go, and whether the past ones were usual.
        """
        possible = float(so_far.possible.sum()) + days * possible_a_day
        usual = days * lost_a_day
        spread = YEARLY_SPREAD * lost_a_day * (YEAR_DAYS * days * (1 + days / days_seen)) ** 0.5
        turbine_days = (lead_days + FURTHER_WAITS_DAYS[:, None] - starts_in_days).clip(0, days).sum(axis=1)
        waiting = turbine_days * possible_a_day / len(study.farm.turbines)
        lost = so_far.lost.sum() + np.maximum(usual, waiting + (1 - USUAL_HEAVY_SHARE) * usual)
        return [NormalDist(100 * (1 - each / possible), max(100 * spread / possible, 1e-6)) for each in lost.tolist()]

    so_far = past.between(first_day, last_day)
    this_year = at_the_end(so_far, 0, days_left)
    next_year = at_the_end(past.between(day, day), days_left, YEAR_DAYS)
    points_per_unit = 100 / (YEAR_DAYS * possible_a_day)
    return ContractOutlook(
        so_far.availability_pct if so_far.days else None,
        max(fmean(each.mean for each in this_year), 0),
        last_day,
        *(_usd_per_point(year, contract) * points_per_unit for year in (this_year, next_year)),
    )


def counts_the_wait_for(work: Work, contract: Contract) -> bool:
    """Whether a turbine that waits for this heavy work is unavailable under the contract."""
    return "charter" not in contract.excused and work.type_name not in contract.excused


def _lead_days_by_turbine(orders: Iterable[Order], day: date, study: Study) -> Floats:
    """The days until the vessel and the part can be there, for each turbine that heavy work has stopped."""
    days = {
        turbine: max(study.called[order.work.called_vessel].mobilization_days, (order.ready - day).days)
        for order in orders
        if order.work.called_vessel is not None and order.is_corrective_on(day) and not order.work.derates_to
        if counts_the_wait_for(order.work, study.terms_of_contract)
        for turbine in order.stops
    }
    return np.array(list(days.values()), dtype=float)


def _usd_per_point(outcomes: Sequence[NormalDist], contract: Contract) -> float:
    """The expected cost of one point less availability. Once the damages are at their limit, it costs nothing more."""

    def chance_below(points_short: float) -> float:
        return fmean(each.cdf(contract.availability_pct - points_short) for each in outcomes)

    below = chance_below(0)
    at_the_limit = 0.0
    if contract.max_damages_usd is not None and contract.damages_usd_per_point:
        at_the_limit = chance_below(contract.max_damages_usd / contract.damages_usd_per_point)
    pays = CHANCE_STEP * round((below - at_the_limit) / CHANCE_STEP)
    earns = CHANCE_STEP * round((1 - below) / CHANCE_STEP)
    return pays * contract.damages_usd_per_point + earns * contract.bonus_usd_per_point
