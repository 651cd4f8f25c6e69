"""A batch of observations: its rows, its digest and its ledger event."""

from collections.abc import Mapping
from typing import Any

from ledger.events import EventType, append
from ledger.tracing import Span, resumed
from observations.digests import BatchDigest
from observations.drafts import Draft, Origin
from observations.identity import Claim
from observations.keys import KeyMaker, place_key
from observations.reducer import Priority
from observations.schemas.schema import Schema
from tenants.ids import new_id_text
from tenants.scope import Actor


def shared_columns(actor: Actor, origin: Origin) -> dict[str, Any]:
    return {
        "user_id": actor.user_id,
        "batch_id": origin.batch_id,
        "source_id": origin.source_id,
        "run_id": origin.run_id,
        "source_priority": int(origin.priority),
        "observed_at": origin.observed_at or origin.now,
        "created_at": origin.now,
        "actor": actor.name,
        "source_agent_id": origin.source_agent_id,
        "reason": origin.reason,
        "text_hash": origin.text_hash,
    }


class Batch:
    """The observations that one ledger event covers. Positions, and repeats of an identity, are counted within it."""

    def __init__(self, actor: Actor, origin: Origin, span: Span) -> None:
        self._actor = actor
        self._origin = origin
        self._id = str(origin.batch_id)
        self._key_makers: dict[str, KeyMaker] = {}
        self._digest = BatchDigest(shared_columns(actor, origin))
        self.span = span
        self.count = 0

    def claim(self, schemas: Mapping[str, Schema], draft: Draft) -> Claim:
        if draft.entity_id is not None:
            return Claim(draft.keys, entity_id=str(draft.entity_id))
        entity_type, source_id = draft.schema.entity_type, self._origin.source_id
        if entity_type not in self._key_makers:
            self._key_makers[entity_type] = KeyMaker(schemas[entity_type])
        place = place_key(entity_type, source_id, draft.anchor) if source_id and draft.anchor else None
        return Claim(self._key_makers[entity_type].natural_keys(draft.fields), place)

    def add(self, draft: Draft, texts: Mapping[str, str | None], claim: Claim, entity_id: str) -> dict[str, Any]:
        """Returns its row."""
        filled = len(draft.fields) / len(draft.schema.properties)
        row = {
            "batch_id": self._id,
            "id": new_id_text(),
            "entity_id": entity_id,
            "entity_type": draft.schema.entity_type,
            "schema_version": draft.schema.version,
            "position": self.count,
            "specificity_score": 1.0 if self._origin.priority == Priority.CORRECTION else round(filled, 3),
            "confidence": float(draft.confidence),
            "anchor": draft.anchor,
            "identity_keys": "{" + ",".join([key.key for key in claim.natural]) + "}",
            "identity_rules": claim.rules,
            **texts,
        }
        self.count += 1
        self._digest.add([row])
        return row

    def close(self) -> None:
        with resumed(self.span):
            append(
                self._actor,
                EventType.BATCH_OBSERVED,
                self._origin.batch_id,
                count=self.count,
                digest=f"blake3:{self._digest.hexdigest()}",
                source_priority=int(self._origin.priority),
                source_id=self._origin.source_id,
                run_id=self._origin.run_id,
            )
