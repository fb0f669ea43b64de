"""JSON as named columns: from parallel arrays under "hourly", or from a list of records."""

import json
from datetime import timedelta, timezone
from typing import Any

from host_pipeline import account
from host_pipeline.errors import InputError


def json_columns(name: str, text: str) -> dict[str, list[Any]] | None:
    """None if the text only starts like JSON, as a title in brackets does."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if text.lstrip("[ \n\t")[:1] != "{":
            return None
        line = getattr(error, "lineno", 1)
        raise InputError(f"{name}, line {line}: the JSON is damaged or cut off. Download it again.") from error
    try:
        if isinstance(document, list) and "hourly" in document[0]:
            if len(document) > 1:
                account.caution(f"{name} holds {len(document)} locations. The first is used.")
            document = document[0]
        if "hourly" in document:
            return _parallel_arrays(document)
        records = document if isinstance(document, list) else document["items"]
        return {key: [record.get(key) for record in records] for key in records[0]}
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError) as error:
        said = document.get("reason", document) if isinstance(document, dict) else document
        problem = f'this JSON holds no hourly data. It says: "{str(said)[:200]}".'
        raise InputError(f"{name}, line 1: {problem} Download it again.") from error


def _parallel_arrays(document: dict[str, Any]) -> dict[str, list[Any]]:
    hourly, units = dict(document["hourly"]), document["hourly_units"]
    times = hourly.pop("time")
    if any(len(values) != len(times) for values in hourly.values()):
        raise ValueError
    # One offset applies to the whole response, across changes of the clocks.
    zone = timezone(timedelta(seconds=document.get("utc_offset_seconds", 0)))
    return {f"time ({zone})": times} | {f"{key} ({units[key]})": values for key, values in hourly.items()}
