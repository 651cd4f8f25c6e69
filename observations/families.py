"""Entities that merges have joined. An observation stays with the entity it was recorded on, so a merge can be undone.

`merged_into` keeps pointing at the entity that was the survivor at the time, so the pointers form a tree.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from uuid import UUID

from tenants import statements


@dataclass(slots=True)
class Family:
    """A survivor. `members` are it and all that were merged into it, and `confirmed` the doubts settled on any."""

    id: str
    entity_type: str
    deleted: bool
    provenance: dict[str, list[str]]
    overflow: dict[str, Any] | None
    members: list[str] = field(default_factory=list)
    confirmed: set[str] = field(default_factory=set)


# OFFSET 0 keeps the planner from turning these probes of an index into a join that reads the tenant's whole table.
_ENTITIES = """
    SELECT found.* FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT id::text, merged_into::text, confirmed_doubts,
                    EXISTS (SELECT FROM entities m WHERE m.user_id = e.user_id AND m.merged_into = e.id OFFSET 0),
                    entity_type, deleted_at IS NOT NULL, provenance, overflow
             FROM entities e WHERE user_id = %(user_id)s AND id = (SELECT wanted.id::uuid) OFFSET 0) found"""

_MERGED_INTO = """
    WITH RECURSIVE member (survivor, id, confirmed_doubts) AS (
        SELECT id, id::uuid, NULL::json FROM unnest(%(ids)b::text[]) wanted (id)
        UNION ALL
        SELECT survivor, found.* FROM member,
        LATERAL (SELECT id, confirmed_doubts FROM entities
                 WHERE user_id = %(user_id)s AND merged_into = member.id OFFSET 0) found)
    SELECT survivor, id::text, confirmed_doubts FROM member WHERE id::text <> survivor ORDER BY member.id"""


def families_of(user_id: UUID, entity_ids: Iterable[str]) -> dict[str, Family]:
    """Within a transaction. Has an entry for each of these entities that exists, and for their whole families."""
    families: dict[str, Family] = {}
    wanted, seen = set(entity_ids), set[str]()
    with_members = []
    while wanted:
        seen |= wanted
        rows = statements.execute(_ENTITIES, {"user_id": user_id, "ids": list(wanted)}, prepare=True)
        for entity_id, merged_into, confirmed, has_members, entity_type, deleted, provenance, pointer in rows:
            if merged_into is None:
                families[entity_id] = Family(
                    entity_id, entity_type, deleted, provenance, pointer, [entity_id], set(confirmed or ())
                )
                with_members += [entity_id] if has_members else []
        wanted = {row[1] for row in rows if row[1] is not None} - seen

    members = statements.execute(_MERGED_INTO, {"user_id": user_id, "ids": with_members}) if with_members else []
    for survivor_id, member_id, confirmed in members:
        family = families[member_id] = families[survivor_id]
        family.members.append(member_id)
        family.confirmed.update(confirmed or ())
    return families
