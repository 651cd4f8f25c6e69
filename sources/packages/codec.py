"""The two forms of a manifest. These are stored formats: the same manifest must always give the same bytes.

A manifest's long lists are encoded an item at a time, so its size does not matter.
"""

import io
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import cbor2
import rfc8785

_ARRAY, _MAP = 4, 5


@dataclass(frozen=True)
class LongList:
    """Stands for a list at the top level of a manifest. `items` yields it afresh at each call."""

    length: int
    items: Callable[[], Iterable[Any]]


def to_cbor(manifest: Mapping[str, Any]) -> Iterator[bytes]:
    """The deterministic encoding of RFC 8949, section 4.2.1."""
    yield _head(_MAP, len(manifest))
    for key in sorted(manifest, key=_cbor):
        yield _cbor(key)
        if isinstance(value := manifest[key], LongList):
            yield _head(_ARRAY, value.length)
            yield from (_cbor(item) for _, item in zip(range(value.length), value.items(), strict=True))
        else:
            yield _cbor(value)


def to_jcs(manifest: Mapping[str, Any]) -> Iterator[bytes]:
    """The canonical JSON of RFC 8785."""
    yield b"{"
    for place, key in enumerate(sorted(manifest, key=lambda each: each.encode("utf-16-be"))):
        yield (b"," if place else b"") + rfc8785.dumps(key) + b":"
        if isinstance(value := manifest[key], LongList):
            yield b"["
            yield from ((b"," if number else b"") + rfc8785.dumps(item) for number, item in enumerate(value.items()))
            yield b"]"
        else:
            yield rfc8785.dumps(value)
    yield b"}"


def _cbor(value: object) -> bytes:
    return cbor2.dumps(value, canonical=True)


def _head(major_type: int, length: int) -> bytes:
    head = io.BytesIO()
    cbor2.CBOREncoder(head).encode_length(major_type, length)
    return head.getvalue()
