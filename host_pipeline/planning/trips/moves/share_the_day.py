"""A team's stay is cut short or begun later, and it spends the time on another turbine."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.edits import add_stay, move_stop, position_of
from host_pipeline.planning.trips.moves.draws import (
    UNCHANGED,
    Changed,
    any_job,
    any_stay,
    below,
    bring_neighbours,
    coin,
    free_job,
)
from host_pipeline.planning.trips.records import Draft, Sea


@compiled
def share_the_day(sea: Sea, draft: Draft, vessel: int) -> Changed:
    job = any_job(sea)
    stay = any_stay(draft, vessel)
    if job == stay:
        return UNCHANGED
    other = free_job(draft, job, vessel)
    drop_off = position_of(draft, vessel, stay, False)
    pick_up = position_of(draft, vessel, stay, True)
    middle = drop_off + 1 + below(pick_up - drop_off)
    if coin():
        move_stop(draft, vessel, pick_up, middle)
        add_stay(draft, vessel, job, middle + 1, pick_up + 1)
    else:
        move_stop(draft, vessel, drop_off, middle - 1)
        add_stay(draft, vessel, job, drop_off, middle - 1)
    bring_neighbours(sea, draft, job)
    return vessel, other
