"""Visits and trips as table rows, with names and clock times."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from host_pipeline.conditions.calendar import Calendar
from host_pipeline.planning.problem import Trip, Visit
from host_pipeline.study.settings import Study


def visit_row(visit: Visit, corrective: bool, study: Study, calendar: Calendar) -> dict[str, object]:
    vessels = [study.fleet[vessel].name for vessel in visit.vessels]
    return {
        "order": visit.task.name,
        "turbine": study.farm.turbines[visit.task.turbine],
        "kind": "corrective" if corrective else "preventive",
        "start": calendar.time_of(visit.span[0]),
        "end": calendar.time_of(visit.span[1]),
        "crew": visit.crews[0] + 1,
        "vessel": vessels[0],
        "crews": [crew + 1 for crew in visit.crews],
        "vessels": vessels,
        "finishes": visit.finishes,
    }


def trip_rows(trips: Iterable[Trip], study: Study, calendar: Calendar) -> list[dict[str, object]]:
    """Nothing for a vessel that arrives at once."""

    def clock(hour: float) -> datetime:
        return calendar.first_hour + timedelta(seconds=round(hour * 3600))

    rows: list[dict[str, object]] = []
    for trip in trips:
        vessel = study.fleet[trip.vessel]
        if not (vessel.passage_hours or study.farm.positions):
            continue
        calls = [
            (
                stop.hour,
                "drop off" if stop.drops_off else "pick up",
                study.farm.turbines[stop.visit.task.turbine],
                stop.crews,
            )
            for stop in trip.stops
        ]
        steps = [
            (trip.departure_hour, "depart", None, trip.crews),
            *calls,
            (trip.return_hour, "return", None, trip.crews),
        ]
        rows += [
            {
                "vessel": vessel.name,
                "time": clock(hour),
                "action": action,
                "turbine": turbine,
                "crews": [crew + 1 for crew in crews],
            }
            for hour, action, turbine, crews in steps
        ]
    return rows
