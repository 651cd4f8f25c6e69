from hashlib import sha256
from uuid import UUID

import pytest

from observations.drafts import Draft, Origin
from observations.finding.indexing import index_text
from observations.locks import lock_types
from observations.recording import record
from observations.reducer import Priority
from observations.tenant_schemas import schema_of
from tenants.scope import tenant_transaction


@pytest.fixture
def fill(owner):
    """Writes many entities of one type at once, whole or not, and returns their ids."""

    def write(entity_type, rows):
        with tenant_transaction(owner.actor):
            schema = schema_of(owner.actor.user_id, entity_type)
            origin = Origin(Priority.STRUCTURED, lock_types(owner.actor, [entity_type]))
            written = record(owner.actor, origin, [Draft(schema, row) for row in rows], report=len(rows))
        return [str(each.entity_id) for each in written]

    return write


@pytest.fixture
def add_text(owner):
    """Makes a source with this text, without the cost of a run, and returns its id."""

    def add(text, file_name="notes.txt"):
        source_id = owner.store(text.encode(), file_name)
        with tenant_transaction(owner.actor):
            index_text(owner.actor.user_id, UUID(source_id), sha256(text.encode()).hexdigest(), [text])
        return source_id

    return add
