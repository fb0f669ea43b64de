"""A column's header, split once into its name, height, unit, statistic, zone and currency.

Case, separators and the order of words make no difference.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple, TypeVar

from host_pipeline.sources.tabular.clocks.zones import OFFSETS_H, Zone, zone_in
from host_pipeline.sources.tabular.units import CURRENCIES, UNITS, Kind, Unit, whole_words

Words = tuple[str, ...]
Values = Literal["number", "date"]
Value = TypeVar("Value")
FOOT_M = 0.3048
_COUNTED = ("sensor", "no", "nr", "id", "ch", "channel", "turbine", "wt", "wtg", "t", "z", "a", "b", "c", "e")
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
# Words that say how a reading was made without changing what it is, and those that make it another thing.
_HOW_MEASURED = "avg|ave|average|mean|smp|sample|hourly|sig|significant|hs|measured|observed|forecast|hub( height)?"
_USUAL = whole_words(f"{_HOW_MEASURED}|at|in")
_STATISTIC = whole_words(
    "dir|direction|richtung|gusts?|max|maximum|min|minimum|std|stdev|stddev|sd|deviation|flag|qc|quality|period"
)
_SCALE = re.compile(r"(?<![\d.])0[.,]0*1\b")  # as in "0.1 m/s"
_AVERAGING = whole_words(r"\d+ (min|mins|minutes?|h)")
_HEIGHT = whole_words(r"(\d{1,3}(?:\.\d+)?) (m|met(?:er|re)s?|ft|feet)(?! (?:per )?(?:s|sec|second)(?!\S))")
_UNITS = [(unit, whole_words(unit.spellings)) for unit in UNITS]
_CURRENCIES = [(code, whole_words(spellings)) for code, spellings in reversed(CURRENCIES.items())]
_ZONE_WORDS = whole_words("|".join([*(set(OFFSETS_H) - {"z"}), "local", "ept", "cpt", "ppt", "et"]))


@dataclass(frozen=True)
class Header:
    """The parts of one column's header."""

    text: str
    plain: Words  # the words outside brackets, in lower case
    words: Words  # the same, split where the case changes and between letters and digits
    name: Words  # `words`, less the height, unit, zone, currency and words such as "mean"
    height_m: float | None
    unit: Unit | None
    statistic: str | None  # such as "max" or "direction"; None for a mean
    zone: Zone | None
    currency: str | None
    unknown_notes: Words  # what its brackets hold that is not understood

    def says(self, words: str) -> bool:
        """Whether the header has those whole words, which are a lower-case pattern such as "hour|hr"."""
        return bool(whole_words(words).search(spaced(self.text)))


