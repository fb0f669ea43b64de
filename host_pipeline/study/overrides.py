"""Changes to a study before it is checked: a variant's, and those of --set."""

import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from typing import Any

import numpy as np

from host_pipeline.errors import InputError
from host_pipeline.study.fields import did_you_mean

Document = dict[str, Any]
_NOT_SETTINGS = ("name", "variants", "choices")
_LOCATION_KEYS = ("file", "files", "work_orders", "log")
_SOURCE_KEYS = (*_LOCATION_KEYS, "source", "flat_usd_per_mwh")
_READ_FROM_FILES = ("file", "nyserda", "ndbc")


def parse_settings(assignments: Iterable[str]) -> Document:
    """The values by dotted key, from texts such as crews.count=4.

    A value that is not TOML is taken as text, since shells eat quotes.
    """
    settings = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f'"{assignment}" is not a setting. Write it as crews.count=4.')
        try:
            (settings[key.strip()],) = tomllib.loads(f"value = {text}").values()
        except ValueError:
            settings[key.strip()] = text
    return settings


def as_tables(settings: Mapping[str, Any]) -> Iterator[Document]:
    """Each setting as nested tables, so that crews.count = 4 becomes {"crews": {"count": 4}}."""
    for key, given in settings.items():
        value = plain(given)
        for part in reversed(_parts(str(key))):
            value = {part: value}
        yield value


def plain(value: Any) -> Any:
    """A Python value as TOML would hold it."""
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if value is None:
        return {}
    return str(value) if isinstance(value, PurePath) else value


def _parts(key: str) -> list[str]:
    """The parts of a dotted key, as TOML reads it."""
    try:
        table = tomllib.loads(f"{key} = 0")
    except ValueError:  # a name with a space, without its quotes
        return key.split(".")
    parts = []
    while isinstance(table, dict) and len(table) == 1:
        parts.append(next(iter(table)))
        table = table[parts[-1]]
    return parts or [key]


def changed(document: Document, change: Document, origin: str) -> Document:
    """The study's document with a change applied.

    Tables merge, a list replaces the study's, and {} removes a key. Vessels count as a table, by their names. `origin`
    says in messages where the change came from.
    """
    if refused := [key for key in _NOT_SETTINGS if key in change]:
        raise InputError(f"{origin}: {refused[0]} is not a setting that can be changed. Remove it.")
    by_name = change.get("vessels")
    if isinstance(by_name, dict) and by_name:
        vessels = document.get("vessels", [{"name": "vessel"}])
        change = change | {"vessels": _with_vessels_changed(vessels, by_name, origin)}
    return merged({key: _without_source(each, change.get(key)) for key, each in document.items()}, change)


def _with_vessels_changed(vessels: Any, by_name: Document, origin: str) -> list[Document]:
    """The list of vessels with the changes applied by name. A new name adds one, and {} sets its count to 0."""
    if not isinstance(vessels, list) or not all(isinstance(each, dict) and "name" in each for each in vessels):
        raise InputError(f'{origin}: vessels is a list of tables, each with a name. Write [{{ name = "Tern" }}].')
    names = [str(vessel["name"]) for vessel in vessels]
    for name, own in by_name.items():
        if not isinstance(own, dict) or (name not in names and not own):
            usage = f" Write vessels.NAME.KEY, or vessels.NAME = {{}} to take one away. There are: {', '.join(names)}."
            hint = did_you_mean(name, set(names) - {name}) or usage
            raise InputError(f"{origin}: vessels.{name} names no vessel's setting.{hint}")
        if name not in names and (hint := _slip_for(name, names)):
            raise InputError(
                f"{origin}: vessels.{name} names no vessel.{hint} A new one needs a name that differs more."
            )
    changes = {name: own or {"count": 0} for name, own in by_name.items()}
    added = [merged({"name": name}, own) for name, own in changes.items() if name not in names]
    return [*(merged(vessel, changes.get(name, {})) for name, vessel in zip(names, vessels, strict=True)), *added]


def _slip_for(name: str, names: list[str]) -> str:
    """A hint if the name looks like a slip for one of `names`, or else "". Another number or last word is no slip."""

    def stem(each: str) -> str:
        return re.sub(r"([ _-]+[^ _-]+|[0-9]+)$", "", each)

    return "" if stem(name) in {*names, *map(stem, names)} else did_you_mean(name, names, 0.7)


def _without_source(section: Any, change: Any) -> Any:
    """The section without the keys of its source, if the change names another. A section has one source."""
    if not isinstance(section, dict) or not isinstance(change, dict):
        return section
    if change.get("layout", {}) != {}:
        return {key: value for key, value in section.items() if key not in ("turbines", "positions")}
    named = {key for key in _SOURCE_KEYS if change.get(key, {}) != {}}
    if not named:
        return section
    stays: set[str] = set()
    still_reads_files = bool(named & set(_LOCATION_KEYS)) or change.get("source") in _READ_FROM_FILES
    if still_reads_files:
        stays.update(_LOCATION_KEYS)
        if section.get("source") in _READ_FROM_FILES:
            stays.add("source")
    return {key: value for key, value in section.items() if key not in _SOURCE_KEYS or key in stays}


def merged(table: Document, change: Document) -> Document:
    """A copy of the table with the change merged in, table by table. A value of {} removes a key that is there."""
    result = dict(table)
    for key, value in change.items():
        if value == {} and key in result:
            del result[key]
        else:
            is_table = isinstance(value, dict) and isinstance(table.get(key), dict)
            result[key] = merged(table[key], value) if is_table else value
    return result


def refuse_locations(settings: Mapping[str, Any]) -> None:
    """Refuses any setting that names a file or a URL.

    This is for settings from someone who may start a run, but may not choose what the server reads or calls.
    """
    for change in as_tables(settings):
        for section, keys in change.items():
            if not isinstance(keys, dict):
                continue
            for key in keys:
                if key in (*_LOCATION_KEYS, "layout"):
                    raise InputError(
                        f"{section}.{key}: a file or URL cannot be named here. Put it in a variant of the study."
                    )
