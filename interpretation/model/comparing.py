"""Holds the model's facts against the rules'. Neither is trusted over the other: a difference asks for a review."""

import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.model.anchors import MAIN
from interpretation.model.claims import BILLS
from interpretation.model.facts import flagged
from interpretation.model.locating import bare_fold
from observations.schemas.formats import FORMATS
from observations.schemas.schema import Schema

CODE = "MODEL_DISAGREES"
PARTIES = ("vendor_name", "merchant_name", "customer_name", "counterparty")
AMOUNTS = ("total", "amount")
COMPARED = ("invoice_number", "receipt_number", "issue_date", "due_date", "date", "currency", *AMOUNTS, *PARTIES)


def compared(
    facts: list[Fact], rule_facts: Sequence[Fact], schemas: Mapping[str, Schema], wanted: str | None
) -> tuple[list[Fact], list[Notice]]:
    """The facts with their disagreements, and the disagreements that belong to no fact."""
    by_place: dict[tuple[str, str | None], Fact] = {
        (fact.entity_type, fact.anchor): fact for fact in rule_facts if fact.anchor
    }
    rule_main = next((fact for fact in rule_facts if fact.anchor == MAIN), None)
    if rule_main and wanted not in (None, rule_main.entity_type):
        # The caller has said what the file is.
        rule_main = None
    results = []
    for fact in facts:
        notices: list[Notice] = []
        if twin := by_place.pop((fact.entity_type, fact.anchor), None):
            notices += _differences(fact, twin, schemas[fact.entity_type])
        elif rule_main and fact.anchor == MAIN:
            notices.append(_disagreement("entity_type", fact.entity_type, rule_main.entity_type, None))
        results.append(flagged(fact, notices))
    if rule_main and not any(fact.anchor == MAIN for fact in facts):
        kinds = sorted({fact.entity_type for fact in facts})
        # To the rules, `document` is anything that they have no type for.
        if rule_main.entity_type in BILLS or not BILLS.keys().isdisjoint(kinds):
            return results, [_disagreement("entity_type", ", ".join(kinds), rule_main.entity_type, None)]
    return results, []


def _differences(fact: Fact, twin: Fact, schema: Schema) -> Iterator[Notice]:
    for name, theirs in twin.fields.items():
        ours = fact.fields.get(name)
        if name in schema.required if ours is None else name in COMPARED and not _agree(name, ours, theirs):
            yield _disagreement(name, ours, theirs, name)


def _agree(name: str, ours: Any, theirs: Any) -> bool:
    ours, theirs = str(ours), str(theirs)
    if name in AMOUNTS and FORMATS["money"].check(ours) and FORMATS["money"].check(theirs):
        return Decimal(ours) == Decimal(theirs)
    if name in PARTIES:
        # One of the two may go on with a legal form.
        shorter, longer = sorted((re.findall(r"\w+", each) for each in (ours, theirs)), key=len)
        if shorter and bare_fold("".join(shorter)) == bare_fold("".join(longer[: len(shorter)])):
            return True
    return bare_fold(ours) == bare_fold(theirs)


def _disagreement(name: str, ours: Any, theirs: Any, field: str | None) -> Notice:
    said = "found nothing" if ours is None else f"read {ours!r:.80}"
    fix = "Confirm or correct it." if field else "Reinterpret with the right entity_type."
    return Notice(CODE, f"For `{name}` the model {said}, but the rules read {theirs!r:.80}. {fix}", field)
