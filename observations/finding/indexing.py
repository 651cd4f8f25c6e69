"""Keeping the indexes in step, within the transaction that changes what they cover.

What they hold depends only on the snapshots, their schemas and the texts, and not on the order of the writes.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from observations import bulk
from observations.finding import passages
from observations.finding.fields import Fields
from observations.finding.models import IndexedText, Passage
from observations.finding.vectors import Vectors
from observations.schemas.schema import Schema
from sources.models import Source
from tenants import statements
from tenants.storable import clean_text

# The rows of a table are found as entities, so indexing all of a large one's text would do the work twice.
TABLE_TEXT = 2_000_000
_TABLE = re.compile(r"csv|tab-separated|spreadsheet|ms-excel|json|vcard|calendar|ofx")

_ENTITY_TEXT = 10_000
PASSAGES_AT_ONCE = 250
# A phone or account number, which is found however it is spaced. An amount is not one: its point counts.
_GROUPED_NUMBER = re.compile(r"(?![0-9]+\.[0-9]+\Z)(?:\+|[A-Z]{2})?[0-9(][0-9A-Z() ./-]{5,38}[0-9]")
_GAP = re.compile(r"[() ./-]+")

_INSERT_VALUES = """
    INSERT INTO entity_values (user_id, entity_id, key)
    SELECT %(user_id)s, id::uuid, unnest(string_to_array(keys, ' '))::bytea
    FROM unnest(%(ids)b::text[], %(keys)b::text[]) new (id, keys)"""

# OFFSET 0 keeps the planner from turning these probes of an index into a join that reads the tenant's whole table.
_VALUES = """
    SELECT wanted.id, found.key FROM unnest(%(ids)b::text[]) wanted (id),
    LATERAL (SELECT key FROM entity_values
             WHERE user_id = %(user_id)s AND entity_id = (SELECT wanted.id::uuid) OFFSET 0) found"""

_DELETE_VALUES = """
    DELETE FROM entity_values WHERE ctid = ANY (ARRAY(
        SELECT found.ctid FROM unnest(%(ids)b::text[], %(keys)b::text[]) old (id, keys),
        LATERAL (SELECT ctid FROM entity_values WHERE user_id = %(user_id)s AND entity_id = (SELECT old.id::uuid)
                 AND key = ANY (string_to_array(old.keys, ' ')::bytea[]) OFFSET 0) found))"""

_INSERT_TERMS = """
    INSERT INTO entity_terms (user_id, entity_id, entity_type, terms)
    SELECT %(user_id)s, id::uuid, entity_type, terms::tsvector
    FROM unnest(%(ids)b::text[], %(types)b::text[], %(terms)b::text[]) new (id, entity_type, terms)"""

_UPDATE_TERMS = f"""{_INSERT_TERMS}
    ON CONFLICT (user_id, entity_id) DO UPDATE SET (entity_type, terms) = (excluded.entity_type, excluded.terms)
    WHERE (entity_terms.entity_type, entity_terms.terms) <> (excluded.entity_type, excluded.terms)"""

_DELETE = """
    DELETE FROM {table} WHERE ctid = ANY (ARRAY(
        SELECT found.ctid FROM unnest(%(ids)b::text[]) old (id),
        LATERAL (SELECT ctid FROM {table} WHERE user_id = %(user_id)s
                                            AND {column} = (SELECT old.id::uuid) OFFSET 0) found))"""
_DELETE_TERMS = _DELETE.format(table="entity_terms", column="entity_id")
_DELETE_PASSAGES = _DELETE.format(table="passages", column="subject_id")

_INSERT_PASSAGES = """
    INSERT INTO passages (user_id, subject_id, entity_type, start, text, terms)
    SELECT %(user_id)s, %(subject_id)s::uuid, %(entity_type)s, start, text, terms::tsvector
    FROM unnest(%(start)b::bigint[], %(text)b::text[], %(terms)b::text[]) new (start, text, terms)"""


class Indexed(NamedTuple):
    """An entity's snapshot. `fields` is empty for one that is no longer to be found."""

    entity_id: str
    schema: Schema
    fields: dict[str, Any]


def index_entities(user_id: UUID, snapshots: Sequence[Indexed], *, new: bool) -> None:
    """Replace what is indexed for these entities. With `new`, nothing is yet."""
    _index_values(user_id, snapshots, new)
    _index_terms(user_id, snapshots, new)


class SourceText:
    """The passages of a source's text that are indexed. Once they are read, `whole` says whether they were all."""

    def __init__(self, source_id: UUID, pieces: Iterable[str]) -> None:
        self._is_table = _TABLE.search(Source.objects.values_list("mime_type", flat=True).get(id=source_id))
        self._pieces = pieces
        self.whole = True

    def __iter__(self) -> Iterator[tuple[int, str]]:
        for start, text in passages.cut(self._pieces):
            if self._is_table and start >= TABLE_TEXT:
                self.whole = False
                return
            yield start, clean_text(text)


