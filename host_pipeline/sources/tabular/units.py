"""Units as headers spell them, and their factors to the project's own."""

import re
from dataclasses import dataclass

from host_pipeline.sources.tabular.headers import bracketed
from host_pipeline.sources.tabular.table import Table

# Bracketed words that describe a column without being its unit.
_NOT_A_UNIT = re.compile(
    r"(at|@)? ?[\d.]+ ?(m|min|h)|avg|average|mean|hourly|hub( height)?|hs|significant|measured|observed|forecast"
)


@dataclass(frozen=True)
class Unit:
    name: str
    spellings: str  # a regular expression, for lower-case text
    factor: float = 1.0


SPEED = (
    Unit("m/s", r"m[ _/]?(per[ _])?s(ec)?|mps|m[ .·]?s(\^?-1|⁻¹)|met(er|re)s[ _/](per[ _])?second"),
    Unit("km/h", r"km[ _/]?(per[ _])?h(r|our)?|km?ph|km h-1", 1 / 3.6),
    Unit("knots", r"kn|kts?|knots?", 1852 / 3600),
    Unit("mph", r"mph|mp/h|mi/h|miles[ _]per[ _]hour", 0.44704),
    Unit("ft/s", r"ft[ _/]s|fps", 0.3048),
)
LENGTH = (Unit("m", r"m|met(er|re)s?"), Unit("cm", "cm", 0.01), Unit("ft", r"ft|feet|foot", 0.3048))
DURATION = (Unit("h", r"h|hrs?|hours?|hh?:mm"), Unit("min", r"mins?|minutes?", 1 / 60))
PRICE = (
    Unit("c/kWh", r"(c|ct|¢|cents?)[ _/]+(per[ _])?kwh", 10),
    Unit("$/kWh", r"(us ?\$|usd|\$)?[ _/]*(per[ _])?kwh", 1000),
    Unit("$/MWh", r"(us ?\$|usd|\$)?[ _/]*(per[ _])?mwh|usd|\$"),
)
POWER = (
    Unit("fraction", r"fraction|p\.?u\.?|-|0-1|normali[sz]ed"),
    Unit("%", r"%.*|percent.*|pct", 0.01),
    Unit("kW", "kw", 1e-3),
    Unit("MW", "mw"),
    Unit("W", "w", 1e-6),
)


def unit_named(text: str, units: tuple[Unit, ...]) -> Unit | None:
    return next((unit for unit in units if re.fullmatch(unit.spellings, text.strip().casefold())), None)


def find_unit(table: Table, column: int, units: tuple[Unit, ...], setting: str) -> Unit | None:
    """The unit that the study or the header gives. One that we do not know is an error, never a default."""
    if chosen := getattr(table.options, setting, None):
        return unit_named(chosen, units)
    header = table.header[column].casefold()
    notes = [part.strip() for text in bracketed(header) for part in re.split(r"[,;]| at | @", text)]
    for note in notes:
        if unit := unit_named(note, units):
            return unit
    for unit in units:
        if re.search(rf"[\s_,./-]({unit.spellings})([\s_]+(at |@ ?)?\d+ ?m)?\s*($|[(\[])", header):
            return unit
    for note in notes:
        if not _NOT_A_UNIT.fullmatch(note):
            choices = ", ".join(f'"{unit.name}"' for unit in units)
            problem = f'column "{table.header[column]}" has a unit that is not known here, "{note}".'
            raise table.fault(table.header_line, problem, f"Convert it, or set {setting} to one of {choices}")
    return None
