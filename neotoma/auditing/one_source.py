"""Verifying one source, at its owner's request."""

from dataclasses import dataclass
from uuid import UUID

from ledger.events import EventType, append
from neotoma.auditing.checks import Problem
from neotoma.auditing.noting import note
from neotoma.auditing.of_files import FILES
from neotoma.auditing.of_sources import SOURCES
from sources.artifacts import unavailable
from sources.models import Source
from sources.queries import get_source, lock_source
from tenants.scope import Actor, require_write, tenant_transaction


@dataclass(frozen=True)
class Verified:
    source: Source
    problems: list[Problem]


def verify_source(*, actor: Actor, source_id: UUID) -> Verified:
    """Hash its original and its artifacts again, and hold its row against the ledger. Call it outside a transaction."""
    require_write(actor)
    get_source(actor=actor, source_id=source_id).require_bytes()
    keys = [str(source_id)]
    try:
        found = [(check, check.problems(actor.reading(), keys)) for check in (SOURCES, FILES)]
    except OSError as error:
        raise unavailable(error) from error
    problems = [problem for _, own in found for problem in own]
    with tenant_transaction(actor):
        source = lock_source(source_id)
        source.require_bytes()
        for check, own in found:
            note(actor, check, keys, own)
        append(actor, EventType.SOURCE_VERIFIED, source_id, content_hash=source.content_hash, intact=not problems)
        return Verified(get_source(actor=actor, source_id=source_id), problems)
