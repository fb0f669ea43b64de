"""From a route to its times, or to the finding that it cannot be sailed.

Every stop is as early as it may be, and a job that can be split takes all the time that the later stops leave it.
So one pass backwards finds how late each stop could be, and one pass forwards sets the times.
"""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import insert_stop, remove_stop
from host_pipeline.planning.trips.inputs.spells import choose_spells
from host_pipeline.planning.trips.records import NONE, Draft, Scratch, Sea


@compiled
def set_times(sea: Sea, draft: Draft, scratch: Scratch, vessel: int) -> bool:
    """Sets the times of the vessel's trip, its stops and its visits. Returns whether any times keep the rules."""
    trip = draft.trips[vessel]
    ship = sea.vessels[vessel]
    trip.crews = 0
    if trip.stops == 0:
        return True
    first_call = _link_stops(sea, draft, vessel)
    first_minute = _first_minute(sea, draft, vessel, first_call)
    if ship.window_per_stay:
        if not choose_spells(sea, draft, vessel, first_call, first_minute):
            return False
        first_minute = max(first_minute, draft.visits[draft.routes[vessel, first_call].stay].spell_begins)
    trip.departure = first_minute - ship.passage if ship.departed == NONE else ship.departed
    first_hour = trip.departure // 60
    if trip.laid_up or first_hour >= sea.day[0].hours:
        return False
    back_by = min(trip.back_minute, ship.back_by, trip.departure + ship.shift, 60 * ship.safe_until[first_hour])
    last_minute = min(ship.dusk, back_by - ship.passage) - ship.transfer
    if not _find_latest(sea, draft, scratch, vessel, last_minute, first_call, first_minute):
        return False
    if not _set_earliest(sea, draft, vessel, first_call, first_minute):
        return False
    trip.back = draft.routes[vessel, trip.stops - 1].minute + ship.transfer + ship.passage
    return _note_stays(sea, draft, vessel)


@compiled
def _link_stops(sea: Sea, draft: Draft, vessel: int) -> int:
    """Sets the least time between stops. Returns the position of the first at which the vessel really calls.

    A team that is on its turbine already needs no drop-off. That stop takes no time, and goes to the front.
    """
    ship = sea.vessels[vessel]
    stops = draft.trips[vessel].stops
    first_call = 0
    if sea.day[0].has_teams_out:
        for position in range(stops):
            stay = draft.routes[vessel, position].stay
            if sea.jobs[stay].is_fetch and not draft.routes[vessel, position].picks_up:
                remove_stop(draft, vessel, position)
                insert_stop(draft, vessel, first_call, stay, False)
                first_call += 1
    for position in range(stops):
        stop = draft.routes[vessel, position]
        stop.gap = 0
        stop.shares_transfer = False
        if position > first_call:
            before = draft.routes[vessel, position - 1]
            here = sea.jobs[stop.stay].place
            there = sea.jobs[before.stay].place
            stop.shares_transfer = here == there and stop.picks_up == before.picks_up
            stop.gap = 0 if stop.shares_transfer else ship.transfer + sea.legs[ship.speed, there, here]
    return first_call


