"""What PostgreSQL can hold: no NUL, no lone surrogate, and no value over 64 KB. Pure."""

import math
import re
from typing import Any

from tenants.errors import Code, NeotomaError

# 64 KB, less the header that PostgreSQL puts before a value.
MAX_VALUE_BYTES = 64 * 1024 - 64

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_INTEGERS = range(-(2**63), 2**64)


def clean_text(text: str) -> str:
    """Replace each character that cannot be stored by U+FFFD, one for one, so that positions hold."""
    return _UNSTORABLE.sub("\ufffd", text)


def clean_json(value: Any) -> Any:
    """For values read from a file, which cannot be sent back: the nearest thing that can be stored."""
    match value:
        case str():
            return clean_text(value)
        case dict():
            return {clean_text(str(key)): clean_json(item) for key, item in value.items()}
        case list() | tuple():
            return [clean_json(item) for item in value]
        case int() if value not in _INTEGERS:
            return str(value)
    return value


def why_unstorable(value: object, levels: int) -> str | None:
    """For values sent by a caller: the reason to refuse one, as the end of a sentence."""
    match value:
        case str():
            return "contains a NUL or a lone surrogate character" if _UNSTORABLE.search(value) else None
        case dict() | list() if levels == 0:
            raise NeotomaError(Code.LIMIT_EXCEEDED, "The JSON is nested too deeply.", limit="NEOTOMA_MAX_NESTING")
        case dict() if not all(isinstance(key, str) for key in value):
            return "has a key that is not a string"
        case dict() | list():
            parts = [*value, *value.values()] if isinstance(value, dict) else value
            return next(filter(None, (why_unstorable(part, levels - 1) for part in parts)), None)
        case int():
            return None if value in _INTEGERS else "holds a number too large for 64 bits; send it as a string"
        case float():
            return None if math.isfinite(value) else "holds a number that is not finite"
        case None:
            return None
    return f"holds a {type(value).__name__}, which is not JSON"
