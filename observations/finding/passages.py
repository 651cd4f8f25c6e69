"""The text that is searched, the passages that it is cut into, and the snippets that are shown of it. Pure."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from observations.finding.words import MAX_TERM, Word, fold

PASSAGE = 2_000
SNIPPET = 200
_LEAD = 60

_LAST_SPACE = re.compile(r"(?s).*\s")
_SPACE = re.compile(r"\s")
# A character with those that may combine with it.
_CLUSTER = re.compile("(?s).[\u0300-\u036f\u1160-\u11ff\u3099\u309a\uff9e\uff9f]*")


class Snippet(NamedTuple):
    start: int
    text: str
    highlights: list[tuple[int, int]]


def texts_in(value: Any) -> list[str]:
    """Every string and number in an entity's fields, however deep."""
    if isinstance(value, dict):
        value = value.values()
    elif not isinstance(value, list):
        return [] if value is None or isinstance(value, bool) else [str(value)]
    texts = []
    for item in value:
        texts += [item] if isinstance(item, str) else texts_in(item)
    return texts


def text_of(fields: dict[str, Any]) -> str:
    return " | ".join(texts_in(fields))


def cut(pieces: Iterable[str], size: int = PASSAGE) -> Iterator[tuple[int, str]]:
    """Passages with their offsets, the same however the text arrives. Each word is whole in one of them."""
    offset, held = 0, ""
    for piece in pieces:
        held, start = held + piece, 0
        while len(held) - start > size:
            space = _LAST_SPACE.match(held, start + size // 2, start + size)
            # Next to a script without spaces, a line break may lie inside a word.
            between_words = space is not None and held[space.end()] < "\u0e00"
            end = space.end() if space and between_words else start + size
            yield offset + start, held[start:end]
            start = end if between_words else end - min(MAX_TERM, size // 4)
        offset, held = offset + start, held[start:]
    if held:
        yield offset, held


def snippet(text: str, words: Sequence[Word]) -> Snippet:
    """The stretch of the text that holds most of the words."""
    found = _occurrences(text, words)

    def variety(first: int) -> int:
        return len({word for start, _, word in found if first <= start < first + SNIPPET - _LEAD})

    first = max((start for start, _, _ in found[:100]), key=variety, default=0)
    start = max(0, min(first - _LEAD, len(text) - SNIPPET))
    if start and (space := _SPACE.search(text, start - 1, first)):
        start = space.end()
    end = start + SNIPPET
    if end < len(text) and (space := _LAST_SPACE.match(text, end - _LEAD // 2, end + 1)):
        end = space.end()
    shown = text[start:end].rstrip()
    highlights: list[tuple[int, int]] = []
    for left, right, _ in found:
        if (highlights[-1][1] if highlights else 0) <= left - start < len(shown):
            highlights.append((left - start, min(right - start, len(shown))))
    return Snippet(start, shown, highlights)


def _occurrences(text: str, words: Sequence[Word]) -> list[tuple[int, int, int]]:
    """Each as its start, its end and the number of its word. Folding changes lengths, so places are mapped back."""
    starts: Sequence[int]
    ends: Sequence[int]
    if text.isascii():
        folded, starts, ends = text.lower(), range(len(text)), range(1, len(text) + 1)
    else:
        clusters = [(fold(cluster[0]), cluster) for cluster in _CLUSTER.finditer(text)]
        folded = "".join([letters for letters, _ in clusters])
        starts = [cluster.start() for letters, cluster in clusters for _ in letters]
        ends = [cluster.end() for letters, cluster in clusters for _ in letters]
    return sorted(
        (starts[match.start()], ends[match.end() - 1], number)
        for number, word in enumerate(words)
        for match in re.finditer(word.pattern, folded)
    )
