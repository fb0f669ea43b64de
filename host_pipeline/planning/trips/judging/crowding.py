"""The rules on where vessels and crews are at the same time, for a trip whose times are set."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import position_of
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Sea


@compiled
def keeps_its_distances(sea: Sea, draft: Draft, vessel: int) -> bool:
    """Whether the trip keeps the rules on room at a turbine, on jobs that block others, and on reach."""
    for position in range(draft.trips[vessel].stops):
        stop = draft.routes[vessel, position]
        if not stop.picks_up and not _has_room(sea, draft, sea.jobs[stop.stay].place):
            return False
        if sea.day[0].has_blocked_jobs and not stop.picks_up and not _follows_its_blockers(sea, draft, stop.stay):
            return False
    return sea.vessels[vessel].reach >= DAY_END or _stays_within_reach(sea, draft, vessel)


@compiled
def _follows_its_blockers(sea: Sea, draft: Draft, stay: int) -> bool:
    """Whether each job of the stay starts after the same vessel's crews have finished all that block it."""
    job = stay
    place = sea.places[sea.jobs[stay].place]
    while job != NONE:
        visit = draft.visits[job]
        if sea.jobs[job].is_blocked:
            for other in range(place.first_job, place.end_job):
                first = draft.visits[other]
                is_finished = first.vessel == visit.vessel and first.end - first.start == sea.jobs[other].minutes
                if sea.jobs[other].blocks_others and not (is_finished and first.end <= visit.start):
                    return False
        job = visit.next_job
    return True


@compiled
def _has_room(sea: Sea, draft: Draft, place: int) -> bool:
    """Whether no two vessels transfer at the place at once, and no more crews are there than it may hold."""
    jobs = range(sea.places[place].first_job, sea.places[place].end_job)
    for one in jobs:
        if _is_stay(draft, one):
            stay = draft.visits[one]
            crews = 0
            for other in jobs:
                if _is_stay(draft, other):
                    other_stay = draft.visits[other]
                    if other_stay.vessel != stay.vessel and _transfers_meet(sea, draft, one, other):
                        return False
                    if other_stay.dropped <= stay.dropped < other_stay.fetched:
                        crews += other_stay.team_size
            if crews > sea.day[0].most_per_turbine and not sea.jobs[one].is_fetch:
                return False
    return True


@compiled
def _is_stay(draft: Draft, job: int) -> bool:
    """Whether the job is the first of a stay, and so gives the stay its number."""
    return bool(draft.visits[job].vessel != NONE and draft.visits[job].stay == job)


@compiled
def _transfers_meet(sea: Sea, draft: Draft, one: int, other: int) -> bool:
    """Whether a transfer of the stay `other` begins during one of the stay `one`."""
    stay = draft.visits[one]
    other_stay = draft.visits[other]
    # A fetch has only one transfer, its pick-up.
    first_transfer = stay.fetched if sea.jobs[one].is_fetch else stay.dropped
    other_first_transfer = other_stay.fetched if sea.jobs[other].is_fetch else other_stay.dropped
    for begins in (first_transfer, stay.fetched):
        for other_begins in (other_first_transfer, other_stay.fetched):
            if begins <= other_begins < begins + sea.vessels[stay.vessel].transfer:
                return True
    return False


@compiled
def _stays_within_reach(sea: Sea, draft: Draft, vessel: int) -> bool:
    """Whether each stop is within reach of every crew that the vessel has landed. Other vessels watch their own."""
    ship = sea.vessels[vessel]
    for drop_off in range(draft.trips[vessel].stops):
        stay = draft.routes[vessel, drop_off].stay
        facts = sea.jobs[stay]
        if draft.routes[vessel, drop_off].picks_up or (facts.is_fetch and facts.issued_vessel != vessel):
            continue
        for position in range(drop_off + 1, position_of(draft, vessel, stay, True)):
            call = draft.routes[vessel, position]
            really_calls = call.picks_up or not sea.jobs[call.stay].is_fetch
            if really_calls and sea.legs[ship.speed, facts.place, sea.jobs[call.stay].place] > ship.reach:
                return False
    return True
