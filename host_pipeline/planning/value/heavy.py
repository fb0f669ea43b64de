"""What the open heavy orders add to the expected cost: the campaigns with them, less the campaigns without."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date

from host_pipeline.farm.fleet.charters import Charter
from host_pipeline.planning.campaigns.calling import LOOK_AHEAD_DAYS, Future
from host_pipeline.planning.campaigns.jobs import job_usd, jobs_of, one_after_another
from host_pipeline.planning.campaigns.planner import Campaign, VesselStanding


def heavy_usd(
    standing: VesselStanding, campaign: Campaign, released: Iterable[Charter], future: Future, horizon_ends: date
) -> float:
    """The cost that one called vessel's open orders add to its expected campaigns.

    `released` are its called charters that have been ended, on which days may still be owed.

    A charter that the study fixes is paid whatever the plan does, and so counts neither with the orders nor without.
    """
    charter = standing.charter
    day = standing.day
    is_called = charter is not None and charter.called is not None
    with_them = replace(standing, orders=[order.held_at_most_to(horizon_ends) for order in standing.orders])
    without = replace(standing, orders=(), charter=None if is_called else charter)
    owed = list(released)
    if charter and is_called:
        owed.append(charter.kept_through(charter.leaves_after or day))
    added_usd = _onward_usd(with_them, campaign, future) - _onward_usd(without, Campaign(None), future)
    return added_usd + sum(each.owed_usd(day) for each in owed)


def _onward_usd(standing: VesselStanding, campaign: Campaign, future: Future) -> float:
    """The cost of the open orders and of all failures to come, less the days of a charter that are owed already."""
    seasons = future.seasons
    charter = standing.charter
    now = seasons.time_of(standing.day)
    jobs = [replace(job, haste_usd_per_day=0) for job in jobs_of(standing.orders, standing.day, seasons)]
    by_a_new_call_usd = future.best_call(jobs, now, now, now + LOOK_AHEAD_DAYS, standing.fixed).usd
    if charter is None:
        return by_a_new_call_usd
    rest = replace(charter, first_day=max(charter.first_day, standing.day)).kept_through(standing.day)
    usd = min(float(future.on_charter_usd(jobs, now, now, rest)[0]), by_a_new_call_usd)
    if charter.leaves_after is None:
        return usd

    # A release that is entered ahead leaves it only the jobs that fit. That takes choices away, so it never saves.
    by_name = {job.order.name: job for job in jobs}
    comes = seasons.time_of(rest.first_day)
    fitting = []
    for each in campaign.jobs:
        fitting.append(by_name.pop(each.order.name))  # the others stay, for a later call
    steps = one_after_another(fitting, comes)
    done_usd = sum(float(job_usd(job, start, end, comes, now, seasons)) for job, start, end in steps)
    later = future.best_call(list(by_name.values()), now, now, now + LOOK_AHEAD_DAYS, standing.fixed)
    return max(usd, done_usd + later.usd)
