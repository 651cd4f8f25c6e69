"""Paging, errors, rate limits and the routes that describe the service."""

import json
import re
from uuid import uuid4

import pytest
from drf_spectacular.drainage import GENERATOR_STATS
from drf_spectacular.validation import validate_schema
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from neotoma.accounts import create_token
from neotoma.api import rate_limit
from neotoma.api.views import service
from tenants import broker
from tenants.errors import NeotomaError
from tenants.ids import new_id
from tests.support.api import Api, Tenant, at_once, ok, openapi, refusal
from tests.support.samples import CONTACTS_CSV, INVOICE, files_in
from tests.support.servers import eventually

JSON = {"Content-Type": "application/json"}
FORM = {"Content-Type": "multipart/form-data; boundary=b"}


def test_paging_shows_every_row_once_while_rows_are_added(owner):
    stored = [owner.store(b"%d" % number) for number in range(5)]
    first = owner.read("/v1/sources", limit=2)
    owner.store(b"a newcomer")
    rest = owner.every(first["next"])
    assert [source["source_id"] for source in first["results"] + rest] == stored[::-1]


def test_the_next_link_keeps_the_filters_and_a_full_last_page_has_none(owner):
    for number in range(4):
        owner.write("task", title=str(number))
        owner.write("company", name=str(number))
    second = owner.read(owner.read("/v1/entities", entity_type="task", limit=2)["next"])
    assert ([entity["fields"] for entity in second["results"]], second["next"]) == (
        [{"title": "2"}, {"title": "3"}],
        None,
    )


@pytest.mark.parametrize(
    ("path", "named"),
    [
        ("/v1/sources?limit=0", "limit"),
        ("/v1/sources?limit=1001", "limit"),
        ("/v1/sources?limit=ten", "limit"),
        ("/v1/sources?limit=1&limit=2", "limit"),
        ("/v1/sources?cursor=nonsense", "cursor"),
        ("/v1/sources?cursor=é", "cursor"),
        ("/v1/sources?content_hash=%00", "content_hash"),
        ("/v1/entities?source_id=7", "source_id"),
        ("/v1/entities?entity_type=ufo", "entity_type"),
        ("/v1/entities?needs_review=maybe", "needs_review"),
        ("/v1/entities?entitytype=task", "entitytype"),
        (f"/v1/runs/{uuid4()}?wait=121", "wait"),
        (f"/v1/runs/{uuid4()}?wait=nan", "wait"),
        (f"/v1/runs/{uuid4()}?wait=-1", "wait"),
    ],
    ids=range(14),
)
def test_a_bad_query_is_named(owner, path, named):
    response = owner.get(path)
    assert refusal(response) == (400, "INVALID_REQUEST")
    assert named in response.json()["detail"]


