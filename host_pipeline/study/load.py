"""Reads a study file, and words its faults for the person who wrote it."""

import logging
import re
import tomllib
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from host_pipeline.errors import InputError
from host_pipeline.files import decode, read_file
from host_pipeline.study.code_pages import refuse_other_code_pages
from host_pipeline.study.fields import did_you_mean
from host_pipeline.study.settings import Study

log = logging.getLogger(__name__)

MOST_HOURS_OFF_THE_SUN = 3.5
BUILT_IN_FOLDER = Path(__file__).parent / "builtin"
MAX_STUDY_BYTES = 10_000_000


def built_in_studies() -> list[str]:
    return sorted(path.stem for path in BUILT_IN_FOLDER.glob("*.toml"))


def load_study(study: str | Path | None = None) -> Study:
    """A study by its path or its built-in name. With neither, the synthetic sample."""
    path = Path(study or "sample").expanduser()
    if study is None or (str(study) in built_in_studies() and not path.is_file()):
        path = BUILT_IN_FOLDER / f"{path}.toml"
    remedy = f"Give the path of a study file, or a built-in study: {', '.join(built_in_studies())}."
    file = read_file(path, remedy, MAX_STUDY_BYTES)
    text = decode(file)
    refuse_other_code_pages(file, text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_syntax_remedy(text, error)}") from error
    if "path" in document:
        raise InputError(f'{path}{_line_of(text, ["path"])}: unknown key "path". Remove it.')
    try:
        settings = {"name": path.stem, **document, "path": path.resolve()}
        return _with_position_checked(Study.model_validate(settings, context={"folder": path.parent}))
    except ValidationError as error:
        faults = (f"{path}{_line_of(text, fault['loc'])}: {_explain(fault)}" for fault in error.errors())
        raise InputError("\n".join(faults)) from error


def _with_position_checked(study: Study) -> Study:
    """A longitude of the wrong sign would give another sea's forecast, and work at night."""
    farm = study.farm
    if farm.longitude is not None and farm.timezone != "UTC":
        offset_h = (datetime.now(farm.zone).utcoffset() or timedelta()) / timedelta(hours=1)
        if abs((offset_h - farm.longitude / 15 + 12) % 24 - 12) > MOST_HOURS_OFF_THE_SUN:
            log.warning("%s: longitude %g is far from %s. West is negative.", study.path, farm.longitude, farm.timezone)
    return study


def _syntax_remedy(text: str, error: tomllib.TOMLDecodeError) -> str:
    number = re.search(r"line (\d+)", str(error))
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if "\\" in line:
        return "Write paths with forward slashes, or in 'single quotes'."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return "Replace the curly quotes with straight ones."
    return "Correct that line: text goes in quotes, and numbers take a decimal point."


def _explain(fault: ErrorDetails) -> str:
    location, kind = fault["loc"], fault["type"]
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
    expected = "Input should be a table" if kind in ("model_type", "dict_type") else fault["msg"]
    return f"{place}: {expected.replace('Input', 'the value')}; found {str(fault['input'])[:60]!r}."


def _key_hint(location: Sequence[int | str]) -> str:
    section: type[BaseModel] = Study
    parts = iter(location[:-1])
    for part in parts:
        if isinstance(part, str):
            annotation = section.model_fields[part].annotation
            section = _section_in(annotation) or section
            if get_origin(annotation) is dict:
                next(parts)  # the user's own name for the table
    key, known = str(location[-1]), [name for name in section.model_fields if name != "path"]
    homes = [
        f"[{name}]"
        for name, field in Study.model_fields.items()
        if (other := _section_in(field.annotation)) and key in other.model_fields
    ]
    elsewhere = f" It belongs under {' or '.join(homes)}." if homes else ""
    return did_you_mean(key, known) + elsewhere or f" The keys here are {', '.join(known)}."


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _line_of(text: str, location: Sequence[int | str]) -> str:
    """ ", line N" for the deepest part of a key's path that the text shows."""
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
