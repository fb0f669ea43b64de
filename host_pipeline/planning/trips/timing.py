"""From a trip's route to its times and crews, or to the finding that it cannot be sailed."""

from host_pipeline.planning.trips.compiled import compiled
from host_pipeline.planning.trips.records import MOST_CREWS, Record, Records, Sea


@compiled
def settle(sea: Sea, trips: Records, vessel: int) -> bool:
    trip = trips[vessel]
    trip.crews = 0
    return trip.stops == 0 or (_time(sea, trip, vessel) and _crew(sea, trips, vessel))


@compiled
def place_of(sea: Sea, trip: Record, stay: int) -> int:
    place: int = sea.jobs[trip.jobs[stay, 0]].place
    return place


@compiled
def _time(sea: Sea, trip: Record, vessel: int) -> bool:
    """Each stop is as early as it can be, and a job that may be split takes the time that the later stops leave."""
    ship, day, windows = sea.vessels[vessel], sea.day[0], sea.windows[vessel]
    first_job = trip.jobs[trip.route[0] >> 1, 0]
    now = max(day.dawn, 60 * trip.leave_hour + ship.passage, windows[first_job].opens - ship.transfer)
    leave_hour = (now - ship.passage) // 60
    if leave_hour >= day.hours:
        return False
    back_hour = min(trip.back_hour, ship.safe_until[leave_hour])
    last = min(day.dusk, 60 * back_hour - ship.passage, now + ship.field) - ship.transfer
    gaps = sea.scratch[0]
    if _latest_start(sea, trip, vessel, last) < now:
        return False
    for stop in range(trip.stops):
        stay = trip.route[stop] >> 1
        now += max(gaps[stop], 0)
        if trip.route[stop] & 1:
            now = max(now, trip.end[stay, trip.job_count[stay] - 1])
        else:
            ready = now + ship.transfer
            for turn in range(trip.job_count[stay]):
                job = trip.jobs[stay, turn]
                start = max(ready, windows[job].opens)
                wanted = max(trip.until[stay], start + sea.jobs[job].shortest)
                ready = min(start + sea.jobs[job].minutes, wanted, trip.end[stay, turn])
                trip.start[stay, turn], trip.end[stay, turn] = start, ready
        trip.minute[stop] = now
    trip.chance = ship.chance[leave_hour, (now + ship.transfer + ship.passage + 59) // 60 - leave_hour]
    return _calm_throughout(sea, trip, vessel)


@compiled
def _latest_start(sea: Sea, trip: Record, vessel: int, last: int) -> int:
    """Backwards from the last stop, with the shortest visits. Leaves each job's latest end in `end`.

    It also leaves the time from each stop to the next in the scratch: -1 where two teams share one transfer.
    """
    windows, gaps, fetched = sea.windows[vessel], sea.scratch[0], sea.scratch[1]
    latest, gaps[0] = last, 0
    for stop in range(trip.stops - 1, -1, -1):
        stay = trip.route[stop] >> 1
        if trip.route[stop] & 1:
            fetched[stay] = latest
        else:
            end = fetched[stay]
            for turn in range(trip.job_count[stay] - 1, -1, -1):
                job = trip.jobs[stay, turn]
                end = min(end, windows[job].closes)
                trip.end[stay, turn] = end
                end -= sea.jobs[job].shortest
                if end < windows[job].opens:
                    return -1
            latest = min(latest, end - sea.vessels[vessel].transfer)
        if stop:
            here, before = place_of(sea, trip, stay), place_of(sea, trip, trip.route[stop - 1] >> 1)
            shared = here == before and (trip.route[stop] ^ trip.route[stop - 1]) & 1 == 0
            gaps[stop] = -1 if shared else sea.vessels[vessel].transfer + sea.legs[vessel, before, here]
            latest -= max(gaps[stop], 0)
    return latest


@compiled
def _calm_throughout(sea: Sea, trip: Record, vessel: int) -> bool:
    gaps, aboard = sea.scratch[0], sea.scratch[1]
    for stop in range(trip.stops - 1, -1, -1):
        stay = trip.route[stop] >> 1
        if stop + 1 < trip.stops and gaps[stop + 1] < 0:
            trip.minute[stop] = trip.minute[stop + 1]
        if trip.route[stop] & 1:
            aboard[stay] = trip.minute[stop] + sea.vessels[vessel].transfer
        else:
            hours = (1 << ((aboard[stay] + 59) // 60)) - (1 << (trip.minute[stop] // 60))
            if hours & ~sea.calm[vessel, place_of(sea, trip, stay)]:
                return False
    return True


@compiled
def _crew(sea: Sea, trips: Records, vessel: int) -> bool:
    """Takes as few crews aboard as it can, and the least skilled that will do. Skilled work chooses first."""
    trip, during, busy = trips[vessel], sea.scratch[1], sea.scratch[2]
    for trade in sea.trades:
        trade.free = trade.crews
    for other in trips:
        for seat in range(other.crews):
            sea.trades[other.trade[seat]].free -= 1
    for stop in range(trip.stops):
        stay = trip.route[stop] >> 1
        during[stay] = (2 << stop) - during[stay] if trip.route[stop] & 1 else 1 << stop
    for skilled in range(min(len(sea.trades), 2) - 1, -1, -1):
        for stop in range(trip.stops):
            if trip.route[stop] & 1:
                continue
            stay, needed, skills = trip.route[stop] >> 1, 0, 0
            for turn in range(trip.job_count[stay]):
                job = sea.jobs[trip.jobs[stay, turn]]
                needed, skills = max(needed, job.crews), skills | job.skills
            if len(sea.trades) > 1 and (skills != 0) != skilled:
                continue
            trip.team[stay], seat = 0, 0
            while needed:
                if seat == trip.crews:
                    if not _take_aboard(sea, trip, vessel, skills):
                        return False
                    busy[seat] = 0
                if not (busy[seat] & during[stay] or skills & ~sea.trades[trip.trade[seat]].skills):
                    busy[seat] |= during[stay]
                    trip.team[stay] |= 1 << seat
                    needed -= 1
                seat += 1
    return True


@compiled
def _take_aboard(sea: Sea, trip: Record, vessel: int, skills: int) -> bool:
    if trip.crews < min(sea.vessels[vessel].seats, MOST_CREWS):
        for index in range(len(sea.trades)):
            if sea.trades[index].free > 0 and not skills & ~sea.trades[index].skills:
                sea.trades[index].free -= 1
                trip.trade[trip.crews] = index
                trip.crews += 1
                return True
    return False
