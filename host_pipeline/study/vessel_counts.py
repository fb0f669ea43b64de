"""A vessel's `count`, written out as so many vessels before the study is checked."""

from typing import Any

from pydantic import TypeAdapter, ValidationError

from host_pipeline.errors import InputError
from host_pipeline.study.overrides import Document
from host_pipeline.study.sections.vessel_entries import VesselEntry

_ENTRIES = TypeAdapter(list[VesselEntry])


def with_counts_written_out(document: Document, origin: str) -> Document:
    """The study's document with each counted vessel written out as so many.

    `CTV` with a count of 2 becomes `CTV 1` and `CTV 2`, also where a task type names it.
    """
    try:
        entries = _ENTRIES.validate_python(document.get("vessels", []))
    except ValidationError:  # the study's own check says where
        return document
    names = {
        each.name: [f"{each.name} {n + 1}" for n in range(each.count)] for each in entries if each.count is not None
    }
    if not names:
        return document
    for_crews = [each for each in entries if each.mobilization_days is None]
    if all(each.count == 0 for each in for_crews or entries):
        raise InputError(f"{origin}: no vessel is left to carry crews. Keep one, or add another.")
    vessels = []
    for written in document["vessels"]:
        own = {key: value for key, value in written.items() if key != "count"}
        mothers = names.get(own.get("launched_from", ""))
        if mothers is not None and written.get("count") != 0:
            if len(mothers) != 1:
                raise InputError(
                    f"{origin}: {own['name']} is launched from {own['launched_from']}, of which there are "
                    f"{len(mothers)}. Launch it from one vessel, or leave it out too."
                )
            own["launched_from"] = mothers[0]
        vessels += [own | {"name": name} for name in names.get(own["name"], [own["name"]])]
    types = document.get("task_types")
    if isinstance(types, dict):
        document = document | {"task_types": {name: _naming(names, name, kind, origin) for name, kind in types.items()}}
    return document | {"vessels": vessels}


def _naming(names: dict[str, list[str]], type_name: str, kind: Any, origin: str) -> Any:
    """The task type, with the vessels that it allows under their new names."""
    allowed = kind.get("vessels") if isinstance(kind, dict) else None
    if not (allowed and isinstance(allowed, list) and all(isinstance(each, str) for each in allowed)):
        return kind
    left = [name for each in allowed for name in names.get(each, [each])]
    if not left:
        raise InputError(
            f"{origin}: task_types.{type_name} needs {' or '.join(allowed)}, which is left out. "
            "Keep it, or give that type another vessel."
        )
    return kind | {"vessels": left}
