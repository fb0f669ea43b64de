"""A trip leaves or is back some whole hours earlier or later, for lighter wind or a surer window."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.moves.draws import Changed, below, coin
from host_pipeline.planning.trips.records import DAY_END, Draft, Sea

MOST_HOURS = 3


@compiled
def shift_window(sea: Sea, draft: Draft, vessel: int) -> Changed:
    trip = draft.trips[vessel]
    hours = below(2 * MOST_HOURS + 1) - MOST_HOURS
    # From the times that the trip has now, since looser bounds than those would make no difference.
    if coin():
        trip.leave_minute = max(60 * (trip.departure // 60 + hours), 0)
        draft.routes[vessel, 0].not_before = 0
        if coin():
            trip.back_minute = DAY_END
    elif hours < MOST_HOURS:
        back_hour = (trip.back + 59) // 60
        trip.back_minute = min(60 * (back_hour + hours), DAY_END)
    else:
        trip.back_minute = DAY_END
    return vessel, vessel
