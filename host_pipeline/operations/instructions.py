"""What the log's entries add up to."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import polars as pl

from host_pipeline.conditions.calendar import MINUTE, first_hour_of
from host_pipeline.errors import Faults, InputError
from host_pipeline.farm.charters import Charter, called_on
from host_pipeline.farm.orders import Hold, Lock
from host_pipeline.farm.state import Absence
from host_pipeline.operations.plan_time import PlanTime
from host_pipeline.study.farm_rules import CalledVessel
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import WORK_ORDERS

Row = dict[str, Any]
RECENT = timedelta(days=14)  # the log only grows, so an older entry's fault is no longer news


class Progress(NamedTuple):
    entered: datetime
    minutes_left: int  # 0: it is done


@dataclass
class Instructions:
    """By order, unless it says otherwise."""

    new_orders: dict[str, Row] = field(default_factory=dict)  # as rows of the work-order file
    progress: dict[str, Progress] = field(default_factory=dict)
    locks: dict[str, tuple[date | None, Lock]] = field(default_factory=dict)
    holds: dict[str, dict[Hold, datetime]] = field(default_factory=dict)  # with when each was entered
    absences: list[Absence] = field(default_factory=list)
    charters: dict[str, Charter] = field(default_factory=dict)  # by vessel: called, and not yet released
    released: dict[str, date] = field(default_factory=dict)  # by vessel: the last time
    notes: list[str] = field(default_factory=list)


def instructions_of(log: pl.DataFrame, study: Study, when: PlanTime, planned_before: Collection[str]) -> Instructions:
    """`planned_before` are the orders of recent plans: one that has left the file since is no slip of the pen."""
    found, faults, entries = Instructions(), Faults(), log.sort("entered", "line", nulls_last=True).to_dicts()
    known = {*planned_before, *(entry["order"] for entry in entries if entry["event"] == "new" and not entry["fault"])}
    lifted = {entry["order"]: entry["line"] for entry in entries if entry["event"] in ("clear", "done")}
    for entry in entries:
        is_recent = entry["entered"] is None or when.at - entry["entered"] <= RECENT
        if entry["fault"]:
            with faults:
                _pass_over(entry, entry["fault"], _could_be_unsafe(entry, when, study), is_recent, found)
        elif entry["order"] and not (entry["in_file"] or entry["order"] in known) and entry["event"] != "out":
            fault = f'there is no order "{entry["order"]}" in the work orders. Correct its number.'
            still_holds = (
                is_recent and lifted.get(entry["order"], 0) < entry["line"] and _could_be_unsafe(entry, when, study)
            )
            with faults:
                _pass_over(entry, fault, still_holds, is_recent, found)
        else:
            _apply(entry, found, study)
    faults.raise_any()
    return found


def _could_be_unsafe(entry: Row, when: PlanTime, study: Study) -> bool:
    """Going without it could send out a vessel or a crew that is out, or send crews to work that is on hold."""
    if entry["event"] not in ("out", "hold"):
        return False
    ends = [entry["to"], entry["from"]] if entry["to"] else []
    if entry["event"] == "out" and not ends and entry["entered"] and not entry["has_unread_time"]:
        ends = [_end_of_day(entry["from"] or entry["entered"], study)]
    return not ends or max(filter(None, ends)) > min(when.at, when.day_start)


def _pass_over(entry: Row, fault: str, is_unsafe: bool, is_recent: bool, found: Instructions) -> None:
    place = f"{entry['file']}, line {entry['line']}"
    if is_unsafe:
        raise InputError(f"{place}: {fault} It may be meant to stop work or a vessel, so no plan is made without it.")
    if is_recent:
        found.notes.append(f"{place}: {fault} The plan goes on without this entry.")


def _end_of_day(moment: datetime, study: Study) -> datetime:
    return first_hour_of(_day_of(moment, study) + timedelta(1), study.farm.zone)


def _day_of(moment: datetime, study: Study) -> date:
    return moment.astimezone(study.farm.zone).date()


def _apply(entry: Row, found: Instructions, study: Study) -> None:
    order, entered, start, end = entry["order"], entry["entered"], entry["from"], entry["to"]
    vessel = next((number for number, each in enumerate(study.fleet) if each.name == entry["vessel"]), None)
    crew = entry["crew"] - 1 if entry["crew"] and entry["crew"] <= study.crews.count else None
    named: list[tuple[int | None, int | None]] = [(vessel, None), (None, crew)]
    who = [pair for pair in named if pair != (None, None)]
    match entry["event"]:
        case "done":
            found.progress[order] = Progress(entered, 0)
        case "left":
            found.progress[order] = Progress(entered, study.planned_minutes(entry["hours"]) if entry["hours"] else 0)
        case "lock":
            found.locks[order] = (
                start and _day_of(start, study),
                Lock(start if entry["has_time"] else None, vessel, crew),
            )
        case "hold":
            days = _day_of(start or entered, study), _day_of(end - MINUTE, study) if end else date.max
            found.holds.setdefault(order, {})[Hold(*days, entry["note"])] = entered
        case "out":
            found.absences += [
                Absence(*each, start or entered, end or _end_of_day(start or entered, study)) for each in who
            ]
        case "withdraw" if found.new_orders.pop(order, None):
            for own in (found.progress, found.locks, found.holds):
                own.pop(order, None)
        case "new" if not entry["in_file"]:
            found.progress.pop(order, None)
            found.new_orders[order] = {name: entry.get(name) for name in WORK_ORDERS.columns} | {
                "raised": _day_of(entered, study)
            }
        case "call":
            if called := next((each for each in study.called if each.name == entry["vessel"]), None):
                found.charters[called.name] = _charter(called, entry, found.charters.get(called.name), study)
        case "release":
            found.charters.pop(entry["vessel"], None)
            found.released[entry["vessel"]] = _day_of(entered, study)
        case "clear" if order:
            found.locks.pop(order, None)
            found.holds.pop(order, None)
        case "clear":
            found.absences = _ended(found.absences, who, start or entered)


def _charter(vessel: CalledVessel, entry: Row, earlier: Charter | None, study: Study) -> Charter:
    """`from` and `to` give its first and its last day, where they are agreed. A second call only corrects those."""
    charter = earlier or called_on(_day_of(entry["entered"], study), vessel)
    if entry["from"]:
        first_day = _day_of(entry["from"], study)
        charter = replace(charter, first_day=first_day, last_day=first_day + timedelta(vessel.min_charter_days - 1))
    return (
        replace(charter, last_day=max(_day_of(entry["to"] - MINUTE, study), charter.first_day))
        if entry["to"]
        else charter
    )


def _ended(absences: list[Absence], who: list[tuple[int | None, int | None]], moment: datetime) -> list[Absence]:
    """The absence that is going on ends. If none is, the next one is called off."""
    for pair in who:
        own = sorted(
            (each for each in absences if (each.vessel, each.crew) == pair and each.end > moment),
            key=lambda each: each.start,
        )
        ended = [each for each in own if each.start <= moment] or own[:1]
        cut = [replace(each, end=moment) for each in ended if each.start < moment]
        absences = [each for each in absences if each not in ended] + cut
    return absences
