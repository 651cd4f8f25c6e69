"""Finding and scoring what matches a query, a window at a time.

Ranking every match of a common word would cost as much as the tenant is large. So each kind of match is read in
windows, the newest first, and a window is ranked before the next is read.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from uuid import UUID

from observations.finding import ordering
from observations.finding.conditions import FIRST_ID
from observations.finding.fields import Fields
from observations.finding.vectors import Vectors
from observations.finding.words import Word
from observations.schemas.schema import Schema
from tenants import statements

WINDOW = 500
# How many of the newest entities are read in search of a window's worth, before the GIN index is asked. It would list
# all the matches, which is the slower way when they are many.
SAMPLES = (2 * WINDOW, 20 * WINDOW)

_WHOLE_VALUE = 2.0
_OF_TYPE = "(%(entity_type)s::text IS NULL OR entity_type = %(entity_type)s::text)"

_EQUAL = """
    SELECT DISTINCT found.entity_id FROM unnest(%(keys)s::bytea[]) wanted (key),
    LATERAL (SELECT entity_id FROM entity_values
             WHERE user_id = %(user_id)s AND key > '' AND (key, entity_id) <= (wanted.key, %(newest)s)
               AND (key, entity_id) >= (wanted.key, %(oldest)s) AND key >= wanted.key
             ORDER BY key DESC, entity_id DESC LIMIT %(limit)s) found
    ORDER BY 1 DESC LIMIT %(limit)s"""

_NEWEST = """(SELECT * FROM entity_terms WHERE user_id = %(user_id)s AND entity_id BETWEEN %(oldest)s AND %(newest)s
              ORDER BY entity_id DESC LIMIT %(sample)s) newest"""

_SAMPLE = f"""
    SELECT count(*),
           array_agg(entity_id ORDER BY entity_id DESC) FILTER (WHERE {_OF_TYPE} AND terms @@ %(all)s::tsquery)
    FROM {_NEWEST}"""

_FREQUENCIES = f"""
    SELECT (SELECT count(*) FILTER (WHERE terms @@ word) FROM {_NEWEST})
    FROM unnest(%(prefixes)s::tsquery[]) WITH ORDINALITY words (word, number) ORDER BY number"""

_FROM_INDEX = """
    SELECT * FROM entities_with_terms(%(rare)s::tsquery, %(all)s::tsquery, %(entity_type)s::text, %(oldest)s,
                                      %(newest)s, %(limit)s::bigint)"""

# From 0 to 1 for the share of the words that are there whole, and up to 0.5 for how much of the text they are.
_SCORE = """(SELECT avg((terms @@ word)::int)::float8 FROM unnest(%(whole)s::tsquery[]) word)
            + 5 * ts_rank(terms, %(any)s::tsquery, 1)"""

_IS_EQUAL = """(SELECT true FROM entity_values WHERE entity_id = {} AND user_id = %(user_id)s
                AND (key = ANY (%(keys)s::bytea[])) IS TRUE LIMIT 1) IS NOT NULL"""

_ENTITY_SCORES = f"""
    SELECT id, coalesce((SELECT {_SCORE} FROM entity_terms WHERE user_id = %(user_id)s AND entity_id = id), 1)
    FROM unnest(%(ids)s::uuid[]) id WHERE %(equal)s OR NOT {_IS_EQUAL.format("id")}"""

# The words may lie in different passages. The best passage has most of them, and a whole word counts twice.
_PASSAGES = f"""
    WITH hits AS (
        SELECT subject_id, start, entity_type, count(*) AS words, bit_or(word.bit) AS bits
        FROM unnest(%(each)s::tsquery[], %(bits)s::bigint[]) word (query, bit),
             passages_with_terms(word.query, %(oldest)s, %(newest)s)
        WHERE {_OF_TYPE} AND CASE WHEN entity_type IS NULL THEN %(sources)s ELSE %(entities)s END
        GROUP BY subject_id, start, entity_type
    ), subjects AS (
        SELECT subject_id AS id, entity_type, (array_agg(start ORDER BY words DESC, start))[1] AS best, count(*) AS many
        FROM hits GROUP BY subject_id, entity_type HAVING bit_or(bits) = %(all_bits)s ORDER BY 1 DESC OFFSET 0
    )
    SELECT id, (SELECT {_SCORE} FROM passages WHERE user_id = %(user_id)s AND subject_id = s.id AND start = best)
               + 0.2 - 0.2 / many::float8, best, entity_type IS NULL
    FROM subjects s
    WHERE CASE WHEN entity_type IS NOT NULL THEN NOT {_IS_EQUAL.format("s.id")}
               ELSE (SELECT archived_at IS NULL AND purged_at IS NULL FROM sources
                     WHERE user_id = %(user_id)s AND id = s.id) END
    LIMIT %(limit)s"""


class Match(NamedTuple):
    """`start` names the passage, for a match that was found in one."""

    id: UUID
    score: float
    start: int | None = None
    is_source: bool = False


class Window(NamedTuple):
    """Both ends count. Without `oldest`, it reaches back as far as it takes to fill it."""

    newest: UUID
    oldest: UUID | None = None


# The matches, and the window as it turned out.
Found = tuple[list[Match], Window]


class Matcher:
    """Within the tenant's transaction. No entity is a match of more than one kind."""

    def __init__(
        self, user_id: UUID, query: str, words: Sequence[Word], schemas: Iterable[Schema], **scope: Any
    ) -> None:
        """`scope` is `entity_type`, and whether `entities` and `sources` are wanted."""
        vectors = Vectors(user_id)
        bits = [1 << number for number in range(len(words))]
        self._prefixes = [vectors.query([word]) for word in words]
        whole = [vectors.query([word], whole=True) for word in words]
        self._parameters = scope | {
            "user_id": user_id,
            "keys": _keys_equal_to(query.strip(), schemas),
            "all": vectors.query(words),
            "any": vectors.query(words, operator="|"),
            "whole": whole,
            "each": self._prefixes + whole,
            "bits": bits + [0] * len(words),
            "all_bits": sum(bits),
        }

    def equal_values(self, window: Window) -> Found:
        """Entities with a field that is the whole query."""
        ids = [entity_id for (entity_id,) in self._run(_EQUAL, window)]
        matches = [Match(each.id, each.score + _WHOLE_VALUE) for each in self._scored(ids, window, equal=True)]
        return matches, _settled(window, ids)

    def facts(self, window: Window) -> Found:
        ids = self._newest_with_terms(window)
        return self._scored(ids, window, equal=False), _settled(window, ids)

    def texts(self, window: Window) -> Found:
        matches = [Match(*row) for row in self._run(_PASSAGES, window)]
        return matches, _settled(window, [match.id for match in matches])

    def _newest_with_terms(self, window: Window) -> list[UUID]:
        for sample in SAMPLES:
            ((read, matching),) = self._run(_SAMPLE, window, sample=sample)
            ids: list[UUID] = matching or []
            if window.oldest is None and len(ids) >= WINDOW:
                return ids[:WINDOW]
            if read < sample:
                return ids
            if len(ids) * SAMPLES[-1] < WINDOW * sample:
                break
        return [entity_id for (entity_id,) in self._run(_FROM_INDEX, window, rare=self._rarest(window))]

    def _rarest(self, window: Window) -> str:
        """The index gathers every match of every prefix it is given, so it is spared the words that look common."""
        if len(self._prefixes) == 1:
            return self._prefixes[0]
        counts = [count for (count,) in self._run(_FREQUENCIES, window, prefixes=self._prefixes, sample=WINDOW)]
        enough = max(min(counts), WINDOW // 100)
        return " & ".join(word for word, count in zip(self._prefixes, counts, strict=True) if count <= enough)

    def _scored(self, ids: list[UUID], window: Window, *, equal: bool) -> list[Match]:
        return [Match(*row) for row in self._run(_ENTITY_SCORES, window, ids=ids, equal=equal)] if ids else []

    def _run(self, statement: str, window: Window, **more: object) -> list[Any]:
        bounds = {"newest": window.newest, "oldest": window.oldest or FIRST_ID}
        return statements.execute(
            statement, self._parameters | bounds | {"limit": None if window.oldest else WINDOW} | more
        )


def _settled(window: Window, ids: Sequence[UUID]) -> Window:
    """With both ends fixed, later pages rank the same matches whatever is written meanwhile."""
    if window.oldest is not None:
        return window
    return Window(max(ids, default=FIRST_ID), min(ids) if len(ids) == WINDOW else FIRST_ID)


def _keys_equal_to(query: str, schemas: Iterable[Schema]) -> list[bytes]:
    fields = [each[name] for each in map(Fields, schemas) for name in each.schema.properties]
    encoded = {encode: encode(query) for encode in {field.encode for field in fields} - {ordering.boolean}}
    return [field.prefix + value for field in fields if not field.nested and (value := encoded.get(field.encode))]
