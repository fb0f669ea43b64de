"""One day at sea, as the records on which the compiled search works. Minutes count from that day's start.

A job is a task that can be worked on that day. A stay is the time that a team spends on one turbine, for one job after
another. A trip's route lists each stay twice: for its drop-off and for its pick-up.
"""

from typing import Any, NamedTuple

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.days.backlog.put_off import STEPS
from host_pipeline.planning.rules.chances import DAY_HOURS

Record = Any  # numba gives a record's fields as attributes, and so does numpy's recarray
Records = Any

HOURS = DAY_HOURS
MOST_STAYS = 31  # the stops of a route are the bits of one integer
MOST_JOBS = 12  # in one stay
MOST_CREWS = 62  # on one trip, likewise bits
NEVER = 60 * HOURS


def _record(**fields: object) -> np.dtype[np.void]:
    return np.dtype(list(fields.items()), align=True)


JOB = _record(
    place="i8",
    crews="i8",
    skills="i8",  # bits
    minutes="i8",
    shortest="i8",
    stops_turbine="?",
    down="?",  # its turbine stands still until it is finished
    stays_down="?",  # the same, once it is begun
    pin_usd="f8",
    finish_usd="f8",  # what is avoided by finishing it today
    part_usd=("f8", STEPS + 1),  # the same for each step of work left, from almost none to all
    wind_chance=("f8", HOURS),  # that its own wind limit holds
)
# By vessel and job: when the work itself may be done. Not at all, if it closes before it opens.
WINDOW = _record(opens="i8", closes="i8")
PLACE = _record(
    is_structure="?",
    fed_by="i8",  # a structure whose standstill stops it too, or -1
    down_jobs="i8",  # those that must be finished before it runs, whether or not that is possible today
    output_mw=("f8", HOURS),
    # Scratch for costing: it stands still from one minute until another.
    still_from="i8",
    still_until="i8",
    repaired="i8",
)
VESSEL = _record(
    passage="i8",
    transfer="i8",
    field="i8",  # what the shift leaves between the passages
    seats="i8",
    day_usd="f8",
    in_play="?",
    safe_until=("i8", HOURS + 1),  # for each hour, the end of its spell of safe hours
    chance=("f8", (HOURS, HOURS + 1)),  # by the first hour at sea and the hours at sea
)
TRADE = _record(skills="i8", crews="i8", free="i8")
DAY = _record(
    dawn="i8",
    dusk="i8",
    hours="i8",
    crew_usd_per_minute="f8",
    overtime_usd_per_minute="f8",
    regular_minutes="f8",
    price_usd_per_mwh=("f8", HOURS),
    excess_mw=("f8", HOURS),  # of the output that is down over that which is curtailed
    lost_mwh=("f8", HOURS),  # scratch
)
TRIP = _record(
    # What the search chooses.
    leave_hour="i8",
    back_hour="i8",
    stops="i8",
    route=("i1", 2 * MOST_STAYS),  # twice the stay, plus one for its pick-up
    job_count=("i1", MOST_STAYS),  # 0: the stay is not in use
    jobs=("i4", (MOST_STAYS, MOST_JOBS)),
    until=("i2", MOST_STAYS),  # jobs that may be split end then
    # What follows from it.
    chance="f8",
    minute=("i2", 2 * MOST_STAYS),
    start=("i2", (MOST_STAYS, MOST_JOBS)),
    end=("i2", (MOST_STAYS, MOST_JOBS)),
    team=("i8", MOST_STAYS),  # bits of the seats
    crews="i8",
    trade=("i2", MOST_CREWS),  # by seat
)


class Sea(NamedTuple):
    day: Records  # one
    jobs: Records
    places: Records
    vessels: Records
    trades: Records
    windows: Records
    legs: Ints  # minutes, by vessel, from place to place
    calm: Ints  # by vessel and place: the hours, as bits, in which a crew may be there
    scratch: Ints  # three rows, each as long as a route
