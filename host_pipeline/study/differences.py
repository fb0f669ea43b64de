"""What one study changes of another, in words."""

import json
from collections.abc import Iterator
from typing import Any

from host_pipeline.study.fields import shown
from host_pipeline.study.settings import Study

LONGEST_VALUE = 60  # characters


def changed_settings(study: Study, base: Study) -> list[str]:
    """A phrase for each setting in which the study differs from `base`.

    The list is empty if the study would give the same results, whatever it writes out.
    """
    return list(_between(_settings(base), _settings(study), ""))


def _settings(study: Study) -> dict[str, Any]:
    """The study's settings in a form to compare: vessels by name, and with what follows from a key's being given."""
    settings = study.model_dump(mode="json")
    settings["vessels"] = {vessel.pop("name"): vessel for vessel in settings["vessels"]}
    for entry in study.vessels:
        settings["vessels"][entry.name]["seasons"] = [
            each.model_dump(mode="json", exclude_unset=True) for each in entry.seasons
        ]
    settings["planning"]["notice_days"] = study.planning.notice_days if study.planning.sets_notice else None
    settings["backtest"] |= {"tasks": [each.model_dump(mode="json") for each in study.tasks]}
    return settings


def _between(old: Any, new: Any, key: str) -> Iterator[str]:
    """A phrase for each difference between two values of the dotted key `key`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            place = f"{key}.{name}".lstrip(".")
            if name not in new:
                yield f"removes {place}"
            elif name not in old:
                yield f"adds {place}" if isinstance(new[name], dict) else f"adds {place} = {_brief(new[name])}"
            else:
                yield from _between(old[name], new[name], place)
    elif old != new:
        yield f"sets {key} to {_brief(new)}" + (f" in place of {_brief(old)}" if old not in (None, [], {}) else "")


def _brief(value: Any) -> str:
    """A value as short text, without the password or token that a URL may carry."""
    if isinstance(value, list):
        text = f"[{', '.join(map(_brief, value))}]"
    elif isinstance(value, dict):
        text = "{" + ", ".join(f"{key} = {_brief(each)}" for key, each in value.items()) + "}"
    elif value is None:
        text = "its default"
    elif isinstance(value, str):
        text = shown(value)
    else:
        text = json.dumps(value)
    return text.removesuffix(".0") if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}..."
