"""Turns claims into facts that are valid against their schemas. They have no anchors yet."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.model.claims import Cited, Claim, Node, leaves, plain, spans_of
from interpretation.model.replies import free_name
from interpretation.readers.base import Place

# A located quote shows that a value is in the document, but not that it is the right one for its field.
BEST_CONFIDENCE, FLAGGED_CONFIDENCE, WORST_CONFIDENCE = 0.9, 0.65, 0.1
MAX_NOTICES_PER_FIELD = 5


def make_fact(claim: Claim, place: Callable[[int, int], Place]) -> Fact:
    unknown: dict[str, Any] = {name: cited.value for name, cited in claim.other.items()}
    notices = list(claim.notices)
    # An unknown field cannot be corrected, so a doubt about one asks for no review.
    notices += [replace(notice, review=False) for cited in claim.other.values() for notice in cited.notices]
    nodes: dict[str, Node] = {}
    for name, node in claim.fields.items():
        for path, cited in leaves(node, name):
            if not cited.valid:
                unknown[free_name(path, unknown)] = cited.value
                notices.append(_invalid(name, f"The model gave {cited.value!r:.80}, which is no valid `{path}`."))
        if valid := _valid_part(node):
            nodes[name] = valid
    for violation in claim.schema.violations(plain(nodes)):
        if violation.field in nodes:
            unknown[free_name(violation.field, unknown)] = plain(nodes.pop(violation.field))
            notices.append(_invalid(violation.field, violation.message))

    evidence: dict[str, Place] = {}
    for name, node in nodes.items():
        if spans := spans_of(node):
            evidence[name] = place(*spans[0])
        if not isinstance(node, Cited):
            evidence |= {path: place(*cited.span) for path, cited in leaves(node, name) if cited.span}
        doubts = dict.fromkeys(notice for _, cited in leaves(node) for notice in cited.notices)
        notices += sorted(doubts, key=lambda notice: not notice.review)[:MAX_NOTICES_PER_FIELD]
    fact = Fact(claim.entity_type, plain(nodes), evidence, None, _confidence(claim), unknown_fields=unknown)
    return flagged(fact, notices)


def flagged(fact: Fact, notices: list[Notice]) -> Fact:
    """A doubt that needs review costs confidence, on top of what missing evidence has cost."""
    is_first_doubt = any(each.review for each in notices) and not any(each.review for each in fact.notices)
    confidence = fact.confidence * (FLAGGED_CONFIDENCE / BEST_CONFIDENCE if is_first_doubt else 1)
    return replace(fact, notices=(*fact.notices, *notices), confidence=round(confidence, 2))


def vendor_of(invoice: Claim, company: Claim) -> Claim:
    """Fills `company`. A doubtful name or tax id must not rename a company that is already known by that id."""
    name, tax_id = invoice.fields["vendor_name"], invoice.fields.get("vendor_tax_id")
    if isinstance(name, Cited):
        company.fields["name"] = replace(name, notices=[replace(notice, field="name") for notice in name.notices])
    if tax_id and spans_of(name) and spans_of(tax_id):
        company.fields["tax_id"] = tax_id
    return company


def _invalid(name: str, reason: str) -> Notice:
    return Notice("INVALID_VALUE", f"{reason} It was kept among the unknown fields. Add it by a correction.", name)


def _valid_part(node: Node) -> Node | None:
    if isinstance(node, Cited):
        return node if node.valid else None
    if isinstance(node, list):
        return [part for item in node if (part := _valid_part(item))]
    return {name: part for name, inner in node.items() if (part := _valid_part(inner))}


def _confidence(claim: Claim) -> float:
    """By the share of values with evidence. Each field weighs the same, however long its list."""
    shares = [len(spans_of(node)) / len(list(leaves(node))) for node in claim.fields.values()]
    return WORST_CONFIDENCE + (BEST_CONFIDENCE - WORST_CONFIDENCE) * sum(shares) / len(shares)
