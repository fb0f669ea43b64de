"""The sets and variables that the constraints on vessels and on crews share."""

from typing import NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Ints, distinct
from host_pipeline.planning.costs import Costing
from host_pipeline.planning.hourly.slots.slot import ANY_HOUR, Slots
from host_pipeline.planning.milp.builder import Numbers, Sums, each

# Of plans that cost the same, take the one with fewer vessels and crews, and the vessels listed first.
SPARE_USD = 1e-3


class Outings(NamedTuple):
    """The outings: one entry for each day and group of alike vessels that some slot would use."""

    day: Ints
    group: Ints


class Visits(NamedTuple):
    """The possible visits: one entry for each slot that places work."""

    chosen: Ints  # its variable
    task: Ints
    outing: Ints
    day: Ints
    start_hour: Ints
    hours: Ints
    crews: Ints
    team: Ints  # by trade

    @property
    def is_timed(self) -> Flags:
        timed: Flags = self.start_hour != ANY_HOUR
        return timed

    def where(self, which: Flags) -> "Visits":
        at = which.nonzero()[0]
        return Visits(*(column[at] for column in self))


class VesselDays(NamedTuple):
    """The vessel days on offer: one entry for each outing and vessel that is free for it, in the outings' order."""

    hired: Ints  # its variable
    outing: Ints
    day: Ints
    vessel: Ints


class Aboard(NamedTuple):
    """The number of crews aboard on each outing, which is `times` its `variable`."""

    variable: Ints
    times: Ints

    def of(self, outings: Ints, hours: Numbers = 1) -> Sums:
        """The crews aboard on each of those outings or, given the `hours` of each crew, their hours together."""
        return each(self.variable[outings], self.times[outings] * hours)


def outings_and_visits(costing: Costing, slots: Slots, chosen: Ints) -> tuple[Outings, Visits]:
    """The outings and visits of the slots that place work. `chosen` has each slot's variable."""
    at = (slots.day < costing.problem.days).nonzero()[0]
    groups = len(costing.problem.resources.groups)
    task = slots.task[at]
    day = slots.day[at]
    keys, outing = distinct(day * groups + slots.group[at])
    visits = Visits(
        chosen[at], task, outing, day, slots.start_hour[at], slots.hours[at], costing.crews[task], slots.team[at]
    )
    return Outings(*np.divmod(keys, groups)), visits
