"""A plan worked back out of its tables: one that an earlier release stored, or one whose own file is damaged."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from datetime import UTC, date, datetime, timedelta

import polars as pl

from host_pipeline.arrays import Row
from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.farm.fleet.travel import longest_shift_minutes
from host_pipeline.farm.record.issued import (
    Difference,
    IssuedPlan,
    IssuedStop,
    IssuedTrip,
    IssuedVessel,
    IssuedVisit,
    Remarks,
)
from host_pipeline.farm.record.numbering import issued_vessels
from host_pipeline.operations.issued import issuing
from host_pipeline.study.settings import Study
from host_pipeline.study.tables import daily_plans as schemas

NEEDED = ("timetable", "route")  # without these, nobody can tell where its crews are
TABLES = {
    schema.name: schema
    for schema in (
        schemas.TIMETABLE,
        schemas.ROUTE,
        schemas.OUTLOOK,
        schemas.VESSEL_DAYS,
        schemas.CHARTERS,
        schemas.REVISED,
        schemas.PLAN_SUMMARY,
    )
}


def plan_from_tables(stored: Mapping[str, pl.DataFrame], day: date, revision: int, study: Study) -> IssuedPlan:
    """The issued plan that the stored tables describe.

    A table or a column that is lacking counts as empty. The vessels' terms are the study's present ones.
    """
    tables = {
        name: schema.completed(stored[name]) if name in stored else schema.from_rows([])
        for name, schema in TABLES.items()
    }
    summary_rows = tables["plan_summary"].to_dicts()
    summary: Row = summary_rows[0] if summary_rows else {}
    made_at = _utc(summary.get("made_at"))
    route = tables["route"].to_dicts()
    visits = tuple(_visits(tables, day))
    routed = dict.fromkeys(step["vessel"] for step in route)
    at_once = dict.fromkeys(vessel for visit in visits for vessel in visit.vessels if vessel not in routed)
    terms = {vessel.name: vessel for vessel in issued_vessels(study, day)}
    vessels = []
    for name in (*routed, *at_once):
        has_route = name in routed
        # For a vessel that the study no longer has, any passage will do that gives it a way home.
        stand_in = IssuedVessel(
            name, passage_minutes=1 if has_route else 0, has_route=True, stays_offshore=False, launched_from=None
        )
        vessels.append(replace(terms.get(name, stand_in), has_route=has_route))
    return IssuedPlan(
        day,
        first_hour_of(day + timedelta(1), study.farm.zone),
        revision,
        made_at,
        checked_at=made_at,
        is_backfill=False,
        is_from_tables=True,
        shift_minutes=longest_shift_minutes(study.crews.max_shift_hours),
        vessels=tuple(vessels),
        trips=(*_trips(route), *(_trip_at_once(vessel, visits) for vessel in at_once)),
        visits=visits,
        later=issuing.later_visits(tables["outlook"]),
        bookings=issuing.bookings(tables["vessel_days"]),
        calls=issuing.calls(tables["charters"]),
        alerts=tuple(summary.get("alerts") or ()),
        differences=tuple(Difference(*row) for row in tables["revised"].rows()),
    )


def _utc(moment: datetime | None) -> datetime | None:
    return None if moment is None else moment.astimezone(UTC)


def _visits(tables: Mapping[str, pl.DataFrame], day: date) -> Iterator[IssuedVisit]:
    """The timetable's visits. The work that an order had left is taken to be all that was planned for it."""
    later_minutes: Counter[str] = Counter()
    for row in tables["outlook"].to_dicts():
        later_minutes[row["order"]] += row["work_minutes"] or 60 * (row["hours"] or 0)
    for row in tables["timetable"].to_dicts():
        start = row["start"].astimezone(UTC)
        end = row["end"].astimezone(UTC)
        yield IssuedVisit(
            row["order"],
            row["turbine"],
            day,
            start,
            end,
            row["finishes"],
            tuple(row["crews"]),
            tuple(row["vessels"]),
            minutes_before=(end - start) // MINUTE + later_minutes[row["order"]],
            was_started=False,
            remarks=Remarks(**{each.name: row[each.name] for each in fields(Remarks)}),
        )


def _trips(route: Sequence[Row]) -> Iterator[IssuedTrip]:
    """The trips in a route's table. Each runs from a vessel's departure to just before its next."""
    for vessel in dict.fromkeys(step["vessel"] for step in route):
        steps = [step for step in route if step["vessel"] == vessel]
        departures = [at for at, step in enumerate(steps) if step["action"] == "depart"]
        for first, end in zip(departures, [*departures[1:], len(steps)], strict=True):
            depart, *others = steps[first:end]
            stops = tuple(
                IssuedStop(
                    row["time"].astimezone(UTC), row["turbine"], row["action"] == "drop off", tuple(row["crews"])
                )
                for row in others
                if row["turbine"]
            )
            back = next((row["time"] for row in others if row["action"] == "return"), None)
            yield IssuedTrip(vessel, tuple(depart["crews"]), depart["time"].astimezone(UTC), _utc(back), stops)


def _trip_at_once(vessel: str, visits: Sequence[IssuedVisit]) -> IssuedTrip:
    """The trip of a vessel that arrives at once, and so has no route.

    Its crews are landed as their work starts, and fetched as it ends.
    """
    stops = []
    for visit in visits:
        crews = tuple(crew for crew, carrier in zip(visit.crews, visit.vessels, strict=True) if carrier == vessel)
        if crews:
            stops.append(IssuedStop(visit.start, visit.place, True, crews))
            stops.append(IssuedStop(visit.end, visit.place, False, crews))
    stops.sort(key=lambda stop: (stop.time, stop.drops_off))
    aboard = tuple(sorted({crew for stop in stops for crew in stop.crews}))
    return IssuedTrip(vessel, aboard, stops[0].time, stops[-1].time, tuple(stops))
