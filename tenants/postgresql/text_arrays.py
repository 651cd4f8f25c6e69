"""Sending arrays of text, which is how nearly all rows are written.

psycopg's own dumper suits any list, and finding out what this one holds takes a quarter of a small write's work.
"""

import re
import struct
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from psycopg import adapt, postgres, pq

_TEXT = postgres.types["text"]
# Dimensions, whether there are nulls, the items' type, their count, and the index of the first.
_header = struct.Struct("!iiIii").pack
_length = struct.Struct("!i").pack


class TextArray(list[str | None]):
    pass


class TextArrayDumper(adapt.Dumper):
    format = pq.Format.BINARY
    oid = _TEXT.array_oid

    def dump(self, obj: TextArray) -> bytes:
        parts = [_header(1, None in obj, _TEXT.oid, len(obj), 1)]
        for text in obj:
            if text is None:
                parts.append(_length(-1))
            else:
                encoded = text.encode()
                parts += _length(len(encoded)), encoded
        return b"".join(parts)


def with_text_arrays(statement: str, parameters: Mapping[str, Any]) -> Mapping[str, Any]:
    """Marks the parameters that the statement writes as `%(name)b::text[]`."""
    names = _names_in(statement)
    return {**parameters, **{name: TextArray(parameters[name]) for name in names}} if names else parameters


@lru_cache(maxsize=256)
def _names_in(statement: str) -> list[str]:
    return re.findall(r"%\((\w+)\)b::text\[]", statement)
