"""The chance of a visit: the share of the forecast's members in which its vessel's limits and its own both hold.

The search weighs a visit by it, and the plan reports it.
"""

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.gauges import within
from host_pipeline.planning.chances import DAY_HOURS
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.records import NONE, Draft, Sea


def members_until(chart: Chart) -> tuple[Ints, Ints]:
    """By hour and member: the first hour from then on that is outside the limits.

    The one is for each run. The other is for each of the chart's sets of own limits.
    """
    uncertainty = chart.problem.expected.uncertainty
    vessels = [run.vessel for run in chart.runs]
    if uncertainty is None:  # what is expected is what happens
        return _until(np.ones((len(vessels), 1, DAY_HOURS), dtype=bool)), _until(
            np.ones((len(chart.own_limits), 1, DAY_HOURS), dtype=bool)
        )
    is_calm = uncertainty.members_calm[..., chart.hours][vessels]
    members = {column: values[:, chart.hours] for column, values in uncertainty.members.items()}
    is_workable = np.array([within(limits, members) for limits in chart.own_limits], dtype=bool)
    return _until(is_calm), _until(is_workable.reshape(len(chart.own_limits), *is_calm.shape[1:]))


def _until(holds: Flags) -> Ints:
    """The last two axes, of members and hours, change places."""
    hours = holds.shape[2]
    until = np.zeros((len(holds), DAY_HOURS + 1, holds.shape[1]), dtype=np.int8)
    until[:, :hours] = (np.arange(hours) + run_lengths(holds)).swapaxes(1, 2)
    return until


@compiled
def hours_needed(sea: Sea, draft: Draft, vessel: int, stay: int) -> tuple[int, int]:
    """The first hour in which a stay needs its vessel's limits, and the end of the last.

    That is the whole trip or, if the vessel stays offshore, from the one transfer to the other. A team that is out
    already needs them from now on.
    """
    ship = sea.vessels[vessel]
    trip = draft.trips[vessel]
    visit = draft.visits[stay]
    if not ship.window_per_stay:
        return trip.departure // 60, (trip.back + 59) // 60
    return (visit.start if sea.jobs[stay].is_fetch else visit.dropped) // 60, (visit.fetched + ship.transfer + 59) // 60


@compiled
def joint_chance(sea: Sea, draft: Draft, job: int, first_hour: int, end_hour: int) -> float:
    """That the vessel's limits hold in those hours, and the job's own while it is worked on."""
    visit = draft.visits[job]
    limit = sea.jobs[job].own_limits
    holding = 0
    start_hour = visit.start // 60
    work_ends = (visit.end + 59) // 60
    members = sea.members_calm_until.shape[2]
    for member in range(members):
        is_calm = sea.members_calm_until[visit.vessel, first_hour, member] >= end_hour
        holding += is_calm and (limit == NONE or sea.members_workable_until[limit, start_hour, member] >= work_ends)
    return float(holding / members)


@entry_point
def chance_of(sea: Sea, draft: Draft, job: int) -> float:
    """Of a job that has a visit, whether or not the search weighed it."""
    first_hour, end_hour = hours_needed(sea, draft, draft.visits[job].vessel, draft.visits[job].stay)
    return joint_chance(sea, draft, job, first_hour, end_hour)