@pytest.mark.parametrize(
    ("body", "headers", "status", "named"),
    [
        (b"{", JSON, 400, "not valid JSON"),
        (b"\xff\xfe\xfd", JSON, 400, "not valid JSON"),
        (b"[]", JSON, 400, "JSON object"),
        (b"{}", JSON, 400, "either `content`"),
        (b'{"content": "eA==", "external_url": "x"}', JSON, 400, "either `content`"),
        (b'{"content": "not base64!"}', JSON, 400, "base64"),
        ('{"content": "é"}'.encode(), JSON, 400, "base64"),
        (b'{"content": 7}', JSON, 400, "`content`"),
        (b'{"file_path": "/etc/hostname"}', JSON, 400, "`file_path`"),
        (b'{"content": "eA==", "interpret": "perhaps"}', JSON, 400, "`interpret`"),
        (b'{"content": "eA==", "mime_type": "a\\r\\nb"}', JSON, 400, "`mime_type`"),
        (b'{"content": "eA==", "file_name": "%s"}' % (b"x" * 1025), JSON, 400, "`file_name`"),
        (b'{"content": "eA==", "source_metadata": [1]}', JSON, 400, "`source_metadata`"),
        (b'{"content": "eA==", "source_metadata": {"a": NaN}}', JSON, 400, "NaN"),
        (b'{"content": "eA==", "source_metadata": {"a": 1e999}}', JSON, 400, "not finite"),
        (b'{"content": "eA==", "source_metadata": {"a": "\\u0000"}}', JSON, 400, "NUL"),
        (b'{"content": "eA==", "source_metadata": {"\\ud800": 1}}', JSON, 400, "surrogate"),
        (b'{"content": "eA==", "source_metadata": {"a": [%s1]}}' % (b"1," * 33_000), JSON, 413, "64 KB"),
        (b'{"content": "eA==", "source_metadata": {"a": %s}}' % (b"[" * 101 + b"]" * 101), JSON, 413, "nested"),
        (b"[" * 100_000, JSON, 413, "nested"),
        (b"text", {"Content-Type": "text/plain"}, 400, "file_name"),
        (b"text", {"Content-Type": "multipart/form-data"}, 400, "boundary"),
        (b"text", FORM, 400, "malformed"),
        (b"--b--\r\n", FORM, 400, "no part named `file`"),
        (b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nhalf', FORM, 400, "closing boundary"),
        (b"{}", JSON | {"Content-Encoding": "gzip"}, 400, "Content-Encoding"),
    ],
    ids=range(26),
)
def test_a_bad_upload_is_named_and_leaves_nothing(owner, body, headers, status, named):
    response = owner.post("/v1/sources", content=body, headers=headers)
    assert refusal(response)[0] == status
    assert named in response.json()["detail"]
    assert (owner.usage()["total_sources"], files_in("spool"), files_in("objects")) == (0, [], [])


NAMES = [
    "entity_type",
    "properties",
    "raw_content",
    "field",
    "value",
    "reason",
    "content",
    "file_name",
    "mime_type",
    "interpret",
    "source_metadata",
    "interpretation_config",
    "byte_size",
    "options",
    "locale",
    "title",
    "emails",
    "total",
    "values",
    "line_items",
    "limit",
    "cursor",
    "wait",
]
leaves = (
    st.none()
    | st.booleans()
    | st.integers(-(10**25), 10**25)
    | st.floats()
    | st.text(st.characters(), max_size=5)
    | st.sampled_from([*NAMES, "task", "contact", "record", "eA==", "{}", "\x00", "\ud800", "de@\x00", "a/b;\ud800"])
)
objects = st.recursive(
    leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(NAMES), inner, max_size=3)
)


def test_no_value_in_any_option_is_a_server_error(database):
    tenant = Tenant.create("fuzzed@example.com", tier="enterprise")
    invoice_id, source_id = tenant.write("invoice", **INVOICE), tenant.store(b"text")
    valid = {
        "/v1/sources": {
            "content": "eA==",
            "file_name": "a",
            "mime_type": "",
            "source_metadata": {},
            "interpret": False,
        },
        "/v1/uploads": {"byte_size": 1, "options": {}, "file_name": "a", "interpretation_config": {}},
        "/v1/entities": {"entity_type": "record", "properties": {"values": {}}, "raw_content": None},
        f"/v1/entities/{invoice_id}/corrections": {"field": "line_items", "value": [], "reason": ""},
        f"/v1/sources/{source_id}/reinterpret": {"interpretation_config": {}},
    }

    @settings(max_examples=400, suppress_health_check=list(HealthCheck))
    @given(st.sampled_from([(path, name) for path, body in valid.items() for name in body]), objects, st.booleans())
    def send(place, value, keyed):
        path, name = place
        headers = JSON | ({"Idempotency-Key": uuid4().hex} if keyed else {})
        response = tenant.post(path, content=json.dumps(valid[path] | {name: value}), headers=headers)
        assert response.status_code < 500

    send()


@pytest.mark.parametrize("path", ["/v1/sources/", "/v1/sources/not-an-id", "/nowhere"])
def test_an_unknown_path_is_a_problem_too(owner, path):
    assert refusal(owner.get(path)) == (404, "NOT_FOUND")


def test_a_wrong_method_says_which_are_allowed(owner):
    response = owner.put("/v1/usage")
    assert (*refusal(response), response.headers["Allow"]) == (405, "INVALID_REQUEST", "GET, HEAD, OPTIONS")


def test_a_fault_of_ours_shows_only_its_trace(owner, monkeypatch):
    monkeypatch.setattr(service, "get_usage", lambda actor: {}["a secret"])
    response = owner.get("/v1/usage")
    assert (*refusal(response), response.json()["trace_id"]) == (500, "SYSTEM_ERROR", response.headers["X-Trace-Id"])
    assert "a secret" not in response.text


def test_a_write_that_cannot_get_its_lock_is_a_503(owner, superuser, settings):
    settings.LOCK_TIMEOUT = 0.05
    with superuser.transaction():
        superuser.execute("SELECT FROM storage_usage FOR UPDATE")
        assert refusal(owner.upload(b"text")) == (503, "UNAVAILABLE")
    assert (owner.usage()["total_sources"], files_in("objects")) == (0, [])


