"""The locks, holds, absences, calls and reported failures that still apply, each with the form that lifts it."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.desk.forms import absence_key
from host_pipeline.operations.instructions import Instructions
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.reports.daily.digest import short
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class InForce:
    words: str
    button: str
    fields: dict[str, str]


def in_force(found: Instructions, study: Study, when: PlanTime, open_orders: Collection[str]) -> Iterator[InForce]:
    zone = study.farm.zone
    today = when.at.astimezone(zone).date()
    for absence in (each for each in found.absences if each.end > when.at):
        if absence.vessel is not None:
            who, fields = study.fleet[absence.vessel].name, {"vessel": study.fleet[absence.vessel].name}
        else:
            number = (absence.crew or 0) + 1
            who, fields = f"Crew {study.crews.label(number)}", {"crew": str(number)}
        start, end = absence.start.astimezone(zone), absence.end.astimezone(zone)
        until = f"until {short(end)} at {end:%H:%M}" if end.hour or end.minute else f"through {short(end - MINUTE)}"
        words = f"{who} is out from {short(start)} at {start:%H:%M}, {until}."
        yield InForce(words, "Put back", {"change": "lift", "absence": absence_key(absence), **fields})
    for vessel, charter in found.charters.items():
        words = f"{vessel} was called on {charter.called}, to be on site from {charter.first_day}."
        yield InForce(words, "Release", {"change": "release", "vessel": vessel})
    for order in (name for name in dict.fromkeys([*found.locks, *found.holds]) if name in open_orders):
        parts = [
            "on hold"
            + ("" if hold.last_day == date.max else f" through {short(hold.last_day)}")
            + (f" ({hold.note})" if hold.note else "")
            for hold in found.holds.get(order, ())
            if hold.last_day >= today
        ]
        if order in found.locks:
            day, lock = found.locks[order]
            terms = [
                short(day) + (f" at {lock.start.astimezone(zone):%H:%M}" if lock.start else "") if day else None,
                None if lock.vessel is None else study.fleet[lock.vessel].name,
                None if lock.crew is None else f"crew {study.crews.label(lock.crew + 1)}",
            ]
            parts.append(f"locked to {', '.join(filter(None, terms))}")
        if parts:
            yield InForce(f"{order} is {' and '.join(parts)}.", "Lift", {"change": "lift", "order": order})
    for order, row in found.new_orders.items():
        if order in open_orders and (order not in found.progress or found.progress[order].minutes_left):
            words = f"{order} on {row['turbine']} was reported here, and is not in the work orders yet."
            yield InForce(words, "Withdraw", {"change": "withdraw", "order": order})
