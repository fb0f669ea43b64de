"""What one entry of the log means, or what is wrong with it and how to mend it."""

import math
from collections.abc import Collection

from host_pipeline.arrays import Row
from host_pipeline.sources.orders.checks import derate_problem
from host_pipeline.sources.vocabulary import share_of
from host_pipeline.study.fields import MAX_REPAIR_HOURS, did_you_mean
from host_pipeline.study.settings import Study
from host_pipeline.study.tables.daily_plans import LOG

EVENTS = ("done", "left", "lock", "hold", "out", "back", "new", "clear", "withdraw", "call", "release")
ORDER_DAYS = ("due", "failed", "earliest_start", "pinned")
# All that an entry's meaning depends on: cells as they are written, hours as they are read, and findings on the rest.
SAYS = [
    *("event", "vessel", "crew", "turbine", "type", "priority", "hours", "repair_hours", "derated_to"),
    *("hours_read", "repair_hours_read"),
    *("has_surplus", "unread_time", "ends_before_it_begins", "has_order", "has_from"),
]
UNDERSTOOD = {
    name: LOG.types[name]
    for name in (
        "event",
        "vessel",
        "crew",
        "hours",
        "turbine",
        "type",
        "priority",
        "repair_hours",
        "derated_to",
        "fault",
        "has_unknown_name",
    )
}


class _EntryError(Exception):
    """Says what is wrong with one entry, and how to mend it."""


def understood(says: Row, study: Study) -> Row:
    """What an entry means, as columns of `UNDERSTOOD`, from its columns in `SAYS`. Any fault is under `fault`."""
    event = says["event"].casefold()
    try:
        _check(event, says)
        found: Row = {}
        if event == "new":
            found = _new_order(says, study)
        elif event == "left":
            found = {"hours": says["hours_read"]}
        return {"event": event, "has_unknown_name": False} | found | _who(event, says, study)
    except _EntryError as fault:
        names_only_who = bool(says["vessel"] or says["crew"]) and not says["has_order"]
        return {"event": _likely_event(event, names_only_who), "fault": str(fault), "has_unknown_name": False}


def _likely_event(word: str, names_only_a_vessel_or_crew: bool) -> str:
    """The event that a faulty entry counts as. One that may have been meant to stop something counts as such."""
    if word in EVENTS:
        return word
    if names_only_a_vessel_or_crew or did_you_mean(word, ["out"], 0.7):
        return "out"
    return "hold" if "hold" in word or did_you_mean(word, ["hold"], 0.7) else word


def _check(event: str, says: Row) -> None:
    """Raises `_EntryError` if the entry cannot be read, or lacks something that its event needs."""
    if event not in EVENTS:
        raise _EntryError(f'the event "{says["event"]}" is not known. Use one of {", ".join(EVENTS)}.')
    if says["has_surplus"]:
        raise _EntryError(
            "it has more cells than there are headers. Put quotes round any cell that holds the separator."
        )
    if says["unread_time"]:
        raise _EntryError(f"{says['unread_time']} is not a date or time. Write it as 2027-05-04 or 2027-05-04 10:00.")
    if says["ends_before_it_begins"]:
        raise _EntryError("it ends before it begins. Correct from or to.")
    names_who = says["vessel"] or says["crew"]
    if event in ("out", "back") and not names_who:
        raise _EntryError("it names neither a vessel nor a crew. Add one.")
    needs_no_order = event in ("out", "back") or _is_for_a_charter(event, says) or (event == "clear" and names_who)
    if not (needs_no_order or says["has_order"]):
        raise _EntryError("it names no order. Add one.")
    if event == "withdraw" and _is_for_a_charter(event, says) and not says["has_from"]:
        raise _EntryError("it does not say which call or release. Under from, give the time at which that was entered.")
    if event == "lock" and not (says["has_from"] or names_who):
        raise _EntryError("it fixes nothing. Add a day under from, a vessel or a crew.")
    if event == "left" and (says["hours_read"] is None or not 0 <= says["hours_read"] <= MAX_REPAIR_HOURS):
        raise _EntryError(f'hours "{says["hours"]}" is not a number from 0 to {MAX_REPAIR_HOURS}. Give the hours left.')


def _is_for_a_charter(event: str, says: Row) -> bool:
    return event in ("call", "release") or (event == "withdraw" and bool(says["vessel"]) and not says["has_order"])


def _who(event: str, says: Row, study: Study) -> Row:
    """The vessel and the crew that an entry names.

    A name that the study lacks is kept with its fault, since the study may have had it when the line was written.
    """
    word = says["vessel"]
    number = says["crew"].removesuffix(".0")  # a spreadsheet may have given it a decimal
    fleet = [vessel.name for vessel in study.fleet]
    called = [vessel.name for vessel in study.called]
    if _is_for_a_charter(event, says):
        hint = did_you_mean(word, called) or " Name one with mobilization_days under vessel."
        if name := _known(word, called):
            return {"vessel": name}
        return {
            "vessel": word or None,
            "fault": f'there is no vessel "{word}" that is called.{hint}',
            "has_unknown_name": bool(word),
        }
    index = study.crews.index_of(number) if number else None
    found: Row = {"vessel": _known(word, fleet), "crew": None if index is None else index + 1}
    if event not in ("out", "back", "lock") and (event != "clear" or says["has_order"]):
        return found  # here the names only say who did the work, so an unknown one is no fault
    if name := _known(word, called):
        raise _EntryError(f"{name} is a vessel that is called. Use call or release for it, or hold its orders.")
    if number and index is None:
        fault = f'there is no crew "{says["crew"]}". {study.crews.choices}'
        if not (number.isdecimal() and len(number) < 9 and int(number)):
            raise _EntryError(fault)
        found |= {"crew": int(number), "fault": fault, "has_unknown_name": True}
    if word and not found["vessel"]:
        fault = f'there is no vessel "{word}".{did_you_mean(word, fleet) or " Use a name from [[vessels]]."}'
        found |= {"vessel": word, "fault": fault, "has_unknown_name": True}
    return found


def _known(word: str, names: Collection[str]) -> str | None:
    """The name that `word` spells, whatever the letter case, or None."""
    return next((name for name in names if name.strip().casefold() == word.casefold()), None)


def _new_order(says: Row, study: Study) -> Row:
    """The turbine, type, priority, hours and derate of the order that a `new` entry raises."""
    assert study.operations is not None
    turbine = study.farm.asset_called(says["turbine"])
    kind = _known(says["type"], study.task_types)
    if turbine is None:
        hint = did_you_mean(says["turbine"], study.farm.assets) or " Name one of the farm's under turbine."
        raise _EntryError(f'there is no turbine "{says["turbine"]}".{hint}')
    if says["type"] and study.task_types and kind is None:
        raise _EntryError(f'there is no type "{says["type"]}". Use one of {", ".join(study.task_types)}.')
    column = "repair_hours" if says["repair_hours"] else "hours"
    hours = says[f"{column}_read"] if says[column] else kind and study.task_types[kind].repair_hours
    if not hours or math.isnan(hours) or not 0 < hours <= MAX_REPAIR_HOURS:
        raise _EntryError(
            f"it has no hours of work. Give more than 0 and at most {MAX_REPAIR_HOURS} under repair_hours."
        )
    if problem := derate_problem(says["derated_to"], kind, study):
        raise _EntryError(f"it {problem}")
    priority = _known(says["priority"], study.operations.priority_usd_per_day)
    return {
        "turbine": turbine,
        "type": kind,
        "priority": priority,
        "repair_hours": hours,
        "derated_to": share_of(says["derated_to"]),
    }