def test_one_tenants_blocked_writes_leave_connections_for_everyone_else(owner, outsider, superuser):
    callers = [owner.another_caller() for _ in range(25)]

    def act(number):
        if number:
            return callers[number].upload(b"file %d" % number).status_code
        eventually(lambda: superuser.execute("SELECT count(*) >= 3 FROM pg_locks WHERE NOT granted").fetchone()[0])
        served = [outsider.upload(b"text"), owner.get("/v1/usage"), Api().get("/ready")]
        superuser.execute("ROLLBACK")
        return [response.status_code for response in served]

    superuser.execute("BEGIN")
    superuser.execute("SELECT FROM storage_usage WHERE user_id = %s FOR UPDATE", [owner.actor.user_id])
    served, *blocked = at_once(25, act)
    assert (served, set(blocked)) == ([201, 200, 200], {201})


def test_metadata_comes_back_exactly_as_it_was_given(owner):
    metadata = {"z": 1e30, "a": [-0.0, 2**63]}
    owner.store(b"text", source_metadata=json.dumps(metadata), source_agent_id="scanner")
    (source,) = owner.every("/v1/sources")
    assert (repr(source["source_metadata"]), source["source_agent_id"]) == (repr(metadata), "scanner")


def test_a_foreign_host_is_refused_except_by_the_probes(owner):
    assert "NEOTOMA_ALLOWED_HOSTS" in owner.get("/v1/usage", headers={"Host": "elsewhere.example"}).json()["detail"]
    for probe in ("/health", "/ready"):
        assert ok(Api().get(probe, headers={"Host": "elsewhere.example"})) == {"status": "ok"}


def test_the_rate_limit_counts_each_token_apart(owner, settings):
    settings.RATE_LIMIT = 3
    responses = [owner.get("/v1/usage") for _ in range(4)]

    assert [response.status_code for response in responses] == [200, 200, 200, 429]
    assert (responses[-1].json()["code"], responses[-1].json()["limit"]) == ("RATE_LIMITED", "NEOTOMA_RATE_LIMIT")
    assert 1 <= int(responses[-1].headers["Retry-After"]) <= 60
    assert Api(create_token(actor=owner.actor).secret).get("/v1/usage").is_success
    settings.RATE_LIMIT = 0
    assert owner.get("/v1/usage").is_success


def test_requests_that_were_reported_late_still_count(database, settings, monkeypatch):
    settings.RATE_LIMIT = 20
    monkeypatch.setattr(rate_limit, "REPORT_SECONDS", 3600)
    token_id, counts = new_id(), []
    for _ in range(20):
        rate_limit.admit(token_id)
        counts.append(int(broker.client().get(f"neotoma:rate:{token_id}")))

    assert counts == [1] * 10 + list(range(11, 21))
    with pytest.raises(NeotomaError, match="20 requests a minute"):
        rate_limit.admit(token_id)


def test_the_openapi_document_is_valid_and_complete(database):
    document = Api().read("/openapi.json")
    validate_schema(document)
    assert not GENERATOR_STATS
    assert (
        document["paths"].keys() == openapi()["paths"].keys() >= {"/v1/sources", "/v1/entities/{entity_id}/corrections"}
    )
    assert (
        set(re.findall(r"#/components/schemas/(\w+)", json.dumps(document))) <= document["components"]["schemas"].keys()
    )


def test_the_docs_page_needs_nothing_from_outside(database):
    page = Api().get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 3
    assert all(asset.startswith("/static/") and Api().get(asset).is_success for asset in assets)


def test_metrics_show_staff_the_whole_installation_and_name_no_tenant(owner):
    owner.ingest(CONTACTS_CSV, "contacts.csv")
    owner.upload(b"waiting")
    metrics = Tenant.create("staff@example.com", staff=True).get("/metrics").text

    assert 'neotoma_runs_waiting{lane="interactive"} 1.0' in metrics
    assert 'neotoma_runs_ended_recently{error_code=""} 1.0' in metrics
    assert f"neotoma_stored_bytes {len(CONTACTS_CSV) + 7}.0" in metrics
    assert 'neotoma_http_requests_total{method="POST",route="/v1/sources",status="201"}' in metrics
    assert str(owner.actor.user_id) not in metrics
