"""Holding the indexes against what indexing would write now. Every function runs within a transaction."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from uuid import UUID

from observations import bulk
from observations.finding.indexing import (
    PASSAGES_AT_ONCE,
    Indexed,
    SourceText,
    cut_fields,
    passage_rows,
    stored_values,
    term_rows,
    value_keys,
)
from observations.finding.models import IndexedText, Passage
from observations.finding.vectors import Vectors
from tenants import statements

_WRONG_TERMS = """
    SELECT wanted.id FROM unnest(%(ids)b::text[], %(types)b::text[], %(terms)b::text[]) wanted (id, entity_type, terms)
    WHERE NOT EXISTS (SELECT FROM entity_terms t WHERE user_id = %(user_id)s AND entity_id = (SELECT wanted.id::uuid)
                      AND t.entity_type = wanted.entity_type AND t.terms = wanted.terms::tsvector OFFSET 0)"""

_WITH_ROWS = """
    SELECT id FROM unnest(%(ids)b::text[]) wanted (id)
    WHERE EXISTS (SELECT FROM {table} WHERE user_id = %(user_id)s AND {column} = (SELECT wanted.id::uuid) OFFSET 0)"""
_WITH_TERMS = _WITH_ROWS.format(table="entity_terms", column="entity_id")
_WITH_PASSAGES = _WITH_ROWS.format(table="passages", column="subject_id")

_RIGHT_PASSAGES = """
    SELECT count(*) FROM unnest(%(start)b::bigint[], %(text)b::text[], %(terms)b::text[]) wanted (start, text, terms)
    WHERE EXISTS (SELECT FROM passages p WHERE user_id = %(user_id)s AND subject_id = %(subject_id)s::uuid
                  AND p.start = wanted.start AND p.entity_type IS NOT DISTINCT FROM %(entity_type)s
                  AND p.text = wanted.text AND p.terms = wanted.terms::tsvector OFFSET 0)"""

_NO_ROW = "NOT EXISTS (SELECT FROM {} owner WHERE owner.user_id = %(user_id)s AND owner.id = {})"
_OF_NO_ENTITY = _NO_ROW.format("entities", "entity_id")
_STRAY = {
    # The first condition admits the index that starts with the tenant.
    "entity_values": f"key > '' AND {_OF_NO_ENTITY}",
    "entity_terms": _OF_NO_ENTITY,
    "passages": " AND ".join(_NO_ROW.format(table, "subject_id") for table in ("entities", "sources")),
}


def misindexed_entities(user_id: UUID, snapshots: Sequence[Indexed]) -> list[str]:
    def among(statement: str, ids: list[str]) -> set[str]:
        return {key for (key,) in statements.execute(statement, {"user_id": user_id, "ids": ids})}

    stored = defaultdict(set)
    for entity_id, key in stored_values(user_id, snapshots):
        stored[entity_id].add(key)
    expected = value_keys(snapshots)
    wrong = {each.entity_id for each in snapshots if stored[each.entity_id] != expected.get(each.entity_id, set())}

    rows, without_row = term_rows(user_id, snapshots)
    if rows:
        wrong.update(key for (key,) in statements.execute(_WRONG_TERMS, {"user_id": user_id, **bulk.columns_of(rows)}))
    wrong |= among(_WITH_TERMS, [each.entity_id for each in without_row])
    large = {each.entity_id: each for each in without_row if each.fields}
    wrong |= among(_WITH_PASSAGES, [each.entity_id for each in snapshots if each.entity_id not in large])
    for entity_id, each in large.items():
        if not _has_passages(user_id, entity_id, each.schema.entity_type, cut_fields(each)):
            wrong.add(entity_id)
    return sorted(wrong)


def is_text_indexed(user_id: UUID, source_id: UUID, text_hash: str | None, pieces: Iterable[str]) -> bool:
    """Whether the source's searchable text is exactly this one or, without a hash, none."""
    indexed = IndexedText.objects.filter(source_id=source_id).first()
    if indexed is None:
        return text_hash is None and _has_passages(user_id, str(source_id), None, ())
    if indexed.text_hash != text_hash:
        return False
    text = SourceText(source_id, pieces)
    return _has_passages(user_id, str(source_id), None, text) and text.whole == indexed.whole


def strays(user_id: UUID) -> dict[str, int]:
    """By table, how many rows are of an entity or a source that does not exist."""
    counts = {table: _on_strays("SELECT count(*)", table, user_id)[0][0] for table in _STRAY}
    return {table: count for table, count in counts.items() if count}


def drop_strays(user_id: UUID) -> None:
    for table in _STRAY:
        _on_strays("DELETE", table, user_id)


def _on_strays(verb: str, table: str, user_id: UUID) -> list[tuple[int]]:
    return statements.execute(
        f"{verb} FROM {table} WHERE user_id = %(user_id)s AND {_STRAY[table]}", {"user_id": user_id}
    )


def _has_passages(user_id: UUID, subject_id: str, entity_type: str | None, cut: Iterable[tuple[int, str]]) -> bool:
    shared, count = {"user_id": user_id, "subject_id": subject_id, "entity_type": entity_type}, 0
    for rows in bulk.batched(passage_rows(Vectors(user_id), cut), PASSAGES_AT_ONCE):
        if statements.execute(_RIGHT_PASSAGES, shared | bulk.columns_of(rows)) != [(len(rows),)]:
            return False
        count += len(rows)
    return Passage.objects.filter(subject_id=subject_id).count() == count
