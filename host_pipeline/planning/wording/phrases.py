"""The phrases that several kinds of reason share."""

import math
from collections.abc import Sequence
from datetime import date
from typing import assert_never

from host_pipeline.farm.rules import obstacles
from host_pipeline.planning.reasons import weather
from host_pipeline.planning.reasons.waiting import LockedTimeClosed
from host_pipeline.study.fleet import VesselTerms
from host_pipeline.study.limits import PEAK_PERIOD, VISIBILITY, WAVE, WIND, Limit

_AWAY = {  # of one vessel, and of several
    "unavailable": ("is unavailable", "are unavailable"),
    "port call": ("is on a port call", "are on a port call"),
    "has sailed": ("has made its one trip of the day", "have made their one trip of the day"),
    "has sailed its shift": ("has made its one trip of the shift", "have made their one trip of the shift"),
}
_COLUMNS = {
    WAVE: ("waves", " m", 2),
    WIND: ("wind", " m/s", 1),
    VISIBILITY: ("visibility", " m", 0),
    PEAK_PERIOD: ("peak period", " s", 1),
}
_DAY_BOUNDS = {
    "daylight": "Daylight and the shift",
    "set hours": "Daylight, the shift and the hours of vessels and crews",
    "rest of the day": "The rest of the day, and of the shift,",
}


def counted(count: int, thing: str) -> str:
    """The count with its noun, as in "1 crew" and "2 crews"."""
    return f"{count} {thing}" if count == 1 else f"{count} {thing}s"


def named(names: Sequence[str]) -> str:
    """The names as a list in a sentence, as in "A, B and C". There must be at least one."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def duration(minutes: int) -> str:
    hours, rest = divmod(minutes, 60)
    if hours and rest:
        return f"{hours} h {rest} min"
    return f"{rest} min" if rest else f"{hours} h"


def crews_text(count: int, skill: str | None) -> str:
    return counted(count, "crew") + (f' with the skill "{skill}"' if skill else "")


def hold_text(held: obstacles.OnHold) -> str:
    hold = held.hold
    until = "until it is cleared" if hold.last_day == date.max else f"through {hold.last_day}"
    return f"on hold {until}" + (f" ({hold.note})" if hold.note else "")


def part_text(awaited: obstacles.AwaitsPart) -> str:
    return f'waits for the part "{awaited.part}", which arrives on {awaited.arrives}'


def away_text(away: obstacles.VesselsUnavailable, after_names: str = "") -> str:
    """Why vessels are unavailable, with one clause for each cause. `after_names` follows each clause's vessels."""
    names_by_cause: dict[obstacles.Away, list[str]] = {}
    for name, cause in away.causes:
        names_by_cause.setdefault(cause, []).append(name)
    clauses = []
    for cause, names in names_by_cause.items():
        of_one, of_several = _AWAY[cause]
        predicate = of_several if len(names) > 1 else of_one
        clauses.append(f"{named(names)}{after_names} {predicate}")
    return "; ".join(clauses)


def locked_time_text(closed: LockedTimeClosed) -> str:
    if closed.has_passed:
        return "that time has passed"
    return "the weather, daylight or its vessel's hours leave no visit that starts then"


def column_words(column: str) -> tuple[str, str, int]:
    """A weather column's name in words, its unit, and the decimals to show. A user's own column keeps its name."""
    return _COLUMNS.get(column, (column, "", 2))


def reading_text(reading: weather.Reading) -> str:
    name, unit, decimals = column_words(reading.column)
    # Rounded away from the limit's safe side, so that a value beyond the limit never reads as the limit itself.
    rounded = math.floor if reading.is_minimum else math.ceil
    value = rounded(round(reading.value * 10**decimals, 6)) / 10**decimals
    whose = "the task's" if reading.vessel is None else f"{reading.vessel}'s"
    limit = f"{'minimum' if reading.is_minimum else 'limit'} of {round(reading.limit, 4):g}{unit}"
    period = "" if reading.peak_period_s is None else f" at a peak period of {reading.peak_period_s:.1f} s"
    return f"{name} of {value:.{decimals}f}{unit} against {whose} {limit}{period}"


def limit_text(limit: Limit) -> str:
    name, unit, _ = column_words(limit.column)
    return f"{name} {'from' if limit.is_minimum else 'up to'} {limit.value:g}{unit}"


def terms_text(terms: VesselTerms) -> str:
    """A vessel's weather limits, in words."""
    waves = "any waves" if math.isinf(terms.max_wave_m) else f"waves {terms.max_wave_m:g} m"
    if by_period := [f"{height_m:g} m at {period_s:g} s" for period_s, height_m in terms.max_wave_m_by_period]:
        waves = f"waves {' to '.join(by_period)} of peak period"
    return ", ".join([waves, f"wind {terms.max_wind_mps:g} m/s", *map(limit_text, terms.limits)])


def lapse_text(why: obstacles.TooFewCrews) -> str:
    """A sentence to add if a lapsed certificate is why crews are too few, and otherwise nothing."""
    return f" A certificate for it held only until {why.held_until}." if why.held_until else ""


def readings_text(over: weather.OverLimits) -> str:
    return ", and ".join(map(reading_text, over.readings))


def closure_sentence(closure: weather.Closure) -> str:
    needed = "" if isinstance(closure, weather.ForecastGaps) else duration(closure.needed_minutes)
    match closure:
        case weather.OverLimits():
            return f"The calmest window for {needed} of work has {readings_text(closure)}."
        case weather.DayTooShort(longest_minutes=longest, bound=bound):
            return f"{_DAY_BOUNDS[bound]} leave {duration(longest)} for work, and a visit takes {needed}."
        case weather.ForecastGaps(missing_hours=hours, columns=columns):
            what = f"{named(columns)} in " if columns else ""
            return f"The forecast lacks {what}{hours} of the day's hours, which count as closed."
        case obstacles.NoWindow(longest_minutes=longest):
            return f"The longest window leaves {duration(longest)} for work, and a visit takes {needed}."
        case _:
            assert_never(closure)
