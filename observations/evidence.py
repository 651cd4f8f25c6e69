"""Evidence as clients see it. Pure.

Stored evidence has only the place. Its ids follow from the place and the text, so they are added when it is read.
"""

from collections.abc import Mapping
from typing import Any

from blake3 import blake3

CHUNK_CODE_POINTS = 4096


def with_ids(place: Mapping[str, Any], text_hash: str) -> dict[str, Any]:
    """The same span of the same text always has the same ids, in every run."""
    start, end = place["span"]
    pointer = {
        "evidence_id": "ev_" + blake3(f"{text_hash}:{start}:{end}".encode()).hexdigest(12),
        "chunk_id": f"{text_hash[:16]}:{start // CHUNK_CODE_POINTS}",
        **place,
    }
    if "parts" in place:
        pointer["parts"] = {path: with_ids(part, text_hash) for path, part in place["parts"].items()}
    return pointer
