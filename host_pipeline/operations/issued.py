"""A plan that has been issued, read back from its tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from functools import cached_property
from typing import Any

import polars as pl

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.conditions.forecasts.scores import Promise
from host_pipeline.farm.activities import Stop, Trip, Visit, trips_of_visits
from host_pipeline.farm.orders import Order
from host_pipeline.study.settings import Study

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class IssuedPlan:
    day: date
    revision: int
    made_at: datetime | None  # None if an earlier release made it
    tables: Mapping[str, pl.DataFrame]  # every release has written the timetable and the outlook

    def rows(self, table: str) -> list[Row]:
        return self.tables[table].to_dicts() if table in self.tables else []

    @cached_property
    def minutes_left(self) -> Counter[str]:
        """By order: all the work that it planned, which is what was left as its day began."""
        minutes = Counter[str]()
        for row in self.rows("timetable"):
            minutes[row["order"]] += (_utc(row["end"]) - _utc(row["start"])) // MINUTE
        for row in self.rows("outlook"):
            minutes[row["order"]] += row.get("work_minutes") or 60 * (row.get("hours") or 0)
        return minutes

    def unknown_names(self, study: Study) -> list[str]:
        """Of its vessels, turbines and crews: those that the study no longer has."""
        rows = [*self.rows("timetable"), *self.rows("route")]
        names = {*(row["vessel"] for row in rows), *(each for row in rows for each in row.get("vessels", ()))}
        places = {row["turbine"] for row in rows if row["turbine"]}
        crews = {f"crew {crew}" for row in rows for crew in row["crews"] if crew > study.crews.count}
        return sorted((names - {vessel.name for vessel in study.fleet}) | (places - set(study.farm.places)) | crews)

    def trips(self, study: Study, orders: Mapping[str, Order]) -> list[Trip]:
        """Less those with a name that the study no longer has. An order that is no longer open gets a stand-in."""
        unknown, vessels = set(self.unknown_names(study)), {each.name: at for at, each in enumerate(study.fleet)}

        def is_known(row: Row) -> bool:
            return unknown.isdisjoint(
                [row["turbine"], *row.get("vessels", [row["vessel"]]), *(f"crew {each}" for each in row["crews"])]
            )

        visits = [self._visit(row, study, orders, vessels) for row in self.rows("timetable") if is_known(row)]
        route, trips = self.rows("route"), list[Trip]()
        for name, vessel in vessels.items():
            own, steps = (
                [visit for visit in visits if vessel in visit.vessels],
                [row for row in route if row["vessel"] == name],
            )
            if steps and all(map(is_known, steps)):
                trips += self._trips_of_route(steps, own, vessel, study)
            elif not (steps or study.farm.positions):  # a vessel that arrives at once has no route
                trips += [trip for trip in trips_of_visits(own, study.fleet) if trip.vessel == vessel]
        return trips

    def _visit(self, row: Row, study: Study, orders: Mapping[str, Order], vessels: Mapping[str, int]) -> Visit:
        start, place = _utc(row["start"]), study.farm.places.index(row["turbine"])
        minutes, own_vessels = (_utc(row["end"]) - start) // MINUTE, tuple(vessels[each] for each in row["vessels"])
        work = replace(study.work_of(None, failed=False), crews=len(row["crews"]))
        order = orders.get(row["order"]) or Order(
            row["order"], place, study.farm.stopped_with(row["turbine"]), work, minutes, minutes
        )
        order = (
            order
            if order.place == place
            else replace(order, place=place, stops=study.farm.stopped_with(row["turbine"]))
        )
        return Visit(order, self.day, start, minutes, row["finishes"], own_vessels[0], 1.0, _crews(row), own_vessels)

    def _trips_of_route(self, steps: list[Row], visits: list[Visit], vessel: int, study: Study) -> Iterator[Trip]:
        """One vessel's. A second trip only fetches crews, so the visits are the first one's."""
        departures = [at for at, step in enumerate(steps) if step["action"] == "depart"]
        for first, end in zip(departures, [*departures[1:], len(steps)], strict=True):
            depart, *others = steps[first:end]
            stops = tuple(
                Stop(
                    _utc(row["time"]), study.farm.places.index(row["turbine"]), row["action"] == "drop off", _crews(row)
                )
                for row in others
                if row["turbine"]
            )
            back = next((_utc(row["time"]) for row in others if row["action"] == "return"), None)
            yield Trip(
                self.day, vessel, _crews(depart), _utc(depart["time"]), back, stops, () if first else tuple(visits)
            )


def _utc(moment: datetime) -> datetime:
    return moment.astimezone(UTC)


def _crews(row: Row) -> tuple[int, ...]:
    return tuple(crew - 1 for crew in row["crews"])


@dataclass(frozen=True)
class Past:
    """The plans that a new one follows."""

    issued: IssuedPlan | None = None  # for the same day
    before: tuple[IssuedPlan, ...] = ()  # the last one of an earlier day, after any others whose days are not over
    promises: Sequence[Promise] = ()  # the windows of the last weeks' plans

    @property
    def orders(self) -> set[str]:
        return {name for plan in (*self.before, self.issued) if plan for name in plan.minutes_left}

    @property
    def last(self) -> IssuedPlan | None:
        return self.before[-1] if self.before else None
