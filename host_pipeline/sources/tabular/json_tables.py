"""JSON as named columns: from parallel arrays under "hourly", from GeoJSON's points, or from records at any depth."""

import json
from collections.abc import Iterator
from datetime import timedelta, timezone
from typing import Any

from host_pipeline import account
from host_pipeline.errors import InputError
from host_pipeline.sources.tabular.headers import spaced
from host_pipeline.sources.tabular.units import whole_words

_WRAPPERS = ("data", "instant", "details", "values", "value", "properties")
_AN_AXIS = whole_words("latitude|lat|longitude|lon|long|lng|easting|northing|x|y")  # a point's geometry outranks it


def json_columns(name: str, text: str) -> dict[str, list[Any]] | None:
    """The values of each column in a JSON text. None if the text only starts like JSON, as a title in brackets does."""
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
        if "features" in document and (points := _points(document)):
            return _columns(points, {})
        parts = list(_nested(document))
        lists = [part for _, part in parts if isinstance(part, list) and part and isinstance(part[0], dict)]
        units = {
            column: unit
            for key, part in parts
            if key.endswith("units") and isinstance(part, dict)
            for column, unit in part.items()
        }
        if sum(part[0].keys() == lists[0][0].keys() for part in lists) > 1 and "items" not in document:
            raise InputError(f"{name}: this JSON holds several separate series. Convert those that you need to CSV.")
        records = document["items"] if "items" in document else max(lists, key=len)
        return _columns([_flat(record) for record in records], units)
    except (KeyError, IndexError, TypeError, AttributeError, ValueError, OverflowError, RecursionError) as error:
        said = document.get("reason", document) if isinstance(document, dict) else document
        problem = f'this JSON holds no hourly data. It says: "{str(said)[:200]}".'
        raise InputError(f"{name}, line 1: {problem} Download it again, or convert it to CSV.") from error


def _nested(part: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """A part of a document, and all that its objects hold at any depth, each with its key."""
    yield key, part
    if isinstance(part, dict):
        for inner_key, inner in part.items():
            yield from _nested(inner, inner_key)


def _flat(record: dict[str, Any], path: tuple[str, ...] = ()) -> dict[str, Any]:
    """A record's values, each named by the keys that lead to it, less the keys that only wrap it."""
    flat: dict[str, Any] = {}
    for key, value in record.items():
        own = path if key in _WRAPPERS and (path or isinstance(value, dict)) else (*path, key)
        flat |= _flat(value, own) if isinstance(value, dict) else {" ".join(own): value}
    return flat


def _columns(records: list[dict[str, Any]], units: dict[str, Any]) -> dict[str, list[Any]]:
    keys = [*records[0], *(key for record in records for key in record)]
    return {
        f"{key} ({units[key]})" if key in units else key: [record.get(key) for record in records]
        for key in dict.fromkeys(keys)
    }


def _points(collection: dict[str, Any]) -> list[dict[str, Any]]:
    """A record for each point in GeoJSON. Other features, such as cables and the farm's boundary, are passed over."""
    grid = collection.get("crs", {}).get("properties", {}).get("name", "4326")
    code = grid.rsplit(":", 1)[-1]
    in_degrees = code in ("4326", "CRS84", "4258", "4269")
    axes = ("longitude", "latitude") if in_degrees else (f"easting (EPSG:{code})", "northing")
    points = [(each, point) for each in collection["features"] for point in _own_points(each.get("geometry") or {})]
    return [
        dict(zip(axes, point, strict=False))
        | ({"id": each["id"]} if "id" in each else {})
        | {key: value for key, value in (each.get("properties") or {}).items() if not _AN_AXIS.search(spaced(key))}
        for each, point in points
    ]


def _own_points(geometry: dict[str, Any]) -> list[list[float]]:
    """The points of one geometry.

    A GIS layer may hold each point as a set of one. Several under one name are later found to be repeats.
    """
    if geometry.get("type") == "GeometryCollection":
        return [point for part in geometry["geometries"] for point in _own_points(part)]
    coordinates = geometry.get("coordinates") or []
    return {"Point": [coordinates], "MultiPoint": coordinates}.get(geometry.get("type", ""), [])


def _parallel_arrays(document: dict[str, Any]) -> dict[str, list[Any]]:
    """The columns of a response in Open-Meteo's form, which has an array for each under "hourly"."""
    hourly = dict(document["hourly"])
    units = document["hourly_units"]
    times = hourly.pop("time")
    if any(len(values) != len(times) for values in hourly.values()):
        raise ValueError
    # One offset applies to the whole response, across changes of the clocks.
    zone = timezone(timedelta(seconds=document.get("utc_offset_seconds", 0)))
    return {f"time ({zone})": times} | {f"{key} ({units[key]})": values for key, values in hourly.items()}
