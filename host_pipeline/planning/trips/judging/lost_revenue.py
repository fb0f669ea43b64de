"""The revenue that a draft is expected to lose. A turbine stops once, however many jobs stop it.

The weather that calls one trip off is the weather of all. So where visits overlap, the likeliest of them counts.
"""

from host_pipeline.planning.compiled import compiled
from host_pipeline.planning.trips.records import DAY_END, NONE, Draft, Scratch, Sea, SearchRecord

START, END, CHANCE = range(3)  # the columns of Scratch.spans


@compiled
def lost_usd(sea: Sea, draft: Draft) -> float:
    """The revenue that the draft loses beyond what is lost if nobody sails. Repairs can make it negative."""
    day = sea.day[0]
    totals = draft.totals[0]
    if not day.is_curtailed:
        return float(totals.lost_usd)
    usd = -day.idle_lost_usd
    for hour in range(day.hours):
        usd += day.price_usd_per_mwh[hour] * max(totals.stopped_mwh[hour] - day.spare_mw[hour], 0)
    return float(usd)


@compiled
def recount_standstill(sea: Sea, kept: Draft, trial: Draft, scratch: Scratch, changed: int) -> None:
    """Brings the trial's totals up to date, for the blocks of those changed jobs whose visits differ from the kept."""
    trial.totals[0].lost_usd = kept.totals[0].lost_usd
    if sea.day[0].is_curtailed:
        trial.totals[0] = kept.totals[0]
    scratch.block_is_counted[-1] += 1  # a new mark, which spares clearing the old ones
    mark = scratch.block_is_counted[-1]
    for job in scratch.changed_jobs[:changed]:
        if _differ(kept.visits[job], trial.visits[job]):
            for block in sea.job_blocks[sea.jobs[job].first_block : sea.jobs[job].end_block]:
                if scratch.block_is_counted[block] != mark:
                    scratch.block_is_counted[block] = mark
                    _count_block(sea, kept, scratch, block, trial.totals[0], -1.0)
                    _count_block(sea, trial, scratch, block, trial.totals[0], 1.0)


@compiled
def _differ(one: SearchRecord, other: SearchRecord) -> bool:
    if one.vessel == NONE or other.vessel == NONE:
        return bool(one.vessel != other.vessel)
    return bool(one.start != other.start or one.end != other.end or one.chance != other.chance)


@compiled
def _count_block(sea: Sea, draft: Draft, scratch: Scratch, index: int, totals: SearchRecord, sign: float) -> None:
    """Adds to the totals, or takes from them, how the draft changes the block's standstill from that of an idle day."""
    block = sea.blocks[index]
    spans = scratch.spans
    count = 0
    is_down = False
    repaired_at = 0
    repair_chance = 1.0
    midnight = sea.day[0].midnight
    for at in range(block.first_job, block.end_job):
        facts = sea.jobs[sea.block_jobs[at]]
        visit = draft.visits[sea.block_jobs[at]]
        finishes = visit.vessel != NONE and visit.end - visit.start == facts.minutes
        if sea.block_job_holds[at]:
            if not finishes:
                return  # it stands still all day, as it would anyway
            is_down = True
            repaired_at = max(repaired_at, visit.end)
            repair_chance = min(repair_chance, visit.chance)
        elif visit.vessel != NONE:
            spans[count, START] = visit.start
            spans[count, CHANCE] = visit.chance
            spans[count, END] = max(midnight, visit.end) if facts.stays_down and not finishes else visit.end
            count += 1
    if is_down and repaired_at <= midnight:
        _add(sea, block, totals, repaired_at, midnight, -sign * repair_chance)
    elif is_down:  # finishing it avoids the whole of the next day's loss, of which these hours are lost after all
        _add(sea, block, totals, midnight, repaired_at, sign * repair_chance)
    now = repaired_at
    while count and now < DAY_END:  # from each start or end to the next
        chance = 0.0
        until = DAY_END
        for span in range(count):
            if now < spans[span, START]:
                until = min(until, int(spans[span, START]))
            elif now < spans[span, END]:
                chance = max(chance, spans[span, CHANCE])
                until = min(until, int(spans[span, END]))
        if chance:
            _add(sea, block, totals, now, until, sign * min(chance, repair_chance))
        now = until


@compiled
def _add(sea: Sea, block: SearchRecord, totals: SearchRecord, start: int, end: int, weight: float) -> None:
    """Adds the block's standstill from minute `start` to `end`, times `weight`, to the totals."""
    if sea.day[0].is_curtailed:
        for hour in range(start // 60, (end + 59) // 60):
            minutes = min(end, 60 * hour + 60) - max(start, 60 * hour)
            totals.stopped_mwh[hour] += weight * minutes / 60 * block.output_mw[hour]
    else:
        totals.lost_usd += weight * (_earned_usd(block, end) - _earned_usd(block, start))


@compiled
def _earned_usd(block: SearchRecord, minute: int) -> float:
    """What the block earns from the day's start until that minute."""
    hour = minute // 60
    in_the_hour_usd = block.earned_usd[hour + 1] - block.earned_usd[hour]
    return float(block.earned_usd[hour] + (minute - 60 * hour) / 60 * in_the_hour_usd)
