"""Names the crews of one day's visits, and the vessel that carries each."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from host_pipeline.planning.problem import Visit
from host_pipeline.planning.resources import Resources


def with_crews(visits: Sequence[Visit], vessels: Collection[int], resources: Resources) -> list[Visit]:
    """Takes out as few crews as possible where they travel; otherwise spreads the hours over all at hand."""
    day = visits[0].day
    ashore, move_hours = np.flatnonzero(resources.crew_free[:, day]).tolist(), int(resources.move_hours[day])
    crewed = []
    for group, members in enumerate(resources.groups):
        seats = [vessel for vessel in members if vessel in vessels for _ in range(resources.fleet[vessel].crew_seats)]
        own = sorted(
            (visit for visit in visits if visit.group == group), key=lambda visit: (visit.span, visit.task.turbine)
        )
        busy = [(visit.span[0], visit.span[1] + move_hours, visit.task.work.crews) for visit in own]
        needed = max(
            (sum(crews for first, end, crews in busy if first <= hour < end) for hour, _, _ in busy), default=0
        )
        count = min(len(ashore), len(seats)) if resources.as_in_paper else needed
        vessel_of, ashore = dict(zip(ashore[:count], seats, strict=False)), ashore[count:]
        free_from, worked = dict.fromkeys(vessel_of, 0), dict.fromkeys(vessel_of, 0)
        for visit, (first, end, size) in zip(own, busy, strict=True):
            free = sorted((crew for crew in vessel_of if free_from[crew] <= first), key=worked.__getitem__)
            crews = tuple(sorted(free[:size]))
            assert len(crews) == size, "the model allows no more crews at work than aboard"
            for crew in crews:
                free_from[crew], worked[crew] = end, worked[crew] + visit.hours
            crewed.append(replace(visit, crews=crews, vessels=tuple(vessel_of[crew] for crew in crews)))
    return crewed
