"""The timetable as an iCalendar file."""

import re
import uuid
from datetime import UTC, date

import icalendar
import polars as pl

from host_pipeline.study.settings import Study


def calendar_file(study: Study, day: date, timetable: pl.DataFrame) -> bytes:
    """An order keeps its event's identity when the day is replanned, so an import updates it."""
    calendar = icalendar.Calendar()
    calendar.add("version", "2.0")
    calendar.add("prodid", "-//host-pipeline//timetable//EN")
    for row in timetable.iter_rows(named=True):
        crews = ", ".join(f"crew {crew} on {vessel}" for crew, vessel in zip(row["crews"], row["vessels"], strict=True))
        lines = [row["description"], crews, f"Why: {row['reason']}", f"Chance of going ahead: {row['chance']:.0%}"]
        event = icalendar.Event()
        event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, repr((study.name, str(day), row["order"])))))
        for name, moment in (("dtstamp", row["start"]), ("dtstart", row["start"]), ("dtend", row["end"])):
            event.add(name, moment.astimezone(UTC))
        texts = {
            "summary": f"{'SYNTHETIC ' * row['synthetic']}{row['order']}: {row['kind']} work on {row['turbine']}",
            "location": row["turbine"],
            "description": "\n".join(filter(None, lines)),
        }
        for name, text in texts.items():
            event.add(name, re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", " ", text))
        calendar.add_component(event)
    return bytes(calendar.to_ical())