def index_text(
    user_id: UUID, source_id: UUID, text_hash: str | None, pieces: Iterable[str], *, afresh: bool = False
) -> None:
    """Replace a source's searchable text. None removes it.

    `pieces` is lazy. It is unread if that text is indexed already, unless `afresh` distrusts the index.
    """
    indexed = IndexedText.objects.filter(source_id=source_id)
    if not afresh and indexed.values_list("text_hash", flat=True).first() == text_hash:
        return
    indexed.delete()
    Passage.objects.filter(subject_id=source_id).delete()
    if text_hash is None:
        return
    text = SourceText(source_id, pieces)
    _write_passages(user_id, str(source_id), None, text)
    IndexedText.objects.create(user_id=user_id, source_id=source_id, text_hash=text_hash, whole=text.whole)


def value_keys(snapshots: Sequence[Indexed]) -> dict[str, set[bytes]]:
    schemas = {each.schema.entity_type: each.schema for each in snapshots}
    types = {name: Fields(schema) for name, schema in schemas.items()}
    return {each.entity_id: types[each.schema.entity_type].keys_of(each.fields) for each in snapshots if each.fields}


def stored_values(user_id: UUID, snapshots: Sequence[Indexed]) -> list[tuple[str, bytes]]:
    return statements.execute(
        _VALUES, {"user_id": user_id, "ids": [each.entity_id for each in snapshots]}, prepare=True
    )


def _index_values(user_id: UUID, snapshots: Sequence[Indexed], new: bool) -> None:
    """Only the keys that changed are written, so reading a file again leaves the index as it is."""
    added = value_keys(snapshots)
    removed: dict[str, set[bytes]] = {}
    if not new:
        for entity_id, key in stored_values(user_id, snapshots):
            if key in added.get(entity_id, ()):
                added[entity_id].remove(key)
            else:
                removed.setdefault(entity_id, set()).add(key)
    for statement, keys in ((_DELETE_VALUES, removed), (_INSERT_VALUES, added)):
        # One string for each entity is much cheaper to send than an element for each key.
        if packed := {entity_id: "\\x" + " \\x".join(map(bytes.hex, own)) for entity_id, own in keys.items() if own}:
            statements.write(statement, {"user_id": user_id, "ids": list(packed), "keys": list(packed.values())})


def term_rows(user_id: UUID, snapshots: Sequence[Indexed]) -> tuple[list[dict[str, str]], list[Indexed]]:
    """The rows of terms, and the entities that have none: those without fields, and those too large for one."""
    vectors = Vectors(user_id)
    rows, without_row = [], []
    for each in snapshots:
        texts = passages.texts_in(each.fields)
        text = " ".join([_GAP.sub("-", text) if _GROUPED_NUMBER.fullmatch(text) else text for text in texts])
        if len(text) <= _ENTITY_TEXT and (terms := vectors.of_facts(text)):
            rows.append({"ids": each.entity_id, "types": each.schema.entity_type, "terms": terms})
        else:
            without_row.append(each)
    return rows, without_row


def cut_fields(large: Indexed) -> Iterator[tuple[int, str]]:
    return passages.cut([passages.text_of(large.fields)])


def _index_terms(user_id: UUID, snapshots: Sequence[Indexed], new: bool) -> None:
    rows, without_row = term_rows(user_id, snapshots)
    if not new:
        statements.write(_DELETE_PASSAGES, {"user_id": user_id, "ids": [each.entity_id for each in snapshots]})
        if without_row:
            statements.write(_DELETE_TERMS, {"user_id": user_id, "ids": [each.entity_id for each in without_row]})
    if rows:
        statements.write(_INSERT_TERMS if new else _UPDATE_TERMS, {"user_id": user_id, **bulk.columns_of(rows)})
    for each in without_row:
        if each.fields:
            _write_passages(user_id, each.entity_id, each.schema.entity_type, cut_fields(each))


def _write_passages(user_id: UUID, subject_id: str, entity_type: str | None, cut: Iterable[tuple[int, str]]) -> None:
    shared = {"user_id": user_id, "subject_id": subject_id, "entity_type": entity_type}
    for rows in bulk.batched(passage_rows(Vectors(user_id), cut), PASSAGES_AT_ONCE):
        statements.write(_INSERT_PASSAGES, shared | bulk.columns_of(rows))


def passage_rows(vectors: Vectors, cut: Iterable[tuple[int, str]]) -> Iterator[dict[str, Any]]:
    for start, text in cut:
        terms = vectors.of_passage(text)
        if terms is None:
            halves = passages.cut([text], len(text) // 2)
            yield from passage_rows(vectors, ((start + offset, half) for offset, half in halves))
        elif terms:
            yield {"start": start, "text": text, "terms": terms}
