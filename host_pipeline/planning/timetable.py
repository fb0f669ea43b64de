"""Visits and trips as table rows, with names and clock times."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from host_pipeline.conditions.calendar import Calendar
from host_pipeline.planning.plan import Trip, Visit
from host_pipeline.study.settings import Study


def clock(minute: float, calendar: Calendar) -> datetime:
    return calendar.first_hour + timedelta(seconds=round(minute * 60))


def visit_row(visit: Visit, corrective: bool, study: Study, calendar: Calendar) -> dict[str, object]:
    vessels = [study.fleet[vessel].name for vessel in visit.vessels]
    return {
        "order": visit.task.name,
        "turbine": study.farm.places[visit.task.place],
        "kind": "corrective" if corrective else "preventive",
        "start": clock(visit.span[0], calendar),
        "end": clock(visit.span[1], calendar),
        "crew": visit.crews[0] + 1,
        "vessel": vessels[0],
        "crews": [crew + 1 for crew in visit.crews],
        "vessels": vessels,
        "finishes": visit.finishes,
        "work_minutes": visit.minutes,
    }


def trip_rows(trips: Iterable[Trip], study: Study, calendar: Calendar) -> list[dict[str, object]]:
    """Nothing for a vessel that arrives at once."""
    rows: list[dict[str, object]] = []
    for trip in trips:
        vessel = study.fleet[trip.vessel]
        if not (vessel.passage_hours or study.farm.positions):
            continue
        calls = [
            (stop.minute, "drop off" if stop.drops_off else "pick up", study.farm.places[stop.place], stop.crews)
            for stop in trip.stops
        ]
        steps = [
            (trip.departure_minute, "depart", None, trip.crews),
            *calls,
            (trip.return_minute, "return", None, trip.crews),
        ]
        rows += [
            {
                "vessel": vessel.name,
                "time": clock(minute, calendar),
                "action": action,
                "turbine": turbine,
                "crews": [crew + 1 for crew in crews],
            }
            for minute, action, turbine, crews in steps
        ]
    return rows
