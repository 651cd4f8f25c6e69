"""Tracing a field back through its observation and run to the place in the source."""

from dataclasses import dataclass
from uuid import UUID

from interpretation.models import Run
from interpretation.runs import get_run
from observations.history import FieldHistory, field_history
from sources.models import Source
from sources.queries import get_source
from tenants.scope import Actor, tenant_transaction


@dataclass(frozen=True)
class Provenance:
    """A correction has neither run nor source. A structured write has a source if a file came with it."""

    field: str
    history: FieldHistory
    run: Run | None
    source: Source | None


def get_provenance(*, actor: Actor, entity_id: UUID, field: str) -> Provenance:
    with tenant_transaction(actor):
        history = field_history(actor=actor, entity_id=entity_id, field=field)
        run_id, source_id = history.winner.run_id, history.winner.source_id
        run = get_run(actor=actor, run_id=run_id) if run_id else None
        source = get_source(actor=actor, source_id=source_id) if source_id else None
    return Provenance(field, history, run, source)
