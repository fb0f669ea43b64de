"""Names the crews of one day's hourly visits, and the vessel that carries each."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from datetime import UTC, datetime

from host_pipeline.arrays import Ints
from host_pipeline.farm.activities import Visit
from host_pipeline.farm.fleet.resources import Resources


def with_crews(teams: Mapping[Visit, Ints], vessels: Collection[int], resources: Resources) -> list[Visit]:
    """One day's visits, each with its crews and their vessels.

    As few crews as possible go out where they travel. Otherwise the hours are spread over all at hand.

    `teams` has the crews of each trade that each visit takes.
    """
    day = (next(iter(teams)).day - resources.first_day).days
    crewed = []
    ashore = [[crew for crew in trade if resources.crew_free[crew, day]] for trade in resources.trades]
    for group, members in enumerate(resources.groups):
        seats = [vessel for vessel in members if vessel in vessels for _ in range(resources.fleet[vessel].crew_seats)]
        own = sorted(
            (visit for visit in teams if visit.group == group), key=lambda visit: (visit.span, visit.order.place)
        )
        aboard: list[list[int]] = []
        for trade, waiting in enumerate(ashore):
            at_once = [sum(teams[each][trade] for each in own if _covers(each, visit.span[0])) for visit in own]
            count = len(seats) if resources.as_in_paper else max(at_once, default=0)
            aboard.append(waiting[:count])
            del waiting[:count]
        vessel_of = dict(zip((crew for trade in aboard for crew in trade), seats, strict=False))
        free_from = dict.fromkeys(vessel_of, datetime.min.replace(tzinfo=UTC))
        worked = dict.fromkeys(vessel_of, 0)
        for visit in own:
            crews: list[int] = []
            for trade_aboard, size in zip(aboard, teams[visit], strict=True):
                free = (crew for crew in trade_aboard if free_from[crew] <= visit.span[0])
                crews += sorted(free, key=worked.__getitem__)[:size]
            assert len(crews) == visit.order.work.crews, "the model allows no more crews at work than aboard"
            for crew in crews:
                free_from[crew] = visit.span[1]
                worked[crew] += visit.minutes
            crews.sort()
            crewed.append(replace(visit, crews=tuple(crews), vessels=tuple(vessel_of[crew] for crew in crews)))
    return crewed


def _covers(visit: Visit, moment: datetime) -> bool:
    return visit.span[0] <= moment < visit.span[1]
