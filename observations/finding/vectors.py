"""Terms as `tsvector` and `tsquery` literals. Pure."""

from collections import Counter
from collections.abc import Iterable
from uuid import UUID

from blake3 import blake3

from observations.finding.words import Word, terms_of
from tenants.storable import MAX_VALUE_BYTES

# Ranking reads only how many positions a term has, and a ninth adds next to nothing.
_POSITIONS = [",".join(map(str, range(1, count + 1))) for count in range(9)]
# What PostgreSQL stores for each term beyond the length of its literal, at most.
_TERM_OVERHEAD = 4


class Vectors:
    """Each term opens with a mark of its tenant, so that the shared index keeps tenants' entries apart.

    That is for speed alone: two tenants may have one mark.
    """

    def __init__(self, user_id: UUID) -> None:
        self._opening = "'" + blake3(user_id.bytes).hexdigest(3)

    def of_facts(self, text: str) -> str | None:
        """None if it is too large to store."""
        terms = terms_of(text)
        literal = self._opening + f"' {self._opening}".join(terms) + "'" if terms else ""
        return _if_storable(literal, len(terms))

    def of_passage(self, text: str) -> str | None:
        """The same, with how often each term occurs."""
        counts = Counter(terms_of(text))
        literal = " ".join([f"{self._opening}{term}':{_POSITIONS[min(count, 8)]}" for term, count in counts.items()])
        return _if_storable(literal, len(counts))

    def query(self, words: Iterable[Word], *, whole: bool = False, operator: str = "&") -> str:
        """With `whole`, a longer word that begins alike does not match."""
        closing = "'" if whole else "':*"

        def spelled(terms: tuple[str, ...]) -> str:
            return " & ".join(f"{self._opening}{term}{closing}" for term in terms)

        return f" {operator} ".join(f"({' | '.join(map(spelled, word.spellings))})" for word in words)


def _if_storable(literal: str, terms: int) -> str | None:
    return literal if len(literal.encode()) + terms * _TERM_OVERHEAD <= MAX_VALUE_BYTES else None
