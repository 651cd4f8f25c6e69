"""Turns claims into facts that are valid against their schemas. They have no anchors yet."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from interpretation.extractors.base import Fact, Notice
from interpretation.model.claims import Cited, Claim, Node, leaves, plain, spans_of
from interpretation.model.replies import free_name
from interpretation.readers.base import Place
from observations.schemas.schema import Schema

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
        # A guess at a value that decides identity by itself would put this file's facts on someone else's entity.
        needs_evidence = [name] in claim.identity
        refused = {path: c for path, c in leaves(node, name) if not c.valid or (needs_evidence and not c.span)}
        for path, cited in refused.items():
            unknown[free_name(path, unknown)] = cited.value
            reason = f"The model gave {cited.value!r:.80}, which is no valid `{path}`."
            notices += cited.notices if cited.valid else [_invalid(name, reason)]
        if rest := _without(node, set(refused.values())):
            nodes[name] = rest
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


def vendor_of(invoice: Claim, company: Schema) -> Claim | None:
    """Only from values with evidence: a company is shared by many files, and a guess must not create or rename one."""
    given = {"name": invoice.fields.get("vendor_name"), "tax_id": invoice.fields.get("vendor_tax_id")}
    fields: dict[str, Node] = {name: node for name, node in given.items() if node and spans_of(node)}
    return Claim(company, fields) if "name" in fields else None


def _invalid(name: str, reason: str) -> Notice:
    return Notice("INVALID_VALUE", f"{reason} It was kept among the unknown fields. Add it by a correction.", name)


def _without(node: Node, refused: set[Cited]) -> Node | None:
    if isinstance(node, Cited):
        return None if node in refused else node
    if isinstance(node, list):
        return [part for item in node if (part := _without(item, refused))]
    return {name: part for name, inner in node.items() if (part := _without(inner, refused))}


def _confidence(claim: Claim) -> float:
    """By the share of values with evidence. Each field weighs the same, however long, as do all the extras together."""
    nodes: list[Node] = [*claim.fields.values(), list(claim.other.values())]
    shares = [len(spans_of(node)) / len(list(leaves(node))) for node in nodes if node]
    return WORST_CONFIDENCE + (BEST_CONFIDENCE - WORST_CONFIDENCE) * sum(shares) / len(shares)
