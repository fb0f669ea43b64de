"""The few ways in which a draft is edited. None of them checks that a trip can still be sailed."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft


@compiled
def position_of(draft: Draft, vessel: int, stay: int, picks_up: bool) -> int:
    """The position in the vessel's route of the stay's pick-up or drop-off. The route must have that stop."""
    position = 0
    while draft.routes[vessel, position].stay != stay or draft.routes[vessel, position].picks_up != picks_up:
        position += 1
    return position


@compiled
def insert_stop(draft: Draft, vessel: int, position: int, stay: int, picks_up: bool) -> None:
    for later in range(draft.trips[vessel].stops, position, -1):
        draft.routes[vessel, later] = draft.routes[vessel, later - 1]
    draft.trips[vessel].stops += 1
    stop = draft.routes[vessel, position]
    stop.stay = stay
    stop.picks_up = picks_up
    stop.not_before = 0


@compiled
def remove_stop(draft: Draft, vessel: int, position: int) -> None:
    draft.trips[vessel].stops -= 1
    for later in range(position, draft.trips[vessel].stops):
        draft.routes[vessel, later] = draft.routes[vessel, later + 1]


@compiled
def move_stop(draft: Draft, vessel: int, position: int, new_position: int) -> None:
    stop = draft.routes[vessel, position]
    stay = stop.stay
    picks_up = stop.picks_up
    remove_stop(draft, vessel, position)
    insert_stop(draft, vessel, new_position, stay, picks_up)


@compiled
def give_to(draft: Draft, vessel: int, stay: int) -> None:
    """Marks all the stay's jobs as that vessel's, and as part of that stay. With NONE for the vessel, they wait."""
    job = stay
    while job != NONE:
        draft.visits[job].vessel = vessel
        draft.visits[job].stay = stay
        job = draft.visits[job].next_job


@compiled
def take_up(draft: Draft, vessel: int, job: int) -> None:
    """Makes a waiting job a stay of its own, which has no stops yet."""
    visit = draft.visits[job]
    visit.vessel = vessel
    visit.stay = job
    visit.next_job = NONE
    visit.until = DAY_END


@compiled
def insert_stops(draft: Draft, vessel: int, stay: int, drop_off: int, pick_up: int) -> None:
    """Gives the vessel a stay that has no stops. Its two stops go before those that now have the two positions."""
    insert_stop(draft, vessel, pick_up, stay, True)
    insert_stop(draft, vessel, drop_off, stay, False)
    give_to(draft, vessel, stay)


@compiled
def remove_stops(draft: Draft, stay: int) -> None:
    """Takes the stay's drop-off and pick-up out of its vessel's route. Its jobs are left as they are."""
    vessel = draft.visits[stay].vessel
    remove_stop(draft, vessel, position_of(draft, vessel, stay, True))
    remove_stop(draft, vessel, position_of(draft, vessel, stay, False))


@compiled
def add_stay(draft: Draft, vessel: int, job: int, drop_off: int, pick_up: int) -> None:
    """Gives a waiting job a stay of its own. Its two stops go before those that now have the two positions."""
    take_up(draft, vessel, job)
    insert_stops(draft, vessel, job, drop_off, pick_up)


@compiled
def remove_stay(draft: Draft, stay: int) -> None:
    """Takes the stay out of its route, so that its jobs wait."""
    remove_stops(draft, stay)
    give_to(draft, NONE, stay)


@compiled
def hand_over_stops(draft: Draft, vessel: int, stay: int, heir: int) -> None:
    """Makes the stay's two stops those of the stay `heir`."""
    for position in range(draft.trips[vessel].stops):
        if draft.routes[vessel, position].stay == stay:
            draft.routes[vessel, position].stay = heir


@compiled
def exchange_stops(draft: Draft, one: int, other: int) -> None:
    """Two stays take each other's stops, and so perhaps each other's vessel."""
    vessel = draft.visits[one].vessel
    other_vessel = draft.visits[other].vessel
    hand_over_stops(draft, vessel, one, NONE)
    hand_over_stops(draft, other_vessel, other, one)
    hand_over_stops(draft, vessel, NONE, other)
    give_to(draft, other_vessel, one)
    give_to(draft, vessel, other)


@compiled
def replace_stay(draft: Draft, stay: int, job: int) -> None:
    """A waiting job takes the stay's stops, and the stay's jobs wait."""
    vessel = draft.visits[stay].vessel
    give_to(draft, NONE, stay)
    take_up(draft, vessel, job)
    hand_over_stops(draft, vessel, stay, job)


@compiled
def add_job(draft: Draft, stay: int, job: int, first: bool) -> int:
    """A waiting job becomes the stay's first or its last. Returns the stay's number, which may be new."""
    vessel = draft.visits[stay].vessel
    take_up(draft, vessel, job)
    if first:
        draft.visits[job].next_job = stay
        hand_over_stops(draft, vessel, stay, job)
        give_to(draft, vessel, job)
        return job
    last = stay
    while draft.visits[last].next_job != NONE:
        last = draft.visits[last].next_job
    draft.visits[last].next_job = job
    draft.visits[job].stay = stay
    return stay


@compiled
def remove_job(draft: Draft, job: int) -> None:
    """Takes the job out of its stay, so that it waits. If the job was alone there, the stay goes too."""
    visit = draft.visits[job]
    if visit.stay != job:
        before = visit.stay
        while draft.visits[before].next_job != job:
            before = draft.visits[before].next_job
        draft.visits[before].next_job = visit.next_job
    elif visit.next_job != NONE:
        hand_over_stops(draft, visit.vessel, job, visit.next_job)
        give_to(draft, visit.vessel, visit.next_job)
    else:
        remove_stay(draft, job)
    visit.vessel = NONE
