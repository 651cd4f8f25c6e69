"""Small files, and facts placed as a run would place them."""

from pathlib import Path

from django.conf import settings

from interpretation.models import Run, Status
from observations.drafts import Draft
from observations.schemas.registry import builtin_schemas
from observations.source_facts import replace_facts
from sources.queries import lock_source
from tenants.scope import tenant_transaction

INVOICE_PDF = (Path(__file__).parents[2] / "neotoma/samples/invoice.pdf").read_bytes()
CONTACTS_CSV = b"Name,Email\nFront Desk,desk@example.com\nNight Porter,porter@example.com\n"
INVOICE = {
    "invoice_number": "A-1",
    "issue_date": "2025-02-17",
    "total": "10.00",
    "currency": "EUR",
    "vendor_name": "Example Ltd",
}


def fact(entity_type, anchor=None, warnings=(), **fields):
    return Draft(builtin_schemas()[entity_type], fields, anchor=anchor, warnings=list(warnings))


def read_as(actor, source_id, *drafts):
    """Complete a run that found exactly these facts, and return their entities' ids."""
    with tenant_transaction(actor):
        source = lock_source(source_id)
        run = Run.objects.create(
            user_id=actor.user_id, source_id=source.id, interpretation_config={}, status=Status.COMPLETED
        )
        types = {draft.schema.entity_type for draft in drafts}
        written = replace_facts(
            actor, source, drafts, run_id=run.id, entity_types=types, text_hash=None, report=len(drafts)
        )
    return [str(each.entity_id) for each in written]


def files_in(name):
    """The files under a folder of the data folder."""
    return [path for path in (settings.DATA_DIR / name).rglob("*") if path.is_file()]
