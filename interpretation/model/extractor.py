"""Reads a document with a model: asks window by window, grounds each answer, joins them, and checks the result."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace

from interpretation.extractors.base import Fact, Notice, Options
from interpretation.extractors.draft import bare_document
from interpretation.model.anchors import anchored
from interpretation.model.asking import Interview
from interpretation.model.base import Document, Endpoint, Journal, ModelReading
from interpretation.model.checking import Checker
from interpretation.model.claims import BILLS, Claim
from interpretation.model.client import Client
from interpretation.model.comparing import compared
from interpretation.model.facts import make_fact, vendor_of
from interpretation.model.grounding import Grounder
from interpretation.model.joining import join
from interpretation.model.offer import make_offer
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema


def extract(
    document: Document, schemas: Mapping[str, Schema], options: Options, endpoint: Endpoint, journal: Journal
) -> ModelReading:
    """All of the document's facts, or a `NeotomaError`. With the same journal, nothing is paid for twice."""
    wanted = options.entity_type
    offer = make_offer({wanted: schemas[wanted]} if wanted else schemas)
    checker = Checker(document.text, options.locale)
    answers = []
    with closing(Client(endpoint, journal.check)) as client:
        interview = Interview(document, offer, options.locale, endpoint, journal, client)
        for window, claims in interview.answers():
            grounder = Grounder(checker, window, document.rule_facts)
            for claim in claims:
                grounder.ground(claim)
            answers.append(claims)

    # A vendor and the fallback to a document need their types even when those were not offered.
    schemas = {**builtin_schemas(), **schemas}
    facts = [make_fact(claim, document.place) for claim in _completed(join(answers), schemas["company"])]
    facts = anchored(facts, document.rule_facts, schemas, checker.lines, wanted)
    notices = []
    if not facts and wanted not in (None, "document"):
        message = f"The model found no {wanted!r}, so the file was kept as a document."
        notices.append(Notice("ENTITY_TYPE_IGNORED", message))
    facts = [_with_page_count(fact, document) for fact in facts] or [_plain_document(document)]
    facts, disagreements = compared(facts, document.rule_facts, schemas, wanted)
    return ModelReading(facts, notices + disagreements, interview.config)


def _completed(claims: list[Claim], company: Schema) -> list[Claim]:
    """Adds each invoice's vendor. A page of terms after a bill is no document of its own."""
    if not any(claim.entity_type in BILLS for claim in claims):
        return claims
    invoices = [claim for claim in claims if claim.entity_type == "invoice" and "vendor_name" in claim.fields]
    companies = [vendor_of(invoice, Claim(company, {})) for invoice in invoices]
    companies += [claim for claim in claims if claim.entity_type == "company"]
    return [claim for claim in claims if claim.entity_type not in ("company", "document")] + join([companies])


def _rule_document(document: Document) -> Fact | None:
    return next((fact for fact in document.rule_facts if fact.entity_type == "document"), None)


def _with_page_count(fact: Fact, document: Document) -> Fact:
    if fact.entity_type == "document" and (known := _rule_document(document)) and "page_count" in known.fields:
        return replace(fact, fields=fact.fields | {"page_count": known.fields["page_count"]})
    return fact


def _plain_document(document: Document) -> Fact:
    return _rule_document(document) or bare_document(document.file_name, "Untitled")
