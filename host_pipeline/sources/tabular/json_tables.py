"""The JSON that providers send, as named columns: Open-Meteo's parallel arrays and PJM's list of records."""

import json
import logging
from datetime import timedelta, timezone
from typing import Any

from host_pipeline.errors import InputError

log = logging.getLogger(__name__)


def json_columns(name: str, text: str) -> dict[str, list[Any]] | None:
    """None if the text only starts like JSON, as a title in brackets does."""
    try:
        document = json.loads(text)
    except (json.JSONDecodeError, RecursionError) as error:
        if text.lstrip("[ \n\t")[:1] != "{":
            return None
        line = getattr(error, "lineno", 1)
        raise InputError(f"{name}, line {line}: the JSON is damaged or cut off. Download it again.") from error
    try:
        if isinstance(document, list) and "hourly" in document[0]:
            if len(document) > 1:
                log.warning("%s holds %d locations. The first is used.", name, len(document))
            document = document[0]
        if "hourly" in document:
            return _parallel_arrays(document)
        records = document if isinstance(document, list) else document["items"]
        return {key: [record.get(key) for record in records] for key in records[0]}
    except (KeyError, IndexError, TypeError, AttributeError, ValueError) as error:
        reason = (
            f' It says: "{str(document["reason"])[:200]}".'
            if isinstance(document, dict) and "reason" in document
            else ""
        )
        raise InputError(f"{name}, line 1: this JSON holds no hourly data.{reason} Download it again.") from error


def _parallel_arrays(document: dict[str, Any]) -> dict[str, list[Any]]:
    hourly, units = dict(document["hourly"]), document["hourly_units"]
    times = hourly.pop("time")
    if any(len(values) != len(times) for values in hourly.values()):
        raise ValueError
    # Open-Meteo applies one offset to the whole response, across changes of the clocks.
    zone = timezone(timedelta(seconds=document.get("utc_offset_seconds", 0)))
    return {f"time ({zone})": times} | {f"{key} ({units[key]})": values for key, values in hourly.items()}
