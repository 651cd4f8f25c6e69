"""Gives each value of a reply its place in the text, or a notice that it has none."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from heapq import nsmallest
from typing import NamedTuple

from interpretation.extractors.base import Fact, Notice
from interpretation.model.checking import Checker
from interpretation.model.claims import Cited, Claim, Node, Span
from interpretation.model.locating import Finder, joined
from interpretation.model.windows import Window

# A quote that is this much longer than its value no longer points at it, and is narrowed to the value.
MAX_SURROUNDINGS = 80
# How far before a value its label may stand, and how many repeats of a quote are checked.
LABEL_REACH, MAX_REPEATS = 60, 50


class _Spot(NamedTuple):
    """One occurrence of a quote, with the words before it. Many rows may share a quote, so this is worked out once."""

    span: Span
    line: int
    inside_word: bool
    label: frozenset[str]


# Lower is better, and of equals the earliest wins.
Rank = Callable[[_Spot], tuple[int, ...]]


@dataclass(frozen=True)
class _Wanted:
    """A value that looks for its place. `path` leads to it from the claim, without the positions in lists."""

    cited: Cited
    entity_type: str
    path: tuple[str, ...]
    candidates: Sequence[_Spot]

    @property
    def role(self) -> tuple[str, ...]:
        return (self.entity_type, *self.path)

    @property
    def words(self) -> set[str]:
        return set(self.path[-1].lower().split("_"))


class Grounder:
    """The values of one fact or one row are placed together: the rarest first, and the rest near it."""

    def __init__(self, checker: Checker, window: Window, rule_facts: Sequence[Fact]) -> None:
        self._checker, self._text, self._lines = checker, checker.text, checker.lines
        read, opening = (Finder(self._text, span) for span in (Span(window.start, window.end), Span(0, window.opening)))
        self._find = cache(lambda quote: [self._spot(span) for span in read.find(quote) or opening.find(quote)])
        self._taken: defaultdict[tuple[str, ...], set[Span]] = defaultdict(set)
        self._rule_lines: defaultdict[tuple[str, ...], set[int]] = defaultdict(set)
        for fact in rule_facts:
            for name, place in fact.evidence.items():
                if place.start < window.end and (place.start >= window.start or place.start < window.opening):
                    self._rule_lines[fact.entity_type, name].add(self._lines.number(place.start))

    def ground(self, claim: Claim) -> None:
        for group in self._groups(claim.entity_type, claim.fields, ()):
            self._place_group(group)
        for name, cited in claim.other.items():
            self._place_group([_Wanted(cited, claim.entity_type, (name,), self._find(cited.quote))])

    def _groups(self, entity_type: str, node: Node, path: tuple[str, ...]) -> Iterator[list[_Wanted]]:
        if isinstance(node, list):
            for item in node:
                yield from self._groups(entity_type, item, path)
            return
        parts = [((*path, name), part) for name, part in node.items()] if isinstance(node, dict) else [(path, node)]
        yield [
            _Wanted(part, entity_type, inner, self._find(part.quote))
            for inner, part in parts
            if isinstance(part, Cited) and part.valid
        ]
        for inner, part in parts:
            if not isinstance(part, Cited):
                yield from self._groups(entity_type, part, inner)

    def _spot(self, span: Span) -> _Spot:
        before = self._text[self._lines.around(span, LABEL_REACH).start : span.start]
        inside_word = any(joined(self._text, edge).isalpha() for edge in span)
        return _Spot(span, self._lines.number(span.start), inside_word, frozenset(re.findall(r"\w+", before.lower())))

    def _place_group(self, group: list[_Wanted]) -> None:
        values_on = Counter(line for wanted in group for line in {spot.line for spot in wanted.candidates})
        placed: list[Span] = []
        for wanted in sorted(group, key=lambda each: (len(each.candidates), -len(each.cited.quote))):
            rank = self._rank_beside(wanted, placed) if placed else self._rank_first(wanted, values_on)
            if span := self._place(wanted, [spot.span for spot in nsmallest(MAX_REPEATS, wanted.candidates, rank)]):
                placed.append(span)
                self._taken[wanted.role].add(span)

    def _rank_first(self, wanted: _Wanted, values_on: Counter[int]) -> Rank:
        """Of equal rows, each takes the first that is still free."""
        taken, rule_lines, name = self._taken[wanted.role], self._rule_lines[wanted.role], wanted.words
        return lambda spot: (
            spot.inside_word,
            spot.span in taken,
            spot.line not in rule_lines,
            -values_on[spot.line],
            name.isdisjoint(spot.label),
        )

    def _rank_beside(self, wanted: _Wanted, placed: list[Span]) -> Rank:
        rule_lines, name, line = self._rule_lines[wanted.role], wanted.words, self._lines.number(placed[0].start)
        in_list, rivals = len(wanted.path) > 1, [] if wanted.cited.kind == "currency" else placed
        return lambda spot: (
            spot.inside_word,
            spot.line not in rule_lines,
            spot.line != line,
            not in_list and name.isdisjoint(spot.label),
            abs(spot.line - line),
            any(spot.span.overlaps(*other) for other in rivals),
        )

    def _place(self, wanted: _Wanted, candidates: list[Span]) -> Span | None:
        cited = wanted.cited
        is_entry = wanted.entity_type == "transaction"
        in_row = is_entry or len(wanted.path) > 1
        for span in candidates:
            if support := self._checker.support(cited, span, in_row=in_row, sign_by_column=is_entry):
                surroundings = (span.end - span.start) - (support.span.end - support.span.start)
                # A quote that holds only a part of the value is widened to all of it.
                both = Span(min(span.start, support.span.start), max(span.end, support.span.end))
                cited.span = support.span if surroundings > MAX_SURROUNDINGS else both
                if support.doubt:
                    cited.notices.append(replace(support.doubt, field=wanted.path[0]))
                return span
        code, fault = (
            ("QUOTE_MISMATCH", "does not show it") if candidates else ("QUOTE_NOT_FOUND", "is not in the text")
        )
        message = (
            f"The model gave {cited.value!r:.80} as `{'.'.join(wanted.path)}`, but its quote {cited.quote!r:.80} "
            f"{fault}. Confirm or correct the value."
        )
        cited.notices.append(Notice(code, message, wanted.path[0]))
        return None
