"""The digest that ties a batch of observations to its ledger event. A stored format, like the ledger's own.

BLAKE3 over a sequence of CBOR arrays: first the columns that the batch shares, then each observation's own, in
order. Ids are lower-case text, times are ISO 8601 in UTC, and JSON columns are their stored text.
"""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import cbor2
from blake3 import blake3

SHARED_COLUMNS = (
    *("user_id", "batch_id", "source_id", "run_id", "source_priority"),
    *("observed_at", "created_at", "actor", "source_agent_id", "reason", "text_hash"),
)
OWN_COLUMNS = (
    *("id", "entity_id", "entity_type", "schema_version", "position", "specificity_score", "confidence", "anchor"),
    *("identity_keys", "identity_rules", "fields", "unknown_fields", "evidence", "warnings", "overflow"),
)


class BatchDigest:
    def __init__(self, shared: Mapping[str, Any]) -> None:
        self._hash = blake3(cbor2.dumps([_plain(shared[name]) for name in SHARED_COLUMNS], canonical=True))

    def add(self, rows: Iterable[Mapping[str, Any]]) -> None:
        """`identity_keys` is PostgreSQL's text form of the array, without the hyphens."""
        for row in rows:
            self._hash.update(cbor2.dumps([row[name] for name in OWN_COLUMNS], canonical=True))

    def hexdigest(self) -> str:
        return self._hash.hexdigest()


def _plain(value: object) -> object:
    if isinstance(value, datetime):
        return value.astimezone(UTC).isoformat(timespec="microseconds")
    return str(value) if isinstance(value, UUID) else value
