"""Holds the model's facts against the rules'. Neither is trusted over the other: a difference asks for a review."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.model.anchors import MAIN
from interpretation.model.claims import BILLS
from interpretation.model.facts import flagged
from interpretation.model.locating import bare_fold
from interpretation.model.offer import Offer
from interpretation.model.shapes import NUMERIC
from observations.schemas.formats import FORMATS

CODE = "MODEL_DISAGREES"
PARTIES = ("vendor_name", "merchant_name", "customer_name", "counterparty")
# Two right readings seldom word these alike.
PROSE = ("title", "description", "author", "address", "location", "payment_method")
DEFAULTS = {"invoice": {"document_type": "invoice"}}


def compared(
    facts: list[Fact], rule_facts: Sequence[Fact], offer: Offer, wanted: str | None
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
            notices += _differences(fact, twin, offer)
        elif rule_main and fact.anchor == MAIN:
            notices.append(_disagreement("entity_type", fact.entity_type, rule_main.entity_type, None))
        results.append(flagged(fact, notices))
    missed = list(_missed([fact for fact in by_place.values() if fact.anchor != MAIN], facts, wanted))
    if rule_main and not any(fact.anchor == MAIN for fact in facts):
        kinds = sorted({fact.entity_type for fact in facts})
        # To the rules, `document` is anything that they have no type for.
        if rule_main.entity_type in BILLS or not BILLS.keys().isdisjoint(kinds):
            missed.append(_disagreement("entity_type", ", ".join(kinds), rule_main.entity_type, None))
    return results, missed


def _missed(unmatched: list[Fact], facts: list[Fact], wanted: str | None) -> Iterator[Notice]:
    """Rows that the model skipped. A `record` is only a row that the rules have no type for."""
    found = Counter(fact.entity_type for fact in facts)
    for entity_type, count in Counter(fact.entity_type for fact in unmatched).items():
        if wanted in (None, entity_type) and (entity_type != "record" or found[entity_type]):
            message = f"The rules read {count:,} of type {entity_type} where the model found none."
            yield Notice(CODE, f"{message} Compare with a run of the rules.")


def _differences(fact: Fact, twin: Fact, offer: Offer) -> Iterator[Notice]:
    """A type that was not offered, as an invoice's vendor may be, is not the model's own reading."""
    if fact.entity_type not in offer.shapes:
        return
    defaults, shapes = DEFAULTS.get(fact.entity_type, {}), offer.shapes[fact.entity_type].parts
    required = offer.schemas[fact.entity_type].required
    for name, theirs in (defaults | twin.fields).items():
        ours = fact.fields.get(name, defaults.get(name))
        if name not in shapes:
            continue
        if name in required if ours is None else not _agree(name, shapes[name].kind, ours, theirs):
            yield _disagreement(name, ours, theirs, name)


def _agree(name: str, kind: str, ours: Any, theirs: Any) -> bool:
    if name in PROSE or kind in ("list", "object", "json"):
        return True
    ours, theirs = str(ours), str(theirs)
    if kind in NUMERIC and FORMATS["decimal"].check(ours) and FORMATS["decimal"].check(theirs):
        return Decimal(ours) == Decimal(theirs)
    if kind == "clock":
        return bool(ours[:5] == theirs[:5])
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
