"""Words the faults of a study file for the person who wrote it, and finds their lines."""

import re
import tomllib
from collections.abc import Sequence
from typing import Any, get_args, get_origin

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.settings import Study

# Fields of a study that are no keys of its file.
SET_BY_THE_READER = ("path", "variants", "variant", "changes", "cautions", "assumptions")


def syntax_remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return "Write paths with forward slashes, or in 'single quotes'."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "Replace the curly quotes with straight ones."
    return "Correct that line: text goes in quotes, and numbers take a decimal point."


def explained(fault: ErrorDetails) -> str:
    """One of pydantic's faults, in the words of the study file."""
    location = fault["loc"]
    kind = fault["type"]
    place = "".join(f", entry {part + 1}" if isinstance(part, int) else f".{part}" for part in location)
    place = re.sub(r"(entry \d+)\.", r"\1, ", place.lstrip("."))
    if kind == "extra_forbidden":
        return f'unknown key "{place}".{_key_hint(location)}'
    if kind == "missing":
        return f"{place} is missing. Add {f'a [{place}] section' if len(location) == 1 else 'it'}."
    if kind == "value_error":
        return f"{place}: {fault['ctx']['error']}".removeprefix(": ")
    if kind == "list_type" and isinstance(fault["input"], dict):
        return f"{place} is a list, so each entry needs double brackets. Write [[{place}]]."
    if kind == "list_type":
        return f'{place} is a list, such as ["a", "b"] or [2027-05-04]; found {str(fault["input"])[:60]!r}.'
    expected = "Input should be a table" if kind in ("model_type", "dict_type") else fault["msg"]
    return f"{place}: {expected.replace('Input', 'the value')}; found {str(fault['input'])[:60]!r}."


def _key_hint(location: Sequence[int | str]) -> str:
    """A hint for an unknown key: a like one, the section where it belongs, or else the keys that are known here."""
    section: type[BaseModel] = Study
    parts = iter(location[:-1])
    for part in parts:
        if isinstance(part, str):
            annotation = section.model_fields[part].annotation
            section = _section_in(annotation) or section
            if get_origin(annotation) is dict:
                next(parts)  # the user's own name for the table
    key = str(location[-1])
    known = [name for name in section.model_fields if name not in SET_BY_THE_READER]
    if section is Study:
        known += ["variants", "choices"]
    homes = [
        f"[{name}]"
        for name, field in Study.model_fields.items()
        if (other := _section_in(field.annotation)) and key in other.model_fields
    ]
    elsewhere = f" It belongs under {' or '.join(homes)}." if homes else ""
    hint = did_you_mean(key, known) + elsewhere
    return hint or f" The keys here are {', '.join(known)}."


def _section_in(annotation: Any) -> type[BaseModel] | None:
    """The class of the section that a type annotation holds at any depth, or None."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def line_of(text: str, location: Sequence[int | str]) -> str:
    """The text ", line N" for the deepest part of a key's path that the file shows, or "" if it shows none."""
    position = None
    for part in location:
        if isinstance(part, int):
            entries = list(re.compile(r"\{|\[\[").finditer(text, max((position or 0) - 12, 0)))
            found = entries[part] if part < len(entries) else None
        else:
            key = rf"(?<![\w\"/-]){re.escape(part)}(?=\s*[=\].])"
            found = re.compile(key).search(text, position or 0)
        if found is None:
            break
        position = found.start()
    return "" if position is None else f", line {text.count(chr(10), 0, position) + 1}"
