"""Searching facts and the text of sources."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, Literal, NamedTuple, get_args
from uuid import UUID

from observations.finding import passages
from observations.finding.conditions import FIRST_ID, LAST_ID, in_index_order, probe_entities
from observations.finding.cursors import read_cursor, write_cursor
from observations.finding.matching import Match, Matcher, Window
from observations.finding.words import Word, words_of
from observations.tenant_schemas import schema_of, schemas_of
from sources.models import Source
from tenants import statements
from tenants.errors import Code, NeotomaError
from tenants.paging import FIRST_PAGE, PageRequest
from tenants.scope import Actor, tenant_transaction
from tenants.storable import clean_text

Kind = Literal["entity", "source"]

MAX_QUERY = 500
MAX_WORDS = 32

_PASSAGES = """
    SELECT id, (SELECT text FROM passages p WHERE user_id = %(user_id)s AND subject_id = id AND p.start = wanted.start)
    FROM unnest(%(ids)s::uuid[], %(starts)s::bigint[]) wanted (id, start)"""

_PARTLY_INDEXED = """
    SELECT source_id FROM indexed_texts t WHERE user_id = %(user_id)s AND NOT whole
       AND (SELECT archived_at IS NULL FROM sources WHERE user_id = %(user_id)s AND id = t.source_id)
    ORDER BY source_id DESC LIMIT 10"""


@dataclass(frozen=True)
class Hit:
    """`id` is an entity's or a source's. `highlights` are spans of `snippet`, and `span` is its place in the text."""

    kind: Kind
    id: UUID
    score: float
    snippet: str
    highlights: list[tuple[int, int]]
    entity_type: str | None = None
    file_name: str | None = None
    span: tuple[int, int] | None = None


@dataclass(frozen=True)
class Hits:
    """`partly_indexed` names the newest ten sources whose text is searched only in part."""

    rows: list[Hit]
    next_cursor: str | None
    partly_indexed: list[UUID]


class _Position(NamedTuple):
    """A window for each kind of match that has any left, and the last match shown from those windows."""

    windows: list[Window | None]
    score: float = float("inf")
    id: UUID = LAST_ID


def search(
    *,
    actor: Actor,
    query: str,
    kind: Kind | None = None,
    entity_type: str | None = None,
    page: PageRequest = FIRST_PAGE,
) -> Hits:
    """The entities and sources that hold every word of `query`, or a word that begins with it, the best first."""
    words = _words(query)
    if kind not in (None, *get_args(Kind)) or (kind == "source" and entity_type is not None):
        raise NeotomaError(Code.INVALID_REQUEST, "`kind` is entity or, without `entity_type`, source.", field="kind")
    entities, sources = kind != "source", kind != "entity" and entity_type is None
    of_entities = Window(LAST_ID) if entities else None
    position = read_cursor(page, _position) or _Position([of_entities, of_entities, Window(LAST_ID)])

    with tenant_transaction(actor):
        schemas = list(schemas_of(actor.user_id).values())
        if entity_type is not None:
            schemas = [schema_of(actor.user_id, entity_type, unknown=Code.INVALID_REQUEST)]
        matcher = Matcher(
            actor.user_id, query, words, schemas, entity_type=entity_type, entities=entities, sources=sources
        )
        with in_index_order():
            ranked = list(islice(_ranked(matcher, position), page.limit + 1)) if words else []
        hits = list(_hits(actor.user_id, [match for match, _ in ranked[: page.limit]], words))
        partly = statements.execute(_PARTLY_INDEXED, {"user_id": actor.user_id}) if sources else []

    cursor = None
    if len(ranked) > page.limit:
        last, windows = ranked[-2]
        cursor = write_cursor([[each and list(each) for each in windows], last.score, last.id])
    return Hits(hits, cursor, [source_id for (source_id,) in partly])


def _words(query: str) -> list[Word]:
    if not query.strip() or clean_text(query) != query:
        raise NeotomaError(Code.INVALID_REQUEST, "`q` must be some text, without NUL or lone surrogates.", field="q")
    if len(query) > MAX_QUERY or len(words := words_of(query)) > MAX_WORDS:
        detail = f"A query takes at most {MAX_QUERY} characters and {MAX_WORDS} words."
        raise NeotomaError(Code.LIMIT_EXCEEDED, detail, field="q", limit="query")
    return words


def _ranked(matcher: Matcher, position: _Position) -> Iterator[tuple[Match, list[Window | None]]]:
    while any(position.windows):
        kinds = zip((matcher.equal_values, matcher.facts, matcher.texts), position.windows, strict=True)
        found = [read(window) if window else ([], None) for read, window in kinds]
        windows = [window for _, window in found]
        matches = [match for of_kind, _ in found for match in of_kind]
        for match in sorted(matches, key=lambda each: (each.score, each.id), reverse=True):
            if (match.score, match.id) < (position.score, position.id):
                yield match, windows
        position = _Position([_older(window) for window in windows])


def _older(window: Window | None) -> Window | None:
    if window is None or window.oldest is None or window.oldest == FIRST_ID:
        return None
    return Window(UUID(int=window.oldest.int - 1))


def _position(cursor: Any) -> _Position:
    (equal, facts, texts), score, last_id = cursor
    windows = [None if each is None else Window(*map(UUID, each)) for each in (equal, facts, texts)]
    return _Position(windows, float(score), UUID(last_id))


def _hits(user_id: UUID, matches: Sequence[Match], words: Sequence[Word]) -> Iterator[Hit]:
    """Leaves out what has gone since it matched."""
    texts: dict[UUID, str | None] = {}
    if starts := {match.id: match.start for match in matches if match.start is not None}:
        texts |= statements.execute(
            _PASSAGES, {"user_id": user_id, "ids": list(starts), "starts": list(starts.values())}
        )
    sources = Source.objects.filter(id__among=[match.id for match in matches if match.is_source])
    file_names = dict(sources.values_list("id", "file_name"))
    entities = probe_entities(user_id, [match.id for match in matches if not match.is_source])
    for entity in entities.values():
        texts.setdefault(entity.id, passages.text_of(entity.fields) if entity.live else None)

    for match in matches:
        if (text := texts[match.id]) is None:
            continue
        start, shown, highlights = passages.snippet(text, words)
        if match.is_source:
            start += match.start or 0
            span = (start, start + len(shown))
            yield Hit("source", match.id, match.score, shown, highlights, file_name=file_names[match.id], span=span)
        else:
            yield Hit("entity", match.id, match.score, shown, highlights, entities[match.id].entity_type)
