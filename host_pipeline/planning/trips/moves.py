"""Random changes to the trips. Each is to one vessel's, and perhaps to a second one's that gives up a job."""

import numpy as np

from host_pipeline.arrays import Ints
from host_pipeline.planning.trips.compiled import compiled
from host_pipeline.planning.trips.edits import (
    add_job,
    add_stay,
    insert_stop,
    position_of,
    remove_job,
    remove_stay,
    remove_stop,
)
from host_pipeline.planning.trips.records import HOURS, MOST_JOBS, NEVER, Record, Records, Sea
from host_pipeline.planning.trips.timing import place_of, settle


@compiled
def below(count: int) -> int:
    return int(np.random.random() * count)


@compiled
def change(sea: Sea, trips: Records, vessel: int, vessel_of: Ints) -> int:
    """Returns the other vessel whose trip has changed, or this one."""
    trip, draw = trips[vessel], np.random.random()
    if draw < 0.55 or not trip.stops:
        job = below(len(sea.jobs))
        if vessel_of[job] >= 0:
            remove_job(trips[vessel_of[job]], job)
        if not trip.stops:
            _any_window(trip)
        elif np.random.random() < 0.2:
            remove_stay(trip, _any_stay(trip))
        _bring_neighbours(sea, trip, _insert(sea, trip, job), job, vessel_of)
        return int(vessel_of[job]) if vessel_of[job] >= 0 else vessel
    stay = _any_stay(trip)
    if draw < 0.60:
        remove_job(trip, trip.jobs[stay, below(trip.job_count[stay])])
    elif draw < 0.78:
        _move_stop(trip)
    elif draw < 0.85:
        _shift_window(trip)
    elif draw < 0.90:
        worked_until = trip.end[stay, trip.job_count[stay] - 1]
        trip.until[stay] = NEVER if np.random.random() < 0.4 else worked_until + below(150) - 90
    else:
        other = below(len(trips))
        if draw > 0.99 and sea.vessels[other].in_play:
            _swap_routes(trip, trips[other])
        elif trips[other].stops:
            _swap_work(trip, stay, trips[other], _any_stay(trips[other]))
        return other
    return vessel


@compiled
def ruin(sea: Sea, trips: Records) -> bool:
    """Takes out a few stays, and may move a window. Returns whether what is left can be sailed."""
    for vessel in range(len(trips)):
        trip = trips[vessel]
        for _ in range(below(5)):
            if trip.stops:
                remove_stay(trip, _any_stay(trip))
        if trip.stops and np.random.random() < 0.5:
            _shift_window(trip)
        if not settle(sea, trips, vessel):
            return False
    return True


@compiled
def _any_stay(trip: Record) -> int:
    return int(trip.route[below(trip.stops)] >> 1)


@compiled
def _any_window(trip: Record) -> None:
    trip.leave_hour, trip.back_hour = below(HOURS) * below(2), HOURS


@compiled
def _shift_window(trip: Record) -> None:
    """From the hours that the trip has now, since wider ones may make no difference."""
    draw = np.random.random()
    if draw < 0.25:
        _any_window(trip)
    elif draw < 0.65:
        trip.leave_hour = max(trip.minute[0] // 60 + below(7) - 4, 0)
        trip.back_hour = HOURS if np.random.random() < 0.5 else trip.back_hour
    else:
        trip.back_hour = min(trip.minute[trip.stops - 1] // 60 + below(7) - 1, HOURS)


@compiled
def _insert(sea: Sea, trip: Record, job: int) -> int:
    """Returns the job's stay, or -1."""
    if not trip.stops:
        return add_stay(trip, job, 0, 0)
    stay, draw = _any_stay(trip), np.random.random()
    for _ in range(trip.stops if draw < 0.7 else 0):
        if place_of(sea, trip, stay) == sea.jobs[job].place:
            if draw < 0.45:
                return stay if add_job(trip, stay, below(trip.job_count[stay] + 1), job) else -1
            drop_off, pick_up = position_of(trip, 2 * stay), position_of(trip, 2 * stay + 1)
            return add_stay(
                trip, job, drop_off, pick_up if draw < 0.55 else drop_off + 1 + below(trip.stops - drop_off)
            )
        stay = _any_stay(trip)
    drop_off, pick_up, draw = position_of(trip, 2 * stay), position_of(trip, 2 * stay + 1), np.random.random()
    if draw < 0.35:  # in place of that stay's work
        trip.job_count[stay], trip.jobs[stay, 0], trip.until[stay] = 1, job, NEVER
        return stay
    if draw < 0.65:  # that stay's team does both, one after the other
        middle = drop_off + 1 + below(pick_up - drop_off)
        if draw < 0.5:
            remove_stop(trip, pick_up)
            insert_stop(trip, middle, 2 * stay + 1)
            return add_stay(trip, job, middle + 1, pick_up + 1)
        remove_stop(trip, drop_off)
        insert_stop(trip, middle - 1, 2 * stay)
        return add_stay(trip, job, drop_off, middle - 1)
    one, other = below(trip.stops + 1), below(trip.stops + 1)
    return add_stay(trip, job, min(one, other), max(one, other))


@compiled
def _bring_neighbours(sea: Sea, trip: Record, stay: int, job: int, vessel_of: Ints) -> None:
    """Other work on the turbine may be what makes the stay worthwhile. Jobs are in the order of their places."""
    if stay >= 0 and np.random.random() < 0.5:
        for other in range(max(job - 3, 0), min(job + 4, len(sea.jobs))):
            same_place = other != job and sea.jobs[other].place == sea.jobs[job].place
            if same_place and vessel_of[other] < 0 and np.random.random() < 0.6:
                splits = sea.jobs[other].shortest < sea.jobs[other].minutes
                add_job(trip, stay, trip.job_count[stay] * splits, other)


@compiled
def _move_stop(trip: Record) -> None:
    stop = below(trip.stops)
    entry = trip.route[stop]
    remove_stop(trip, stop)
    partner = position_of(trip, entry ^ 1)
    first, last = (partner + 1, trip.stops) if entry & 1 else (0, partner)
    insert_stop(trip, first + below(last - first + 1), entry)


@compiled
def _swap_work(trip: Record, stay: int, other_trip: Record, other: int) -> None:
    trip.job_count[stay], other_trip.job_count[other] = other_trip.job_count[other], trip.job_count[stay]
    for turn in range(MOST_JOBS):
        trip.jobs[stay, turn], other_trip.jobs[other, turn] = other_trip.jobs[other, turn], trip.jobs[stay, turn]


@compiled
def _swap_routes(trip: Record, other: Record) -> None:
    trip.leave_hour, other.leave_hour = other.leave_hour, trip.leave_hour
    trip.back_hour, other.back_hour = other.back_hour, trip.back_hour
    trip.stops, other.stops = other.stops, trip.stops
    for stop in range(len(trip.route)):
        trip.route[stop], other.route[stop] = other.route[stop], trip.route[stop]
    for stay in range(len(trip.until)):
        trip.until[stay], other.until[stay] = other.until[stay], trip.until[stay]
        _swap_work(trip, stay, other, stay)
