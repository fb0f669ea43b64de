"""What a column's header says: its name, its unit and the height it was measured at."""

import re
from dataclasses import dataclass

_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")


@dataclass(frozen=True)
class Column:
    """A column that a reader wants, and how to know it by its usual names."""

    meaning: str
    usual: str  # a regular expression, searched for in `words(header)`
    setting: str | None = None  # the study key that names the column outright
    unless: str = r"$^"
    chosen: str | None = None

    def matches(self, header: str) -> bool:
        if self.chosen is not None:
            return _letters(header) == _letters(self.chosen) or words(header) == words(self.chosen, True)
        name = words(header)
        return bool(re.search(self.usual, name)) and not re.search(self.unless, name)


def words(header: str, with_brackets: bool = False) -> str:
    """The header in lower-case words: "Wind_Speed (m/s)" becomes "wind speed"."""
    text = header if with_brackets else _BRACKETS.sub(" ", header)
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


def bracketed(header: str) -> list[str]:
    return [text.strip() for text in _BRACKETS.findall(header) if text.strip()]


def height_m(header: str) -> float | None:
    found = re.search(r"(?<![\d.])(\d{1,3}(?:\.\d+)?)[ _]?m(?![a-z/])", header.casefold())
    return float(found[1]) if found and float(found[1]) > 0 else None


def _letters(header: str) -> str:
    return words(header, with_brackets=True).replace(" ", "") or header.strip()
