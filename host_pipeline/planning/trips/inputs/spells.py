"""A vessel that stays offshore can wait out rough hours, so each of its stays takes a calm spell of its own."""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.records import NONE, Draft, Sea


@compiled
def choose_spells(sea: Sea, draft: Draft, vessel: int, first_call: int, first_minute: int) -> bool:
    """Gives each stay the first calm spell that it can reach and fits in. Returns whether all find one.

    Every visit is taken at its shortest. A team that is on its turbine already must be fetched before the present spell
    ends.
    """
    transfer = sea.vessels[vessel].transfer
    now = first_minute
    for position in range(draft.trips[vessel].stops):
        stop = draft.routes[vessel, position]
        stay = draft.visits[stop.stay]
        opens = sea.windows[vessel, stop.stay].opens
        calm_until = sea.calm_until[vessel, sea.jobs[stop.stay].place]
        now += stop.gap
        if stop.picks_up:
            now = max(now, stay.earliest_work_end)
            continue
        work_minutes = _shortest_minutes(sea, draft, stop.stay)
        if position < first_call:
            stay.spell_begins = 0
            stay.spell_ends = 60 * calm_until[opens // 60]
            stay.earliest_work_end = opens + work_minutes
            continue
        if stop.shares_transfer:
            alongside = draft.visits[draft.routes[vessel, position - 1].stay]
            stay.spell_begins = alongside.spell_begins
            stay.spell_ends = alongside.spell_ends
        else:
            wanted = max(now, stop.not_before, opens - transfer)
            for hour in range(wanted // 60, sea.day[0].hours):
                if max(wanted, 60 * hour) + 2 * transfer + work_minutes <= 60 * calm_until[hour]:
                    stay.spell_begins = 60 * hour
                    stay.spell_ends = 60 * calm_until[hour]
                    break
            else:
                return False
            now = max(now, stay.spell_begins)
        stay.earliest_work_end = max(now + transfer, opens) + work_minutes
    return True


@compiled
def _shortest_minutes(sea: Sea, draft: Draft, stay: int) -> int:
    minutes = 0
    job = stay
    while job != NONE:
        minutes = minutes + sea.jobs[job].shortest
        job = draft.visits[job].next_job
    return minutes
