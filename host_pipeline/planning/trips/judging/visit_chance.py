"""The chance of a visit: the share of the forecast's members in which its vessel's limits and its own both hold.

The search weighs a visit by it, and the plan reports it.
"""

import numpy as np

from host_pipeline.arrays import Flags, Ints, run_lengths
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.conditions.gauges import within
from host_pipeline.planning.compiled import compiled, entry_point
from host_pipeline.planning.trips.inputs.chart import Chart
from host_pipeline.planning.trips.records import NONE, Draft, Sea


def members_until(chart: Chart) -> tuple[Ints, Ints]:
    """Two tables of the first hour from each hour on that is outside the limits, for each member of the forecast.

    The first is by run, hour and member. The second is by the chart's set of own limits, hour and member.
    """
    uncertainty = chart.problem.expected.uncertainty
    vessels = [run.vessel for run in chart.runs]
    if uncertainty is None:  # what is expected is what happens
        always_calm = np.ones((len(vessels), 1, LONGEST_DAY_HOURS), dtype=bool)
        always_workable = np.ones((len(chart.own_limits), 1, LONGEST_DAY_HOURS), dtype=bool)
        return _until(always_calm), _until(always_workable)
    is_calm = uncertainty.members_calm[..., chart.hours][vessels]
    members = {column: values[:, chart.hours] for column, values in uncertainty.members.items()}
    is_workable = np.array([within(limits, members) for limits in chart.own_limits], dtype=bool)
    return _until(is_calm), _until(is_workable.reshape(len(chart.own_limits), *is_calm.shape[1:]))


def _until(holds: Flags) -> Ints:
    """The first hour from each hour on in which `holds` is False. Its axes of members and hours change places."""
    hours = holds.shape[2]
    until = np.zeros((len(holds), LONGEST_DAY_HOURS + 1, holds.shape[1]), dtype=np.int8)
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
    first_minute = visit.start if sea.jobs[stay].is_fetch else visit.dropped
    end_minute = visit.fetched + ship.transfer
    return first_minute // 60, (end_minute + 59) // 60


@compiled
def joint_chance(sea: Sea, draft: Draft, job: int, first_hour: int, end_hour: int) -> float:
    """The chance that the vessel's limits hold in those hours, and the job's own while it is worked on."""
    visit = draft.visits[job]
    limit = sea.jobs[job].own_limits
    holding = 0
    start_hour = visit.start // 60
    work_ends = (visit.end + 59) // 60
    members = sea.members_calm_until.shape[2]
    for member in range(members):
        is_calm = sea.members_calm_until[visit.vessel, first_hour, member] >= end_hour
        if is_calm and (limit == NONE or sea.members_workable_until[limit, start_hour, member] >= work_ends):
            holding += 1
    return float(holding / members)


@entry_point
def chance_of(sea: Sea, draft: Draft, job: int) -> float:
    """The chance of the job's visit in the draft, whether or not the search weighed it."""
    first_hour, end_hour = hours_needed(sea, draft, draft.visits[job].vessel, draft.visits[job].stay)
    return joint_chance(sea, draft, job, first_hour, end_hour)
