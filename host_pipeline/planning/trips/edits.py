"""The few ways in which a route is edited. None of them checks that the trip can still be sailed."""

from host_pipeline.planning.trips.compiled import compiled
from host_pipeline.planning.trips.records import MOST_JOBS, MOST_STAYS, NEVER, Record


@compiled
def position_of(trip: Record, entry: int) -> int:
    stop = 0
    while trip.route[stop] != entry:
        stop += 1
    return stop


@compiled
def insert_stop(trip: Record, stop: int, entry: int) -> None:
    for later in range(trip.stops, stop, -1):
        trip.route[later] = trip.route[later - 1]
    trip.route[stop] = entry
    trip.stops += 1


@compiled
def remove_stop(trip: Record, stop: int) -> None:
    trip.stops -= 1
    for later in range(stop, trip.stops):
        trip.route[later] = trip.route[later + 1]


@compiled
def add_stay(trip: Record, job: int, drop_off: int, pick_up: int) -> int:
    """Before the stops that now have those positions. Returns the stay, or -1 if the route is full."""
    for stay in range(MOST_STAYS):
        if not trip.job_count[stay]:
            trip.job_count[stay], trip.jobs[stay, 0], trip.until[stay] = 1, job, NEVER
            insert_stop(trip, pick_up, 2 * stay + 1)
            insert_stop(trip, drop_off, 2 * stay)
            return stay
    return -1


@compiled
def remove_stay(trip: Record, stay: int) -> None:
    trip.job_count[stay] = 0
    remove_stop(trip, position_of(trip, 2 * stay))
    remove_stop(trip, position_of(trip, 2 * stay + 1))


@compiled
def add_job(trip: Record, stay: int, turn: int, job: int) -> bool:
    if trip.job_count[stay] == MOST_JOBS:
        return False
    for later in range(trip.job_count[stay], turn, -1):
        trip.jobs[stay, later] = trip.jobs[stay, later - 1]
    trip.jobs[stay, turn] = job
    trip.job_count[stay] += 1
    return True


@compiled
def remove_job(trip: Record, job: int) -> None:
    for stop in range(trip.stops):
        stay = trip.route[stop] >> 1
        for turn in range(trip.job_count[stay]):
            if trip.jobs[stay, turn] == job:
                trip.job_count[stay] -= 1
                for later in range(turn, trip.job_count[stay]):
                    trip.jobs[stay, later] = trip.jobs[stay, later + 1]
                if not trip.job_count[stay]:
                    remove_stay(trip, stay)
                return
