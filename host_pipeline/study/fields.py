"""The building blocks of the study file: a strict section, and the value types that several keys share."""

import difflib
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time
from pathlib import Path
from typing import Annotated, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo

from host_pipeline.errors import InputError

MAX_REPAIR_HOURS = 500
AUTHORS_PREFIX = "authors:"  # names one of the files that the paper's authors published


class Section(BaseModel):
    """A table of the study file. It is frozen, and refuses unknown keys and values of the wrong type."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def did_you_mean(word: str, known: Iterable[str], likeness: float = 0.5) -> str:
    """A sentence that suggests the nearest known word, or nothing when none is near."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=likeness)
    return f' Did you mean "{by_lower_case[nearest[0]]}"?' if nearest else ""


def refuse_repeats(names: Iterable[str]) -> None:
    """Raises a ValueError if two names differ at most in case or in the spaces around them.

    Users' tables are matched without regard to case, so names must differ by more.
    """
    seen = set()
    for name in names:
        if name.strip().casefold() in seen:
            raise ValueError(f'"{name}" is listed more than once. List it once.')
        seen.add(name.strip().casefold())


def _known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = did_you_mean(name, sorted(available_timezones()))
        raise ValueError(f'"{name}" is not a time zone such as "America/New_York".{hint}') from None
    return name


def _known_encoding(name: str) -> str:
    try:
        "a".encode(name)
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding such as "utf-8" or "cp1252".') from None
    return name


def is_url(location: str) -> bool:
    return location.lower().startswith(("http://", "https://"))


def shown(location: str) -> str:
    """A location without the password or token that a URL may carry."""
    return re.sub(r"(?<=//)[^/]*@|[?#].*", "", location) if is_url(location) else location


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _beside_study(location: str, info: ValidationInfo) -> str:
    """A path made absolute from the study file's folder. A URL, or one of the authors' files, stays as it is."""
    if is_url(location) or location.startswith(AUTHORS_PREFIX):
        return location
    if "\x00" in location:
        raise ValueError("a path cannot hold a null character.")
    folder: Path = (info.context or {}).get("folder", Path.cwd())
    return str((folder / Path(location.replace("\\", "/")).expanduser()).resolve())


def parse_day(text: str) -> date:
    try:
        return _in_supported_years(date.fromisoformat(text))
    except ValueError:
        raise InputError(f'"{text}" is not a day from 1900 to 2200. Write it as 2019-09-29.') from None


def _as_day(value: Any) -> Any:
    try:
        return date.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f'"{value}" is not a date. Write it as 2019-09-04.') from None


def _as_moment(value: Any) -> Any:
    if type(value) is date:
        return datetime.combine(value, time())
    try:
        return datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(f'"{value}" is not a time. Write it as 2019-09-04T00:00:00Z.') from None


def _as_clock_time(value: object) -> time:
    width = 2 if isinstance(value, int) else 5  # 7 becomes "07", and "7:30" becomes "07:30"
    try:
        return time.fromisoformat(str(value).zfill(width)).replace(tzinfo=None)
    except ValueError:
        raise ValueError(f'"{value}" is not a time of day. Write it as "17:00".') from None


def parse_moment(moment: str | datetime, zone: ZoneInfo) -> datetime:
    """A time that a user gave, in UTC. One without an offset is by the clock of `zone`."""
    try:
        given = moment if isinstance(moment, datetime) else datetime.fromisoformat(str(moment).strip())
        _in_supported_years(given)
    except ValueError:
        raise InputError(f'"{moment}" is not a time from 1900 to 2200. Write it as "2027-05-04 10:00".') from None
    return (given if given.tzinfo else given.replace(tzinfo=zone)).astimezone(UTC)


def _in_supported_years(value: date) -> date:
    if not 1900 <= value.year <= 2200:
        raise ValueError("use a year from 1900 to 2200.")
    return value


Text = Annotated[str, Field(min_length=1, max_length=200)]
Timezone = Annotated[str, AfterValidator(_known_timezone)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Location = Annotated[str, Field(min_length=1), AfterValidator(_beside_study)]
Locations = Annotated[list[Location], BeforeValidator(_as_list)]
Day = Annotated[date, BeforeValidator(_as_day), AfterValidator(_in_supported_years)]
Moment = Annotated[datetime, BeforeValidator(_as_moment), AfterValidator(_in_supported_years)]
ClockTime = Annotated[time, BeforeValidator(_as_clock_time)]
Usd = Annotated[float, Field(ge=0, le=1e8)]
RepairHours = Annotated[float, Field(gt=0, le=MAX_REPAIR_HOURS)]
Seed = Annotated[int, Field(ge=0)]
