"""Checking what a caller says about a package."""

from typing import Any

import orjson
from django.conf import settings

from tenants.errors import Code, NeotomaError, invalid
from tenants.storable import MAX_VALUE_BYTES, why_unstorable

# RFC 8785 has only the numbers that a double holds.
LARGEST_NUMBER = 2**53 - 1


def check_text(field: str, text: str, longest: int, *, blank: bool = False) -> None:
    if reason := why_unstorable(text, 0):
        raise invalid(field, reason)
    if len(text) > longest:
        raise invalid(field, f"is longer than {longest} characters")
    if not blank and not text.strip():
        raise invalid(field, "must not be blank")


def check_json(field: str, value: object) -> None:
    if not isinstance(value, dict):
        raise invalid(field, "must be a JSON object")
    if reason := why_unstorable(value, settings.MAX_NESTING):
        raise invalid(field, reason)
    if len(orjson.dumps(value)) > MAX_VALUE_BYTES:
        raise NeotomaError(Code.LIMIT_EXCEEDED, f"`{field}` would take more than 64 KB.", field=field)


def sealable(metadata: dict[str, Any]) -> dict[str, Any]:
    """Metadata that reads the same from both forms of a manifest. JSON cannot tell 1.0 from 1, so it becomes 1."""

    def plain(value: Any) -> Any:
        match value:
            case dict():
                return {key: plain(item) for key, item in value.items()}
            case list():
                return [plain(item) for item in value]
            case int() | float() if abs(value) > LARGEST_NUMBER:
                raise invalid("metadata", "holds a number beyond 2^53, which JSON cannot keep exact; send a string")
            case float() if value.is_integer():
                return int(value)
        return value

    check_json("metadata", metadata)
    checked: dict[str, Any] = plain(metadata)
    # Written out in full, 1e15 is longer.
    check_json("metadata", checked)
    return checked
