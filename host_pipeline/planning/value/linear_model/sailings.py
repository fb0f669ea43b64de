"""The trips that the fleet could make in each period: what each costs, and the crew minutes that it delivers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from host_pipeline.arrays import Floats, Ints
from host_pipeline.farm.books.wages import paid_passage_hours, wages_usd
from host_pipeline.planning.value.prospects import Prospects
from host_pipeline.study.fleet import VesselTerms

# Of the forecast's days after tomorrow that turn out closed, a vessel is taken to be booked for this share. Measured as
# in docs/reference/benchmarks.md, "Tuned constants", it saves 0.6 points more than 1, which is about the noise.
BOOKED_IN_VAIN_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Sailings:
    """The possible trips, with one entry for each vessel, period and number of crews aboard.

    The figures are for one day on which the vessel plans to sail.
    """

    vessel: Ints
    period: Ints
    crews: Ints
    chance: Floats  # that the weather allows it
    crew_minutes: Floats  # of work and overhead, that can be expected
    passage_minutes: Floats  # that its crews are paid for
    running_usd: Floats  # their wages for those, and the vessel's own hours under way


def paid_share(prospects: Prospects) -> Floats:
    """The share of the days on which a vessel plans to sail that are paid for, by vessel and period.

    Tomorrow's is booked today. Beyond the forecast, nobody hires a vessel for a day that turns out closed.
    """
    day = prospects.periods.first_day
    chance = prospects.periods.trip_chance
    in_vain = np.select(
        [day >= prospects.costing.problem.expected.forecast_days, day > 1], [0, BOOKED_IN_VAIN_SHARE], 1
    )
    share: Floats = chance + in_vain * (1 - chance)
    return share


def sailings_of(prospects: Prospects) -> Sailings:
    problem = prospects.costing.problem
    periods = prospects.periods
    most_crews = problem.resources.seats[:, : problem.days].max(axis=1)
    has_work = (prospects.visit_minutes.max(axis=1) > 0)[prospects.kind_of_vessel]
    vessel, period, further = np.nonzero(
        has_work[..., None] & (np.arange(most_crews.max()) < most_crews[:, None, None])
    )
    crews = further + 1
    longest = periods.trip_minutes[vessel, period]
    chance = periods.trip_chance[vessel, period]

    # Crews land in turn and are fetched in turn, so on average each loses one hop for every other crew.
    # The floor of a half keeps the queue on a large vessel from taking the whole of a short day.
    work_minutes = np.maximum(longest - further * prospects.hop_minutes[vessel], longest / 2)
    crew_minutes = crews * (work_minutes + prospects.overhead_minutes[vessel])
    crew_minutes = np.minimum(crew_minutes, _backlog_minutes(prospects)[prospects.kind_of_vessel[vessel], period])
    passage_hours = _by_period(prospects, paid_passage_hours)[vessel, period]
    paid_hours = crews * passage_hours * paid_share(prospects)[vessel, period]
    leg_hours = (prospects.hop_minutes - problem.resources.transfer_minutes)[vessel] / 60
    under_way_hours = chance * (passage_hours + 2 * further * leg_hours)  # to each further crew, and back again
    running_usd = wages_usd(problem.costs, paid_hours)
    running_usd += under_way_hours * _by_period(prospects, lambda terms: terms.hour_usd)[vessel, period]
    return Sailings(vessel, period, crews, chance, chance * crew_minutes, 60 * paid_hours, running_usd)


def _by_period(prospects: Prospects, term: Callable[[VesselTerms], float]) -> Floats:
    """The mean of one figure of a vessel's terms, by vessel and period."""
    return prospects.mean_by_period(prospects.costing.problem.resources.by_day(term)).round(9)


def _backlog_minutes(prospects: Prospects) -> Floats:
    """The crew minutes that all tasks together could take of one trip, by kind and period.

    A trip delivers no more than this, so that a few tasks must still pay for the whole vessel.
    """
    costing = prospects.costing
    minutes = prospects.visit_minutes
    visit = np.minimum(minutes, costing.minutes[:, None]) + prospects.overhead_minutes[prospects.leads, None, None]
    taken = costing.crews[:, None] * visit * (minutes > 0)
    most: Floats = np.maximum(prospects.expected_open @ taken, taken.max(axis=1))
    return most
