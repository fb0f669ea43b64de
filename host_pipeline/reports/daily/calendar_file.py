"""The timetable as an iCalendar file, which updates the one before it as RFC 5545 and RFC 5546 ask."""

import contextlib
import re
import uuid
from datetime import UTC, date, datetime, timedelta
from typing import Any

import icalendar
import polars as pl

from host_pipeline.reports.daily.digest import named_visits
from host_pipeline.reports.style import chance
from host_pipeline.study.settings import Study

EventFields = dict[str, Any]
_COMPARED = ("dtstart", "dtend", "summary", "location", "description", "status", "organizer")
# An update must have the organizer of what it updates, so this never changes. Nobody replies to a published event.
ORGANIZER = "mailto:plans@host-pipeline.invalid"
_CANCELLED = "CANCELLED: "


def calendar_file(study: Study, day: date, timetable: pl.DataFrame, previous: bytes | None, now: datetime) -> bytes:
    """The day's iCalendar file, as an update of the `previous` one.

    A visit keeps its identity, and a dropped one stays as cancelled. With no change, the file stays as it is.
    """
    before = _events(previous)
    after = {uid: _cancelled(fields) for uid, (_, fields) in before.items()}
    for name, row in named_visits(timetable).items():
        identity = repr((study.name + (study.changes or ""), str(day), name))
        after[str(uuid.uuid5(uuid.NAMESPACE_OID, identity))] = _fields(row, study)
    if previous and after and after == {uid: fields for uid, (_, fields) in before.items()}:
        return previous
    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//host-pipeline//timetable//EN")
    if after:  # the method needs an event
        calendar.add("method", "PUBLISH")
    for uid, fields in after.items():
        sequence, earlier = before.get(uid, (0, fields))
        if earlier != fields:
            sequence += 1
        stamps = {"uid": uid, "sequence": sequence, "dtstamp": now.astimezone(UTC)}
        calendar.add_component(_component(icalendar.Event(), stamps | fields))
    if not after:  # a calendar must have a component
        zone = _component(icalendar.Timezone(), {"tzid": "UTC"})
        offsets = dict.fromkeys(("tzoffsetfrom", "tzoffsetto"), timedelta())
        zone.add_component(_component(icalendar.TimezoneStandard(), {"dtstart": datetime(1970, 1, 1), **offsets}))
        calendar.add_component(zone)
    return bytes(calendar.to_ical())


def _fields(row: EventFields, study: Study) -> EventFields:
    crews = ", ".join(
        f"crew {study.crews.label(crew)} on {vessel}" for crew, vessel in zip(row["crews"], row["vessels"], strict=True)
    )
    lines = [
        study.trial_note,
        row["description"],
        crews or "From shore",
        f"Shift: {row['shift']}" if row.get("shift") else None,
        f"Why: {row['reason']}",
        f"Chance of going ahead: {chance(row['chance'])}",
    ]
    shift = f" ({row['shift']})" if row.get("shift") else ""
    marks = ("TRIAL " if study.changes else "") + ("SYNTHETIC " if row["synthetic"] else "")
    texts = {
        "summary": f"{marks}{row['order']}: {row['kind']} work on {row['turbine']}{shift}",
        "location": row["turbine"],
        "description": "\n".join(filter(None, lines)),
    }
    plain = {name: re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text) for name, text in texts.items()}
    return {
        "dtstart": row["start"].astimezone(UTC),
        "dtend": row["end"].astimezone(UTC),
        **plain,
        "status": "TENTATIVE" if study.changes else "CONFIRMED",
        "organizer": ORGANIZER,
    }


def _cancelled(fields: EventFields) -> EventFields:
    """The fields of an event that is cancelled. Outlook is reported to ignore the status, so the title says it too."""
    summary = _CANCELLED + fields.get("summary", "").removeprefix(_CANCELLED)
    return fields | {"summary": summary, "status": "CANCELLED", "organizer": ORGANIZER}


def _events(data: bytes | None) -> dict[str, tuple[int, EventFields]]:
    """The sequence number and the fields of each event, by UID. Empty for a file that is missing or damaged."""
    with contextlib.suppress(ValueError, KeyError):
        return {
            str(event["uid"]): (
                int(str(event.get("sequence", 0))),
                {name: getattr(event[name], "dt", None) or str(event[name]) for name in _COMPARED if name in event},
            )
            for event in (icalendar.Calendar.from_ical(data).walk("VEVENT") if data else ())
        }
    return {}


def _component(component: icalendar.Component, fields: EventFields) -> icalendar.Component:
    for name, value in fields.items():
        component.add(name, value)
    return component
