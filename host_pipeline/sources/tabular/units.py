"""Units as headers spell them, and their factors to the project's own. A new spelling is one entry here."""

import re
from dataclasses import dataclass
from typing import Literal

Kind = Literal["speed", "length", "power", "price", "duration"]


@dataclass(frozen=True)
class Unit:
    """A unit, with its spellings and its factor to the project's unit of that kind."""

    name: str
    kind: Kind
    spellings: str  # a regular expression for lower-case words, in which a slash has become "per"
    factor: float | None = 1.0  # None: known, but not convertible


_SECOND = "(per )?(s|secs?|seconds?)"
_HOUR = "(per )?(h|hr|hour)"
_METRE = "(m|met(er|re)s?)"
# The first that a header holds is its unit, so the longer come first.
UNITS = (
    Unit("c/kWh", "price", "(c|ct|¢|cents?|p|pence|øre|öre|ore) (per )?(kwh|kw ?hr)", 10),
    Unit("$/kWh", "price", "(per )?(kwh|kwhrs?)|per kw (hr?|hours?)", 1000),
    Unit("$/MWh", "price", "(per )?(mwh|mwhrs?)|per (mw|megawatt) (hr?|hours?)"),
    Unit("cm/s", "speed", f"cm {_SECOND}", 0.01),
    Unit("km/h", "speed", f"(km|kilomet(er|re)s?) {_HOUR}|km?ph|kmh|kmhr", 1 / 3.6),
    Unit("mph", "speed", f"mph|(mp|mi|miles?) {_HOUR}", 0.44704),
    Unit("ft/s", "speed", f"(ft|feet) {_SECOND}|fps", 0.3048),
    Unit("m/s", "speed", f"{_METRE} {_SECOND}|mps|ms|msec"),
    Unit("knots", "speed", "kn|kts?|knots?|knoten", 1852 / 3600),
    Unit("Beaufort", "speed", "bft|beaufort", None),
    Unit("kW", "power", "kw|kilowatts?", 1e-3),
    Unit("MW", "power", "mw|megawatts?"),
    Unit("%", "power", "%|percent(age)?|pct", 0.01),
    Unit("fraction", "power", "fraction|p u|pu|0 1|normali[sz]ed"),
    Unit("cm", "length", "cm|centimet(er|re)s?", 0.01),
    Unit("dm", "length", "dm", 0.1),
    Unit("ft", "length", "ft|feet|foot", 0.3048),
    Unit("m", "length", _METRE),
    Unit("W", "power", "w|watts?", 1e-6),
    Unit("min", "duration", "mins?|minutes?", 1 / 60),
    Unit("h", "duration", "h|hrs?|hours?|hh? mm|hur|stunden?"),
    Unit("days", "duration", "d|days?|shifts?|weeks?", None),  # a day could be a shift, or 24 hours
)
CURRENCIES = {
    "$": r"\$|dollars?",
    "USD": r"usd|us \$",
    "EUR": "€|eur|euros?",
    "GBP": "£|gbp|pence|p per kwh",
    "JPY": "¥|jpy|yen",
    "kr": "kr|kroner|kronor|øre|öre",
    **{
        code.upper(): code
        for code in "aud bgn brl cad chf cny czk dkk huf inr krw mxn nok nzd pln ron sek sgd twd vnd zar".split()  # noqa: SIM905
    },
}
_SHARED_SIGNS = {"$": ("USD", "AUD", "CAD", "MXN", "NZD", "SGD", "TWD"), "kr": ("DKK", "NOK", "SEK", "ISK")}


def whole_words(pattern: str) -> re.Pattern[str]:
    """The pattern, compiled to match only whole words in text that spaces divide."""
    return re.compile(rf"(?<!\S)(?:{pattern})(?!\S)")


def unit_named(name: str) -> Unit:
    return next(unit for unit in UNITS if unit.name == name)


def is_currency(written: str, code: str) -> bool:
    """Whether a currency as it is `written`, such as "$", can mean the one with that code."""
    return written == code or code in _SHARED_SIGNS.get(written, ())
