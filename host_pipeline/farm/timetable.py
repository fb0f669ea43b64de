"""Visits and trips as table rows, with names in place of numbers."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from host_pipeline.farm.activities import Trip, Visit
from host_pipeline.farm.fleet.charters import Charter
from host_pipeline.farm.record.issued import IssuedTrip
from host_pipeline.farm.record.numbering import issued_trip
from host_pipeline.study.settings import Study


def visit_row(visit: Visit, corrective: bool, study: Study) -> dict[str, object]:
    vessels = [study.fleet[vessel].name for vessel in visit.vessels]
    called = visit.order.work.called_vessel
    return {
        "order": visit.order.name,
        "turbine": visit.order.asset.name,
        "kind": "corrective" if corrective else "preventive",
        "start": visit.span[0],
        "end": visit.span[1],
        "crew": visit.crews[0] + 1 if visit.crews else None,
        "vessel": next(iter(vessels), None) if called is None else study.called[called].name,
        "crews": [crew + 1 for crew in visit.crews],
        "vessels": vessels,
        "finishes": visit.finishes,
        "work_minutes": visit.minutes,
        "shift": study.fleet[visit.vessels[0]].shift.name if visit.vessels else None,
    }


def charter_row(charter: Charter, orders: Iterable[str]) -> dict[str, object]:
    days = {name: getattr(charter, name) for name in ("called", "first_day", "last_day")}
    return {"vessel": charter.vessel.name, **days, "orders": list(orders), "cost_usd": charter.cost_usd}


def trip_rows(trips: Iterable[Trip], study: Study) -> list[dict[str, Any]]:
    """The table rows of the trips' steps. A vessel that arrives at once has none."""
    return route_rows(issued_trip(trip, study) for trip in trips if study.travels(trip.vessel))


def route_rows(trips: Iterable[IssuedTrip]) -> list[dict[str, Any]]:
    """A table row for each step of the trips: the departure, each stop and the return."""
    rows: list[dict[str, Any]] = []
    for trip in trips:
        steps: list[tuple[datetime, str, str | None, tuple[int, ...]]] = [(trip.departure, "depart", None, trip.crews)]
        for stop in trip.stops:
            steps.append((stop.time, "drop off" if stop.drops_off else "pick up", stop.place, stop.crews))
        if trip.back:
            steps.append((trip.back, "return", None, trip.aboard_at_the_end))
        rows += [
            {
                "vessel": trip.vessel,
                "time": time,
                "action": action,
                "turbine": turbine,
                "crews": list(crews),
                "shift": trip.shift,
            }
            for time, action, turbine, crews in steps
        ]
    return rows
