import hashlib
from uuid import UUID

import cbor2
import pytest
from blake3 import blake3
from django.db import connection

from ledger.chain import GENESIS, hash_after, payload_is_intact
from ledger.events import EventType, append
from ledger.models import Event
from observations.digests import OWN_COLUMNS, SHARED_COLUMNS, BatchDigest
from tenants.scope import savepoint, tenant_transaction
from tests.support.api import at_once, ok
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF


def first_break(events):
    previous = GENESIS
    for sequence, event in enumerate(events, start=1):
        previous = hash_after(previous, event)
        if event.sequence != sequence or previous != event.hash or not payload_is_intact(event):
            return sequence
    return None


def events_of(tenant):
    with tenant_transaction(tenant.actor):
        return list(Event.objects.order_by("sequence"))


def test_every_write_appends_its_events(owner):
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    entity_id = run["entities"][0]["entity_id"]
    correction = ok(owner.correct(entity_id, "name", "Reception"))
    owner.delete(f"/v1/entities/{entity_id}/corrections/{correction['observation_id']}")
    owner.write("company", name="Example Ltd")
    owner.delete(f"/v1/sources/{run['source_id']}")
    owner.post(f"/v1/sources/{run['source_id']}/restore")

    events = events_of(owner)
    assert [event.event_type.removeprefix("v1.") for event in events] == [
        *("tenant.created", "tenant.limits_set", "token.created", "source.created", "run.created", "run.started"),
        *("run.artifact_written", "run.artifact_written", "batch.observed", "source.run_promoted", "run.completed"),
        *("batch.observed", "observation.withdrawn", "batch.observed", "source.archived", "source.restored"),
    ]
    assert first_break(events) is None
    assert [events[index].actor.partition(":")[0] for index in (0, 3, 5)] == ["operator", "token", "system"]


def test_a_request_and_its_run_share_the_callers_trace(owner):
    trace_id = "ab" * 16
    run = owner.ingest(CONTACTS_CSV, "contacts.csv", headers={"traceparent": f"00-{trace_id}-{'cd' * 8}-01"})
    assert {event.trace_id for event in events_of(owner)[3:]} == {run["trace_id"]} == {trace_id}


def test_payloads_hold_no_content(owner):
    run = owner.ingest(INVOICE_PDF, "Juniper.pdf", source_metadata='{"note": "Juniper"}')
    body = {"field": "customer_name", "value": "Juniper", "reason": "Juniper"}
    ok(owner.post(f"/v1/entities/{run['entities'][0]['entity_id']}/corrections", json=body))
    assert not any(b"Juniper" in event.payload or b"214.8" in event.payload for event in events_of(owner))


def test_each_tenants_sequence_is_gapless_under_concurrent_writers(owner, outsider):
    def write(number):
        tenant = (owner, outsider)[number % 2].another_caller()
        for turn in range(5):
            tenant.store(f"{number} {turn}".encode())
            tenant.write("company", name=f"Company {number} {turn}")

    at_once(8, write)

    for tenant in (owner, outsider):
        events = events_of(tenant)
        assert [event.sequence for event in events] == list(range(1, 3 + 4 + 40 + 1))
        assert first_break(events) is None


def test_what_is_rolled_back_leaves_no_event(owner):
    def fail(scope):
        with scope:
            append(owner.actor, EventType.SOURCE_ARCHIVED, owner.actor.user_id)
            raise LookupError

    with pytest.raises(LookupError):
        fail(tenant_transaction(owner.actor))
    with tenant_transaction(owner.actor):
        with pytest.raises(LookupError):
            fail(savepoint())
        append(owner.actor, EventType.SOURCE_RESTORED, owner.actor.user_id)

    assert [(event.sequence, event.event_type) for event in events_of(owner)[3:]] == [(4, "v1.source.restored")]


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE events SET actor = 'someone else' WHERE sequence = 2",
        "UPDATE events SET payload = '\\xa0' WHERE sequence = 2",
        "UPDATE events SET created_at = created_at - interval '1 microsecond' WHERE sequence = 2",
        "DELETE FROM events WHERE sequence = 2",
    ],
)
def test_a_superusers_edit_breaks_the_chain_there(owner, superuser, damage):
    superuser.execute(f"SET session_replication_role = replica; {damage}")
    assert first_break(events_of(owner)) == 2


def test_a_batchs_digest_can_be_recomputed_from_its_rows(owner):
    run = owner.ingest(INVOICE_PDF, "invoice.pdf")
    as_text = {"id", "entity_id", "fields", "unknown_fields", "evidence", "warnings", "overflow"}
    spelled = {name: f"{name}::text" for name in as_text} | {"identity_keys": "replace(identity_keys::text, '-', '')"}
    names = SHARED_COLUMNS + OWN_COLUMNS
    with tenant_transaction(owner.actor), connection.cursor() as cursor:
        cursor.execute(
            f"SELECT {', '.join(spelled.get(name, name) for name in names)} FROM observations ORDER BY position"
        )
        rows = [dict(zip(names, row, strict=True)) for row in cursor.fetchall()]
    digest = BatchDigest(rows[0])
    digest.add(rows)

    (event,) = [event for event in events_of(owner) if event.event_type == "v1.batch.observed"]
    assert event.subject_id == UUID(run["run_id"])
    assert cbor2.loads(event.payload)["count"] == len(rows) == 2
    assert cbor2.loads(event.payload)["digest"] == f"blake3:{digest.hexdigest()}"


def test_the_first_hash_follows_the_published_recipe(owner):
    event = events_of(owner)[0]
    microseconds = int(event.created_at.replace(microsecond=0).timestamp()) * 10**6 + event.created_at.microsecond
    envelope = [
        *(event.user_id.bytes, microseconds, "v1.tenant.created", "tenant", event.user_id.bytes, "operator"),
        *(event.trace_id, event.span_id, blake3(cbor2.dumps({"is_staff": False})).digest()),
    ]
    linked = bytes(32) + (1).to_bytes(8) + blake3(cbor2.dumps(envelope)).digest()
    assert event.hash == hashlib.sha256(linked).digest()
