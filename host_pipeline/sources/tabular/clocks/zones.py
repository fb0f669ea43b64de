"""Time zones as files name them."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

OFFSETS_H = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "jst": 9, "kst": 9, "aest": 10},
}
OFFSET = r"(?:utc|gmt)? ?(?P<sign>[-+])(?P<offset_h>\d{1,2}):?(?P<offset_min>\d\d)?"
# Names for a clock that follows summer time.
_PREVAILING = {
    "cet cest|cest cet|mez mesz|central european time": "Europe/Berlin",
    "gmt bst|bst gmt|uk time": "Europe/London",
    "wet west": "Europe/Lisbon",
    "eet eest": "Europe/Helsinki",
    "ept|est edt|edt est|eastern( prevailing)? time|us eastern|et": "America/New_York",
    "cpt|cst cdt|central prevailing time": "America/Chicago",
    "ppt|pst pdt|pacific( prevailing)? time": "America/Los_Angeles",
}
# By the name of a zone's standard time, which files often use all year.
SUMMER_TIME_ZONES = {
    **{"cet": "Europe/Berlin", "mez": "Europe/Berlin", "wet": "Europe/Lisbon", "eet": "Europe/Helsinki"},
    **{"est": "America/New_York", "mst": "America/Denver", "pst": "America/Los_Angeles"},
}
LOCAL = "local"


@dataclass(frozen=True)
class Zone:
    """A time zone: a name from the time zone database, or LOCAL, or else a fixed offset from UTC."""

    name: str | None = None
    offset_min: int = 0
    abbreviation: str | None = None  # of the offset. Files often write CET for a clock that follows summer time

    def __str__(self) -> str:
        return self.name or str(timezone(timedelta(minutes=self.offset_min)))


def zone_in(text: str) -> tuple[Zone | None, str]:
    """The zone that a header names, and the text without a zone's path or offset."""
    for found in re.finditer(r"(?=(?<![A-Za-z])([A-Za-z]+(?:/[A-Za-z_-]+)+))", text):
        if name := _known_zones().get(found[1].casefold()):
            return Zone(name), text.replace(found[1], " ")
    found_offset = re.search(rf"(?i)(?:utc|gmt){OFFSET}", text)
    if found_offset and int(found_offset["offset_h"]) < 24:
        minutes = int(found_offset["offset_h"]) * 60 + int(found_offset["offset_min"] or 0) % 60
        return Zone(None, -minutes if found_offset["sign"] == "-" else minutes), text.replace(found_offset[0], " UTC ")
    words = re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).casefold()
    for names, name in _PREVAILING.items():
        if re.search(rf"\b({names})\b", words):
            return Zone(name), text
    for word in words.split():
        if word in OFFSETS_H:
            return Zone(None, 60 * OFFSETS_H[word], None if word in ("z", "utc", "gmt") else word), text
        if word in (LOCAL, "lokal", "ortszeit"):
            return Zone(LOCAL), text
    return None, text


def clock_of(stated: Zone | None, farm_timezone: str) -> Zone:
    """The zone of times that people at the farm write, which is the farm's unless the file states another.

    `CET` or `EST` means the farm's own clock, if that has such an offset.
    """
    if stated is None or stated.name == LOCAL:
        return Zone(farm_timezone)
    return Zone(farm_timezone) if is_a_name_for(stated, farm_timezone) else stated


def is_a_name_for(stated: Zone, name: str) -> bool:
    """Whether the stated zone is an abbreviation for the named zone's winter or summer time."""
    seasons = [ZoneInfo(name).utcoffset(datetime(2020, month, 1)) for month in (1, 7)]
    return stated.abbreviation is not None and timedelta(minutes=stated.offset_min) in seasons


@cache
def _known_zones() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
