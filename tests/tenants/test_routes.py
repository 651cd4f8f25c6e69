"""Every route in the URL configuration, tried without a token, with a read token, and with another tenant's ids."""

import re
from uuid import uuid4

import pytest
from django.urls import get_resolver

from neotoma.accounts import create_token
from tenants.models import Scope
from tests.support.api import Api, ok, refusal
from tests.support.samples import CONTACTS_CSV

PUBLIC = {"health", "ready", "openapi.json", "docs", ""}
# What a request needs beyond its ids, to get as far as looking them up.
EXTRAS = {
    ("post", "v1/entities/<uuid:entity_id>/corrections"): {"json": {"field": "name", "value": "Changed"}},
    ("patch", "v1/uploads/<uuid:upload_id>"): {"content": b"x", "headers": {"Content-Range": "bytes 0-0/1"}},
}


def all_routes(patterns=None, prefix=""):
    for entry in get_resolver().url_patterns if patterns is None else patterns:
        route = prefix + str(entry.pattern)
        if hasattr(entry, "url_patterns"):
            yield from all_routes(entry.url_patterns, route)
        elif route not in PUBLIC:
            view = entry.callback.view_class
            yield from (
                (method, route) for method in ("get", "post", "put", "patch", "delete") if hasattr(view, method)
            )


ROUTES = list(all_routes())


@pytest.fixture
def ids(owner):
    """One of each kind of id that a route can take. A route with a new kind fails here until it is added."""
    run = owner.ingest(CONTACTS_CSV, "contacts.csv")
    entity_id = run["entities"][0]["entity_id"]
    upload_id = ok(owner.post("/v1/uploads", json={"byte_size": 1}))["upload_id"]
    ok(owner.patch(f"/v1/uploads/{upload_id}", content=b"x", headers={"Content-Range": "bytes 0-0/1"}))
    return {
        "source_id": run["source_id"],
        "run_id": run["run_id"],
        "entity_id": entity_id,
        "observation_id": ok(owner.correct(entity_id, "title", "Clerk"))["observation_id"],
        "upload_id": upload_id,
        "field": "name",
    }


def call(client, method, route, ids):
    path = re.sub(r"<\w+:(\w+)>", lambda match: ids[match[1]], route)
    return client.request(method, f"/{path}", **EXTRAS.get((method, route), {}))


def without_trace(response):
    return {key: value for key, value in response.json().items() if key != "trace_id"}


@pytest.mark.parametrize(("method", "route"), [each for each in ROUTES if "<" in each[1]])
def test_another_tenants_id_answers_as_an_unknown_one(owner, outsider, ids, method, route):
    foreign = call(outsider, method, route, ids)
    unknown = call(outsider, method, route, {name: str(uuid4()) for name in ids} | {"field": "name"})

    assert refusal(foreign) == (404, "NOT_FOUND")
    assert without_trace(foreign) == without_trace(unknown)
    assert call(owner, method, route, ids).is_success, "the same request must work for the owner"


def test_lists_and_their_filters_show_nothing_of_another_tenant(outsider, ids):
    lists = [
        f"/{route}" for method, route in ROUTES if method == "get" and "<" not in route and route.startswith("v1/")
    ]
    filtered = [f"/v1/entities?source_id={ids['source_id']}", f"/v1/sources?parent_source_id={ids['source_id']}"]
    for path in lists + filtered:
        shown = outsider.get(path)
        assert shown.is_success
        assert not any(value in shown.text for name, value in ids.items() if name != "field"), path


def test_every_route_needs_a_token(ids):
    for method, route in ROUTES:
        response = call(Api(), method, route, ids)
        assert refusal(response) == (401, "UNAUTHENTICATED"), route
        assert response.headers["WWW-Authenticate"] == "Bearer"


def test_a_read_token_reads_everything_and_writes_nothing(owner, ids):
    reader = Api(create_token(actor=owner.actor, scope=Scope.READ).secret)
    for method, route in ROUTES:
        response = call(reader, method, route, ids)
        if method == "get" and route != "metrics":
            assert response.is_success, route
        else:
            assert refusal(response) == (403, "FORBIDDEN"), route


def test_no_reply_holds_a_storage_location(owner, ids, settings):
    for method, route in ROUTES:
        if method == "get":
            response = call(owner, method, route, ids)
            shown = response.text + str(response.headers)
            assert f"/{owner.actor.user_id}/" not in shown, route
            assert str(settings.DATA_DIR) not in shown, route
