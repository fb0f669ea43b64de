"""One shift at sea, as the records on which the compiled search works. Minutes count from that shift's start.

Here a *day* is the 24 hours from then, which leaves room for a rescue. In a study without shifts it is the calendar's.

A *job* is a task as the search sees it. A *stay* is the time that a team of crews spends on one turbine, for one job
after another, and goes by the number of its first job. A vessel's *route* has two *stops* for each stay: the drop-off
and the pick-up. A *draft* is a route for each vessel. A *vessel* here is an index into Chart.runs, not into the fleet:
a vessel that goes out again to fetch a team has two.
"""

from typing import Any, NamedTuple

import numpy as np

from host_pipeline.arrays import Flags, Floats, Ints
from host_pipeline.conditions.calendar import LONGEST_DAY_HOURS
from host_pipeline.planning.value.put_off import STEPS

SearchRecord = Any  # numba gives a record's fields as attributes, and so does numpy's recarray
SearchRecords = Any

NONE = -1  # in place of a job, a vessel, a crew or a minute
DAY_END = 60 * LONGEST_DAY_HOURS
INT = "i8"
REAL = "f8"
FLAG = "?"


def _record(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


DAY = _record(
    hours=INT,
    midnight=INT,  # from then on, the cost of putting a job off counts its lost revenue
    has_blocked_jobs=FLAG,
    wages_usd_per_minute=REAL,
    premium_usd_per_minute=REAL,  # for overtime
    regular_minutes=REAL,  # of all crews on duty together
    crews=INT,  # on duty, or at sea
    most_per_turbine=INT,  # the most crews on one turbine at once
    has_teams_out=FLAG,  # some job is a fetch
    weighs_risk=FLAG,  # otherwise every visit counts as sure
    is_curtailed=FLAG,
    price_usd_per_mwh=(REAL, LONGEST_DAY_HOURS),
    spare_mw=(REAL, LONGEST_DAY_HOURS),  # curtailed output, which makes up for stopped turbines
    idle_lost_usd=REAL,  # the revenue that is lost if nobody sails
)
JOB = _record(
    place=INT,
    crews=INT,
    skills="i8",  # one bit for each skill that it needs
    minutes=INT,
    shortest=INT,  # minutes of its shortest visit
    longest_part=INT,  # minutes of the longest visit that leaves it unfinished
    stops_turbine=FLAG,  # while it is worked on
    stays_down=FLAG,  # once it is begun, its turbines stand still until it is finished
    blocks_others=FLAG,  # at its place, until it is finished
    is_blocked=FLAG,  # by every job at its place that blocks others
    first_block=INT,  # in Sea.job_blocks
    end_block=INT,
    bonus_usd=REAL,  # for any visit, whatever the weather does: a pin's worth
    finish_usd=REAL,  # what is avoided by finishing it today
    part_usd=(REAL, STEPS + 1),  # what is avoided by leaving each step of its work, from almost none to all
    own_limits=INT,  # its row in Sea.members_workable_until, or NONE
    # The crews that it should have, in Sea.named_crews, and whether it must.
    first_named=INT,
    end_named=INT,
    needs_named=FLAG,
    # What it is worth to keep it as it was issued: on that vessel, with the named crews and near that start.
    issued_vessel=INT,
    issued_start=INT,  # or NONE for any
    keep_usd=REAL,
    # Once the day has begun, a job of no minutes stands for each team that is on a turbine and must be fetched.
    is_fetch=FLAG,
    usd_per_minute_out=REAL,  # what each minute costs until that team is fetched
    only_in_stay=INT,  # work that is under way goes on in that team's stay, or not at all. Otherwise NONE
)
# By vessel and job: when the work may be done. Not at all, if it closes before it opens.
WINDOW = _record(opens="i2", last_start="i2", closes="i2")
PLACE = _record(first_job=INT, end_job=INT)  # the jobs are in the order of their places
# Output that the same jobs hold back: that of some turbines or, under a derate, the slice of it between two caps.
BLOCK = _record(
    first_job=INT,  # in Sea.block_jobs
    end_job=INT,
    output_mw=(REAL, LONGEST_DAY_HOURS + 1),
    is_down=FLAG,  # some job holds it back until that is finished
    earned_usd=(REAL, LONGEST_DAY_HOURS + 2),  # from the day's start until each hour
)
VESSEL = _record(
    dawn=INT,  # transfers may begin
    dusk=INT,  # and must have ended
    window_per_stay=FLAG,  # each stay finds a calm spell of its own, and has that one's chance
    passage=INT,
    transfer=INT,
    reach=INT,  # the longest leg from any of its stops to a crew that it has on a turbine
    shift=INT,  # the longest time from leaving port to being back
    may_be_late=FLAG,  # for the crews' shifts, since they have no other way home
    departed=INT,  # NONE while it is in port
    back_by=INT,
    seats=INT,
    day_usd=REAL,  # for sailing in this shift
    usd_per_minute=REAL,  # of passage and legs
    speed=INT,  # its row in Sea.legs
    safe_from=(INT, LONGEST_DAY_HOURS + 1),  # for each hour, the first safe one from then on
    safe_until=(INT, LONGEST_DAY_HOURS + 1),  # and the end of that spell
    chance=(REAL, (LONGEST_DAY_HOURS + 1, LONGEST_DAY_HOURS + 1)),  # by the first hour at sea and the hours at sea
)
CREW = _record(
    skills="i8",  # one bit for each
    ready=INT,  # to leave port
    back_by=INT,
    works_until=INT,
    aboard=INT,  # the vessel that it is on already, or NONE
)


class Sea(NamedTuple):
    """The search's fixed input for one shift, as arrays that compiled code can read. The search never changes it.

    Lists of varying length lie end to end in one array. Their owner's record has the bounds, as `first_*` and `end_*`.
    """

    day: SearchRecords  # a single DAY
    jobs: SearchRecords
    places: SearchRecords  # only those that have a job
    blocks: SearchRecords
    vessels: SearchRecords  # by run
    crews: SearchRecords
    windows: SearchRecords  # by vessel and job
    legs: Ints  # minutes, by speed, from place to place
    arrival: Ints  # by vessel and place: the earliest minute of a first stop there
    calm_until: Ints  # by vessel, place and hour: the first hour from then on in which no crew may be there
    members_calm_until: Ints  # the same by vessel, hour and member of the forecast
    members_workable_until: Ints  # and for the own limits of jobs, by set of limits, hour and member
    crew_order: Ints  # by vessel: the crews that may leave port with it, the likeliest first, and then NONE
    named_crews: Ints  # the crews that each job names
    job_blocks: Ints  # the blocks that each job can hold back
    block_jobs: Ints  # the jobs that can hold each block back
    block_job_holds: Flags  # beside those: the job holds it until finished, and not only while it is worked on
    in_play: Ints  # the vessels to which some job is open. Moves draw only those, so the others change nothing
    draws: Ints  # jobs, each as often as a move should try it


TRIP = _record(
    # What the search chooses.
    stops=INT,  # how many its route has
    leave_minute=INT,  # at the earliest
    back_minute=INT,  # at the latest
    laid_up=FLAG,  # it is not to sail
    # What follows from that.
    departure=INT,
    back=INT,
    crews=INT,  # that it needs: the timing finds the fewest, and the choice of crews may add to them
    paid_minutes=INT,  # of all its crews together
    worth_usd=REAL,  # before the vessel's rate, wages and lost revenue
)
STOP = _record(
    # What the search chooses.
    stay=INT,
    picks_up=FLAG,
    not_before=INT,  # the minute for which it waits, as far as the later stops allow
    # What follows from that.
    shares_transfer=FLAG,  # with the stop before
    gap=INT,  # the least time from the stop before
    latest=INT,  # the last minute at which the transfer could begin
    minute=INT,  # the transfer begins
)
VISIT = _record(  # by job
    # What the search chooses.
    vessel=INT,  # NONE: the job waits
    stay=INT,
    next_job=INT,  # in that stay, or NONE
    until=INT,  # a job that may be split ends then
    # What follows from that.
    start=INT,
    end=INT,
    latest_end=INT,  # that the later stops and jobs allow
    chance=REAL,
    has_named_crews=FLAG,
    # Only of a stay's first job.
    dropped=INT,  # the drop-off begins
    fetched=INT,  # the pick-up begins
    latest_pick_up=INT,  # that the later stops allow
    work_ends=INT,  # the stay's last job ends
    earliest_work_end=INT,  # the same with every visit at its shortest. Only if its vessel stays offshore
    team_size=INT,
    spell_begins=INT,  # the calm spell that it takes, if its vessel stays offshore
    spell_ends=INT,
)
TOTALS = _record(
    rate_share=REAL,  # the share of the vessels' rates that the worth counts
    lost_usd=REAL,  # revenue, beyond what is lost if nobody sails. Only if the day is not curtailed
    stopped_mwh=(REAL, LONGEST_DAY_HOURS + 1),  # by hour. Only if the day is curtailed
    worth_usd=REAL,
)


class Draft(NamedTuple):
    """One candidate solution: a route for each vessel, with the times, crews and worth that follow from the routes.

    Moves edit what the search chooses, and `judge` works out the rest.
    """

    trips: SearchRecords  # by vessel
    routes: SearchRecords  # by vessel and position
    visits: SearchRecords  # by job
    teams: Ints  # by stay: its crews
    carriers: Ints  # by crew: its vessel, or NONE
    totals: SearchRecords  # a single TOTALS


class Scratch(NamedTuple):
    """Working arrays for judging a change, since compiled code allocates nothing. Each thread needs its own."""

    changed_jobs: Ints  # the jobs of the changed trips, in either draft
    stay_jobs: Ints  # the jobs of one stay, in order
    block_is_counted: Ints  # by block: the mark of the last recount that took it in. The present mark is at the end
    drop_off_at: Ints  # by stay: that stop's position in the route
    pick_up_at: Ints
    has_team: Ints  # by stay: its crews have been chosen
    aboard: Ints  # the crews of the trip that is being crewed
    spans: Floats  # rows of a start, an end and a chance


def bounds(owners: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each owner's entries begin and end, in a list that is in the order of its owners."""
    return owners.searchsorted(np.arange(count)), owners.searchsorted(np.arange(count), side="right")


def empty_draft(sea: Sea) -> Draft:
    """A draft in which nobody sails. A route has room for more stays than its vessel's crews could make in a day."""
    transfer = sea.vessels["transfer"]
    seats = sea.vessels["seats"]
    stays_each = DAY_END // np.maximum(sea.jobs["shortest"].min() + 2 * transfer, 1) + 2
    most_stays = min(int((seats * stays_each).max()) + 2, len(sea.jobs))
    trips = np.zeros(len(sea.vessels), TRIP)
    visits = np.zeros(len(sea.jobs), VISIT)
    trips["back_minute"] = DAY_END
    visits["vessel"] = NONE
    totals = np.zeros(1, TOTALS)
    totals["rate_share"] = 1
    totals["stopped_mwh"] = sea.blocks["output_mw"][sea.blocks["is_down"]].sum(axis=0)
    teams = np.zeros((len(sea.jobs), sea.jobs["crews"].max()), dtype=np.int16)
    routes = np.zeros((len(sea.vessels), 2 * most_stays), STOP)
    return Draft(trips, routes, visits, teams, sea.crews["aboard"].astype(np.int64), totals)


def copy_of(draft: Draft) -> Draft:
    # NumPy copies records field by field, and plain bytes many times faster.
    return Draft(*(np.ndarray(part.shape, part.dtype, bytearray(part.tobytes())) for part in draft))


def new_scratch(sea: Sea) -> Scratch:
    def whole_numbers(count: int) -> Ints:
        return np.zeros(count, dtype=np.int64)

    jobs = len(sea.jobs)
    return Scratch(
        changed_jobs=whole_numbers(2 * jobs),
        stay_jobs=whole_numbers(jobs),
        block_is_counted=whole_numbers(len(sea.blocks) + 1),
        drop_off_at=whole_numbers(jobs),
        pick_up_at=whole_numbers(jobs),
        has_team=whole_numbers(jobs),
        aboard=whole_numbers(len(sea.crews)),
        spans=np.zeros((jobs, 3)),
    )
