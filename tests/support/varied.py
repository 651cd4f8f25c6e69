"""A tenant with something of every kind, and all that its owner can see of it."""

import hashlib
from unittest import mock

from interpretation.models import Lane
from interpretation.queue import claim_next_run
from sources.storage import store
from tests.support.api import ok, work
from tests.support.backups import full_disk
from tests.support.routes.feed import WEBHOOK
from tests.support.routes.packages import REASON, open_package, sealed_package
from tests.support.samples import CONTACTS_CSV, INVOICE_PDF
from tests.support.servers import PROJECT

LARGE_TEXT = "tab\t, backslash \\N, line\n, 雪 " * 2200
MAIL = b"""From: desk@example.com
To: porter@example.com
Subject: Keys
Message-ID: <keys@example.com>
Date: Mon, 17 Feb 2025 09:00:00 +0000
MIME-Version: 1.0
Content-Type: multipart/mixed; boundary=part

--part
Content-Type: text/plain

The lighthouse keys are at the desk.
--part
Content-Type: text/csv
Content-Disposition: attachment; filename=keys.csv

Door,Key
Boathouse,7
--part--
"""
SEARCHES = ("porter", "lighthouse", "boathouse", "backslash", "SN-1", "invoice")


def fill(owner):
    invoice = owner.ingest(INVOICE_PDF, "invoice.pdf")
    contacts = owner.ingest(CONTACTS_CSV, "contacts.csv")
    owner.ingest(MAIL, "keys.eml")
    owner.reinterpret(contacts["source_id"])
    ok(owner.post("/v1/reinterpretations", json={"filter": {"source_ids": [contacts["source_id"]]}, "shadow": True}))
    work()
    statement = owner.ingest((PROJECT / "neotoma/samples/statement.csv").read_bytes(), "statement.csv")
    ok(owner.delete(f"/v1/sources/{statement['source_id']}"))
    purged = f"/v1/sources/{owner.ingest(b'Shred this note.', 'note.txt')['source_id']}"
    ok(owner.delete(purged))
    ok(owner.post(f"{purged}/purge"))
    _curate(owner, invoice["entities"][0]["entity_id"], contacts["entities"][0]["entity_id"])
    _package(owner, invoice["source_id"], contacts["source_id"])
    ok(owner.post("/v1/webhooks", json=WEBHOOK | {"event_types": ["v1.source.created"]}))


def leave_unfinished(owner):
    """A run under way, a source that the store does not have, and half of a resumable upload."""
    run = ok(owner.upload(b"Name,Email\nBoat Keeper,keeper@example.com\n", "late.csv"))["interpretation"]
    assert claim_next_run(Lane.INTERACTIVE)
    with mock.patch.multiple(store(), takes_at_once=lambda _: False, put_file=full_disk):
        pending = ok(owner.upload(b"not stored yet", interpret="false"))
    assert pending["storage_status"] == "pending"
    upload_id = ok(owner.post("/v1/uploads", json={"byte_size": 6}))["upload_id"]
    ok(owner.patch(f"/v1/uploads/{upload_id}", content=b"abc", headers={"Content-Range": "bytes 0-2/6"}))
    return run["run_id"], pending["source_id"], upload_id


def view_of(api):
    """It leaves out what changes by itself as time passes."""
    sources = [*api.every("/v1/sources"), *api.every("/v1/sources", archived=True)]
    packages, entities = api.every("/v1/packages"), api.entities()
    usage = api.usage()
    return {
        "sources": sources,
        "contents": {each["source_id"]: _digest(api, f"/v1/sources/{each['source_id']}/content") for each in sources},
        "texts": {each["source_id"]: _digest(api, f"/v1/sources/{each['source_id']}/text") for each in sources},
        "runs": [api.every(f"/v1/sources/{each['source_id']}/runs") for each in sources],
        "entities": entities,
        "observations": [api.every(f"/v1/entities/{each['entity_id']}/observations") for each in entities],
        "found": {
            words: sorted(each.get("entity_id") or each["source_id"] for each in api.every("/v1/search", q=words))
            for words in SEARCHES
        },
        "filtered": [each["entity_id"] for each in api.entities("invoice", **{"field.total.gte": "100"})],
        "packages": packages,
        "manifests": [_digest(api, f"/v1/packages/{each['package_id']}/manifest") for each in packages],
        "usage": {name: usage[name] for name in ("tier", "total_bytes", "total_sources")},
    }


def _curate(owner, invoice_id, contact_id):
    ok(owner.correct(invoice_id, "total", "200.00"))
    mistake = ok(owner.correct(invoice_id, "vendor_name", "A mistake"))["observation_id"]
    assert owner.delete(f"/v1/entities/{invoice_id}/corrections/{mistake}").is_success
    ok(owner.post(f"/v1/entities/{contact_id}/merge", json={"into": owner.write("contact", name="Reception")}))
    assert owner.delete(f"/v1/entities/{owner.write('task', title='Forget this')}").is_success
    owner.write("task", title="Large", description=LARGE_TEXT)
    ok(owner.post("/v1/schemas", json={"entity_type": "tool", "json_schema": {"properties": {"serial": {}}}}))
    owner.write("tool", serial="SN-1", colour="not in the schema")


def _package(owner, *source_ids):
    ok(owner.post("/v1/metadata-schemas", json={"slug": "year.v1", "json_schema": {"required": ["year"]}}))
    details = {"metadata": {"year": 2025}, "metadata_schema": "year.v1", "retention_class": "raw-evidence"}
    retention = f"/v1/packages/{sealed_package(owner, *source_ids, **details)}/retention"
    ok(owner.post(f"{retention}/extensions", json=REASON | {"until": "2999-01-01T00:00:00Z"}))
    released = ok(owner.post(f"{retention}/holds", json=REASON))["hold_id"]
    ok(owner.post(f"{retention}/holds/{released}/release", json=REASON))
    ok(owner.post(f"{retention}/holds", json=REASON))
    open_package(owner, source_ids[0], retention_class="permanent-record")


def _digest(api, path):
    response = api.get(path)
    return hashlib.sha256(response.content).hexdigest() if response.is_success else response.json()["code"]
