"""Names each fact's place in the file, so that another reading names it alike and corrections stay attached."""

import json
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from hashlib import sha256

from interpretation.extractors.base import Fact
from interpretation.model.claims import BILLS, Span
from interpretation.model.locating import Lines
from observations.schemas.schema import Schema

MAIN = "document"


def anchored(
    facts: list[Fact], rule_facts: Sequence[Fact], schemas: Mapping[str, Schema], lines: Lines, wanted: str | None
) -> list[Fact]:
    """`facts` come in the order of the text, which settles the rest when several have one place."""
    anchors: dict[int, str | None] = {}
    main = [index for index, fact in enumerate(facts) if fact.entity_type in (*BILLS, "document")]
    if len(main) == 1:
        anchors[main[0]] = MAIN
    taken = {(facts[index].entity_type, anchor) for index, anchor in anchors.items()}
    for index, anchor in _overlaps(facts, rule_facts, lines):
        if index not in anchors and (key := (facts[index].entity_type, anchor)) not in taken:
            anchors[index] = anchor
            taken.add(key)

    repeats: Counter[tuple[str, str]] = Counter()
    for index, fact in enumerate(facts):
        is_mentioned = fact.entity_type == "company" != wanted and "name" in fact.fields
        if index not in anchors and not is_mentioned:
            anchor = _from_place(fact, schemas[fact.entity_type], lines)
            repeats[fact.entity_type, anchor] += 1
            number = repeats[fact.entity_type, anchor]
            anchors[index] = anchor if number == 1 else f"{anchor}:{number}"
    return [replace(fact, anchor=anchors.get(index)) for index, fact in enumerate(facts)]


def _overlaps(facts: list[Fact], rule_facts: Sequence[Fact], lines: Lines) -> list[tuple[int, str]]:
    """Pairs of a fact's index and a rule fact's anchor. Those with the most evidence in common come first."""
    by_line: defaultdict[tuple[str, int], list[tuple[Span, str]]] = defaultdict(list)
    for fact in rule_facts:
        for place in fact.evidence.values():
            for line in range(lines.number(place.start), lines.number(place.end) + 1):
                if fact.anchor:
                    by_line[fact.entity_type, line].append((Span(place.start, place.end), fact.anchor))
    shared = Counter(
        (index, anchor)
        for index, fact in enumerate(facts)
        for place in fact.evidence.values()
        for anchor in {
            anchor
            for line in range(lines.number(place.start), lines.number(place.end) + 1)
            for span, anchor in by_line.get((fact.entity_type, line), ())
            if span.overlaps(place.start, place.end)
        }
    )
    return sorted(shared, key=lambda pair: (-shared[pair], pair))


def _from_place(fact: Fact, schema: Schema, lines: Lines) -> str:
    """The line of its last required value: optional values come and go, and earlier ones may be a shared heading's."""
    if required := [fact.evidence[name].start for name in schema.required if name in fact.evidence]:
        return f"text:{lines.number(max(required))}"
    if leading := next((fact.evidence[name] for name in schema.properties if name in fact.evidence), None):
        return f"text:{lines.number(leading.start)}"
    values = json.dumps([fact.fields, fact.unknown_fields], sort_keys=True)
    return f"unplaced:{sha256(values.encode()).hexdigest()[:16]}"
