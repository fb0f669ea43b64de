"""Changes to a study before it is checked: a variant's, and those of --set."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from host_pipeline.errors import InputError
from host_pipeline.study.fields import did_you_mean

Document = dict[str, Any]
_NOT_SETTINGS = ("name", "variants")
_LOCATION_KEYS = ("file", "files", "work_orders")


def parse_settings(assignments: Iterable[str]) -> Document:
    """From texts such as crews.count=4. A value that is not TOML is taken as text, since shells eat quotes."""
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
    """Each dotted key as nested tables."""
    for key, value in settings.items():
        for part in reversed(_parts(str(key))):
            value = {part: value}
        yield value


def _parts(key: str) -> list[str]:
    try:
        table, parts = tomllib.loads(f"{key} = 0"), []
    except ValueError:  # a name with a space, without its quotes
        return key.split(".")
    while isinstance(table, dict) and len(table) == 1:
        parts.append(next(iter(table)))
        table = table[parts[-1]]
    return parts or [key]


def changed(document: Document, change: Document, origin: str) -> Document:
    """Tables merge, and a list replaces the study's. A table in place of the list of vessels reaches them by name."""
    if refused := [key for key in _NOT_SETTINGS if key in change]:
        raise InputError(f"{origin}: {refused[0]} is not a setting that can be changed. Remove it.")
    if isinstance(by_name := change.get("vessels"), dict):
        vessels = document.get("vessels", [{"name": "vessel"}])
        names = [vessel["name"] for vessel in vessels]
        for name, own in by_name.items():
            if name not in names or not isinstance(own, dict):
                hint = (
                    did_you_mean(name, set(names) - {name})
                    or f" Write vessels.NAME.KEY, with one of: {', '.join(names)}."
                )
                raise InputError(f"{origin}: vessels.{name} names no vessel's setting.{hint}")
        change = change | {"vessels": [_merged(vessel, by_name.get(vessel["name"], {})) for vessel in vessels]}
    return _merged(document, change)


def _merged(table: Document, change: Document) -> Document:
    return table | {
        key: _merged(table[key], value) if isinstance(value, dict) and isinstance(table.get(key), dict) else value
        for key, value in change.items()
    }


def refuse_locations(settings: Mapping[str, Any]) -> None:
    """For settings from someone who may start a run, but may not choose what the server reads or calls."""
    for change in as_tables(settings):
        for section, keys in change.items():
            for key in keys if isinstance(keys, dict) else ():
                if key in _LOCATION_KEYS:
                    raise InputError(
                        f"{section}.{key}: a file or URL cannot be named here. Put it in a variant of the study."
                    )
