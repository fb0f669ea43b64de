"""What a day's trips are worth: the cost of putting off that they avoid, less vessels, crews and lost revenue."""

from host_pipeline.planning.days.backlog.put_off import STEPS
from host_pipeline.planning.trips.compiled import compiled
from host_pipeline.planning.trips.records import NEVER, Record, Records, Sea

# Of trips that are worth about the same, take that with fewer transfers, which are the riskiest part, and the earlier.
STAY_USD, MINUTE_USD = 10.0, 0.01


@compiled
def worth_usd(sea: Sea, trips: Records, vessel_share: float) -> float:
    """Counts that share of the vessels' rates. Vessels and crews are paid whether or not the trip sails."""
    day, worth, paid_minutes = sea.day[0], 0.0, 0
    for vessel in range(len(trips)):
        trip, ship = trips[vessel], sea.vessels[vessel]
        if trip.stops:
            worth -= vessel_share * ship.day_usd + STAY_USD * trip.stops / 2 + MINUTE_USD * trip.minute[trip.stops - 1]
        paid_minutes += 2 * ship.passage * trip.crews
        for stop in range(trip.stops):
            if trip.route[stop] & 1:
                continue
            stay, crews, minutes = trip.route[stop] >> 1, 0, 0
            for turn in range(trip.job_count[stay]):
                job, start, end = sea.jobs[trip.jobs[stay, turn]], trip.start[stay, turn], trip.end[stay, turn]
                chance = trip.chance
                for hour in range(start // 60, (end + 59) // 60):
                    chance = min(chance, job.wind_chance[hour])
                worth += job.pin_usd + chance * _avoided_usd(job, end - start)
                crews, minutes = max(crews, job.crews), minutes + end - start
                _forget(sea, job.place)
            paid_minutes += crews * minutes
    worth -= paid_minutes * day.crew_usd_per_minute
    worth -= max(paid_minutes - day.regular_minutes, 0) * day.overtime_usd_per_minute
    return float(worth - _lost_usd(sea, trips))


@compiled
def _avoided_usd(job: Record, minutes: int) -> float:
    if minutes == job.minutes:
        return float(job.finish_usd)
    left = STEPS * (job.minutes - minutes) / job.minutes
    step = int(left)
    return float(job.part_usd[step] + (left - step) * (job.part_usd[step + 1] - job.part_usd[step]))


@compiled
def _forget(sea: Sea, index: int) -> None:
    while index >= 0:
        place = sea.places[index]
        place.repaired = place.still_from = place.still_until = 0
        index = place.fed_by


@compiled
def _lost_usd(sea: Sea, trips: Records) -> float:
    """Beyond what is lost if nobody sails. Repairs come first, then structures, since other work may hide in theirs."""
    day, lost_usd = sea.day[0], 0.0
    for hour in range(day.hours):
        day.lost_mwh[hour] = day.excess_mw[hour]
    for rank in range(3):
        for trip in trips:
            for stop in range(trip.stops):
                if trip.route[stop] & 1:
                    continue
                stay = trip.route[stop] >> 1
                for turn in range(trip.job_count[stay]):
                    job = sea.jobs[trip.jobs[stay, turn]]
                    if rank == (0 if job.down else 1 if sea.places[job.place].is_structure else 2):
                        _stand_still(sea, job, trip.start[stay, turn], trip.end[stay, turn], trip.chance)
    for hour in range(day.hours):
        lost_usd += day.price_usd_per_mwh[hour] * (max(day.lost_mwh[hour], 0) - max(day.excess_mw[hour], 0))
    return lost_usd


@compiled
def _stand_still(sea: Sea, job: Record, start: int, end: int, chance: float) -> None:
    day, place, finishes = sea.day[0], sea.places[job.place], end - start == job.minutes
    if job.down:
        place.repaired += finishes
        place.still_until = max(place.still_until, end)
        if place.repaired == place.down_jobs and not _is_cut_off(sea, place):
            _add(day, place, place.still_until, NEVER, -chance)
    elif job.stops_turbine and place.repaired == place.down_jobs and not _is_cut_off(sea, place):
        end = NEVER if job.stays_down and not finishes else end
        since, until = place.still_from, place.still_until
        if since == until and place.fed_by >= 0:
            since, until = sea.places[place.fed_by].still_from, sea.places[place.fed_by].still_until
        _add(day, place, start, min(end, since), chance)
        _add(day, place, max(start, until), end, chance)
        touches = start <= until and since <= end
        place.still_from, place.still_until = (min(since, start), max(until, end)) if touches else (start, end)


@compiled
def _is_cut_off(sea: Sea, place: Record) -> bool:
    return bool(place.fed_by >= 0 and sea.places[place.fed_by].repaired < sea.places[place.fed_by].down_jobs)


@compiled
def _add(day: Record, place: Record, start: int, end: int, weight: float) -> None:
    if start < end:
        for hour in range(start // 60, (end + 59) // 60):
            minutes = min(end, 60 * hour + 60) - max(start, 60 * hour)
            day.lost_mwh[hour] += weight / 60 * minutes * place.output_mw[hour]
