"""A typed value as JSON, with a hash by which any damage shows."""

import hashlib
import json
from collections.abc import Collection
from functools import cache
from typing import Any, TypeVar

from pydantic import TypeAdapter

Value = TypeVar("Value")


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def sealed(value: object, without: Collection[str] = ()) -> bytes:
    """The value as JSON, together with its hash. `without` names the fields that are stored elsewhere."""
    plain = _adapter(type(value)).dump_python(value, mode="json", exclude=set(without), exclude_defaults=True)  # type: ignore[arg-type]
    return json.dumps({"sha256": _hash(plain), "value": plain}).encode()


def unsealed(data: bytes | None, kind: type[Value]) -> Value | None:
    """The value that `sealed` stored, or None if the data is absent or damaged."""
    try:
        stored = json.loads(data or b"")
        value: Value = _adapter(kind).validate_python(stored["value"])  # type: ignore[arg-type]
        return value if stored["sha256"] == _hash(stored["value"]) else None
    except (ValueError, KeyError, TypeError):
        return None