def spaced(text: str) -> str:
    """The text as lower-case words: "WindSpeed100m_m/s" becomes "wind speed 100 m m per s"."""
    text = re.sub(r"(?<=[sh])(\*\*|\^)?-1\b|⁻¹", "", text)
    text = re.sub(r"[kM]W(?:[hH](?:rs?)?)?(?![a-z])", lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold().replace("/", " per ")
    return " ".join(re.findall(r"\d+(?:\.\d+)?|[^\W\d_]+|[%$€£¥¢]", text))


class _HeaderPart(NamedTuple):
    """What one pair of brackets holds, or the text outside them."""

    rest: Words
    height_m: float | None
    unit: Unit | None
    statistic: str | None
    currency: str | None


@lru_cache(maxsize=4096)
def header_of(text: str) -> Header:
    """A header's text, split into its parts."""
    zone, rest = zone_in(text)
    outside = _BRACKETS.sub(" ", rest)
    notes = [part.strip() for note in _BRACKETS.findall(rest) for part in re.split("[;]|,(?![0-9])", note)]
    # The notes come first, since a unit in brackets outranks a word that looks like one.
    parts = [_part(spaced(each)) for each in (*notes, outside)]
    name = parts[-1].rest
    height_m = _first(part.height_m for part in parts)
    if height_m is None:
        height_m = _bare_height_m(name)
        if height_m:
            name = tuple(word for word in name if not word.isdecimal())
    unit = _first(part.unit for part in parts)
    scaled = _first(_SCALE.search(note) for note in notes)
    if scaled and unit and unit.factor:
        scale = scaled[0].replace(",", ".")
        unit = replace(unit, name=f"{scale} {unit.name}", factor=float(scale) * unit.factor)
    return Header(
        text=text,
        plain=tuple(re.sub(r"[\W_]+", " ", outside.casefold()).split()),
        words=tuple(spaced(outside).split()),
        name=name,
        height_m=height_m,
        unit=unit,
        statistic=_first(part.statistic for part in parts),
        zone=zone,
        currency=_first(part.currency for part in parts),
        unknown_notes=tuple(note for note, part in zip(notes, parts, strict=False) if part.rest and not part.unit),
    )


def _first(values: Iterable[Value | None]) -> Value | None:
    return next(filter(None, values), None)


def _bare_height_m(name: Words) -> float | None:
    """The height that a name gives as a bare number, as ws10 does, or None.

    A small number, or one after a word such as "sensor", only counts things.
    """
    numbers = [(before, word) for before, word in pairwise(("", *name)) if word.isdecimal()]
    if len(numbers) != 1:
        return None
    word_before, number = numbers[0]
    if word_before in _COUNTED or not re.fullmatch("[1-9][0-9]|[12][0-9][0-9]|300", number):
        return None
    return float(number)


def _part(words: str) -> _HeaderPart:
    words = _AVERAGING.sub("", words)
    height = _HEIGHT.search(words)
    height_m = None
    if height:
        metres_per_unit = FOOT_M if height[2][0] == "f" else 1
        height_m = float(height[1]) * metres_per_unit
    words = " ".join(_HEIGHT.sub("", words, 1).split())
    currency = next((code for code, pattern in _CURRENCIES if pattern.search(words)), None)
    unit, pattern = next(((unit, pattern) for unit, pattern in _UNITS if pattern.search(words)), (None, None))
    statistic = _STATISTIC.search(words)
    for known in (pattern, _USUAL, _ZONE_WORDS, *(each for code, each in _CURRENCIES if code == currency)):
        words = known.sub("", words) if known else words
    return _HeaderPart(tuple(words.split()), height_m or None, unit, statistic[0] if statistic else None, currency)


@dataclass(frozen=True)
class Column:
    """A column that a reader wants. Each list of names is separated by commas, and * stands for any letters."""

    meaning: str
    anywhere: str = ""  # names that other words may surround
    alone: str = ""  # names that are the whole of it, but for `fillers`
    unless: str = ""  # names that rule a header out, unless it is one of `alone`
    setting: str | None = None  # the study key that names the column outright
    fillers: str = ""  # words that may stand beside an `alone` name
    mean_only: bool = False  # a maximum, a direction or the like is another column
    by_unit: Kind | None = None  # failing all else, a unit of this kind gives it away
    holds: Values | None = None  # what its cells should look like
    units: tuple[Kind, ...] | None = None  # if it is no instrument's reading: the only kinds of unit that it may have
    understood: str = ""  # words beside an `anywhere` name that leave its meaning as it is
    doubtful: str = ""  # words that make it the last choice: Zone price is a price, and Price zone may not be
    chosen: str | None = field(default=None, kw_only=True)  # the header that the study names, if any

    @cached_property
    def _names(self) -> list[list[Words]]:
        lists = self.anywhere, self.alone, self.unless, self.fillers, self.understood, self.doubtful
        return [[tuple(name.split()) for name in names.split(",") if name.strip()] for names in lists]

    def fit(self, text: str) -> int:
        """How well a header fits this column, from 0 (not at all) to 4. The best fits in a table are the candidates."""
        header = header_of(text)
        if self.chosen is not None:
            if text == self.chosen:
                return 4
            spellings = (letters(text), letters(_BRACKETS.sub("", text)))
            return 3 if letters(self.chosen) in spellings else 0
        anywhere, alone, unless, fillers, _, doubtful = self._names
        if (self.mean_only and header.statistic) or self._means_something_else(header):
            return 0
        whole = [sorted(word for word in words if (word,) not in fillers) for words in (header.words, header.name)]
        if any(sorted(name) in whole for name in alone):
            return 4
        if any(_in_order(name, header.words) or _in_order(name, header.plain) for name in unless):
            return 0
        if any(_in_order(name, header.words) for name in doubtful):
            return int(any(_in_order(name, header.words) for name in anywhere))
        if any(_in_order(name, header.plain) for name in anywhere):
            return 4
        if any(all(_in_order((word,), header.words) for word in name) for name in anywhere):
            return 3
        unit = header.unit
        has_telling_unit = unit is not None and unit.kind == self.by_unit and unit.name not in ("%", "W")
        return 2 if has_telling_unit else 0

    def _means_something_else(self, header: Header) -> bool:
        """Whether a header's unit, currency, height or way of measuring rules it out.

        "Repair USD" is money, "Turbine MW" a rating, and "Forecast completion" no record of what was done.
        """
        if self.units is None:
            return False
        if self.is_exactly(header.text) and not self.units and "%" not in header.text:  # its brackets hold a remark
            return False
        if header.currency or header.height_m or whole_words(_HOW_MEASURED).search(" ".join(header.words)):
            return True
        is_a_word = header.unit is not None and header.unit.name == "days" and header.says("days?")
        return header.unit is not None and header.unit.kind not in self.units and not is_a_word

    def is_exactly(self, text: str) -> bool:
        """Whether a header, outside its brackets, is one of the usual names and nothing more."""
        anywhere, alone, *_ = self._names
        return header_of(text).plain in (*anywhere, *alone)

    def unknown_words(self, text: str) -> Words:
        """The words of a fitting header that are not understood, and so may make it something else."""
        anywhere, alone, _, fillers, understood, _ = self._names
        known = {word for name in (*anywhere, *alone, *fillers, *understood) for word in name}
        words = () if self.chosen is not None else header_of(text).name
        return tuple(word for word in words if word.isalpha() and not any(fnmatchcase(word, each) for each in known))

    def plainness(self, text: str) -> int:
        """A rank among headers that fit alike, of which the highest is taken.

        Measurements differ by more than their spelling, so they rank only by whether all their words are understood.
        """
        if self.anywhere or self.chosen is not None:
            return int(not self.unknown_words(text))
        _, alone, _, fillers, *_ = self._names
        as_written = tuple(word for word in header_of(text).plain if (word,) not in fillers)
        return self.is_exactly(text) + (as_written in alone) + (not header_of(text).unknown_notes)


def _in_order(name: Words, words: Words) -> bool:
    """Whether the name's words stand among `words`, in order and side by side."""
    if len(name) == 1 and "*" in name[0]:
        return any(fnmatchcase(word, name[0]) for word in words)
    return any(words[at : at + len(name)] == name for at in range(len(words)))


def letters(text: str) -> str:
    """The text's letters and digits in lower case, to compare names whatever their spaces and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold()) or text.strip()
