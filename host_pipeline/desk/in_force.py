"""What still applies, each with the form that ends it: crews that are not back, absences, calls, locks and so on."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date

from host_pipeline.conditions.calendar import MINUTE
from host_pipeline.desk.forms import absence_key
from host_pipeline.farm.charters import called_on
from host_pipeline.farm.record.instructions import day_of
from host_pipeline.farm.record.state import NotBack, Record
from host_pipeline.farm.record.whereabouts import crews_after
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.reports.daily.digest import short
from host_pipeline.study.settings import Study


@dataclass(frozen=True)
class InForce:
    words: str
    button: str
    fields: dict[str, str]


def in_force(record: Record, study: Study, when: PlanTime, open_orders: Collection[str]) -> Iterator[InForce]:
    zone, log = study.farm.zone, record.instructions
    today = day_of(when.at, zone)
    for crew, where in sorted(crews_after(today, record, when.at).items()):
        if isinstance(where, NotBack):
            place = f"on {where.place}" if where.place else f"aboard {where.vessel}"
            words = (
                f"Crew {study.crews.label(crew)} is {place}, and the plan of {short(where.day)} does not bring it home."
            )
            yield InForce(words, "It is back", {"change": "back", "crew": str(crew)})
    for absence in (each for each in log.absences if each.end > when.at):
        who = absence.vessel or f"Crew {study.crews.label(absence.crew or 0)}"
        fields = {"vessel": absence.vessel} if absence.vessel else {"crew": str(absence.crew)}
        start, end = absence.start.astimezone(zone), absence.end.astimezone(zone)
        until = f"until {short(end)} at {end:%H:%M}" if end.hour or end.minute else f"through {short(end - MINUTE)}"
        words = f"{who} is out from {short(start)} at {start:%H:%M}, {until}."
        yield InForce(words, "Put back", {"change": "lift", "absence": absence_key(absence), **fields})
    for vessel in study.called:
        if call := log.call_at(vessel.name, when.at):
            first_day = call.first_day or called_on(call.called, vessel).first_day
            words = f"{vessel.name} was called on {call.called}, to be on site from {first_day}."
            words += f" It is released from {day_of(call.release.takes_effect, zone)}." if call.release else ""
            yield InForce(words, "Release", {"change": "release", "vessel": vessel.name})
    for order in (name for name in dict.fromkeys([*log.locks, *log.holds]) if name in open_orders):
        parts = [
            "on hold"
            + ("" if hold.last_day == date.max else f" through {short(hold.last_day)}")
            + (f" ({hold.note})" if hold.note else "")
            for hold in (each.hold for each in log.holds.get(order, ()))
            if hold.last_day >= today
        ]
        if lock := log.locks.get(order):
            day = lock.start and lock.start.astimezone(zone)
            terms = [
                short(day) + f" at {day:%H:%M}" * lock.has_time if day else None,
                lock.vessel,
                f"crew {study.crews.label(lock.crew)}" if lock.crew else None,
            ]
            parts.append(f"locked to {', '.join(filter(None, terms))}")
        if parts:
            yield InForce(f"{order} is {' and '.join(parts)}.", "Lift", {"change": "lift", "order": order})
    for order, entry in log.new_orders.items():
        if entry.new_order and order in open_orders and (order not in log.reports or log.reports[order].hours):
            words = f"{order} on {entry.new_order.turbine} was reported here, and is not in the work orders yet."
            yield InForce(words, "Withdraw", {"change": "withdraw", "order": order})
