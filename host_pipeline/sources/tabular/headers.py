"""A column's header, split once into its name, height, unit, statistic, zone and currency.

Case, separators and the order of words make no difference.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeVar

from host_pipeline.sources.tabular.units import CURRENCIES, UNITS, Kind, Unit, whole_words
from host_pipeline.sources.tabular.zones import OFFSETS_H, Zone, zone_in

Words = tuple[str, ...]
Value = TypeVar("Value")
FOOT_M = 0.3048
_COUNTED = ("sensor", "no", "nr", "id", "ch", "channel", "turbine", "wt", "wtg", "t", "z", "a", "b", "c", "e")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
# Words that say how a reading was made without changing what it is, and those that make it another thing.
_USUAL = whole_words(
    "avg|ave|average|mean|smp|sample|hourly|sig|significant|hs|measured|observed|forecast|hub( height)?|at|in"
)
_STATISTIC = whole_words(
    "dir|direction|richtung|gusts?|max|maximum|min|minimum|std|stdev|stddev|sd|deviation|flag|qc|quality|period"
)
_AVERAGING = whole_words(r"\d+ (min|mins|minutes?|h)")
_HEIGHT = whole_words(r"(\d{1,3}(?:\.\d+)?) (m|met(?:er|re)s?|ft|feet)(?! (?:per )?(?:s|sec|second)(?!\S))")
_UNITS = [(unit, whole_words(unit.spellings)) for unit in UNITS]
_CURRENCIES = [(code, whole_words(spellings)) for code, spellings in reversed(CURRENCIES.items())]
_ZONE_WORDS = whole_words("|".join([*(set(OFFSETS_H) - {"z"}), "local", "ept", "cpt", "ppt", "et"]))


@dataclass(frozen=True)
class Header:
    text: str
    plain: Words  # outside brackets, as written
    words: Words  # the same, split where the case changes and between letters and digits
    name: Words  # those, less the parts below
    height_m: float | None
    unit: Unit | None
    statistic: str | None  # other than a mean
    zone: Zone | None
    currency: str | None
    unknown_notes: Words  # what its brackets hold besides

    def says(self, words: str) -> bool:
        return bool(whole_words(words).search(spaced(self.text)))


def spaced(text: str) -> str:
    """Lower-case words: "WindSpeed100m_m/s" becomes "wind speed 100 m m per s"."""
    text = re.sub(r"(?<=[sh])(\*\*|\^)?-1\b|⁻¹", "", text)
    text = re.sub(r"[kM]Wh?(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold().replace("/", " per ")
    return " ".join(re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+|[%$€£¥¢]", text))


class _Part(NamedTuple):
    """What one pair of brackets holds, or the text outside them."""

    rest: Words
    height_m: float | None
    unit: Unit | None
    statistic: str | None
    currency: str | None


@lru_cache(maxsize=4096)
def header_of(text: str) -> Header:
    zone, rest = zone_in(text)
    outside = _BRACKETS.sub(" ", rest)
    notes = [part.strip() for note in _BRACKETS.findall(rest) for part in re.split("[;]|,(?![0-9])", note)]
    parts = [
        _part(spaced(each)) for each in (*notes, outside)
    ]  # a unit in brackets outranks a word that looks like one
    name, height_m = parts[-1].rest, _first(part.height_m for part in parts)
    if height_m is None and (height_m := _bare_height_m(name)):
        name = tuple(word for word in name if not word.isdecimal())
    scaled = [note for note in notes if re.search(r"(?<![\d.])0[.,]0*1\b", note)]  # as in "0.1 m/s"
    return Header(
        text,
        tuple(re.sub(r"[\W_]+", " ", outside.casefold()).split()),
        tuple(spaced(outside).split()),
        name,
        height_m,
        _first(part.unit for part in parts),
        _first(part.statistic for part in parts),
        zone,
        _first(part.currency for part in parts),
        (*scaled, *(note for note, part in zip(notes, parts, strict=False) if part.rest and not part.unit)),
    )


def _first(values: Iterable[Value | None]) -> Value | None:
    return next(filter(None, values), None)


def _bare_height_m(name: Words) -> float | None:
    """As in ws10. A small number, or one after a word such as "sensor", only counts things."""
    numbers = [(before, word) for before, word in pairwise(("", *name)) if word.isdecimal()]
    if (
        len(numbers) != 1
        or numbers[0][0] in _COUNTED
        or not re.fullmatch("[1-9][0-9]|[12][0-9][0-9]|300", numbers[0][1])
    ):
        return None
    return float(numbers[0][1])


def _part(words: str) -> _Part:
    words = _AVERAGING.sub("", words)
    height = _HEIGHT.search(words)
    height_m = float(height[1]) * (FOOT_M if height[2][0] == "f" else 1) if height else None
    words = " ".join(_HEIGHT.sub("", words, 1).split())
    currency = next((code for code, pattern in _CURRENCIES if pattern.search(words)), None)
    unit, pattern = next(((unit, pattern) for unit, pattern in _UNITS if pattern.search(words)), (None, None))
    statistic = _STATISTIC.search(words)
    for known in (pattern, _USUAL, _ZONE_WORDS, *(each for code, each in _CURRENCIES if code == currency)):
        words = known.sub("", words) if known else words
    return _Part(tuple(words.split()), height_m or None, unit, statistic[0] if statistic else None, currency)


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. Each list of names is separated by commas, and * stands for any letters."""

    meaning: str
    anywhere: str = ""  # names that other words may surround
    alone: str = ""  # names that are the whole of it, but for `fillers`
    unless: str = ""
    setting: str | None = None  # the study key that names the column outright
    fillers: str = ""
    mean_only: bool = False  # a maximum, a direction or the like is another column
    by_unit: Kind | None = None  # failing all else, a unit of this kind gives it away
    chosen: str | None = field(default=None, kw_only=True)

    @cached_property
    def _names(self) -> list[list[Words]]:
        lists = self.anywhere, self.alone, self.unless, self.fillers
        return [[tuple(name.split()) for name in names.split(",") if name.strip()] for names in lists]

    def fit(self, text: str) -> int:
        """0 if it is not this column. Of several that are, those with the highest fit are the candidates."""
        header = header_of(text)
        if self.chosen is not None:
            wanted = letters(self.chosen)
            return 3 if text == self.chosen else 2 * (wanted in (letters(text), letters(_BRACKETS.sub("", text))))
        anywhere, alone, unless, fillers = self._names
        if self.mean_only and header.statistic:
            return 0
        whole = [sorted(word for word in words if (word,) not in fillers) for words in (header.words, header.name)]
        if any(sorted(name) in whole for name in alone):
            return 3
        if any(_in_order(name, header.words) or _in_order(name, header.plain) for name in unless):
            return 0
        if any(_in_order(name, header.plain) for name in anywhere):
            return 3
        if any(all(_in_order((word,), header.words) for word in name) for name in anywhere):
            return 2
        return int(header.unit is not None and header.unit.kind == self.by_unit and header.unit.name not in ("%", "W"))


def _in_order(name: Words, words: Words) -> bool:
    if len(name) == 1 and "*" in name[0]:
        return any(fnmatchcase(word, name[0]) for word in words)
    return any(words[at : at + len(name)] == name for at in range(len(words)))


def letters(text: str) -> str:
    """What is compared where case, spaces and punctuation make no difference."""
    return re.sub(r"[\W_]+", "", text.casefold()) or text.strip()