@compiled
def _first_minute(sea: Sea, draft: Draft, vessel: int, first_call: int) -> int:
    """When the first transfer can begin. A vessel in port waits for safe weather, and for its first job's window."""
    ship = sea.vessels[vessel]
    stop = draft.routes[vessel, first_call]
    minute = max(ship.dawn, sea.arrival[vessel, sea.jobs[stop.stay].place])
    if ship.departed == NONE:
        opens = sea.windows[vessel, stop.stay].opens - ship.transfer
        departure = max(max(minute, opens, stop.not_before) - ship.passage, draft.trips[vessel].leave_minute)
        minute = max(departure, 60 * ship.safe_from[min(departure // 60, sea.day[0].hours)]) + ship.passage
    return int(minute)


@compiled
def _find_latest(
    sea: Sea, draft: Draft, scratch: Scratch, vessel: int, last_minute: int, first_call: int, first_minute: int
) -> bool:
    """The backward pass: sets how late each stop and visit may be. Returns whether the route fits.

    It takes every visit at its shortest, and sets each stop's `latest`, each stay's `latest_pick_up` and each visit's
    `latest_end`.
    """
    latest = last_minute
    for position in range(draft.trips[vessel].stops - 1, -1, -1):
        stop = draft.routes[vessel, position]
        if stop.picks_up:
            if sea.vessels[vessel].window_per_stay:
                latest = min(latest, draft.visits[stop.stay].spell_ends - sea.vessels[vessel].transfer)
            draft.visits[stop.stay].latest_pick_up = latest
        else:
            jobs = 0
            job = stop.stay
            while job != NONE:
                scratch.stay_jobs[jobs] = job
                jobs = jobs + 1
                job = draft.visits[job].next_job
            end = draft.visits[stop.stay].latest_pick_up
            for turn in range(jobs - 1, -1, -1):
                job = scratch.stay_jobs[turn]
                window = sea.windows[vessel, job]
                draft.visits[job].latest_end = min(end, window.closes)
                end = min(draft.visits[job].latest_end - sea.jobs[job].shortest, window.last_start)
                if end < window.opens:
                    return False
            if position >= first_call:
                latest = min(latest, end - sea.vessels[vessel].transfer)
        if latest < first_minute:
            return False
        stop.latest = latest
        latest -= stop.gap
    return True


@compiled
def _set_earliest(sea: Sea, draft: Draft, vessel: int, first_call: int, first_minute: int) -> bool:
    """The forward pass: sets each stop's minute, and counts the crews needed at once. Returns whether all fits."""
    trip = draft.trips[vessel]
    now = first_minute
    landed = 0
    for position in range(trip.stops):
        stop = draft.routes[vessel, position]
        stay = draft.visits[stop.stay]
        now += stop.gap
        if not stop.shares_transfer and position >= first_call:
            now = max(now, min(stop.not_before, stop.latest))
            if sea.vessels[vessel].window_per_stay:
                now = max(now, stay.spell_begins)
                if now > stop.latest:
                    return False
        if stop.picks_up:
            now = max(now, stay.work_ends)
            landed -= stay.team_size
        else:
            ready = now + sea.vessels[vessel].transfer if position >= first_call else 0
            if not _set_visits(sea, draft, vessel, stop.stay, ready):
                return False
            landed += stay.team_size
            trip.crews = max(trip.crews, landed)
        stop.minute = now
    return bool(trip.crews <= sea.vessels[vessel].seats)


@compiled
def _set_visits(sea: Sea, draft: Draft, vessel: int, stay: int, ready: int) -> bool:
    """Sets the times of the stay's visits, one after another from `ready`. Returns whether they fit.

    It also sets the stay's `work_ends` and `team_size`.
    """
    job = stay
    team_size = 0
    while job != NONE:
        facts = sea.jobs[job]
        visit = draft.visits[job]
        window = sea.windows[vessel, job]
        if (facts.is_fetch and job != stay) or (facts.only_in_stay != NONE and facts.only_in_stay != stay):
            return False
        visit.start = max(ready, window.opens)
        room = min(visit.latest_end, max(visit.until, visit.start + facts.shortest)) - visit.start
        if room < facts.shortest or visit.start > window.last_start:
            return False
        minutes = facts.minutes if room >= facts.minutes else min(room, facts.longest_part)
        visit.end = visit.start + minutes
        ready = visit.end
        visit.has_named_crews = True  # until the crews are chosen
        job = visit.next_job
        team_size = max(team_size, facts.crews)
    draft.visits[stay].work_ends = ready
    draft.visits[stay].team_size = team_size
    return True


@compiled
def _note_stays(sea: Sea, draft: Draft, vessel: int) -> bool:
    """Gives each stay the times of its two transfers. Returns whether its turbine is calm from the one to the other."""
    stops = draft.trips[vessel].stops
    for position in range(stops - 1, -1, -1):
        stop = draft.routes[vessel, position]
        stay = draft.visits[stop.stay]
        facts = sea.jobs[stop.stay]
        if position + 1 < stops and draft.routes[vessel, position + 1].shares_transfer:
            stop.minute = draft.routes[vessel, position + 1].minute  # teams that leave together wait for the last
        if stop.picks_up:
            stay.fetched = stop.minute
            continue
        stay.dropped = 0 if facts.is_fetch else stop.minute
        out_from = stay.dropped
        if facts.is_fetch:  # it is fetched whatever it has waited through, but it does not work through that
            out_from = stay.fetched if stay.next_job == NONE else stay.start
        calm_until = sea.calm_until[vessel, facts.place, out_from // 60]
        if stay.fetched + sea.vessels[vessel].transfer > 60 * calm_until:
            return False
    return True
