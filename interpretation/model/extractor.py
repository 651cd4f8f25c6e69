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
from interpretation.model.joining import add_extras, join
from interpretation.model.offer import make_offer
from observations.schemas.registry import builtin_schemas
from observations.schemas.schema import Schema
from tenants.storable import clean_text


def extract(
    document: Document, schemas: Mapping[str, Schema], options: Options, endpoint: Endpoint, journal: Journal
) -> ModelReading:
    """All of the document's facts, or a `NeotomaError`. With the same journal, nothing is paid for twice."""
    wanted = options.entity_type
    offer = make_offer({wanted: schemas[wanted]} if wanted else schemas)
    document = replace(document, text=clean_text(document.text))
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
    facts = [_with_file_details(fact, document) for fact in facts] or [_plain_document(document)]
    facts, disagreements = compared(facts, document.rule_facts, offer, wanted)
    return ModelReading(facts, notices + disagreements, interview.config)


def _completed(claims: list[Claim], company: Schema) -> list[Claim]:
    """Adds each invoice's vendor. A page of terms after a bill is no document of its own."""
    bills = [claim for claim in claims if claim.entity_type in BILLS]
    if not bills:
        return claims
    companies = [vendor for bill in bills if (vendor := vendor_of(bill, company))]
    others: list[Claim] = []
    for claim in claims:
        if claim.entity_type == "document":
            add_extras(bills[-1], claim)
        else:
            (companies if claim.entity_type == "company" else others).append(claim)
    return others + join([companies])


def _rule_document(document: Document) -> Fact | None:
    return next((fact for fact in document.rule_facts if fact.entity_type == "document"), None)


def _with_file_details(fact: Fact, document: Document) -> Fact:
    """The model sees neither the file's name nor its metadata."""
    if fact.entity_type != "document":
        return fact
    known = _plain_document(document)
    evidence = {name: place for name, place in known.evidence.items() if name not in fact.fields}
    return replace(fact, fields=known.fields | fact.fields, evidence=evidence | fact.evidence)


def _plain_document(document: Document) -> Fact:
    return _rule_document(document) or bare_document(document.file_name, "Untitled")
