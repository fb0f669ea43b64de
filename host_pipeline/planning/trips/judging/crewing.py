"""Chooses the crews of each stay on a trip whose times are set. It takes as few aboard as it can."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.records import NONE, Draft, Scratch, Sea


@compiled
def release_crews(sea: Sea, draft: Draft, vessel: int) -> None:
    """Frees the vessel's crews for any vessel, except those that are at sea with it already."""
    for crew in range(len(sea.crews)):
        if draft.carriers[crew] == vessel:
            draft.carriers[crew] = sea.crews[crew].aboard


@compiled
def choose_crews(sea: Sea, draft: Draft, scratch: Scratch, vessel: int) -> bool:
    """Gives each of the vessel's stays its team. Returns whether there are enough crews.

    Stays that name crews choose first, then those that need a skill.
    """
    trip = draft.trips[vessel]
    trip.crews = 0
    for crew in range(len(sea.crews)):
        if draft.carriers[crew] == vessel:
            scratch.aboard[trip.crews] = crew
            trip.crews += 1
    for position in range(trip.stops):
        stop = draft.routes[vessel, position]
        if stop.picks_up:
            scratch.pick_up_at[stop.stay] = position
        else:
            scratch.drop_off_at[stop.stay] = position
        scratch.has_team[stop.stay] = False
    for choosiness in range(3, -1, -1):
        for position in range(trip.stops):
            stop = draft.routes[vessel, position]
            if stop.picks_up or scratch.has_team[stop.stay] or _choosiness(sea, draft, stop.stay) < choosiness:
                continue
            if not _choose_team(sea, draft, scratch, vessel, stop.stay):
                return False
            scratch.has_team[stop.stay] = True
    return True


@compiled
def _choosiness(sea: Sea, draft: Draft, stay: int) -> int:
    """How early a stay chooses: 3 if it must have certain crews, 2 if it should, 1 if it needs a skill, or 0."""
    job = stay
    most = 0
    while job != NONE:
        facts = sea.jobs[job]
        if facts.first_named < facts.end_named:
            most = max(most, 3 if facts.needs_named else 2)
        elif facts.skills:
            most = max(most, 1)
        job = draft.visits[job].next_job
    return most


@compiled
def _choose_team(sea: Sea, draft: Draft, scratch: Scratch, vessel: int, stay: int) -> bool:
    """Fills the stay's team from the named crews, then those aboard, then those in port. Returns whether it is full."""
    size = 0
    trip = draft.trips[vessel]
    for must in (True, False):
        job = stay
        while job != NONE:
            facts = sea.jobs[job]
            for crew in sea.named_crews[facts.first_named : facts.end_named]:
                if facts.needs_named == must and not _is_in_team(draft, stay, size, crew):
                    grown = _enlist(sea, draft, scratch, vessel, stay, size, crew)
                    if grown == size and must:
                        return False
                    draft.visits[job].has_named_crews &= grown > size
                    size = grown
            job = draft.visits[job].next_job
    if sea.jobs[stay].is_fetch:  # nobody else is on that turbine
        return bool(size == draft.visits[stay].team_size == sea.jobs[stay].crews)
    aboard = trip.crews
    for turn in range(aboard + sea.crew_order.shape[1]):
        crew = scratch.aboard[turn] if turn < aboard else sea.crew_order[vessel, turn - aboard]
        if size == draft.visits[stay].team_size or crew == NONE:
            break
        if turn < aboard or draft.carriers[crew] == NONE:
            size = _enlist(sea, draft, scratch, vessel, stay, size, crew)
    return bool(size == draft.visits[stay].team_size)


@compiled
def _enlist(sea: Sea, draft: Draft, scratch: Scratch, vessel: int, stay: int, size: int, crew: int) -> int:
    """Adds the crew to the stay's team, and takes it aboard, if it is able and free. Returns the team's size."""
    trip = draft.trips[vessel]
    is_fetch = sea.jobs[stay].is_fetch
    if (
        size == draft.visits[stay].team_size
        or _is_in_team(draft, stay, size, crew)
        or not _is_able(sea, draft, stay, crew)
    ):
        return size
    if is_fetch and not _is_named(sea, stay, crew):
        return size
    if draft.carriers[crew] == vessel:
        if _is_busy(draft, scratch, vessel, stay, crew):
            return size
    else:
        fits_the_day = sea.crews[crew].ready <= trip.departure and _may_leave_with(sea, vessel, crew)
        is_back_in_time = trip.back <= sea.crews[crew].back_by or sea.vessels[vessel].may_be_late
        has_a_seat = trip.crews < sea.vessels[vessel].seats and is_back_in_time
        if draft.carriers[crew] != NONE or not has_a_seat or not (is_fetch or fits_the_day):
            return size
        draft.carriers[crew] = vessel
        scratch.aboard[trip.crews] = crew
        trip.crews += 1
    draft.teams[stay, size] = crew
    return size + 1


@compiled
def _is_named(sea: Sea, job: int, crew: int) -> bool:
    for named in sea.named_crews[sea.jobs[job].first_named : sea.jobs[job].end_named]:  # noqa: SIM110
        if named == crew:
            return True
    return False


@compiled
def _may_leave_with(sea: Sea, vessel: int, crew: int) -> bool:
    for allowed in sea.crew_order[vessel]:  # noqa: SIM110
        if allowed == crew:
            return True
    return False


@compiled
def _is_in_team(draft: Draft, stay: int, size: int, crew: int) -> bool:
    for seat in range(size):  # noqa: SIM110
        if draft.teams[stay, seat] == crew:
            return True
    return False


@compiled
def _is_able(sea: Sea, draft: Draft, stay: int, crew: int) -> bool:
    """Whether the crew has the skills of all the stay's jobs, and may work until they end."""
    job = stay
    while job != NONE:
        lacking_skills = sea.jobs[job].skills & ~sea.crews[crew].skills
        if not sea.jobs[job].is_fetch and (lacking_skills or draft.visits[job].end > sea.crews[crew].works_until):
            return False
        job = draft.visits[job].next_job
    return True


@compiled
def _is_busy(draft: Draft, scratch: Scratch, vessel: int, stay: int, crew: int) -> bool:
    """Whether the crew is in the team of another stay that overlaps this one."""
    for position in range(scratch.pick_up_at[stay]):
        other = draft.routes[vessel, position].stay
        overlaps = scratch.has_team[other] and scratch.pick_up_at[other] > scratch.drop_off_at[stay]
        if overlaps and _is_in_team(draft, other, draft.visits[other].team_size, crew):
            return True
    return False
