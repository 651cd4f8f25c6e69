"""Awkward values, put in each place of requests that work.

The document says only "an object" of an entity's properties, a schema or a filter, so generated ones never get far.
"""

import json
from urllib.parse import urlencode

from tests.support.routes.packages import NEW, PACKAGE, REASON
from tests.support.samples import INVOICE

VALUES = [
    *(None, True, -1, 2**31, 2**63, 10**400, 1e308, 5e-324, [], [None], [[]], {}, {"\0": 1}, {"\ud800": 1}),
    *("", " ", "\0", "\ud800", "²", "%_\\'\":*", "../..", "ß" * 300, "".join(map(chr, range(0x4E00, 0x5400)))),
    *("NaN", "1e999999999", "9" * 5000, "0001-01-01T00:00:00+14:00", "9999-12-31T23:59:59-14:00", "9999-12-31"),
]
CONFIG = {"interpretation_config": {"extractor_type": "auto", "entity_type": "contact", "locale": "de", "account": "A"}}
FILE = {"file_name": "a.txt", "mime_type": "text/plain", "source_agent_id": "a", "source_metadata": {"account": "A"}}
SCHEMA = {"type": "object", "required": ["serial"], "properties": {"serial": {"type": "string", "maxLength": 9}}}
TIME, ENTITY = "2025-01-01T00:00:00Z", "v1/entities/{entity_id}"


def requests(samples):
    """Each as the method, the route, and the query of a GET or else the body."""
    source_id = samples["source_id"]
    details = {"metadata": {"year": 2025}, "producer": "a", "subject": "b"}
    invoices = {"entity_type": "invoice", "field.total.gte": "1", "field.issue_date.lt": "2030-01-01"}
    properties = {
        "invoice": INVOICE | {"line_items": [{"description": "Nails", "quantity": "1", "amount": "10.00"}]},
        "contact": {"name": "Desk", "emails": ["desk@example.com"], "phones": ["+44 20 7946 0000"], "other": 1},
        "event": {"start": TIME, "uid": "1"},
        "document": {"title": "Notes", "page_count": 1},
        "record": {"values": {"column": "cell"}},
    }
    chosen = {"source_ids": [source_id], "entity_type": "contact", "mime_type": "text/csv", "created_after": TIME}
    tool = {
        "entity_type": "probe",
        "json_schema": SCHEMA,
        "identity": ["serial"],
        "merge_policies": {"serial": "latest"},
    }
    return [
        *(("post", "v1/entities", {"entity_type": kind, "properties": each}) for kind, each in properties.items()),
        (
            "post",
            "v1/entities",
            {"entity_type": "task", "properties": {"title": "a"}, "raw_content": "a", "raw_file_name": "a"},
        ),
        ("post", "v1/entities/batch", {"entities": [{"entity_type": "task", "properties": {"title": "Call"}}]}),
        ("post", f"{ENTITY}/corrections", {"field": "emails", "value": ["a@example.com"], "reason": "Wrong"}),
        ("post", "v1/schemas", tool),
        ("post", "v1/metadata-schemas", {"slug": "probe.v1", "json_schema": SCHEMA}),
        ("post", "v1/sources", {"content": "RGVzaw==", **FILE, **CONFIG}),
        ("post", "v1/sources/{source_id}/reinterpret", {"shadow": True, **CONFIG}),
        ("post", "v1/uploads", {"byte_size": 5, "options": FILE | CONFIG}),
        ("post", "v1/reinterpretations", {"filter": chosen, "shadow": True}),
        ("post", "v1/packages", NEW | details | {"metadata_schema": "year.v1"}),
        ("patch", PACKAGE, NEW | details),
        ("post", f"{PACKAGE}/files/batch", {"files": [{"source_id": source_id, "relative_path": "a"}], "folder": "b"}),
        ("post", f"{PACKAGE}/files/batch", {"filter": invoices}),
        ("post", f"{PACKAGE}/retention/holds", REASON),
        ("post", f"{PACKAGE}/retention/extensions", REASON | {"until": "2999-01-01"}),
        ("patch", "v1/webhooks/{webhook_id}", {"event_types": ["v1.source.created"], "description": "a", "since": 0}),
        ("patch", "v1/settings", {"locale": "en_GB"}),
        ("get", "v1/entities", invoices | {"field.vendor_name": "Example Ltd", "order": "-total"}),
        ("get", "v1/entities", {"entity_type": "event", "field.start.gte": TIME}),
        ("get", "v1/entities", {"entity_type": "document", "field.page_count.lte": 3}),
        ("get", "v1/entities/export", {"entity_type": "contact", "format": "xlsx"}),
        ("get", ENTITY, {"as_of": "2999-01-01T00:00:00Z"}),
        ("get", "v1/search", {"q": "desk", "entity_type": "contact"}),
        ("get", "v1/events", {"since": 0, "after": TIME, "before": TIME, "event_type": "v1.source.created"}),
        ("get", "v1/audit", {"actor": "a", "subject_kind": "source", "trace_id": "0" * 32}),
        ("get", "v1/packages", details | {"name": "Sample", "retention_class": "transient"}),
        ("get", "v1/schemas/{entity_type}", {"version": 1}),
    ]


def variants(value):
    """Copies of an object or a list, each with one awkward value or key."""
    for key in value if isinstance(value, dict) else range(len(value)):
        inner = variants(value[key]) if isinstance(value[key], dict | list) else ()
        for replacement in (*VALUES, *inner):
            changed = value.copy()
            changed[key] = replacement
            yield changed
    if isinstance(value, dict):
        yield from (value | {key: "a"} for key in VALUES if isinstance(key, str))


def send(api, method, path, values):
    """Encoded here, because the client would refuse a lone surrogate."""
    if method != "get":
        return api.request(method, path, content=json.dumps(values), headers={"Content-Type": "application/json"})
    texts = {name: value if isinstance(value, str) else json.dumps(value) for name, value in values.items()}
    return api.get(f"{path}?{urlencode(texts, errors='surrogatepass')}")
