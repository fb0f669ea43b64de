"""What a draft is worth: the cost of putting off that its work avoids, less vessels, crews and lost revenue.

With `lost_revenue`, this is the search's fast copy of the ledger. A property test holds the two equal.
"""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.judging.lost_revenue import lost_usd
from host_pipeline.planning.trips.judging.visit_chance import hours_needed, joint_chance
from host_pipeline.planning.trips.records import NONE, Draft, Sea, SearchRecord
from host_pipeline.planning.value.put_off import between_steps

# Tie-breakers, not money: prefer fewer stays, since transfers are a trip's riskiest part, and an earlier last stop.
STAY_USD = 10.0
MINUTE_USD = 0.01
SAME_START_MINUTES = 30  # a visit that moves no further counts as kept
MOVED_USD_PER_MINUTE = 1.0  # and even so it does not move for nothing


@compiled
def value_trip(sea: Sea, draft: Draft, vessel: int) -> None:
    """Sets the trip's worth and its paid minutes, and the chance of each visit."""
    trip = draft.trips[vessel]
    ship = sea.vessels[vessel]
    usd = 0.0
    best_chance = 0.0
    under_way_minutes = 2 * ship.passage
    trip.paid_minutes = 0
    for position in range(trip.stops):
        stop = draft.routes[vessel, position]
        under_way_minutes += max(stop.gap - ship.transfer, 0)
        if stop.picks_up:
            usd -= STAY_USD + sea.jobs[stop.stay].usd_per_minute_out * stop.minute
            continue
        job = stop.stay
        first_hour, end_hour = hours_needed(sea, draft, vessel, stop.stay)
        while job != NONE:
            facts = sea.jobs[job]
            visit = draft.visits[job]
            if facts.own_limits != NONE and sea.day[0].weighs_risk:
                visit.chance = joint_chance(sea, draft, job, first_hour, end_hour)
            else:  # the vessel's own share is counted beforehand, for every window
                visit.chance = ship.chance[first_hour, end_hour - first_hour]
            expected_usd = visit.chance * _avoided_usd(facts, visit.end - visit.start)
            usd += facts.bonus_usd + expected_usd + _kept_usd(facts, visit)
            trip.paid_minutes += facts.crews * (visit.end - visit.start)
            best_chance = max(best_chance, visit.chance)
            job = visit.next_job
    if trip.stops:
        usd -= MINUTE_USD * draft.routes[vessel, trip.stops - 1].minute
        usd -= best_chance * ship.usd_per_minute * under_way_minutes
        if ship.departed == NONE:
            trip.paid_minutes += 2 * ship.passage * trip.crews
    trip.worth_usd = usd


@compiled
def _avoided_usd(facts: SearchRecord, minutes: int) -> float:
    """The cost of putting off that so many minutes of work on the job avoid."""
    if minutes == facts.minutes:
        return float(facts.finish_usd)
    return between_steps(facts.part_usd, 1 - minutes / facts.minutes)


@compiled
def _kept_usd(facts: SearchRecord, visit: SearchRecord) -> float:
    """The reward for a visit that keeps its issued vessel and crews, and starts near its issued time."""
    if visit.vessel != facts.issued_vessel or not visit.has_named_crews:
        return 0.0
    moved = 0 if facts.issued_start == NONE else abs(visit.start - facts.issued_start)
    if moved > SAME_START_MINUTES:
        return 0.0
    return max(float(facts.keep_usd - MOVED_USD_PER_MINUTE * moved), 0.0)


@compiled
def add_up(sea: Sea, draft: Draft) -> float:
    """Sets the draft's worth, and returns it. Vessels and crews are paid whether or not a trip is called off."""
    day = sea.day[0]
    totals = draft.totals[0]
    usd = 0.0
    paid_minutes = 0
    for vessel in range(len(draft.trips)):
        trip = draft.trips[vessel]
        if trip.stops:
            usd += trip.worth_usd - totals.rate_share * sea.vessels[vessel].day_usd
            paid_minutes += trip.paid_minutes
    usd -= paid_minutes * day.wages_usd_per_minute
    usd -= max(paid_minutes - day.regular_minutes, 0) * day.premium_usd_per_minute
    totals.worth_usd = usd - lost_usd(sea, draft)
    return float(totals.worth_usd)
